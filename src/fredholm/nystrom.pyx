from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, isfinite, log1p, sqrt

from context cimport INVALID, NUMERICAL, TOO_LARGE, Mark, doubles, fail, fail_with, interrupted, mark, release
from covariance_grid cimport covariance_matrix
from curve cimport curve_evaluate
from curve_basis cimport curve_is_zero
from factorisation cimport factor_plus_identity
from linalg cimport dot, gemm, solve_rows

cdef enum:
    TILE = 128  # columns at a time

cdef const double PIVOT_ROUNDINGS = 4.0  # empirical, and checked by the sweep: in a pivot, of its diagonal entry


cdef int sample_open(Context* ctx, const Kernel* kernel, int n, Sample* sample) noexcept nogil:
    cdef Py_ssize_t rows = <Py_ssize_t> n * kernel.dim
    if n < 1:
        return fail_with(ctx, INVALID, "n must be at least 1, got %g", n, 0, 0)
    if rows > MAX_NODES:
        return fail_with(ctx, TOO_LARGE, "n times the dimension is limited to %g, got %g", MAX_NODES, rows, 0)
    sample.n, sample.dim = n, kernel.dim
    sample.times, sample.roots, sample.covariance = doubles(ctx, n), doubles(ctx, n), doubles(ctx, rows * rows)
    return ctx.status


cdef int nystrom_sample(Context* ctx, const Kernel* kernel, double t, double T, int n,
                        const double* nodes, const double* weights, Sample* sample) noexcept nogil:
    cdef double previous = 0
    cdef int i
    if sample_open(ctx, kernel, n, sample):
        return ctx.status
    for i in range(n):
        if not (previous <= nodes[i] <= 1 and 0 <= weights[i] < INFINITY):
            return fail(ctx, INVALID, "rule must have ascending nodes in [0, 1] and non-negative weights")
        sample.times[i], sample.roots[i] = min(t + (T - t) * nodes[i], T), sqrt((T - t) * weights[i])
        previous = nodes[i]
    return covariance_matrix(ctx, kernel, t, n, sample.times, sample.covariance, &sample.error)


cdef int terminal_sample(Context* ctx, const Kernel* kernel, double t, double T,
                         Sample* sample) noexcept nogil:
    if sample_open(ctx, kernel, 1, sample):
        return ctx.status
    sample.times[0], sample.roots[0] = T, 1
    return covariance_matrix(ctx, kernel, t, 1, sample.times, sample.covariance, &sample.error)


cdef int nystrom_matrix(Context* ctx, const Sample* sample, const Weight* weight,
                        double* out) noexcept nogil:
    cdef int d = sample.dim, r = weight.rank, a, b
    cdef Py_ssize_t n = sample.n, i, j
    cdef Mark start = mark(ctx)
    cdef double* half = doubles(ctx, r * n * d)
    cdef double* target
    cdef double factor
    if ctx.status or r == 0:
        release(ctx, start)
        return ctx.status
    for i in range(n):
        if d > 1 and interrupted(ctx):
            break
        factor = 2 * sample.roots[i]
        if d == 1:
            factor *= weight.root[0] * weight.root[0]
            for j in range(i + 1):
                out[i * n + j] = factor * sample.roots[j] * sample.covariance[i * n + j]
            continue
        gemm(ctx, False, False, r, (i + 1) * d, d, factor, weight.root, d, sample.covariance + i * d * n * d,
             n * d, 0, half, n * d)
        for a in range(r):
            target = out + (i * r + a) * n * r
            gemm(ctx, False, True, i + 1, r, d, 1, half + a * n * d, d, weight.root, d, 0, target, r)
            for j in range(i + 1):
                for b in range(r):
                    target[j * r + b] *= sample.roots[j]
    release(ctx, start)
    return ctx.status


cdef int subtract_mean_terms(Context* ctx, const Sample* sample, const Weight* weight, const Curve* curve,
                             const double* lower, double* values) noexcept nogil:
    cdef int d = sample.dim, r = weight.rank, m = curve.columns, size = sample.n * r, count, i, a, b, c
    cdef int tile = min(curve.batch, <Py_ssize_t> max(TILE // m, 1))
    cdef Py_ssize_t block = <Py_ssize_t> m * size, first = 0, s
    cdef double* g = doubles(ctx, <Py_ssize_t> sample.n * d * m)
    cdef double* rows = doubles(ctx, tile * block)
    cdef double total
    while first < curve.batch and not interrupted(ctx):
        count = min(curve.batch - first, <Py_ssize_t> tile)
        for s in range(count):
            curve_evaluate(curve, first + s, sample.n, sample.times, g)
            for c in range(m):
                for i in range(sample.n):
                    for a in range(r):
                        total = 0
                        for b in range(d):
                            total += weight.root[a * d + b] * g[(<Py_ssize_t> i * d + b) * m + c]
                        rows[(s * m + c) * size + i * r + a] = sample.roots[i] * total
        solve_rows(ctx, False, size, lower, size, count * m, rows, size)
        for s in range(count):
            values[first + s] -= dot(block, rows + s * block, rows + s * block)
        first += count
    return ctx.status


cdef int nystrom_transform(Context* ctx, const Sample* sample, const Weight* weight, const Curve* curve,
                           bint last_use, double* values, double* errors) noexcept nogil:
    cdef int size = sample.n * weight.rank
    cdef Mark start = mark(ctx)
    cdef double* matrix = sample.covariance
    if not last_use or sample.dim > 1:
        matrix = doubles(ctx, <Py_ssize_t> size * size)
    cdef double* rise = doubles(ctx, size)
    cdef double* shortfall = doubles(ctx, size)
    cdef double* diagonal = doubles(ctx, size)
    cdef double logdet = 0, rounding = 0
    cdef Py_ssize_t i
    if ctx.status or nystrom_matrix(ctx, sample, weight, matrix):
        return ctx.status
    for i in range(size):
        diagonal[i] = matrix[i * (size + 1)]
    if not factor_plus_identity(ctx, size, matrix, rise, shortfall):
        return fail(ctx, NUMERICAL, "{w} is too large for double precision, or the covariance is not positive")
    for i in range(size):
        logdet += log1p(rise[i])
        # A large w on a nearly singular covariance leaves a pivot far under the entry that it is the rest of.
        rounding = max(rounding, PIVOT_ROUNDINGS * DBL_EPSILON * diagonal[i] / (1 + rise[i]))
    if not isfinite(logdet):
        return fail(ctx, NUMERICAL, "{w} times the covariance overflows")
    for i in range(curve.batch):
        values[i] = -0.5 * curve.columns * logdet
    if not curve_is_zero(curve):
        subtract_mean_terms(ctx, sample, weight, curve, matrix, values)
    for i in range(curve.batch):
        errors[i] = -(sample.error + rounding) * values[i]
    release(ctx, start)
    return ctx.status


cdef double nystrom_workspace(const Curve* curve, double nodes) noexcept nogil:
    cdef double rows = nodes * curve.rows, columns = min(curve.batch * curve.columns, max(TILE, curve.columns))
    return rows * (rows + curve.rows + 3 + curve.columns + columns) + 64
