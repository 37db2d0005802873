from libc.math cimport M_PI, cos, log, pow, sin, tgamma

from complex_math cimport make
from context cimport Mark, doubles, mark, release
from incomplete_beta cimport Beta, beta_prepare, beta_values
from kernel cimport BY_RECURSION, MIXTURE, PURE_POWER, Expansion, kernel_init
from kernel_expansion cimport add_scalar_term
from kernel_parameters cimport add_number, any_number, number
from legendre cimport power_moments
from linalg cimport clear, rescale
from special cimport digamma, exp_log_powers, powers, reciprocal_gamma

cdef enum:
    HURST = 0
    SCALE = 1


cdef void power_law_values(Py_ssize_t n, double hurst, double scale, const double* x, double* out) noexcept nogil:
    if scale == 0:  # and not 0·∞ at lag 0
        clear(n, out)
    else:
        exp_log_powers(n, scale * reciprocal_gamma(hurst + 0.5), hurst - 0.5, x, out)


cdef void differentiate_in_hurst(Py_ssize_t n, double hurst, const double* x, double* values) noexcept nogil:
    cdef double shift = digamma(hurst + 0.5)
    cdef Py_ssize_t i
    for i in range(n):
        if values[i] != 0:
            values[i] *= log(x[i]) - shift


cdef double power_law_density(double hurst, double scale, double x) noexcept nogil:
    return scale * sin(M_PI * (0.5 - hurst)) / M_PI * pow(x, -hurst - 0.5)


cdef double density(const Kernel* kernel, double x, double offset) noexcept nogil:
    return power_law_density(kernel.hurst, kernel.scale, x)


cdef double integral(const Kernel* kernel, double span) noexcept nogil:
    return kernel.scale * pow(span, kernel.order[0]) * reciprocal_gamma(kernel.order[0] + 1)


cdef void power_law_measure(double hurst, double scale, double weight, Measure* measure) noexcept nogil:
    measure.density, measure.power = density, 0.5 - hurst
    measure.reach = pow(2 * weight * scale * scale, 0.5 / (hurst + 0.5))
    measure.single, measure.mass = hurst == 0.5 or scale == 0, scale
    if hurst > 0.5:
        measure.integral = integral


cdef void fill_measure(const Kernel* kernel, double weight, Measure* measure) noexcept nogil:
    power_law_measure(kernel.hurst, kernel.scale, weight, measure)


cdef int values(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s, const double* lag, double* out,
                double* errors) noexcept nogil:
    power_law_values(n, kernel.hurst, kernel.scale, lag, out)
    return ctx.status


cdef int covariance(Context* ctx, const Kernel* kernel, double t, Py_ssize_t n, const double* s, const double* u,
                    double* out) noexcept nogil:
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


cdef bint moments(Context* ctx, const Kernel* kernel, double span, int count, double* out) noexcept nogil:
    power_moments(count, kernel.hurst - 0.5, out)
    rescale(count, kernel.scale * pow(span, kernel.order[0]) * reciprocal_gamma(kernel.order[0]), out)
    return True


cdef bint trace(Context* ctx, const Kernel* kernel, double span, double* out) noexcept nogil:
    cdef double power = 2 * kernel.hurst
    out[0] = (kernel.scale * reciprocal_gamma(kernel.order[0])) ** 2 * pow(span, power + 1) / (power * (power + 1))
    return True


cdef int expand(Context* ctx, const Kernel* kernel, Expansion* expansion) noexcept nogil:
    add_scalar_term(expansion, kernel.order[0], kernel.scale)
    return ctx.status


cdef int symbol(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* frequencies,
                double complex* out) noexcept nogil:
    cdef double alpha = kernel.order[0]
    cdef double complex factor = kernel.scale * make(cos(0.5 * M_PI * alpha), -sin(0.5 * M_PI * alpha))
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = factor * pow(frequencies[i], -alpha)
    return ctx.status


cdef int differentiate(Context* ctx, const Kernel* kernel, Py_ssize_t index, Py_ssize_t n, const double* s,
                       const double* lag, double* out, double* errors) noexcept nogil:
    power_law_values(n, kernel.hurst, 1 if index == SCALE else kernel.scale, lag, out)
    if index == HURST:
        differentiate_in_hurst(n, kernel.hurst, lag, out)
    return ctx.status


cdef void start_power_law(Context* ctx, Kernel* kernel, double hurst, double scale) noexcept nogil:
    kernel_init(ctx, kernel, 1, hurst + 0.5)
    kernel.hurst, kernel.scale, kernel.markov = hurst, scale, MIXTURE
    kernel.trusted = kernel.known_layers = True


cdef void make_pure_power(Kernel* kernel) noexcept nogil:
    kernel.homogeneity, kernel.closed_symbol = PURE_POWER, True
    if kernel.hurst == 0.5:
        kernel.route = BY_RECURSION
    kernel.operations.evaluate, kernel.operations.covariance = values, covariance
    kernel.operations.moments, kernel.operations.trace = moments, trace
    kernel.operations.expand, kernel.operations.symbol = expand, symbol
    kernel.operations.measure = fill_measure


cdef int copy(Context* ctx, const Kernel* model, Kernel* out) noexcept nogil:
    return riemann_liouville(ctx, out, number(model, HURST), number(model, SCALE))


cdef int riemann_liouville(Context* ctx, Kernel* kernel, double hurst, double scale) noexcept nogil:
    start_power_law(ctx, kernel, hurst, scale)
    add_number(ctx, kernel, "hurst", hurst_domain(), hurst)
    add_number(ctx, kernel, "scale", any_number(), scale)
    kernel.operations.copy, kernel.operations.differentiate = copy, differentiate
    make_pure_power(kernel)
    return ctx.status
