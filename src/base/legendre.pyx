from context cimport Mark, doubles, mark, release
from linalg cimport dot, gemm

cdef extern from *:
    """
    VW_CLONES static void next_degree(int, double, double, const double *, const double *, const double *,
                                      double *);
    """

cdef enum:
    TILE = 256  # nodes at a time
    BAND = 16   # degrees at a time


cdef void next_degree "next_degree"(int n, double a, double b, const double* x, const double* before,
                                    const double* current, double* following) noexcept nogil:
    cdef int i
    for i in range(n):
        following[i] = a * (2 * x[i] - 1) * current[i] - b * before[i]


cdef void legendre_values(int count, Py_ssize_t n, const double* x, double* out) noexcept nogil:
    cdef double before[TILE]
    cdef double current[TILE]
    cdef double scale, back, following
    cdef Py_ssize_t first, size, i, k
    for first from 0 <= first < n by TILE:
        size = min(n - first, <Py_ssize_t> TILE)
        for i in range(size):
            before[i], current[i] = 0, 1
        for k in range(count):
            scale, back = end_value(k), k / (k + 1.0)
            for i in range(size):
                out[(first + i) * count + k] = scale * current[i]
                following = (1 + back) * (2 * x[first + i] - 1) * current[i] - back * before[i]
                before[i], current[i] = current[i], following


cdef int legendre_moments(Context* ctx, int count, Py_ssize_t n, const double* x, int columns,
                          const double* values, double* out, Py_ssize_t stride) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double* table = doubles(ctx, (BAND + 2) * TILE)  # P_k for a band of degrees, and two to carry over
    cdef double* sums = doubles(ctx, BAND * columns)
    cdef double* scales = doubles(ctx, 2 * count)
    cdef Py_ssize_t first, i, k, low
    cdef int size, band, c
    if ctx.status:
        return ctx.status
    for k in range(count):
        scales[2 * k], scales[2 * k + 1] = end_value(k), k / (k + 1.0)
    for first from 0 <= first < n by TILE:
        size = min(n - first, <Py_ssize_t> TILE)
        for i in range(size):
            table[i], table[TILE + i] = 0, 1
        for low from 0 <= low < count by BAND:
            band = min(count - low, <Py_ssize_t> BAND)
            for k in range(band):
                next_degree(size, 1 + scales[2 * (low + k) + 1], scales[2 * (low + k) + 1], x + first,
                            table + k * TILE, table + (k + 1) * TILE, table + (k + 2) * TILE)
            if columns == 1:
                for k in range(band):
                    sums[k] = dot(size, table + (k + 1) * TILE, values + first)
            else:
                gemm(ctx, False, False, band, columns, size, 1, table + TILE, TILE, values + first * columns,
                     columns, 0, sums, columns)
            for k in range(band):
                for c in range(columns):
                    out[(low + k) * stride + c] += scales[2 * (low + k)] * sums[k * columns + c]
            for i in range(size):
                table[i], table[TILE + i] = table[band * TILE + i], table[(band + 1) * TILE + i]
    release(ctx, start)
    return ctx.status


cdef void power_moments(int count, double power, double* out) noexcept nogil:
    cdef double moment = 1 / (power + 1)
    cdef int k
    for k in range(count):
        out[k] = end_value(k) * moment
        moment *= (power - k) / (power + k + 2)
