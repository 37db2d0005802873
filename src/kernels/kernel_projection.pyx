from libc.math cimport fabs, sqrt

from context cimport NUMERICAL, Mark, doubles, fail, mark, release
from covariance cimport OTHER_DENSITY, variance_blur
from graded cimport Rule
from kernel cimport evaluate
from kernel_variation cimport lag_rule
from legendre cimport legendre_moments
from linalg cimport all_finite, clear, dot, rescale

cdef enum:
    PROBE = 4  # moments that a second rule recomputes

# Two rules that are each off by e can differ by much less than e. An empirical margin, which the sweep checks.
cdef const double GAP_MARGIN = 8.0


cdef int by_rule(Context* ctx, const Kernel* kernel, const Variation* variation, double span, int degree,
                 double density, int count, double* moments, double* trace) noexcept nogil:
    cdef int d = kernel.dim, size = d * d, i, a, b
    cdef Mark start = mark(ctx)
    cdef Rule rule
    if lag_rule(ctx, kernel, variation, span, degree, density, &rule):
        return ctx.status
    cdef double* lags = doubles(ctx, rule.size)
    cdef double* values = doubles(ctx, <Py_ssize_t> rule.size * size)
    cdef double* value
    if ctx.status:
        return ctx.status
    for i in range(rule.size):
        lags[i] = span * rule.nodes[i]
    if evaluate(ctx, kernel, rule.size, NULL, lags, values):
        return ctx.status
    clear(size, trace)
    if d == 1:
        for i in range(rule.size):
            lags[i] = rule.rest[i] * values[i]
            values[i] *= span * rule.weights[i]
        trace[0] = span * dot(rule.size, lags, values)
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
    release(ctx, start)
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
    cdef int size = kernel.dim * kernel.dim, probed = min(count, <int> PROBE)
    cdef double* other_moments = doubles(ctx, probed * size)
    cdef double* other_trace = doubles(ctx, size)
    cdef double under_floor
    if (ctx.status or by_rule(ctx, kernel, variation, span, count + 1, 1, count, moments, trace)
            or variance_blur(ctx, kernel, 0, &under_floor)):
        return ctx.status
    defect[0] = 2 * span * under_floor
    if kernel.trusted or by_rule(ctx, kernel, variation, span, count + 1, OTHER_DENSITY, probed, other_moments,
                                 other_trace):
        return ctx.status
    defect[0] += GAP_MARGIN * (total_gap(size, trace, other_trace) + sqrt(matrix_trace(kernel.dim, trace))
                               * total_gap(probed * size, moments, other_moments))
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
