from libc.math cimport sqrt

from context cimport Mark, doubles, mark, release, zeros
from covariance cimport square_end
from fft cimport fft_prepare, fft_rows, fft_size
from gauss cimport gauss_unit
from graded cimport Rule, graded_rule, smooth_end
from kernel cimport evaluate
from legendre cimport legendre_values
from linalg cimport axpy, clear, copy
from normals cimport draw_normals
from route cimport HYBRID, LANES, padded, route_open

cdef enum:
    ORDER = 20   # Gauss nodes on each later step; the second is one width from the singularity
    CELLS = 512  # steps evaluated together


cdef int first_step(Context* ctx, const Kernel* kernel, double step, const double* nodes, double* direction,
                    double* loadings) noexcept nogil:
    """The first step's two loadings, and its direction as a polynomial's values at the Gauss nodes."""
    cdef Rule rule
    cdef double basis[ORDER]
    cdef double coefficients[ORDER]
    cdef double mean = 0, variance = 0
    cdef int i, k
    if graded_rule(ctx, ORDER, square_end(kernel, 1e-18), smooth_end(), 1, &rule):
        return ctx.status
    cdef double* lags = doubles(ctx, rule.size)
    cdef double* values = doubles(ctx, rule.size)
    for i in range(0 if ctx.status else rule.size):
        lags[i] = step * rule.nodes[i]
    if evaluate(ctx, kernel, rule.size, NULL, lags, values):
        return ctx.status
    for i in range(rule.size):
        mean += rule.weights[i] * values[i]
    clear(ORDER, coefficients)
    for i in range(rule.size):
        variance += rule.weights[i] * (values[i] - mean) ** 2
        legendre_values(ORDER, 1, rule.nodes + i, basis)
        axpy(ORDER, rule.weights[i] * (values[i] - mean), basis, coefficients)
    loadings[0], loadings[1] = mean, sqrt(variance)
    for i in range(ORDER):
        legendre_values(ORDER, 1, nodes + i, basis)
        direction[i] = 0
        for k in range(1, ORDER if variance else 0):
            direction[i] += coefficients[k] * basis[k] / loadings[1]
    return ctx.status


cdef int hybrid_plan(Context* ctx, Route* route, const Kernel* kernel, int n, double step,
                     double* error) noexcept nogil:
    cdef int size = fft_size(2 * n - 1), count, i
    cdef Mark start = mark(ctx)
    cdef double* rows = zeros(ctx, <Py_ssize_t> size * LANES)
    cdef double* lags = doubles(ctx, CELLS * ORDER)
    cdef double* values = doubles(ctx, CELLS * ORDER)
    cdef double* row
    cdef double nodes[ORDER]
    cdef double weights[ORDER]
    cdef double direction[ORDER]
    cdef double variance, lost = 0, square, value
    cdef Py_ssize_t k
    gauss_unit(ORDER, nodes, weights)
    if (route_open(ctx, route, HYBRID, 1, 6 * <Py_ssize_t> size, size)
            or first_step(ctx, kernel, step, nodes, direction, rows)):
        return ctx.status
    route.size, route.work = size, 2 * <Py_ssize_t> size + padded(n)
    fft_prepare(size, route.data, route.index)
    variance = rows[0] ** 2 + rows[1] ** 2
    for k in range(1, n):
        if (k - 1) % CELLS == 0:
            count = min(n - k, <Py_ssize_t> CELLS) * ORDER
            for i in range(count):
                lags[i] = step * (k + i // ORDER + nodes[i % ORDER])
            if evaluate(ctx, kernel, count, NULL, lags, values):
                return ctx.status
        row, square = rows + <Py_ssize_t> route.index[k] * LANES, 0
        for i in range(ORDER):
            value = values[(k - 1) % CELLS * ORDER + i]
            row[0] += weights[i] * value
            row[1] += weights[i] * value * direction[i]
            square += weights[i] * value * value
        variance += square
        lost += square - row[0] ** 2 - row[1] ** 2
        error[0] = max(error[0], lost / variance if variance else 0.0)
    fft_rows(size, route.data, rows)
    for k in range(2 * <Py_ssize_t> size):
        row = rows + k % size * LANES + k // size
        route.data[2 * (size + k)] = row[0] * sqrt(step) / size
        route.data[2 * (size + k) + 1] = row[4] * sqrt(step) / size
    release(ctx, start)
    return ctx.status


cdef void hybrid_draw(const Route* route, int n, Stream* stream, double* work, Drawn out) noexcept nogil:
    cdef Py_ssize_t size = route.size, k
    cdef double* total = work + size * LANES
    cdef double* normals = total + size * LANES
    cdef double* target
    cdef const double* gain
    cdef const double* row
    cdef int part, lane
    clear(size * LANES, total)
    for part in range(2):
        draw_normals(stream, <Py_ssize_t> n * LANES, normals)
        if part == 0 and out.noise != NULL:
            copy(<Py_ssize_t> n * LANES, normals, out.noise)
        clear(size * LANES, work)
        for k in range(n):
            copy(LANES, normals + k * LANES, work + <Py_ssize_t> route.index[k] * LANES)
        fft_rows(size, route.data, work)
        for k in range(size):
            gain, row = route.data + 2 * ((1 + part) * size + k), work + k * LANES
            target = total + <Py_ssize_t> route.index[k] * LANES
            for lane in range(4):
                target[lane] += gain[0] * row[lane] - gain[1] * row[4 + lane]
                target[4 + lane] += gain[0] * row[4 + lane] + gain[1] * row[lane]
    fft_rows(size, route.data, total)
    for k in range(n):  # a forward transform read backwards is the inverse
        copy(LANES, total + (size - k) % size * LANES, out.values + k * LANES)
