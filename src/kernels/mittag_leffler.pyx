from libc.math cimport M_PI, cos, expm1, fabs, log, log1p, pow, sin

from complex_math cimport make, reciprocal
from context cimport Mark, doubles, mark, release
from kernel cimport MAX_ORDERS, Expansion, Measure, Variation, kernel_add_order
from kernel_expansion cimport add_scalar_term
from kernel_parameters cimport add_number, any_number, at_least, number
from kernel_variation cimport add_oscillation
from mittag_function cimport mittag_slopes, mittag_values
from power_series cimport MAX_SERIES_TERMS, PowerSeries, series_moments, series_trace
from riemann_liouville cimport hurst_domain, make_pure_power, power_law_measure, start_power_law
from special cimport decays, exp_log_powers, powers, reciprocal_gamma

cdef enum:
    HURST = 0
    RATE = 1
    SCALE = 2

cdef const double LONGEST_SERIES = 9.0  # fastest·span past which the series' terms, of size exp(that), cancel


cdef int mittag_leffler_values(Context* ctx, const Kernel* kernel, double scale, Py_ssize_t n, const double* lag,
                               double* out) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double* factor = doubles(ctx, n)
    cdef double rate = number(kernel, RATE)
    cdef Py_ssize_t i
    if ctx.status:
        return ctx.status
    if kernel.hurst == 0.5:
        decays(n, scale, rate, lag, out)
    else:
        exp_log_powers(n, 1, kernel.hurst - 0.5, lag, out)
        for i in range(n):
            factor[i] = rate * lag[i] * out[i] if lag[i] > 0 else 0
        mittag_values(kernel.order[0], n, factor, factor)
        for i in range(n):
            out[i] *= scale * factor[i]
    release(ctx, start)
    return ctx.status


cdef int values(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s, const double* lag, double* out,
                double* errors) noexcept nogil:
    return mittag_leffler_values(ctx, kernel, kernel.scale, n, lag, out)


cdef int differentiate(Context* ctx, const Kernel* kernel, Py_ssize_t index, Py_ssize_t n, const double* s,
                       const double* lag, double* out, double* errors) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double* x = doubles(ctx, n)
    cdef double* in_alpha = doubles(ctx, n)
    cdef double* in_x = doubles(ctx, n)
    cdef double alpha = kernel.order[0], front
    cdef Py_ssize_t i
    if mittag_leffler_values(ctx, kernel, 1 if index == SCALE else kernel.scale, n, lag, out):
        return ctx.status
    if index != SCALE:
        powers(n, number(kernel, RATE), alpha, lag, x)
        mittag_slopes(alpha, n, x, in_alpha, in_x)
        for i in range(n):
            if index == RATE:
                out[i] = kernel.scale * pow(lag[i], 2 * alpha - 1) * in_x[i]
            elif lag[i] > 0:
                front = kernel.scale * pow(lag[i], alpha - 1)
                out[i] = front * in_alpha[i] + log(lag[i]) * (out[i] + front * x[i] * in_x[i])
            elif out[i] != 0:
                out[i] *= log(lag[i])
    release(ctx, start)
    return ctx.status


cdef bint as_series(const Kernel* kernel, double span, PowerSeries* series) noexcept nogil:
    if kernel.fastest * span > LONGEST_SERIES:
        return False
    cdef double alpha = kernel.order[0], power = pow(span, alpha)
    cdef double x = number(kernel, RATE) * power, factor = kernel.scale * power / span
    cdef int n
    series.first = series.step = alpha
    for n in range(MAX_SERIES_TERMS):
        series.terms[n] = factor * reciprocal_gamma((n + 1) * alpha)
        factor *= -x
        if fabs(series.terms[n]) < 1e-17 * fabs(series.terms[0]):
            series.count = n
            return True
    return False


cdef bint moments(Context* ctx, const Kernel* kernel, double span, int count, double* out) noexcept nogil:
    cdef PowerSeries series
    return as_series(kernel, span, &series) and series_moments(&series, span, count, out)


cdef bint trace(Context* ctx, const Kernel* kernel, double span, double* out) noexcept nogil:
    cdef PowerSeries series
    return as_series(kernel, span, &series) and series_trace(&series, span, out)


cdef int expand(Context* ctx, const Kernel* kernel, Expansion* expansion) noexcept nogil:
    cdef double coefficient = kernel.scale
    cdef int n
    for n in range(MAX_ORDERS + 1):
        add_scalar_term(expansion, (n + 1) * kernel.order[0], coefficient)
        coefficient *= -number(kernel, RATE)
    return ctx.status


cdef int symbol(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* frequencies,
                double complex* out) noexcept nogil:
    cdef double alpha = kernel.order[0]
    cdef double complex turn = make(cos(0.5 * M_PI * alpha), sin(0.5 * M_PI * alpha))
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = kernel.scale * reciprocal(turn * pow(frequencies[i], alpha) + number(kernel, RATE))
    return ctx.status


cdef int vary(Context* ctx, const Kernel* kernel, double t, double T, Variation* variation) noexcept nogil:
    """For α > 1 the symbol has poles off the real axis."""
    cdef double angle = M_PI / kernel.order[0]
    add_oscillation(variation, -kernel.fastest * cos(angle), kernel.fastest * sin(angle))
    return ctx.status


cdef double density(const Kernel* kernel, double x, double offset) noexcept nogil:
    cdef double alpha = kernel.order[0], angle = M_PI * (0.5 - kernel.hurst), rate = number(kernel, RATE)
    cdef double ratio = pow(x, alpha) / rate, gap = ratio - 1
    if fabs(offset) < 0.5 * x:
        gap = expm1(alpha * log1p(offset / (x - offset)))
    return kernel.scale * sin(angle) / M_PI / rate / (gap * (gap / ratio) + 4 * sin(0.5 * angle) ** 2)


cdef void fill_measure(const Kernel* kernel, double weight, Measure* measure) noexcept nogil:
    cdef double alpha = kernel.order[0], radius = kernel.fastest, angle = M_PI / alpha
    power_law_measure(kernel.hurst, kernel.scale, weight, measure)
    measure.density, measure.integral, measure.power = density, NULL, 1
    measure.reach = max(measure.reach, radius)
    if measure.single:
        measure.tempering = number(kernel, RATE)
        return
    measure.peak, measure.width = radius, 1e-3 * fabs(1 - alpha)
    measure.angle = M_PI * fabs(1 - alpha) / alpha
    if alpha > 1:
        measure.oscillates = True
        measure.oscillation[0], measure.oscillation[1] = -radius * cos(angle), radius * sin(angle)
        measure.oscillation[2] = (1 - alpha) * angle
        measure.oscillation[3] = 2 * kernel.scale * pow(radius, 1 - alpha) / alpha


cdef int copy(Context* ctx, const Kernel* model, Kernel* out) noexcept nogil:
    return mittag_leffler(ctx, out, number(model, HURST), number(model, RATE), number(model, SCALE))


cdef int mittag_leffler(Context* ctx, Kernel* kernel, double hurst, double rate, double scale) noexcept nogil:
    cdef int j
    start_power_law(ctx, kernel, hurst, scale)
    add_number(ctx, kernel, "hurst", hurst_domain(), hurst)
    add_number(ctx, kernel, "rate", at_least(0), rate)
    add_number(ctx, kernel, "scale", any_number(), scale)
    kernel.operations.copy, kernel.operations.differentiate = copy, differentiate
    kernel.fastest = pow(rate, 1 / (hurst + 0.5))
    if hurst > 0.5 and rate > 0:
        kernel.trusted, kernel.operations.vary = False, vary
    if rate == 0 or scale == 0:
        make_pure_power(kernel)
        return ctx.status
    for j in range(2, 7):
        kernel_add_order(kernel, j * (hurst + 0.5))
    kernel.closed_symbol = True
    kernel.operations.evaluate, kernel.operations.measure = values, fill_measure
    kernel.operations.moments, kernel.operations.trace = moments, trace
    kernel.operations.expand, kernel.operations.symbol = expand, symbol
    return ctx.status
