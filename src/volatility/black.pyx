from libc.math cimport INFINITY, M_PI, M_SQRT1_2, erfc, exp, fabs, log, sqrt


cdef double black_price(double k, double deviation) noexcept nogil:
    if deviation <= 0:
        return 0
    cdef double distance = fabs(k) / deviation, half = 0.5 * deviation
    return max(0.5 * (exp(min(k, 0.0)) * erfc((distance - half) * M_SQRT1_2)
                      - exp(max(k, 0.0)) * erfc((distance + half) * M_SQRT1_2)), 0.0)


cdef double black_vega(double k, double deviation) noexcept nogil:
    return exp(-0.5 * (k / deviation - 0.5 * deviation) ** 2) / sqrt(2 * M_PI) if deviation > 0 else 0


cdef double black_deviation(double k, double price) noexcept nogil:
    # Halley's method on log price, which is concave in the deviation, kept inside a bracket.
    cdef double scaled = price * exp(-0.5 * k), low = 0, high = INFINITY, value, slope, step, bend, following
    if not 0 < price < exp(min(k, 0.0)):
        return 0 if price <= 0 else INFINITY
    cdef double deviation = max(fabs(k) / sqrt(-2 * log(scaled)), sqrt(2 * M_PI) * scaled)
    for _ in range(100):
        value = black_price(k, deviation)
        low, high = (low, deviation) if value > price else (deviation, high)
        slope = black_vega(k, deviation) / value
        step = log(value / price) / slope
        bend = k * k / (deviation * deviation * deviation) - 0.25 * deviation - slope
        following = deviation - step / max(1 - 0.5 * step * bend, 0.5)
        if fabs(following - deviation) <= 1e-6 * deviation:  # the next error is the cube of this
            return following
        deviation = following if low < following < high else min(0.5 * (low + high), 2 * deviation)
    return deviation
