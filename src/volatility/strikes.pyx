from libc.math cimport INFINITY, M_PI, exp, sqrt

from black cimport black_deviation_near, black_deviation_short_of_bound, black_vega
from context cimport Mark, doubles, mark, release
from fourier cimport Integrals, line_integrate
from payoff cimport ABOVE, VANILLA, is_density, payoff_power, payoff_residues, payoff_sign

# What european.pxd promises of a small value.
cdef const double RELATIVE_SLACK = 1e3
cdef const double LEAST_PRICE = 1e-30

cdef const double LEAST_FOR_VOLATILITY = 1e-280  # leaves room above underflow for the error of such a price
cdef const double RESOLVED = 0.25                # the relative error up to which vega converts a price's error
cdef const double INVERSION_SHARE = 1e-4         # of the tolerance, for the relative error of Black's inversion
cdef const double EXTRA_DIGITS = 1e-3            # what a closed form multiplies its tolerances by


cdef double negligible_value(const Smile* smile) noexcept nogil:
    if smile.volatilities:
        return LEAST_FOR_VOLATILITY
    return min(RELATIVE_SLACK * smile.tolerance, 1.0) * LEAST_PRICE * smile.unit


cdef double allowed_at(const Smile* smile, double k, double value) noexcept nogil:
    if not smile.volatilities:
        return smile.tolerance * min(smile.unit, RELATIVE_SLACK * max(value, LEAST_PRICE * smile.unit))
    cdef double deviation = black_deviation_near(k, min(value, 0.5 * exp(min(k, 0.0))), 0, smile.tolerance)
    return min(smile.tolerance * sqrt(smile.marginal.T) * black_vega(k, deviation), 0.5 * RESOLVED * value)


cdef void judge_volatility(const Smile* smile, Strike* strike, double guess) noexcept nogil:
    cdef double room = RESOLVED * min(strike.value, strike.shortfall)
    if not strike.error < room:
        strike.allowed = strike.deviation = 0
        return
    if strike.value <= strike.shortfall:
        strike.deviation = black_deviation_near(strike.k, strike.value, guess, INVERSION_SHARE * smile.tolerance)
    else:
        strike.deviation = black_deviation_short_of_bound(strike.k, strike.shortfall)
    strike.allowed = smile.tolerance * sqrt(smile.marginal.T) * black_vega(strike.k, strike.deviation)


cdef void set_value(const Smile* smile, Strike* strike, double x, double integral) noexcept nogil:
    """From the integral on the line through x, kept within the bounds of arbitrage."""
    cdef double residues = payoff_residues(smile.payoff, strike.side, x, strike.k), bound = 1
    strike.value = max(residues + integral, 0.0)
    if smile.payoff == VANILLA:
        if 0 < x < 1:
            bound = residues
        elif strike.side != ABOVE:
            bound = exp(strike.k)
        strike.shortfall = max((bound - residues) - integral, 0.0)
        strike.value = min(strike.value, bound)
    elif not is_density(smile.payoff):
        strike.value = min(strike.value, bound)


cdef int value_strikes(Context* ctx, Smile* smile, const Line* line, const Selection* selection) noexcept nogil:
    cdef int slopes = smile.marginal.slopes, j
    cdef double x = line.origin.u.real, level = line.origin.value.real, factor, guess = 0
    cdef Mark start = mark(ctx)
    cdef double* k = doubles(ctx, selection.count)
    cdef double* factors = doubles(ctx, selection.count)
    cdef const double* sums
    cdef Strike* strike
    cdef Integrals integrals
    cdef Py_ssize_t i
    integrals.payoff, integrals.count, integrals.k = smile.payoff, selection.count, k
    integrals.tolerance, integrals.sums = INFINITY, doubles(ctx, selection.count * (1 + slopes))
    if ctx.status or selection.count == 0:
        release(ctx, start)
        return ctx.status
    for i in range(selection.count):
        k[i] = smile.strikes[selection.members[i]].k
        factors[i] = exp(k[i] * (payoff_power(smile.payoff) - x) + level) / M_PI
        integrals.tolerance = min(integrals.tolerance, selection.tolerances[i] / factors[i])
    if smile.marginal.closed_form:
        integrals.tolerance *= EXTRA_DIGITS
    if line_integrate(ctx, smile.marginal, line, &integrals):
        return ctx.status

    for i in range(selection.count):
        strike, sums = smile.strikes + selection.members[i], integrals.sums + i * (1 + slopes)
        if factors[i] * integrals.error > strike.error:
            continue
        factor = payoff_sign(smile.payoff, strike.side) * factors[i]
        set_value(smile, strike, x, factor * sums[0])
        strike.error = factors[i] * integrals.error
        for j in range(slopes):
            smile.slopes[selection.members[i] * slopes + j] = factor * sums[1 + j]
        if smile.volatilities:
            judge_volatility(smile, strike, guess)
            guess = strike.deviation
        else:
            strike.allowed = allowed_at(smile, strike.k, strike.value - strike.error)  # the least it may be
    release(ctx, start)
    return ctx.status
