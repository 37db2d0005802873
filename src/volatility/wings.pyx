from libc.math cimport INFINITY, M_PI, exp, fabs, log, sqrt

from black cimport black_vega
from complex_math cimport modulus
from context cimport Mark, allocate, doubles, mark, release
from fourier cimport Line, line_open
from linalg cimport clear
from marginal cimport node_excess
from payoff cimport (
    ABOVE, BELOW, VANILLA, Side, is_density, payoff_poles, payoff_power, payoff_residues, payoff_transform,
)
from saddle cimport (
    Moments, lowest_moment, moment_height, moment_variance, moment_x, saddle_search, safest_moment,
)
from strikes cimport Selection, Strike, allowed_at, negligible_value, value_strikes

cdef enum:
    MAX_ATTEMPTS = 3  # lines for one strike: from an estimate of its value, from its value, and one to spare

cdef const double CENTRE = 0.5
cdef const double NO_VARIANCE = 1e-28  # of log S: its deviation is then under the rounding of a log strike
# The rest set the cost only, since every strike is judged by the error that it ends with.
cdef const double ORIGIN_SHARE = 0.03  # of a line's relative tolerance, for the transform at its origin
cdef const double LEAST_VEGA = 1e-3    # over √T, that the first line allows for: about 3.5 deviations out
cdef const double MOST_VEGA = 0.1      # and the most that it counts on, since a skew lowers one side's
cdef const double MARGIN = 0.3         # on a tolerance that comes from an estimate of the value
cdef const double SHARED_HEIGHT = 4.0  # a strike joins another's line if it is within this of its least height
cdef const double WORTH_MOVING = 1.0   # the fall in height for which a line leaves the centre
cdef const double AMPLIFIED = 2.0      # the amplification from which another line may help any strike

# What the refinement of one smile keeps between lines.
cdef struct Wings:
    Smile* smile
    Line centre
    double first_tolerance  # what the central line was asked for
    Moments moments
    int moment              # the one that the present line passes through
    Selection selection


cdef void value_without_variance(Smile* smile, double variance) noexcept nogil:
    """The asset stays at its forward. A vanilla's intrinsic value is left to the caller, who has it exactly.

    A variance that is not quite 0 leaves unknown a density at the forward, and a volatility at a tiny T.
    """
    cdef bint hides_volatility = smile.volatilities and smile.tolerance ** 2 * smile.marginal.T < NO_VARIANCE
    cdef Strike* strike
    cdef bint pays
    cdef Py_ssize_t i
    for i in range(smile.count):
        strike = smile.strikes + i
        pays = strike.k < 0 if strike.side == ABOVE else strike.k >= 0
        strike.value, strike.error, strike.allowed = 0, 0, smile.tolerance
        if is_density(smile.payoff):
            if strike.k == 0 and variance > 0:
                strike.value, strike.error = 1 / sqrt(2 * M_PI * variance), INFINITY
            elif strike.k == 0:
                strike.value = INFINITY
        elif hides_volatility and variance > 0:
            strike.deviation, strike.error = sqrt(variance), INFINITY
        elif pays and smile.payoff != VANILLA:
            strike.value = 1


cdef void value_at_zero(const Smile* smile, Strike* strike) noexcept nogil:
    """The asset stays above a strike of 0."""
    strike.value = payoff_residues(smile.payoff, strike.side, -1, strike.k)
    strike.error, strike.allowed, strike.attempts = 0, smile.tolerance, MAX_ATTEMPTS


cdef inline void select(Selection* selection, Py_ssize_t member, double tolerance) noexcept nogil:
    selection.members[selection.count], selection.tolerances[selection.count] = member, tolerance
    selection.count += 1


cdef inline double amplification_at(const Smile* smile, double k) noexcept nogil:
    """The logarithm of what a strike multiplies the central line's error by."""
    return k * (payoff_power(smile.payoff) - CENTRE)


cdef inline bint needs_line(const Wings* wings, const Strike* strike, Side side) noexcept nogil:
    """A strike that missed even the first tolerance is held back by the transform and not by its line, unless it
    is so far out that it multiplies the central line's error."""
    if (strike.k > 0) != (side == ABOVE) or strike.attempts >= MAX_ATTEMPTS or not strike.allowed < strike.error:
        return False
    return strike.allowed < wings.first_tolerance or amplification_at(wings.smile, strike.k) > AMPLIFIED


cdef Strike* farthest_in_need(const Wings* wings, Side side) noexcept nogil:
    cdef Strike* farthest = NULL
    cdef Strike* strike
    cdef Py_ssize_t i
    for i in range(wings.smile.count):
        strike = wings.smile.strikes + i
        if needs_line(wings, strike, side) and (farthest == NULL or fabs(strike.k) > fabs(farthest.k)):
            farthest = strike
    return farthest


cdef double central_height(const Wings* wings, double k) noexcept nogil:
    return (amplification_at(wings.smile, k) + wings.centre.origin.value.real
            + log(modulus(payoff_transform(wings.smile.payoff, CENTRE))))


cdef double saddle_estimate(const Moments* moments, double k) noexcept nogil:
    """Laplace's approximation of the value."""
    cdef int lowest = lowest_moment(moments, k)
    cdef double bend = moment_variance(moments, lowest) + payoff_poles(moments.payoff) / (
        moments.distance[lowest] + CENTRE) ** 2
    return exp(moment_height(moments, lowest, k)) / sqrt(2 * M_PI * bend)


cdef double next_tolerance(const Smile* smile, const Strike* strike, double estimate) noexcept nogil:
    """What to ask of the next line: by the value if it has a digit, and otherwise by the estimate."""
    if strike.error < MARGIN * strike.value and strike.allowed > 0:
        return MARGIN * strike.allowed
    return MARGIN * allowed_at(smile, strike.k, min(estimate, MARGIN * strike.error))


cdef int value_on_line(Context* ctx, Wings* wings, double x, double scale) noexcept nogil:
    """Open a line whose origin is good enough for the selection, and value that on it."""
    cdef Mark start = mark(ctx)
    cdef const Selection* selection = &wings.selection
    cdef Smile* smile = wings.smile
    cdef double width = min(scale, fabs(x), fabs(x - 1)), least = 1, height
    cdef Line line
    cdef Py_ssize_t i
    for i in range(selection.count):
        if x == CENTRE:
            height = central_height(wings, smile.strikes[selection.members[i]].k)
        else:
            height = moment_height(&wings.moments, wings.moment, smile.strikes[selection.members[i]].k)
        least = min(least, selection.tolerances[i] / (exp(height) * width))
    line.scale = scale
    if not line_open(ctx, smile.marginal, x, ORIGIN_SHARE * least, &line) and line.origin.value.real < INFINITY:
        value_strikes(ctx, smile, &line, selection)
    release(ctx, start)
    return ctx.status


cdef void select_for_centre(Wings* wings, Side side, double reach) noexcept nogil:
    """The strikes that no other line serves better are those up to `reach` from the money."""
    cdef Strike* strike
    cdef Py_ssize_t i
    for i in range(wings.smile.count):
        strike = wings.smile.strikes + i
        if needs_line(wings, strike, side) and fabs(strike.k) <= reach:
            select(&wings.selection, i, next_tolerance(
                wings.smile, strike, MARGIN * min(exp(central_height(wings, strike.k)), strike.error)))


cdef void select_for_moment(Wings* wings, Side side) noexcept nogil:
    cdef const Moments* moments = &wings.moments
    cdef Strike* strike
    cdef Py_ssize_t i
    for i in range(wings.smile.count):
        strike = wings.smile.strikes + i
        if needs_line(wings, strike, side) and (
                moment_height(moments, wings.moment, strike.k)
                <= moment_height(moments, lowest_moment(moments, strike.k), strike.k) + SHARED_HEIGHT):
            select(&wings.selection, i, next_tolerance(wings.smile, strike, saddle_estimate(moments, strike.k)))


cdef bint is_negligible(Wings* wings, Strike* strike) noexcept nogil:
    """Whether a moment bounds the integral under all that matters. The value is then that of the poles alone."""
    cdef int lowest = lowest_moment(&wings.moments, strike.k), slopes = wings.smile.marginal.slopes
    if lowest < 0:
        return False
    # The integrand's mass is at most its height times the distance to the farther pole, or its own width.
    cdef double bound = exp(moment_height(&wings.moments, lowest, strike.k)) * max(
        wings.moments.distance[lowest] + 1, 1 / sqrt(moment_variance(&wings.moments, lowest)))
    if bound > negligible_value(wings.smile):
        return False
    strike.value = payoff_residues(wings.smile.payoff, strike.side, moment_x(&wings.moments, lowest), strike.k)
    strike.error, strike.attempts = bound, MAX_ATTEMPTS
    strike.allowed = 0 if wings.smile.volatilities else allowed_at(wings.smile, strike.k, strike.value)
    clear(slopes, wings.smile.slopes + (strike - wings.smile.strikes) * slopes)
    return True


cdef int refine_side(Context* ctx, Wings* wings, Side side) noexcept nogil:
    cdef Moments* moments = &wings.moments
    cdef Strike* lead = farthest_in_need(wings, side)
    cdef double before
    moments.side, moments.count = side, 0
    while lead != NULL:
        if saddle_search(ctx, moments, lead.k, log(negligible_value(wings.smile)) - 30):
            break
        if not is_negligible(wings, lead):
            wings.selection.count, wings.moment, before = 0, safest_moment(moments, lead.k), lead.error
            if wings.moment >= 0 and (moment_height(moments, wings.moment, lead.k)
                                      < central_height(wings, lead.k) - WORTH_MOVING):
                select_for_moment(wings, side)
                value_on_line(ctx, wings, moment_x(moments, wings.moment),
                              1 / sqrt(moment_variance(moments, wings.moment)))
            else:
                select_for_centre(wings, side, fabs(lead.k))
                value_on_line(ctx, wings, CENTRE, wings.centre.scale)
            lead.attempts = lead.attempts + 1 if lead.error < MARGIN * before else MAX_ATTEMPTS
        if ctx.status:
            break
        lead = farthest_in_need(wings, side)
    return ctx.status


cdef inline double centre_tolerance(const Wings* wings, double amplification) noexcept nogil:
    return 2 * ORIGIN_SHARE * wings.first_tolerance / exp(amplification)


cdef int open_centre(Context* ctx, Wings* wings, double amplification) noexcept nogil:
    """`amplification` is the largest among the strikes."""
    return line_open(ctx, wings.smile.marginal, CENTRE, centre_tolerance(wings, amplification), &wings.centre)


cdef int value_smile(Context* ctx, Smile* smile) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Wings wings
    cdef double amplification = 0, widest = 0, variance
    cdef Strike* strike
    cdef Py_ssize_t i
    for i in range(smile.count):
        strike = smile.strikes + i
        strike.error, strike.deviation, strike.attempts = INFINITY, 0, 0
        if strike.k == -INFINITY:
            value_at_zero(smile, strike)
            continue
        widest = max(widest, fabs(strike.k))
        amplification = max(amplification, amplification_at(smile, strike.k))
    clear(smile.count * smile.marginal.slopes, smile.slopes)
    wings.smile, wings.first_tolerance, smile.unit = smile, smile.tolerance, 1
    if smile.volatilities:
        wings.first_tolerance *= MOST_VEGA * sqrt(smile.marginal.T)
    wings.selection.members = <Py_ssize_t*> allocate(ctx, &ctx.scratch, smile.count * sizeof(Py_ssize_t))
    wings.selection.count, wings.selection.tolerances = 0, doubles(ctx, smile.count)
    if ctx.status or open_centre(ctx, &wings, amplification):
        return ctx.status

    variance = -8 * wings.centre.origin.value.real
    if variance <= NO_VARIANCE and wings.centre.origin.error <= sqrt(NO_VARIANCE):
        value_without_variance(smile, variance)
        release(ctx, start)
        return ctx.status
    variance = max(variance, NO_VARIANCE)
    if smile.volatilities:
        wings.first_tolerance *= min(max(black_vega(-widest, sqrt(variance)), LEAST_VEGA), MOST_VEGA) / MOST_VEGA
        if (wings.centre.origin.error > centre_tolerance(&wings, amplification)
                and node_excess(&wings.centre.origin) <= 1 and open_centre(ctx, &wings, amplification)):
            return ctx.status
    wings.centre.scale = 1 / sqrt(variance)
    if is_density(smile.payoff):
        smile.unit = wings.centre.scale
        wings.first_tolerance *= smile.unit
    for i in range(smile.count):
        if smile.strikes[i].k > -INFINITY:
            select(&wings.selection, i, wings.first_tolerance)
    wings.moments.marginal, wings.moments.payoff, wings.moments.variance = smile.marginal, smile.payoff, variance
    if not (value_strikes(ctx, smile, &wings.centre, &wings.selection) or refine_side(ctx, &wings, BELOW)):
        refine_side(ctx, &wings, ABOVE)
    release(ctx, start)
    return ctx.status
