# The trapezoidal rule in v, for x = sin²(θ/2) and θ = h·[softplus(v) − softplus(v − π/h)]. In the middle θ
# is uniform, like a Gauss rule's. Towards each end x falls geometrically down to the narrowest layer, and
# from there double-exponentially.
from libc.math cimport M_PI, ceil, exp, expm1, fabs, log, log1p, sin

from context cimport doubles

cdef const double STEP = 0.16            # in v; a layer e^(−x/ε) then errs by exp(−π²/(2·STEP))
cdef const double LOG_FLOOR = -345.0     # nodes under 1e-150 are merged into one, so squares stay finite
cdef const double LOG_NEGLIGIBLE = -38.0


cdef struct Half:
    double h
    double span   # π/h
    double bend   # the v at which the double-exponential fall begins
    double step
    double power
    int size


cdef inline double softplus(double v) noexcept nogil:
    return max(v, 0.0) + log1p(exp(-fabs(v)))


cdef Half half_rule(double h, double step, End end) noexcept nogil:
    cdef Half half
    cdef double last = 0.5 * (LOG_NEGLIGIBLE / end.power + log(max(end.layers, 1e-100))) - log(0.5 * h)
    half.h, half.span, half.step, half.power = h, M_PI / h, step, end.power
    half.bend = min(0.5 * log(max(end.layers, 1e-100)) - log(0.5 * h), 0.0) - 3
    if last < half.bend - 1:
        last = half.bend - log(half.bend - last)
    half.size = <int> ceil((0.5 * half.span - last) / step) + 2
    return half


cdef int fill_half(Half* half, double other_bend, double* near, double* far, double* weights,
                   int direction) noexcept nogil:
    """Write nodes from the middle outwards, and return how many."""
    cdef double v, fall, rise, slope, theta, x, log_x
    cdef int i, count = 0
    cdef bint merged = False
    for i in range(half.size):
        v = 0.5 * half.span - (i + 0.5) * half.step
        fall, rise = exp(half.bend - v), exp(other_bend - (half.span - v))
        slope = half.step * (1 + fall + rise)
        v += rise - fall
        log_x = 2 * (v + log(-0.5 * half.h * expm1(-half.span)))
        if log_x > LOG_FLOOR:
            theta = half.h * log1p(-expm1(-half.span) / (exp(-v) + exp(-half.span)))
            x = sin(0.5 * theta) ** 2
            near[count * direction], far[count * direction] = x, 1 - x
            weights[count * direction] = (0.5 * sin(theta) * half.h * slope
                                          * (1 / (1 + exp(-v)) - 1 / (1 + exp(half.span - v))))
            count += 1
            continue
        if not merged:
            near[count * direction], far[count * direction] = exp(LOG_FLOOR), 1
            weights[count * direction] = 0
            count += 1
            merged = True
        weights[(count - 1) * direction] += 2 * slope * exp(LOG_FLOOR + half.power * (log_x - LOG_FLOOR))
    return count


cdef int graded_rule(Context* ctx, int degree, End left, End right, double density,
                     Rule* rule) noexcept nogil:
    # The polynomial takes 60% of the rule's bandwidth, and leaves the rest for the map and the integrand.
    cdef double h = min(0.6 * 2 * M_PI / (STEP * (degree + 12)), 1.0)
    cdef Half low = half_rule(h, STEP / density, left), high = half_rule(h, STEP / density, right)
    cdef double* nodes = doubles(ctx, low.size + high.size)
    cdef double* rest = doubles(ctx, low.size + high.size)
    cdef double* weights = doubles(ctx, low.size + high.size)
    cdef int middle = low.size, below
    if ctx.status:
        return ctx.status
    below = fill_half(&low, high.bend, nodes + middle - 1, rest + middle - 1, weights + middle - 1, -1)
    rule.size = below + fill_half(&high, low.bend, rest + middle, nodes + middle, weights + middle, 1)
    rule.nodes, rule.rest = nodes + middle - below, rest + middle - below
    rule.weights = weights + middle - below
    return ctx.status
