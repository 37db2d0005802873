# Quadrature asks for lags far below what a user's function can be trusted with: K(t, s) cannot even be given
# a lag under an ulp of s. Such lags are evaluated at the nearest usable one, and moved along the power law.
# So are the earliest times s, for a kernel that is singular at s = 0.
from libc.math cimport fabs, isfinite, log, pow, sqrt

from context cimport HOST_ERROR, INVALID, UNSUPPORTED, Mark, doubles, fail, fail_with, mark, release
from kernel cimport kernel_add_order, kernel_init
from kernel_parameters cimport check_domain
from linalg cimport dot
from riemann_liouville cimport hurst_domain

cdef const double FEW_ULPS = 1e-15


cdef int call(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* first, const double* second,
              double* out) noexcept nogil:
    cdef Py_ssize_t size = kernel.dim * kernel.dim, i
    if kernel.function(kernel.user, n, first, second, out):
        return fail(ctx, HOST_ERROR, "the kernel's function reported a failure")
    for i in range(n * size):
        if isfinite(out[i]):
            continue
        if kernel.covariance_only:
            return fail_with(ctx, INVALID, "covariance must be finite, got %g at s = %g, u = %g",
                             out[i], first[i // size], second[i // size])
        if second == NULL:
            return fail_with(ctx, INVALID, "the kernel's function k must be finite, got %g at lag %g",
                             out[i], first[i // size], 0)
        return fail_with(ctx, INVALID, "the kernel's function K must be finite, got %g at t = %g, s = %g",
                         out[i], first[i // size], second[i // size])
    return ctx.status


cdef int values(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s, const double* lag,
                double* out, double* errors) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double* first = doubles(ctx, n)
    cdef double* second = NULL if kernel.convolution else doubles(ctx, n)
    cdef Py_ssize_t size = kernel.dim * kernel.dim, i, j
    cdef double used, factor
    if ctx.status:
        return ctx.status
    for i in range(n):
        first[i] = max(lag[i], SMALLEST_LAG)
        if second != NULL:
            second[i] = max(s[i], SMALLEST_LAG)
            first[i] = second[i] + max(first[i], FEW_ULPS * second[i])
    if call(ctx, kernel, n, first, second, out):
        return ctx.status
    for i in range(n):
        used = first[i] - second[i] if second != NULL else first[i]
        factor = 1
        if kernel.hurst != 0.5 and fabs(used - lag[i]) > FEW_ULPS * used:
            factor = pow(lag[i] / used, kernel.hurst - 0.5)
        if kernel.origin < 1 and 0 < s[i] < SMALLEST_LAG <= lag[i]:
            factor *= pow(s[i] / SMALLEST_LAG, 0.5 * (kernel.origin - 1))
        if factor != 1:
            for j in range(i * size, (i + 1) * size):
                out[j] = out[j] * factor if out[j] else 0
    release(ctx, start)
    return ctx.status


cdef int note_roughness(Context* ctx, Kernel* kernel, double nearer, double farther) noexcept nogil:
    if not (nearer > 0 and farther > 0):
        return ctx.status
    cdef double measured = 0.5 + log(farther / nearer) / log(LAG_RATIO)
    if measured <= 1e-9:
        return fail_with(ctx, INVALID, "the kernel's function must be square integrable, but it grows "
                         "as lag^%g at lag 0", measured - 0.5, 0, 0)
    if measured < kernel.hurst - 1e-6:
        kernel.hurst = measured
        kernel_add_order(kernel, measured + 0.5)
    return ctx.status


cdef int measure_roughness(Context* ctx, Kernel* kernel) noexcept nogil:
    """Lower the Hurst index if the function is rougher than declared, and note a singularity at s = 0."""
    cdef double first[4]
    cdef double second[4]
    cdef double norms[4]
    cdef int size = kernel.dim * kernel.dim, n = 2 if kernel.convolution else 4, i
    cdef Mark start = mark(ctx)
    cdef double* out = doubles(ctx, n * size)
    cdef double base = 2.0 ** -20  # early, so that any horizon covers it
    first[0], first[1] = SMALLEST_LAG, SMALLEST_LAG * LAG_RATIO
    if not kernel.convolution:
        first[0], first[1], second[0], second[1] = base * (1 + 2.0 ** -48), base * (1 + 2.0 ** -40), base, base
        first[2], first[3], second[2], second[3] = base, base, SMALLEST_LAG, SMALLEST_LAG * LAG_RATIO
    if ctx.status or call(ctx, kernel, n, first, NULL if kernel.convolution else &second[0], out):
        return ctx.status
    for i in range(n):
        norms[i] = sqrt(dot(size, out + i * size, out + i * size))
    release(ctx, start)
    note_roughness(ctx, kernel, norms[0], norms[1])
    if n == 4 and norms[2] > norms[3] > 0:
        kernel.origin = max(1 + 2 * log(norms[3] / norms[2]) / log(LAG_RATIO), 1e-3)
    return ctx.status


cdef int callback_kernel(Context* ctx, Kernel* kernel, int dim, bint convolution, double hurst,
                         KernelFunction function, void* user) noexcept nogil:
    if check_domain(ctx, "hurst", hurst_domain(), hurst) or kernel_init(ctx, kernel, dim, hurst + 0.5):
        return ctx.status
    kernel.convolution, kernel.hurst, kernel.dear = convolution, hurst, True
    kernel.function, kernel.user, kernel.operations.evaluate = function, user, values
    kernel.floor = SMALLEST_LAG if convolution else FEW_ULPS
    return measure_roughness(ctx, kernel)


cdef int no_values(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s, const double* lag,
                   double* out, double* errors) noexcept nogil:
    return fail(ctx, UNSUPPORTED, "a process given by its covariance has no kernel")


cdef int given_covariance(Context* ctx, const Kernel* kernel, double t, Py_ssize_t n, const double* s,
                          const double* u, double* out) noexcept nogil:
    return call(ctx, kernel, n, s, u, out)


cdef int covariance_process(Context* ctx, Kernel* kernel, int dim, double hurst, KernelFunction function,
                            void* user) noexcept nogil:
    if check_domain(ctx, "hurst", hurst_domain(), hurst) or kernel_init(ctx, kernel, dim, hurst + 0.5):
        return ctx.status
    kernel.convolution, kernel.covariance_only, kernel.hurst = False, True, hurst
    kernel.function, kernel.user = function, user
    kernel.operations.evaluate, kernel.operations.covariance = no_values, given_covariance
    return ctx.status
