from libc.float cimport DBL_EPSILON
from libc.math cimport sqrt

from context cimport Mark, doubles, interrupted, mark, release
from covariance cimport square_end, start_end
from graded cimport graded_rule, rule_end, smooth_end
from kernel cimport before, closed_covariance, evaluate
from legendre cimport legendre_moments, legendre_values
from linalg cimport axpy, clear, dot, gemm, rescale

# Conventions: the narrowest layers that the rules resolve unasked, as shares of the interval. A kernel that is not
# trusted is integrated twice, which shows a narrower one.
cdef const double INNER_LAYER = 1e-10
cdef const double OUTER_LAYER = 1e-5  # the inner integral has smoothed it
cdef const double COVARIANCE_LAYER = 1e-6


cdef inline double narrowest_layer(const Kernel* kernel, double span, double unasked) noexcept nogil:
    return 1 / (1 / unasked + span * kernel.fastest)


cdef int noise_rule(Context* ctx, const Kernel* kernel, double t, double T, int resolution, double density,
                    Rule* rule) noexcept nogil:
    return graded_rule(ctx, 2 * resolution, start_end(kernel, t, T - t),
                       rule_end(1, narrowest_layer(kernel, T - t, OUTER_LAYER)), density, rule)


cdef int noise_loadings(Context* ctx, const Kernel* kernel, double t, double T, const Rule* rule,
                        double low, double high, int count, int resolution, double density,
                        double* out, double* trace) noexcept nogil:
    cdef int d = kernel.dim, size = d * d, i, j, k, a, b
    cdef Py_ssize_t stride = <Py_ssize_t> rule.size * d
    cdef Mark start = mark(ctx)
    cdef Rule inner
    cdef double left, gap, length, share, weight
    if graded_rule(ctx, resolution, square_end(kernel, narrowest_layer(kernel, high - low, INNER_LAYER)),
                   smooth_end(), density, &inner):
        return ctx.status
    cdef double* s = doubles(ctx, inner.size)
    cdef double* lag = doubles(ctx, inner.size)
    cdef double* x = doubles(ctx, inner.size)
    cdef double* values = doubles(ctx, <Py_ssize_t> inner.size * size)
    cdef double* moments = doubles(ctx, count * size)
    cdef double* value
    clear(size, trace)
    for i in range(rule.size):
        if interrupted(ctx):
            return ctx.status
        left = (T - t) * rule.rest[i]
        if low == t:
            gap, share = 0, rule.rest[i]
        else:
            gap, share = left, 1
        length, weight = (high - low) * share, (T - t) * rule.weights[i]
        for j in range(inner.size):
            s[j], lag[j] = before(t + (T - t) * rule.nodes[i], T), gap + length * inner.nodes[j]
            x[j] = 1 - share * inner.rest[j]
        if evaluate(ctx, kernel, inner.size, s, lag, values):
            return ctx.status
        for j in range(inner.size):
            value = values + <Py_ssize_t> j * size
            rescale(size, sqrt(weight * length) * sqrt(inner.weights[j]), value)
            for a in range(d):
                for b in range(d):
                    trace[a * d + b] += dot(d, value + a * d, value + b * d)
            rescale(size, sqrt(share * inner.weights[j]), value)
        clear(count * size, moments)
        legendre_moments(ctx, count, inner.size, x, size, values, moments, size)
        for k in range(count * d):
            for b in range(d):
                out[k * stride + i * d + b] = moments[k * d + b]
    release(ctx, start)
    return ctx.status


cdef inline double inside(double T, double rest, double node) noexcept nogil:
    """A time strictly between 0 and T, since a covariance may be 0/0 at the ends."""
    if node < 0.5:
        return T * max(node, 1e-40)
    return T * (1 - max(rest, 2 * DBL_EPSILON))


cdef int project_covariance(Context* ctx, const Kernel* kernel, double T, int count, int resolution,
                            double density, double* out, double* trace, double* square) noexcept nogil:
    cdef int d = kernel.dim, size = d * d, i, j, k, a, b
    cdef Py_ssize_t n = <Py_ssize_t> count * d, row, column
    cdef Mark start = mark(ctx)
    cdef Rule outer, inner
    graded_rule(ctx, 2 * resolution, smooth_end(), smooth_end(), density, &outer)
    if ctx.status or graded_rule(ctx, resolution, rule_end(1, COVARIANCE_LAYER), smooth_end(), density, &inner):
        return ctx.status
    cdef double* early = doubles(ctx, inner.size + 1)
    cdef double* late = doubles(ctx, inner.size + 1)
    cdef double* x = doubles(ctx, inner.size)
    cdef double* values = doubles(ctx, <Py_ssize_t> (inner.size + 1) * size)
    cdef double* basis = doubles(ctx, <Py_ssize_t> outer.size * count)
    cdef double* moments = doubles(ctx, <Py_ssize_t> outer.size * count * size)
    cdef double* half = doubles(ctx, n * n)
    cdef double weight
    if ctx.status:
        return ctx.status
    clear(size, trace)
    clear(<Py_ssize_t> outer.size * count * size, moments)
    square[0] = 0
    for i in range(outer.size):
        late[inner.size] = early[inner.size] = inside(T, outer.rest[i], outer.nodes[i])
        for j in range(inner.size):
            x[j] = outer.nodes[i] + outer.rest[i] * inner.nodes[j]
            early[j] = early[inner.size]
            late[j] = max(inside(T, outer.rest[i] * inner.rest[j], x[j]), early[j])
        if interrupted(ctx) or closed_covariance(ctx, kernel, 0, inner.size + 1, early, late, values):
            return ctx.status
        axpy(size, T * outer.weights[i], values + <Py_ssize_t> inner.size * size, trace)
        for j in range(inner.size):
            weight = T * outer.weights[i] * outer.rest[i] * inner.weights[j]
            square[0] += 2 * T * weight * dot(size, values + j * size, values + j * size)
            rescale(size, weight, values + j * size)
        legendre_moments(ctx, count, inner.size, x, size, values, moments + <Py_ssize_t> i * count * size, size)
    legendre_values(count, outer.size, outer.nodes, basis)
    gemm(ctx, True, False, count, count * size, outer.size, 1, basis, count, moments, count * size, 0, half,
         count * size)
    for row in range(n):
        j, a = row // d, row % d
        for column in range(n):
            k, b = column // d, column % d
            out[row * n + column] = (half[((<Py_ssize_t> j * count + k) * d + a) * d + b]
                                     + half[((<Py_ssize_t> k * count + j) * d + b) * d + a])
    release(ctx, start)
    return ctx.status
