from libc.math cimport INFINITY, fabs, log, sqrt

from black cimport black_deviation_short_of_bound
from context cimport INVALID, Mark, allocate, doubles, fail, mark, release
from fourier cimport line_workspace
from linalg cimport clear, copy, rescale
from payoff cimport ABOVE, ASSET, ASSET_DENSITY, BELOW, CASH, DENSITY, VANILLA, Payoff, Side
from strikes cimport Smile, Strike
from wings cimport value_smile

cdef enum:
    MAX_RETREATS = 24  # strikes towards the money, for a volatility that cannot be resolved

cdef const double RETREAT = 0.8        # the ratio between their log strikes
cdef const double CARRIED = 1e-2       # the tolerance on a volatility that is carried outwards
cdef const double LEAST_SHORTFALL = 1e-300


cdef Payoff payoff_of(Quote quote) noexcept nogil:
    if quote == CALL or quote == PUT or quote == IMPLIED_VOLATILITY:
        return VANILLA
    if quote == DIGITAL_CALL or quote == DIGITAL_PUT:
        return CASH
    if quote == CALL_DELTA or quote == PUT_DELTA:
        return ASSET
    return ASSET_DENSITY if quote == GAMMA else DENSITY


cdef Side side_of(Quote quote, double k) noexcept nogil:
    if quote == IMPLIED_VOLATILITY:
        return ABOVE if k > 0 else BELOW
    return BELOW if quote == PUT or quote == DIGITAL_PUT or quote == PUT_DELTA else ABOVE


cdef double quote_unit(Quote quote, double forward) noexcept nogil:
    """What turns a payoff's value into the quote."""
    if quote == CALL or quote == PUT:
        return forward
    if quote == PUT_DELTA:
        return -1
    if quote == DIGITAL_CALL_DELTA or quote == GAMMA:
        return 1 / forward
    if quote == DIGITAL_PUT_DELTA:
        return -1 / forward
    return 1


cdef void report_value(const Smile* smile, Quote quote, Contracts contracts, Py_ssize_t i,
                       Results results) noexcept nogil:
    cdef const Strike* strike = smile.strikes + i
    cdef double K = contracts.strike[i], F = contracts.forward[i], unit = quote_unit(quote, F)
    cdef int slopes = smile.marginal.slopes
    results.values[i], results.errors[i] = unit * strike.value, fabs(unit) * strike.error
    if smile.payoff == VANILLA and K / F < strike.error <= strike.allowed:  # the time value is all noise
        results.values[i] = 0
        clear(slopes, results.slopes + i * slopes)
    if quote == CALL:
        results.values[i] = min(max(results.values[i], F - K), F)
    elif quote == PUT:
        results.values[i] = min(max(results.values[i], K - F), K)
    results.excess[i] = strike.error / strike.allowed
    rescale(slopes, unit, results.slopes + i * slopes)


cdef void report_volatility(const Smile* smile, Py_ssize_t i, Results results) noexcept nogil:
    cdef const Strike* strike = smile.strikes + i
    cdef int slopes = smile.marginal.slopes
    results.values[i], results.excess[i] = strike.deviation / sqrt(smile.marginal.T), INFINITY
    if strike.allowed > 0:
        results.excess[i] = strike.error / strike.allowed
        rescale(slopes, smile.tolerance / strike.allowed, results.slopes + i * slopes)  # which is 1 ÷ vega
    else:
        clear(slopes, results.slopes + i * slopes)
        if strike.shortfall < strike.value:
            results.values[i] = black_deviation_short_of_bound(
                strike.k, max(min(strike.shortfall + strike.error, 0.5 * strike.value), LEAST_SHORTFALL)) / sqrt(
                smile.marginal.T)
    results.errors[i] = smile.tolerance * results.excess[i]


cdef inline bint is_too_small(const Strike* strike, Side side) noexcept nogil:
    return strike.side == side and strike.allowed == 0 and not strike.shortfall < strike.value


cdef int carry_outwards(Context* ctx, const Smile* smile, Side side, Results results) noexcept nogil:
    """Give the strikes on this side whose prices are too small the volatility of the farthest that is not."""
    cdef int slopes = smile.marginal.slopes, retreat
    cdef double nearest = INFINITY, volatility, error, excess
    cdef Smile helper = smile[0]
    cdef Strike strike
    cdef Results found
    cdef Py_ssize_t i
    for i in range(smile.count):
        if is_too_small(smile.strikes + i, side) and fabs(smile.strikes[i].k) < fabs(nearest):
            nearest = smile.strikes[i].k
    if nearest == INFINITY:
        return ctx.status
    helper.count, helper.strikes, helper.tolerance, helper.slopes = 1, &strike, CARRIED, doubles(ctx, slopes + 1)
    found.values, found.errors, found.excess, found.slopes = &volatility, &error, &excess, helper.slopes
    for retreat in range(1, MAX_RETREATS + 1):
        strike.k, strike.side = nearest * RETREAT ** retreat if retreat < MAX_RETREATS else 0, side
        if ctx.status or value_smile(ctx, &helper):
            return ctx.status
        report_volatility(&helper, 0, found)
        if excess <= 1 or nearest == 0:
            break
    for i in range(smile.count):
        if is_too_small(smile.strikes + i, side):
            results.values[i] = volatility
            copy(slopes, found.slopes, results.slopes + i * slopes)
    return ctx.status


cdef Py_ssize_t european_workspace(Py_ssize_t count, int slopes) noexcept nogil:
    # The strikes, a selection of them, and each one's k, factor and sums on a line; and two lines at a time.
    return (count + 8) * (sizeof(Strike) // sizeof(double) + 5 + slopes) + 2 * line_workspace(slopes)


cdef int european_quotes(Context* ctx, const Marginal* marginal, Quote quote, Contracts contracts,
                         double tolerance, Results results) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Smile smile
    cdef Py_ssize_t i
    smile.marginal, smile.payoff, smile.volatilities = marginal, payoff_of(quote), quote == IMPLIED_VOLATILITY
    smile.tolerance, smile.count, smile.slopes = tolerance, contracts.count, results.slopes
    if smile.volatilities and not marginal.T > 0:
        return fail(ctx, INVALID, "T must be positive for an implied volatility, got 0")
    smile.strikes = <Strike*> allocate(ctx, &ctx.scratch, contracts.count * sizeof(Strike))
    if ctx.status:
        return ctx.status
    for i in range(contracts.count):
        if smile.volatilities and contracts.strike[i] == 0:
            return fail(ctx, INVALID, "strike must be positive for an implied volatility, got 0")
        smile.strikes[i].k = log(contracts.strike[i] / contracts.forward[i])
        smile.strikes[i].side = side_of(quote, smile.strikes[i].k)
    if value_smile(ctx, &smile):
        return ctx.status

    for i in range(contracts.count):
        if smile.volatilities:
            report_volatility(&smile, i, results)
        else:
            report_value(&smile, quote, contracts, i, results)
    if smile.volatilities and not carry_outwards(ctx, &smile, BELOW, results):
        carry_outwards(ctx, &smile, ABOVE, results)
    release(ctx, start)
    return ctx.status
