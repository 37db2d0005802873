from libc.math cimport exp, expm1, log1p, pow, sqrt

from context cimport UNSUPPORTED, Mark, doubles, fail, mark, release
from kernel cimport MAX_ORDERS, Expansion, Measure
from kernel_expansion cimport add_scalar_term
from kernel_parameters cimport add_number, any_number, at_least, between, number
from legendre cimport end_value
from linalg cimport clear
from riemann_liouville cimport (
    differentiate_in_hurst, hurst_domain, make_pure_power, power_law_density, power_law_measure, power_law_values,
    start_power_law,
)
from special cimport reciprocal_gamma

cdef enum:
    HURST = 0
    SHIFT = 1
    SCALE = 2

cdef const double LOG_ROUNDING = 40.0
# shift ÷ span from which the closed moments are used. Derived: their recurrence starts 10/√that degrees early.
cdef const double SMALLEST_SHIFT = 1e-5


cdef void shifted_values(const Kernel* kernel, double scale, Py_ssize_t n, const double* lag, double* moved,
                         double* out) noexcept nogil:
    """`moved` receives lag + shift, and may be `out`."""
    cdef double shift = number(kernel, SHIFT)
    cdef Py_ssize_t i
    for i in range(n):
        moved[i] = lag[i] + shift
    power_law_values(n, number(kernel, HURST), scale, moved, out)


cdef int values(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s, const double* lag, double* out,
                double* errors) noexcept nogil:
    shifted_values(kernel, kernel.scale, n, lag, out, out)
    return ctx.status


cdef int differentiate(Context* ctx, const Kernel* kernel, Py_ssize_t index, Py_ssize_t n, const double* s,
                       const double* lag, double* out, double* errors) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double* moved = doubles(ctx, n)
    cdef Py_ssize_t i
    if index == SHIFT and number(kernel, SHIFT) == 0:
        fail(ctx, UNSUPPORTED, "the derivative in shift is not square integrable at shift = 0: make it positive")
    if ctx.status:
        return ctx.status
    shifted_values(kernel, 1 if index == SCALE else kernel.scale, n, lag, moved, out)
    if index == HURST:
        differentiate_in_hurst(n, number(kernel, HURST), moved, out)
    elif index == SHIFT:
        for i in range(n):
            out[i] *= (number(kernel, HURST) - 0.5) / moved[i]
    release(ctx, start)
    return ctx.status


cdef inline double power_integral(double power, double shift, double span) noexcept nogil:
    """∫ (τ + shift)^(power − 1) dτ over [0, span]."""
    cdef double logarithm = log1p(span / shift)
    return pow(shift, power) * (expm1(power * logarithm) / power if power else logarithm)


cdef double integral(const Kernel* kernel, double span) noexcept nogil:
    cdef double alpha = number(kernel, HURST) + 0.5
    return kernel.scale * reciprocal_gamma(alpha) * power_integral(alpha, number(kernel, SHIFT), span)


cdef bint moments(Context* ctx, const Kernel* kernel, double span, int count, double* out) noexcept nogil:
    # I_k = ∫ (y + c)^p·P_k(y) dy solves (k + p + 2)·I_(k+1) + (2k + 1)·c·I_k + (k − p − 1)·I_(k−1) = 0. It is the
    # solution that falls, so its ratios are stable from above.
    cdef double share = number(kernel, SHIFT) / span, c = 1 + 2 * share, p = number(kernel, HURST) - 0.5
    if share < SMALLEST_SHIFT:
        return False
    cdef double fall = log1p(2 * share + 2 * sqrt(share * (1 + share))), ratio = 0
    cdef int needed = min(count, <int> (LOG_ROUNDING / fall) + 2), k
    clear(count, out)
    for k in range(needed + <int> (0.5 * LOG_ROUNDING / fall) + 1, 0, -1):
        ratio = (p + 1 - k) / ((2 * k + 1) * c + (k + p + 2) * ratio)
        if k < needed:
            out[k] = ratio
    cdef double moment = integral(kernel, span)
    out[0] = moment
    for k in range(1, needed):
        moment *= out[k]
        out[k] = end_value(k) * moment
    return True


cdef bint trace(Context* ctx, const Kernel* kernel, double span, double* out) noexcept nogil:
    cdef double hurst = number(kernel, HURST), shift = number(kernel, SHIFT)
    if shift > 100 * span:  # the two integrals would cancel
        return False
    out[0] = (span + shift) * power_integral(2 * hurst, shift, span) - power_integral(2 * hurst + 1, shift, span)
    out[0] *= (kernel.scale * reciprocal_gamma(hurst + 0.5)) ** 2
    return True


cdef int expand(Context* ctx, const Kernel* kernel, Expansion* expansion) noexcept nogil:
    cdef double lag = 0, derivative
    cdef int n
    values(ctx, kernel, 1, NULL, &lag, &derivative, NULL)
    for n in range(MAX_ORDERS + 1):
        add_scalar_term(expansion, n + 1, derivative)
        derivative *= (number(kernel, HURST) - 0.5 - n) / number(kernel, SHIFT)
    return ctx.status


cdef double density(const Kernel* kernel, double x, double offset) noexcept nogil:
    return power_law_density(number(kernel, HURST), kernel.scale, x) * exp(-number(kernel, SHIFT) * x)


cdef void fill_measure(const Kernel* kernel, double weight, Measure* measure) noexcept nogil:
    cdef double hurst = number(kernel, HURST), lag = 0, at_zero
    power_law_measure(hurst, kernel.scale, weight, measure)
    measure.density = density
    if hurst > 0.5:
        measure.integral = integral
    if hurst <= 0:  # the power law's reach has no bound as α → 0, but past 1/shift the symbol is k(0)/ξ
        shifted_values(kernel, kernel.scale, 1, &lag, &at_zero, &at_zero)
        measure.reach = min(measure.reach, sqrt(2 * weight * at_zero * at_zero))


cdef int copy(Context* ctx, const Kernel* model, Kernel* out) noexcept nogil:
    return shifted_fractional(ctx, out, number(model, HURST), number(model, SHIFT), number(model, SCALE))


cdef int shifted_fractional(Context* ctx, Kernel* kernel, double hurst, double shift,
                            double scale) noexcept nogil:
    start_power_law(ctx, kernel, hurst, scale)
    add_number(ctx, kernel, "hurst", between(-0.5, 1) if shift > 0 else hurst_domain(), hurst)
    add_number(ctx, kernel, "shift", at_least(0), shift)
    add_number(ctx, kernel, "scale", any_number(), scale)
    kernel.operations.copy, kernel.operations.differentiate = copy, differentiate
    if shift == 0:
        make_pure_power(kernel)
        return ctx.status
    kernel.parameter[SHIFT].domain.open_low = hurst <= 0
    kernel.order[0], kernel.hurst, kernel.fastest = 1, 0.5, 1 / shift
    kernel.operations.evaluate, kernel.operations.measure = values, fill_measure
    kernel.operations.moments, kernel.operations.trace = moments, trace
    kernel.operations.expand = expand
    return ctx.status
