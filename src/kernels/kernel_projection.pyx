from libc.math cimport fabs, sqrt

from context cimport NUMERICAL, Mark, doubles, fail, mark, release
from covariance cimport OTHER_DENSITY, variance_under_floor
from graded cimport Rule
from kernel cimport evaluate
from kernel_variation cimport lag_rule
from legendre cimport legendre_moments
from linalg cimport all_finite, clear, dot, rescale

cdef enum:
    PROBE = 4  # moments that a second rule recomputes
    SMOOTH_DEGREE = 12  # what a rule gives to the smooth factors of K

# Two rules that are each off by e can differ by much less than e. An empirical margin, which the sweep checks.
cdef const double GAP_MARGIN = 8.0


cdef int apply_rule(Context* ctx, int d, const Rule* rule, double span, double* values, int count, double* moments,
                    double* trace) noexcept nogil:
    """From K's values at the rule's nodes, which are overwritten."""
    cdef int size = d * d, i, a, b
    cdef double* value
    cdef double total = 0, weight
    clear(size, trace)
    if d == 1:
        for i in range(rule.size):
            weight = span * rule.weights[i] * values[i]
            total += weight * rule.rest[i] * values[i]
            values[i] = weight
        trace[0] = span * total
    else:
        for i in range(rule.size):
            value = values + <Py_ssize_t> i * size
            for a in range(d):
                for b in range(d):
                    trace[a * d + b] += rule.weights[i] * rule.rest[i] * dot(d, value + a * d, value + b * d)
            rescale(size, span * rule.weights[i], value)
        rescale(size, span * span, trace)
    if count:
        clear(<Py_ssize_t> count * size, moments)
        legendre_moments(ctx, count, rule.size, rule.nodes, size, values, moments, size)
    return ctx.status


cdef double total_gap(Py_ssize_t n, const double* x, const double* y) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(n):
        total += fabs(x[i] - y[i])
    return total


cdef double matrix_trace(int d, const double* matrix) noexcept nogil:
    cdef double total = 0
    cdef int a
    for a in range(d):
        total += matrix[a * d + a]
    return total


cdef int by_checked_rule(Context* ctx, const Kernel* kernel, const Variation* variation, double span, int count,
                         double* moments, double* trace, double* defect) noexcept nogil:
    """An untrusted kernel gets a second rule. One call evaluates both, since a user's function is dear to call."""
    cdef int d = kernel.dim, size = d * d, probed = min(count, <int> PROBE), i
    cdef Rule rule, other
    other.size = 0
    lag_rule(ctx, kernel, variation, span, count + SMOOTH_DEGREE, 1, &rule)
    if not kernel.trusted:
        lag_rule(ctx, kernel, variation, span, count + SMOOTH_DEGREE, OTHER_DENSITY, &other)
    if ctx.status:
        return ctx.status
    cdef Py_ssize_t n = rule.size + other.size
    cdef double* lags = doubles(ctx, n)
    cdef double* values = doubles(ctx, n * size)
    cdef double* other_moments = doubles(ctx, probed * size)
    cdef double* other_trace = doubles(ctx, size)
    cdef double under_floor
    if ctx.status:
        return ctx.status
    for i in range(rule.size):
        lags[i] = span * rule.nodes[i]
    for i in range(other.size):
        lags[rule.size + i] = span * other.nodes[i]
    if (evaluate(ctx, kernel, n, NULL, lags, values) or variance_under_floor(ctx, kernel, 0, &under_floor)
            or apply_rule(ctx, d, &rule, span, values, count, moments, trace)):
        return ctx.status
    defect[0] = 2 * span * under_floor
    if other.size and not apply_rule(ctx, d, &other, span, values + <Py_ssize_t> rule.size * size, probed,
                                     other_moments, other_trace):
        defect[0] += GAP_MARGIN * total_gap(size, trace, other_trace)
        defect[0] += GAP_MARGIN * sqrt(matrix_trace(d, trace)) * total_gap(probed * size, moments, other_moments)
    return ctx.status


cdef int kernel_moments(Context* ctx, const Kernel* kernel, const Variation* variation, double span, int count,
                        double* moments, double* trace, double* defect) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef int size = kernel.dim * kernel.dim
    defect[0] = 0
    if ctx.status:
        return ctx.status
    if closed_moments(ctx, kernel, span, count, moments):
        if trace == NULL and not kernel.inexact:
            return ctx.status
        count = 0
    if trace == NULL:
        trace = doubles(ctx, size)
    if count or not closed_trace(ctx, kernel, span, trace):
        by_checked_rule(ctx, kernel, variation, span, count, moments, trace, defect)
    if ctx.status:
        return ctx.status
    if not all_finite(size, trace):
        return fail(ctx, NUMERICAL, "the covariance overflows")
    defect[0] += 2 * variation.relative_error * matrix_trace(kernel.dim, trace)
    release(ctx, start)
    return ctx.status
