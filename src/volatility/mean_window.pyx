from libc.math cimport M_PI, pow, sin, sqrt

from complex_math cimport make, modulus
from context cimport Mark, doubles, mark, release
from lanes cimport lane_value
from linalg cimport axpy, clear, dot, rescale

# Conventions, which set how good the limit is; the two rivals measure that.
cdef const double FROM = 0.25   # of its top size, where a window starts
cdef const double SHORT = 0.8   # the lower rival's top size, over n
cdef const double TAPER = 3.0   # the window is a sine to twice this power
# An empirical safety factor on their distances, which the sweep checks.
cdef const double RIVALS_SAFETY = 2.0


cdef void take_weights(int count, const double* root, const double* rest, double* out) noexcept nogil:
    cdef int k
    for k in range(count):
        out[k] = root[k] * rest[k]
    rescale(count, 1 / dot(count, root, rest), out)


cdef int fit_window(Context* ctx, int n, int top, const double* powers, double* limit,
                    double* one_fewer) noexcept nogil:
    """What the powers cannot fit of a constant, by Gram and Schmidt under the window, is the weights' shape."""
    cdef Mark start = mark(ctx)
    cdef int first = <int> (FROM * top), count = top - first, i, j, k
    cdef double* root = doubles(ctx, (2 + WINDOW_POWERS) * count)
    if ctx.status:
        return ctx.status
    cdef double* rest = root + count
    cdef double* basis = rest + count
    cdef double* vector
    for k in range(count):
        root[k] = rest[k] = pow(sin(M_PI * (k + 1) / (count + 1)), TAPER)
    for j in range(WINDOW_POWERS):
        if j == WINDOW_POWERS - 1 and one_fewer != NULL:
            clear(n, one_fewer)
            take_weights(count, root, rest, one_fewer + first)
        vector = basis + j * count
        for k in range(count):
            vector[k] = root[k] * pow(<double> (first + k + 1) / top, -powers[j])
        for i in range(2 * j):  # twice, since the powers are nearly dependent
            axpy(count, -dot(count, vector, basis + i % j * count), basis + i % j * count, vector)
        rescale(count, 1 / sqrt(dot(count, vector, vector)), vector)
        for i in range(j, -1, -1):
            axpy(count, -dot(count, rest, basis + i * count), basis + i * count, rest)
    clear(n, limit)
    take_weights(count, root, rest, limit + first)
    release(ctx, start)
    return ctx.status


cdef int window_build(Context* ctx, int n, const double* powers, double* rows) noexcept nogil:
    cdef double whole[WINDOW_POWERS]
    cdef double* rival
    cdef int row, k
    for k in range(WINDOW_POWERS):
        whole[k] = k + 1
    if (fit_window(ctx, n, n, powers, rows + <int> LIMIT * n, rows + <int> ONE_FEWER * n)
            or fit_window(ctx, n, <int> (SHORT * n), powers, rows + <int> LOWER * n, NULL)
            or fit_window(ctx, n, n, whole, rows + <int> WHOLE_POWERS * n, NULL)):
        return ctx.status
    for row in range(<int> ONE_FEWER, <int> LOWER + 1):
        rival = rows + row * n
        for k in range(n):
            rival[k] = rows[k] - rival[k]
    return ctx.status


cdef double complex weigh_gaps(int n, const double* weights, const Lanes* sums, int lane) noexcept nogil:
    cdef double complex last = lane_value(sums + n - 1, lane), gap
    cdef double real = 0, imaginary = 0
    cdef int k
    for k in range(n):
        gap = lane_value(sums + k, lane) - last
        real, imaginary = real + weights[k] * gap.real, imaginary + weights[k] * gap.imag
    return make(real, imaginary)


cdef double complex window_limit(int n, const double* rows, const Lanes* sums, int lane,
                                 double* error) noexcept nogil:
    error[0] = RIVALS_SAFETY * (modulus(weigh_gaps(n, rows + <int> ONE_FEWER * n, sums, lane))
                                + modulus(weigh_gaps(n, rows + <int> LOWER * n, sums, lane)))
    return weigh_gaps(n, rows, sums, lane)
