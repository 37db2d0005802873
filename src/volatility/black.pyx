from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, M_PI, M_SQRT1_2, erfc, exp, fabs, log, sqrt

cdef enum:
    MAX_STEPS = 100  # enough for bisection alone


cdef double black_price(double k, double deviation) noexcept nogil:
    if deviation <= 0:
        return 0
    cdef double distance = fabs(k) / deviation, half = 0.5 * deviation, ratio = exp(k)
    return max(0.5 * (min(ratio, 1.0) * erfc((distance - half) * M_SQRT1_2)
                      - max(ratio, 1.0) * erfc((distance + half) * M_SQRT1_2)), 0.0)


cdef double black_vega(double k, double deviation) noexcept nogil:
    return exp(-0.5 * (k / deviation - 0.5 * deviation) ** 2) / sqrt(2 * M_PI) if deviation > 0 else 0


cdef double black_deviation_near(double k, double price, double guess, double rtol) noexcept nogil:
    # Halley's method on log price, which is concave in the deviation, kept inside a bracket.
    cdef double deviation = guess, low = 0, high = INFINITY, scaled, value, slope, step, bend, following
    if price <= 0:
        return 0
    if not price < exp(min(k, 0.0)):
        return INFINITY
    if not 0 < guess < INFINITY:
        scaled = price * exp(-0.5 * k)
        deviation = max(fabs(k) / sqrt(-2 * log(scaled)), sqrt(2 * M_PI) * scaled)
    for _ in range(MAX_STEPS):
        value = black_price(k, deviation)
        if value > price:
            high = deviation
        else:
            low = deviation
        slope = black_vega(k, deviation) / value
        step = log(value / price) / slope
        bend = k * k / (deviation * deviation * deviation) - 0.25 * deviation - slope
        following = deviation - step / max(1 - 0.5 * step * bend, 0.5)
        step = fabs(following / deviation - 1)
        if step * step * step <= rtol:  # the next error is the cube of this step
            return following
        deviation = following if low < following < high else min(0.5 * (low + high), 2 * deviation)
    return deviation


cdef double black_deviation_short_of_bound(double k, double shortfall) noexcept nogil:
    # Newton's method on the shortfall's logarithm, which is concave there, from a deviation that is too large.
    cdef double deviation = sqrt(8 * (0.5 * k - log(shortfall))), value, step
    for _ in range(MAX_STEPS):
        value = 0.5 * (erfc((0.5 * deviation - k / deviation) * M_SQRT1_2)
                       + exp(k) * erfc((0.5 * deviation + k / deviation) * M_SQRT1_2))
        step = log(value / shortfall) * value / black_vega(k, deviation)
        deviation += step
        if step * step <= DBL_EPSILON * deviation * deviation:
            break
    return deviation
