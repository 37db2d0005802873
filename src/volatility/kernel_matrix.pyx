from libc.math cimport pow, sqrt

from context cimport Mark, doubles, interrupted, mark, release, zeros
from convolution cimport convolution_matrix
from graded cimport Rule, graded_rule, rule_end, smooth_end
from kernel cimport INHOMOGENEOUS, evaluate
from kernel_projection cimport kernel_moments
from legendre cimport legendre_moments, legendre_values
from linalg cimport clear, dot, gemm, rescale
from triangle cimport noise_loadings, noise_rule

# The s/t at which a profile is read. For a homogeneous kernel any will do, and a user's function may underflow
# much further down.
cdef const double NEAR_ORIGIN = 1e-10
cdef const double MILD_ORIGIN = 0.99    # from here on a kernel's spike at s = 0 converges as fast as the rest
cdef const double MOST_PROFILE = 100.0  # its squared norm: beyond this e_0 sees too little of the spike to size it


cdef int of_convolution(Context* ctx, const Kernel* kernel, const Variation* variation, double T, int size,
                        double* out, double* defect) noexcept nogil:
    cdef double* moments = doubles(ctx, 2 * size + 1)
    cdef double trace
    return (ctx.status or kernel_moments(ctx, kernel, variation, T, 2 * size + 1, moments, &trace, defect)
            or convolution_matrix(ctx, 1, moments, size, size, out))


cdef int of_homogeneous(Context* ctx, const Kernel* kernel, double T, int size, double* out) noexcept nogil:
    """K(t, r·t) = (t/T)^(α−1)·K(T, r·T), so the kernel is read along one line only."""
    cdef double alpha = kernel.order[0]
    cdef Rule ratios, times
    cdef int i, j
    if (graded_rule(ctx, size, rule_end(0.5 + 0.5 * kernel.origin, 1), rule_end(alpha, 1), 1, &ratios)
            or graded_rule(ctx, 2 * size, rule_end(1 + alpha, 1), smooth_end(), 1, &times)):
        return ctx.status
    cdef double* points = doubles(ctx, 3 * ratios.size)
    cdef double* images = zeros(ctx, 2 * <Py_ssize_t> times.size * size)  # K·e_k at each time, then e_j there
    if ctx.status:
        return ctx.status
    cdef double* lags = points + ratios.size
    cdef double* values = lags + ratios.size
    cdef double* basis = images + <Py_ssize_t> times.size * size
    for j in range(ratios.size):
        points[j], lags[j] = T * ratios.nodes[j], T * ratios.rest[j]
    if evaluate(ctx, kernel, ratios.size, points, lags, values):
        return ctx.status
    for j in range(ratios.size):
        values[j] *= T * ratios.weights[j]
    for i in range(times.size):
        for j in range(ratios.size):
            points[j] = times.nodes[i] * ratios.nodes[j]
        if interrupted(ctx) or legendre_moments(ctx, size, ratios.size, points, 1, values, images + i * size, 1):
            return ctx.status
        rescale(size, times.weights[i] * pow(times.nodes[i], alpha), images + i * size)
    legendre_values(size, times.size, times.nodes, basis)
    gemm(ctx, True, False, size, size, times.size, 1, basis, size, images, size, 0, out, size)
    return ctx.status


cdef int over_triangle(Context* ctx, const Kernel* kernel, double T, int size, double* out) noexcept nogil:
    cdef double trace
    cdef Rule rule
    cdef int i
    if noise_rule(ctx, kernel, 0, T, size, 1, &rule):
        return ctx.status
    cdef double* loadings = doubles(ctx, <Py_ssize_t> size * rule.size)
    cdef double* basis = doubles(ctx, <Py_ssize_t> size * rule.size)
    if ctx.status or noise_loadings(ctx, kernel, 0, T, &rule, 0, T, size, size, 1, loadings, &trace):
        return ctx.status
    legendre_values(size, rule.size, rule.nodes, basis)
    for i in range(rule.size):
        rescale(size, sqrt(rule.weights[i]), basis + i * size)
    gemm(ctx, False, False, size, size, rule.size, 1, loadings, rule.size, basis, size, 0, out, size)
    return ctx.status


cdef int kernel_matrix(Context* ctx, const Kernel* kernel, const Variation* variation, double T, int size,
                       double* out, double* defect) noexcept nogil:
    cdef Mark start = mark(ctx)
    defect[0] = 0
    if kernel.convolution:
        of_convolution(ctx, kernel, variation, T, size, out, defect)
    elif kernel.homogeneity != INHOMOGENEOUS:
        of_homogeneous(ctx, kernel, T, size, out)
    else:
        over_triangle(ctx, kernel, T, size, out)
    release(ctx, start)
    return ctx.status


cdef int origin_profile(Context* ctx, const Kernel* kernel, double T, int size, double* out) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double power = 0.5 * (1 - kernel.origin)
    cdef Rule rule
    cdef int i
    if graded_rule(ctx, size, rule_end(kernel.order[0] + power, 1), smooth_end(), 1, &rule):
        return ctx.status
    cdef double* s = doubles(ctx, 3 * rule.size)
    if ctx.status:
        return ctx.status
    cdef double* lags = s + rule.size
    cdef double* values = lags + rule.size
    for i in range(rule.size):
        s[i], lags[i] = NEAR_ORIGIN * T * rule.nodes[i], (1 - NEAR_ORIGIN) * T * rule.nodes[i]
    if evaluate(ctx, kernel, rule.size, s, lags, values):
        return ctx.status
    for i in range(rule.size):
        values[i] *= rule.weights[i] * pow(rule.nodes[i], power)
    clear(size, out)
    legendre_moments(ctx, size, rule.size, rule.nodes, 1, values, out, 1)
    rescale(size, 1 / out[0], out)
    release(ctx, start)
    return ctx.status


cdef bint may_have_spike(const Kernel* kernel) noexcept nogil:
    return kernel.dim == 1 and kernel.origin < MILD_ORIGIN


cdef bint is_usable_profile(int size, const double* profile) noexcept nogil:
    return 0 < dot(size, profile, profile) < MOST_PROFILE
