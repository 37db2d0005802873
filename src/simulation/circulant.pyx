# data: the square roots of the embedding's eigenvalues, in the order of the FFT's input, then its twiddles.
# index: that order.
from libc.math cimport fabs, pow, sqrt

from context cimport Mark, mark, release, zeros
from fft cimport fft_prepare, fft_rows, fft_size
from linalg cimport axpy, clear
from normals cimport DRAWS
from path_rows cimport LANES, padded
from quad cimport QUAD, quad, quad_load, quad_store, quad_zero
from route cimport CIRCULANT, route_open, take_normals

cdef extern from *:
    """
    VW_CLONES static void scale_rows(int, const double *, double *);
    VW_CLONES static void accumulate_rows(int, const double *, double *);
    """


cdef double autocovariance(double power, int k) noexcept nogil:
    """½·(|k + 1|^power − 2k^power + |k − 1|^power). Its cancellation would make the embedding indefinite."""
    cdef double term = 1, total = 0
    cdef int degree = 32 if k < 100 else 12, j  # derived: k^(−degree) is under rounding
    if k < 4:
        return 0.5 * (pow(k + 1, power) - 2 * pow(k, power) + pow(fabs(k - 1), power))
    for j in range(2, degree, 2):
        term *= (power - j + 2) * (power - j + 1) / (j * (j - 1.0) * k * k)
        total += term
    return pow(k, power) * total


cdef int circulant_plan(Context* ctx, Route* route, const Kernel* kernel, int n, double step) noexcept nogil:
    cdef int size = fft_size(2 * (n - 1))
    cdef Mark start = mark(ctx)
    cdef double* rows = zeros(ctx, <Py_ssize_t> size * LANES)
    cdef double scale = kernel.scale * pow(step, kernel.hurst), value
    cdef Py_ssize_t k
    if route_open(ctx, route, CIRCULANT, 1, 3 * <Py_ssize_t> size, size):
        return ctx.status
    cdef int* order = route.tables.index
    route.size, route.normals, route.work = size, size, padded(size)
    fft_prepare(size, route.tables.data + size, order)
    for k in range(size // 2 + 1):
        value = autocovariance(2 * kernel.hurst, k)
        rows[<Py_ssize_t> order[k] * LANES] = value
        rows[<Py_ssize_t> order[(size - k) % size] * LANES] = value
    fft_rows(size, route.tables.data + size, rows)
    # The embedding of fBm's increments is positive semidefinite for every H, so only rounding is clipped.
    for k in range(size):
        route.tables.data[order[k]] = scale * sqrt(max(rows[k * LANES], 0.0) / size)
    release(ctx, start)
    return ctx.status


cdef void scale_rows "scale_rows"(int n, const double* scales, double* rows) noexcept nogil:
    cdef Py_ssize_t i
    cdef double scale
    cdef int lane
    for i in range(n):
        scale = scales[i]
        for lane from 0 <= lane < LANES by QUAD:
            quad_store(rows + i * LANES + lane, quad_load(rows + i * LANES + lane) * scale)


cdef void accumulate_rows "accumulate_rows"(int n, const double* rows, double* out) noexcept nogil:
    cdef quad low, high
    cdef Py_ssize_t i
    cdef int k
    for k from 0 <= k < 4 by QUAD:
        low = high = quad_zero()
        for i in range(n):
            low += quad_load(rows + i * LANES + k)
            high += quad_load(rows + i * LANES + 4 + k)
            quad_store(out + i * LANES + k, low)
            quad_store(out + i * LANES + 4 + k, high)


cdef void circulant_draw(const Route* route, int n, Source* source, double* work, Drawn out) noexcept nogil:
    # The real and imaginary parts of each transform are independent paths.
    cdef int tile = min(route.size, DRAWS // LANES)
    cdef Py_ssize_t first
    for first from 0 <= first < route.size by tile:
        take_normals(source, tile, work + first * LANES)
        scale_rows(tile, route.tables.data + first, work + first * LANES)
    fft_rows(route.size, route.tables.data + route.size, work)
    accumulate_rows(n, work, out.values)


cdef void circulant_transpose(const Route* route, int n, Drawn weights, double* work,
                              double* normals) noexcept nogil:
    cdef const int* order = route.tables.index
    cdef Py_ssize_t size = route.size, k
    cdef double later[LANES]
    clear(LANES, later)
    clear(size * LANES, work)
    for k in range(n - 1, -1, -1):
        axpy(LANES, 1, weights.values + k * LANES, later)
        axpy(LANES, 1, later, work + <Py_ssize_t> order[k] * LANES)
    fft_rows(size, route.tables.data + size, work)
    for k in range(size):  # a forward transform read backwards is its adjoint
        axpy(LANES, route.tables.data[order[k]], work + (size - k) % size * LANES,
             normals + <Py_ssize_t> order[k] * LANES)
