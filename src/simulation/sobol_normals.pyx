# The quantile is Wichura's algorithm AS 241, in loops that vectorise. SciPy's would cost
# as much as the path that the normals lead.
from libc.math cimport copysign, fabs, log, sqrt

from normals cimport DRAWS, Stream, draw_uniforms, open_stream

cdef extern from *:
    """
    #include "simd.h"
    VW_CLONES static void middle_quantiles(int, const double *, double *);
    VW_CLONES static void tail_quantiles(int, double *);
    /* The numerator and the denominator of each range, from the highest power down. */
    static const double QUANTILE_RATIOS[6][8] = {
        {2509.0809287301227, 33430.57558358813, 67265.7709270087, 45921.95393154987,
         13731.69376550946, 1971.5909503065513, 133.14166789178438, 3.3871328727963665},
        {5226.495278852854, 28729.085735721943, 39307.89580009271, 21213.794301586597,
         5394.196021424751, 687.1870074920579, 42.31333070160091, 1.0},
        {0.0007745450142783414, 0.022723844989269184, 0.2417807251774506, 1.2704582524523684,
         3.6478483247632045, 5.769497221460691, 4.630337846156546, 1.4234371107496835},
        {1.0507500716444169e-09, 0.0005475938084995345, 0.015198666563616457, 0.14810397642748008,
         0.6897673349851, 1.6763848301838038, 2.053191626637759, 1.0},
        {2.0103343992922881e-07, 2.7115555687434876e-05, 0.0012426609473880784, 0.026532189526576124,
         0.29656057182850487, 1.7848265399172913, 5.463784911164114, 6.657904643501103},
        {2.0442631033899397e-15, 1.421511758316446e-07, 1.8463183175100548e-05, 0.0007868691311456133,
         0.014875361290850615, 0.1369298809227358, 0.599832206555888, 1.0}
    };
    """
    const double QUANTILE_RATIOS[6][8]

cdef enum Range:
    MIDDLE = 0
    TAIL = 1
    FAR_TAIL = 2

cdef const double MIDDLE_REACH = 0.425  # from ½
cdef const double FAR = 5.0             # in √(−log chance)


cdef inline double polynomial(const double* c, double x) noexcept nogil:
    return ((((((c[0] * x + c[1]) * x + c[2]) * x + c[3]) * x + c[4]) * x + c[5]) * x + c[6]) * x + c[7]


cdef inline double ratio(Range part, double x) noexcept nogil:
    return polynomial(QUANTILE_RATIOS[2 * part], x) / polynomial(QUANTILE_RATIOS[2 * part + 1], x)


cdef void middle_quantiles "middle_quantiles"(int n, const double* offsets, double* out) noexcept nogil:
    cdef int i
    for i in range(n):
        out[i] = offsets[i] * ratio(MIDDLE, MIDDLE_REACH * MIDDLE_REACH - offsets[i] * offsets[i])


cdef void tail_quantiles "tail_quantiles"(int n, double* chances) noexcept nogil:
    """Their sizes, in place. Both ranges are evaluated, since a branch would keep the loop scalar."""
    cdef double depth, near, far
    cdef int i
    for i in range(n):
        chances[i] = log(chances[i])
    for i in range(n):
        depth = sqrt(-chances[i])
        near, far = ratio(TAIL, depth - 1.6), ratio(FAR_TAIL, depth - FAR)
        chances[i] = near if depth <= FAR else far


cdef void sobol_normals(uint64_t seed, uint64_t number, double spacing, Py_ssize_t count,
                        double* points) noexcept nogil:
    cdef Stream stream = open_stream(seed, number, 0xFFFFFFFFU)  # a channel that no path uses
    cdef double jitters[DRAWS]
    cdef double offsets[DRAWS]
    cdef double chances[DRAWS]  # of the points in either tail, to full relative accuracy
    cdef int places[DRAWS]
    cdef double* point
    cdef Py_ssize_t first
    cdef int n, tails, i
    for first from 0 <= first < count by DRAWS:
        n, point, tails = min(count - first, <Py_ssize_t> DRAWS), points + first, 0
        draw_uniforms(&stream, n, jitters)
        for i in range(n):
            offsets[i] = (point[i] - 0.5) + spacing * jitters[i]
            places[tails] = i  # kept only if it is in a tail, which a branch would guess wrong one time in seven
            tails += fabs(offsets[i]) > MIDDLE_REACH
        for i in range(tails):
            chances[i] = min(point[places[i]] + spacing * jitters[places[i]],
                             (1 - point[places[i]]) - spacing * jitters[places[i]])
        middle_quantiles(n, offsets, point)
        tail_quantiles(tails, chances)
        for i in range(tails):
            point[places[i]] = copysign(chances[i], offsets[places[i]])
