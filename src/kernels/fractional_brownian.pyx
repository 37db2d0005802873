from libc.math cimport INFINITY, M_PI, exp, expm1, log, log1p, pow, sin, sqrt

from context cimport Mark, doubles, mark, release
from incomplete_beta cimport Beta, beta_prepare, beta_values
from kernel cimport BY_CIRCULANT, NO_STATE, STATIONARY_INCREMENTS, Expansion
from kernel_expansion cimport add_scalar_term
from kernel_parameters cimport add_number, any_number, differences, number
from linalg cimport clear
from riemann_liouville cimport hurst_domain, make_pure_power, start_power_law
from special cimport exp_log_powers, reciprocal_gamma

cdef extern from *:
    """
    VW_CLONES static void brownian_row(int, double, double, const double *, const double *, double *);
    """

cdef enum:
    HURST = 0
    SCALE = 1


cdef inline double normalisation(double H) noexcept nogil:
    """What makes Var X_t = t^(2H), as a factor on τ^(α−1)/Γ(α)."""
    return sqrt(sin(M_PI * min(H, 1 - H)) / reciprocal_gamma(2 * H + 1))


cdef int brownian_values(Context* ctx, double H, double scale, Py_ssize_t n, const double* s, const double* lag,
                         double* out) noexcept nogil:
    # K = c·[(tτ/s)^(H−½) − (H−½)·s^(H−½)·B(τ/t; α, 1 − 2H)].
    cdef Mark start = mark(ctx)
    cdef double* z = doubles(ctx, n)
    cdef double* y = doubles(ctx, n)
    cdef double power = H - 0.5, c = scale * normalisation(H) * reciprocal_gamma(H + 0.5)
    cdef Beta beta
    cdef Py_ssize_t i
    if ctx.status:
        return ctx.status
    for i in range(n):
        z[i], y[i] = 0, 1
        if s[i] > 0:
            z[i], y[i] = lag[i] / (s[i] + lag[i]), s[i] / (s[i] + lag[i])
    beta_prepare(&beta, H + 0.5, 1 - 2 * H)
    beta_values(&beta, 0, n, z, y, out)
    for i in range(n):
        y[i] = lag[i] / y[i]
    exp_log_powers(n, c, power, y, y)
    exp_log_powers(n, c * power, power, s, z)
    for i in range(n):
        if c == 0 or power == 0:
            out[i] = c
        elif s[i] > 0 or (lag[i] == 0 and power > 0):
            out[i] = y[i] - z[i] * out[i]
        else:
            out[i] = c * INFINITY
    release(ctx, start)
    return ctx.status


cdef int values(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s, const double* lag, double* out,
                double* errors) noexcept nogil:
    return brownian_values(ctx, kernel.hurst, kernel.scale, n, s, lag, out)


cdef int differentiate(Context* ctx, const Kernel* kernel, Py_ssize_t index, Py_ssize_t n, const double* s,
                       const double* lag, double* out, double* errors) noexcept nogil:
    if index == HURST:
        return differences(ctx, kernel, index, n, s, lag, out, errors)
    return brownian_values(ctx, kernel.hurst, 1, n, s, lag, out)


cdef int differentiate_brownian_motion(Context* ctx, const Kernel* kernel, Py_ssize_t index, Py_ssize_t n,
                                       const double* s, const double* lag, double* out,
                                       double* errors) noexcept nogil:
    """At H = ½ the kernel is a convolution, which is given no s. Its derivative, scale·(log τ + 1), is one too."""
    cdef Py_ssize_t i
    clear(n, out)
    for i in range(n):
        if index == SCALE:
            out[i] = 1
        elif kernel.scale != 0:
            out[i] = kernel.scale * (log(lag[i]) + 1)
    return ctx.status


cdef inline double shrinkage(double power, double x) noexcept nogil:
    """1 − (1 − x)^power, without cancellation."""
    return -expm1(power * log1p(-x))


cdef int covariance(Context* ctx, const Kernel* kernel, double t, Py_ssize_t n, const double* s, const double* u,
                    double* out) noexcept nogil:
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


cdef int covariance_grid(Context* ctx, const Kernel* kernel, int n, const double* times,
                         double* out) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double* variances = doubles(ctx, n)
    cdef Py_ssize_t i
    if ctx.status:
        return ctx.status
    for i in range(n):
        variances[i] = pow(times[i], 2 * kernel.hurst)
        brownian_row(i, 0.5 * kernel.scale ** 2, 2 * kernel.hurst, times, variances, out + i * n)
    release(ctx, start)
    return ctx.status


cdef int expand(Context* ctx, const Kernel* kernel, Expansion* expansion) noexcept nogil:
    expansion.complete = min(expansion.complete, kernel.order[0] + 1)
    add_scalar_term(expansion, kernel.order[0], kernel.scale * normalisation(kernel.hurst))
    return ctx.status


cdef int copy(Context* ctx, const Kernel* model, Kernel* out) noexcept nogil:
    return fractional_brownian(ctx, out, number(model, HURST), number(model, SCALE))


cdef int fractional_brownian(Context* ctx, Kernel* kernel, double hurst, double scale) noexcept nogil:
    start_power_law(ctx, kernel, hurst, scale)
    add_number(ctx, kernel, "hurst", hurst_domain(), hurst)
    add_number(ctx, kernel, "scale", any_number(), scale)
    kernel.operations.copy = copy
    if hurst == 0.5:
        make_pure_power(kernel)
        kernel.operations.differentiate = differentiate_brownian_motion
        return ctx.status
    kernel.convolution, kernel.known_layers, kernel.origin = False, False, 2 * min(hurst, 1 - hurst)
    kernel.homogeneity, kernel.markov, kernel.route = STATIONARY_INCREMENTS, NO_STATE, BY_CIRCULANT
    kernel.covariance_from_zero = True
    kernel.operations.evaluate, kernel.operations.differentiate = values, differentiate
    kernel.operations.covariance, kernel.operations.covariance_grid = covariance, covariance_grid
    kernel.operations.expand = expand
    return ctx.status
