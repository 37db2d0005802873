from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, exp, fabs, log, sqrt

from normal_tail cimport normal_above, normal_density

cdef enum:
    MAX_STEPS = 200
    FRACTION_TERMS = 40  # derived: enough for rounding from FAR_FROM_THE_MONEY on

# Standard deviations, beyond which the two terms of the usual formula cancel by more than a digit.
cdef const double FAR_FROM_THE_MONEY = 4
# Derived: Newton's steps converge quadratically, so the one after a step this short is lost to rounding.
cdef const double LAST_STEP = 1e-9


cdef double mean_excess(double z) noexcept nogil:
    """E(Z − z given Z > z) far in the tail, by Laplace's continued fraction."""
    cdef double fraction = 0
    cdef int k
    for k in range(FRACTION_TERMS, 0, -1):
        fraction = k / (z + fraction)
    return fraction


cdef NormalValue bachelier_value(NormalLeg leg, double volatility) noexcept nogil:
    cdef double deviation = leg.annuity * leg.root_time * volatility, z
    cdef NormalValue result
    result.value = result.vega = result.by_annuity = result.by_distance = 0
    if not deviation > 0:
        return result
    z = leg.distance / deviation
    result.by_distance = -normal_above(z)
    result.vega = leg.annuity * leg.root_time * normal_density(z)
    result.by_annuity = result.vega * volatility / leg.annuity
    if z < FAR_FROM_THE_MONEY:
        result.value = result.vega * volatility + leg.distance * result.by_distance
    else:
        result.value = -result.by_distance * deviation * mean_excess(z)
    return result


cdef double least_volatility(NormalLeg leg, double time_value) noexcept nogil:
    """At or under the volatility at which this leg alone has the time value."""
    cdef double scale = leg.annuity * leg.root_time
    if scale <= 0:
        return INFINITY
    cdef double at_the_money = time_value / (scale * normal_density(0))
    # From one standard deviation on, the value is under distance·exp(−z²/2).
    cdef double z = sqrt(max(2 * log(leg.distance / time_value), 1.0))
    return max(at_the_money, leg.distance / (scale * z)) if leg.distance > time_value * exp(0.5) else at_the_money


cdef double bachelier_volatility(int count, const NormalLeg* legs, double time_value,
                                 double* vega) noexcept nogil:
    cdef double volatility = INFINITY, low = 0, high = INFINITY, value, step, following
    cdef NormalValue leg
    cdef int i
    for i in range(count):
        volatility = min(volatility, least_volatility(legs[i], time_value))
    # Newton's method on the logarithms, within a bracket.
    for _ in range(MAX_STEPS):
        value = vega[0] = 0
        for i in range(count):
            leg = bachelier_value(legs[i], volatility)
            value += leg.value
            vega[0] += leg.vega
        if value < time_value:
            low = volatility
        else:
            high = volatility
        step = log(time_value / value) * value / (vega[0] * volatility)
        following = volatility * exp(step)
        if fabs(step) < LAST_STEP or high - low < DBL_EPSILON * low:
            return following
        if not low < following < high:
            following = 2 * low if high == INFINITY else 0.5 * (low + high)
        volatility = following
    return volatility
