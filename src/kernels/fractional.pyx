from libc.math cimport INFINITY, M_PI, exp, expm1, fabs, log, log1p, pow, sin, sqrt, tgamma

from context cimport INVALID, Mark, doubles, fail_with, mark, release
from incomplete_beta cimport Beta, beta_prepare, beta_values
from kernel cimport (
    FRACTIONAL_BROWNIAN, RIEMANN_LIOUVILLE, SHIFTED, TEMPERED, check_hurst, check_scale, kernel_init,
)

cdef extern from *:
    """
    VW_CLONES void powers(Py_ssize_t, double, double, const double *, double *);
    VW_CLONES static void brownian_row(int, double, double, const double *, const double *, double *);
    """


cdef void powers(Py_ssize_t n, double factor, double power, const double* x, double* out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = x[i]
    for i in range(n):
        out[i] = factor * pow(out[i], power)


cdef int power_law_values(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s,
                          const double* lag, double* out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = lag[i] + kernel.shift if kernel.scale else 1
    powers(n, kernel.scale / tgamma(kernel.hurst + 0.5), kernel.hurst - 0.5, out, out)
    if kernel.rate:
        for i in range(n):
            out[i] *= exp(-kernel.rate * lag[i])
    return ctx.status


cdef int riemann_liouville_covariance(Context* ctx, const Kernel* kernel, double t, Py_ssize_t n,
                                      const double* s, const double* u, double* out) noexcept nogil:
    # C = (u − s)^(2H)·B(z; α, −2H)/Γ(α)², with z = (s − t)/(u − t).
    cdef Mark start = mark(ctx)
    cdef double* z = doubles(ctx, n)
    cdef double* y = doubles(ctx, n)
    cdef double alpha = kernel.hurst + 0.5
    cdef Beta beta
    cdef Py_ssize_t i
    if ctx.status:
        return ctx.status
    for i in range(n):
        z[i], y[i] = (s[i] - t) / (u[i] - t), (u[i] - s[i]) / (u[i] - t)
    beta_prepare(&beta, alpha, -2 * kernel.hurst)
    beta_values(&beta, 2 * kernel.hurst, n, z, y, out)
    for i in range(n):
        z[i] = u[i] - t
    powers(n, (kernel.scale / tgamma(alpha)) ** 2, 2 * kernel.hurst, z, z)
    for i in range(n):
        out[i] *= z[i]
    release(ctx, start)
    return ctx.status


cdef int brownian_values(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s,
                         const double* lag, double* out) noexcept nogil:
    # K = c·[(tτ/s)^(H−½) − (H−½)·s^(H−½)·B(τ/t; α, 1 − 2H)], where c makes Var X_t = t^(2H).
    cdef Mark start = mark(ctx)
    cdef double* z = doubles(ctx, n)
    cdef double* y = doubles(ctx, n)
    cdef double H = kernel.hurst, excess = H - 0.5
    cdef double c = kernel.scale * sqrt(tgamma(2 * H + 1) * sin(M_PI * min(H, 1 - H))) / tgamma(H + 0.5)
    cdef Beta beta
    cdef Py_ssize_t i
    if ctx.status:
        return ctx.status
    for i in range(n):
        z[i], y[i] = (lag[i] / (s[i] + lag[i]), s[i] / (s[i] + lag[i])) if s[i] > 0 else (0.0, 1.0)
    beta_prepare(&beta, H + 0.5, 1 - 2 * H)
    beta_values(&beta, 0, n, z, y, out)
    for i in range(n):
        y[i] = lag[i] / y[i]
    powers(n, c, excess, y, y)
    powers(n, c * excess, excess, s, z)
    for i in range(n):
        if c == 0 or excess == 0:
            out[i] = c
        else:
            out[i] = y[i] - z[i] * out[i] if s[i] > 0 or lag[i] == 0 and excess > 0 else c * INFINITY
    release(ctx, start)
    return ctx.status


cdef inline double shrinkage(double power, double x) noexcept nogil:
    """1 − (1 − x)^power, without cancellation."""
    return -expm1(power * log1p(-x))


cdef int brownian_covariance(Context* ctx, const Kernel* kernel, double t, Py_ssize_t n, const double* s,
                             const double* u, double* out) noexcept nogil:
    cdef double half = 0.5 * kernel.scale ** 2, power = 2 * kernel.hurst
    cdef Py_ssize_t i
    for i in range(n):
        if s[i] < 0.5 * u[i]:
            out[i] = half * (pow(s[i], power) + pow(u[i], power) * shrinkage(power, s[i] / u[i]))
        else:
            out[i] = half * (pow(s[i], power) + pow(u[i], power) - pow(u[i] - s[i], power))
    return ctx.status


cdef void brownian_row "brownian_row"(int i, double half, double power, const double* times,
                                      const double* variances, double* row) noexcept nogil:
    # exp and log are together twice as fast as pow, and lose a digit only on terms that are negligible.
    cdef double u = times[i], late = variances[i]
    cdef int j, distinct = i, small = 0
    while distinct and times[distinct - 1] == u:
        distinct -= 1
    while times[small] < 1e-4 * u:
        small += 1
    for j in range(small, distinct):
        row[j] = log(u - times[j])
    for j in range(small, distinct):
        row[j] = exp(power * row[j])
    for j in range(small, distinct):
        row[j] = half * (variances[j] + (late - row[j]))
    for j in range(small):
        row[j] = half * (variances[j] + late * shrinkage(power, times[j] / u))
    for j in range(distinct, i + 1):
        row[j] = 2 * half * late


cdef int brownian_grid(Context* ctx, const Kernel* kernel, int n, const double* times,
                       double* out) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double* variances = doubles(ctx, n)
    cdef Py_ssize_t i
    for i in range(0 if ctx.status else n):
        variances[i] = pow(times[i], 2 * kernel.hurst)
        brownian_row(i, 0.5 * kernel.scale ** 2, 2 * kernel.hurst, times, variances, out + i * n)
    release(ctx, start)
    return ctx.status


cdef int power_law(Context* ctx, Kernel* kernel, int kind, double hurst, double scale) noexcept nogil:
    kernel_init(ctx, kernel, kind, 1, hurst + 0.5)
    kernel.hurst, kernel.scale, kernel.evaluate = hurst, scale, power_law_values
    return check_hurst(ctx, hurst) or check_scale(ctx, scale)


cdef int riemann_liouville(Context* ctx, Kernel* kernel, double hurst, double scale) noexcept nogil:
    power_law(ctx, kernel, RIEMANN_LIOUVILLE, hurst, scale)
    kernel.covariance = riemann_liouville_covariance
    return ctx.status


cdef int tempered_fractional(Context* ctx, Kernel* kernel, double hurst, double rate,
                             double scale) noexcept nogil:
    if rate == 0:
        return riemann_liouville(ctx, kernel, hurst, scale)
    power_law(ctx, kernel, TEMPERED, hurst, scale)
    kernel.rate = rate
    if not 0 < rate < INFINITY:
        fail_with(ctx, INVALID, "rate must be finite and at least 0, got %g", rate, 0, 0)
    return ctx.status


cdef int shifted_fractional(Context* ctx, Kernel* kernel, double hurst, double shift,
                            double scale) noexcept nogil:
    if shift == 0:
        return riemann_liouville(ctx, kernel, hurst, scale)
    power_law(ctx, kernel, SHIFTED, hurst, scale)
    kernel.shift, kernel.order[0] = shift, 1
    if not 0 < shift < INFINITY:
        fail_with(ctx, INVALID, "shift must be finite and at least 0, got %g", shift, 0, 0)
    return ctx.status


cdef int fractional_brownian(Context* ctx, Kernel* kernel, double hurst, double scale) noexcept nogil:
    if hurst == 0.5:
        return riemann_liouville(ctx, kernel, hurst, scale)
    power_law(ctx, kernel, FRACTIONAL_BROWNIAN, hurst, scale)
    kernel.evaluate, kernel.covariance = brownian_values, brownian_covariance
    kernel.convolution, kernel.covariance_from_zero = False, True
    kernel.covariance_grid, kernel.origin = brownian_grid, 1 - fabs(2 * hurst - 1)
    return ctx.status
