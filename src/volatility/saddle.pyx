from libc.math cimport INFINITY, fabs, log, sqrt

from complex_math cimport modulus
from marginal cimport Node, node_open
from payoff cimport ABOVE, payoff_power, payoff_transform

cdef enum:
    TRIALS = 4  # moments in each round
    MAX_ROUNDS = 10

# All of these are in units of the height, a logarithm. They set the cost of a wing, and not its error.
cdef const double ROUGHLY = 0.05   # the tolerance on a moment
cdef const double UNUSABLE = 0.5   # an error from which a moment is taken to be out of reach
cdef const double NEAR = 1.0       # how far above the least a height may be
cdef const double OUTWARDS = 1.5   # the ratio between distances tried beyond the farthest,
cdef const double INWARDS = 0.4    # and inside the nearest
cdef const double NEAREST = 1e-6   # no line closer to a pole is of any use


cdef inline double x_at(const Moments* moments, double distance) noexcept nogil:
    return 1 + distance if moments.side == ABOVE else -distance


cdef double moment_x(const Moments* moments, int i) noexcept nogil:
    return x_at(moments, moments.distance[i])


cdef double moment_height(const Moments* moments, int i, double k) noexcept nogil:
    cdef double x = moment_x(moments, i)
    return (k * (payoff_power(moments.payoff) - x) + moments.logarithm[i]
            + log(modulus(payoff_transform(moments.payoff, x))))


cdef int lowest_moment(const Moments* moments, double k) noexcept nogil:
    cdef double least = INFINITY, height
    cdef int best = -1, i
    for i in range(moments.count):
        if moments.logarithm[i] == INFINITY:
            break
        height = moment_height(moments, i, k)
        if height < least:
            least, best = height, i
    return best


cdef int safest_moment(const Moments* moments, double k) noexcept nogil:
    cdef int i = lowest_moment(moments, k)
    if i < 0:
        return i
    cdef double allowed = moment_height(moments, i, k) + NEAR
    while i > 0 and moment_height(moments, i - 1, k) <= allowed:
        i -= 1
    return i


cdef double moment_variance(const Moments* moments, int i) noexcept nogil:
    # A second difference. Inside the table, log φ is known to vanish at the distances 0 and −1.
    cdef double distances[3]
    cdef double values[3]
    cdef int j, at
    if i + 1 < moments.count and moments.logarithm[i + 1] < INFINITY:
        i += 1
    for j in range(3):
        at = i - 2 + j
        distances[j] = moments.distance[at] if at >= 0 else at + 1
        values[j] = moments.logarithm[at] if at >= 0 else 0
    cdef double variance = 2 * ((values[2] - values[1]) / (distances[2] - distances[1])
                                - (values[1] - values[0]) / (distances[1] - distances[0])) / (
        distances[2] - distances[0])
    return variance if variance > 0 else moments.variance


cdef int add_moments(Context* ctx, Moments* moments, const double* distances) noexcept nogil:
    cdef Node nodes[TRIALS]
    cdef int i, at
    for i in range(TRIALS):
        node_open(nodes + i, x_at(moments, distances[i]), 0, ROUGHLY)
    if moments.marginal.evaluate(ctx, moments.marginal.model, TRIALS, nodes):
        return ctx.status
    for i in range(TRIALS):
        at = moments.count
        while at > 0 and moments.distance[at - 1] > distances[i]:
            moments.distance[at], moments.logarithm[at] = moments.distance[at - 1], moments.logarithm[at - 1]
            at -= 1
        moments.distance[at] = distances[i]
        moments.logarithm[at] = nodes[i].value.real if nodes[i].error < UNUSABLE else INFINITY
        moments.count += 1
    return ctx.status


cdef bint is_bracketed(const Moments* moments, int best, double k) noexcept nogil:
    """Whether convexity keeps the height between this moment's neighbours from falling much further."""
    cdef double height = moment_height(moments, best, k)
    cdef double inner = moments.distance[best] - moments.distance[best - 1]
    cdef double outer = moments.distance[best + 1] - moments.distance[best]
    cdef double fall_outside = (moment_height(moments, best - 1, k) - height) * outer / inner
    # log φ rises outwards, so the height cannot fall much faster than |k|.
    cdef double fall_inside = min((moment_height(moments, best + 1, k) - height) / outer, fabs(k)) * inner
    return max(fall_outside, fall_inside) <= 2 * NEAR


cdef void fill_geometric(double first, double ratio, double* distances) noexcept nogil:
    cdef int i
    for i in range(TRIALS):
        distances[i] = first * ratio ** i


cdef bint next_trials(const Moments* moments, double k, double enough, double* distances) noexcept nogil:
    """The distances to try next. False if the search is over."""
    cdef int best = lowest_moment(moments, k), i
    cdef const double* known = &moments.distance[0]
    if moments.count == 0:  # down from a little beyond a Gaussian's saddle
        fill_geometric(fabs(k) / moments.variance + 2 / sqrt(moments.variance), 1 / (OUTWARDS * OUTWARDS),
                       distances)
        return True
    if best >= 0 and moment_height(moments, best, k) < enough:
        return False
    if best <= 0:
        fill_geometric(INWARDS * known[0], INWARDS, distances)
        return known[0] > NEAREST
    if best == moments.count - 1:
        fill_geometric(OUTWARDS * known[best], OUTWARDS, distances)
        return True
    for i in range(TRIALS // 2):
        distances[i] = known[best] + (known[best - 1] - known[best]) * (i + 1) / (TRIALS // 2 + 1)
        distances[TRIALS // 2 + i] = known[best] + (known[best + 1] - known[best]) * (i + 1) / (TRIALS // 2 + 1)
    return not is_bracketed(moments, best, k)


cdef int saddle_search(Context* ctx, Moments* moments, double k, double enough) noexcept nogil:
    cdef double distances[TRIALS]
    for _ in range(MAX_ROUNDS):
        if (moments.count + TRIALS > MAX_MOMENTS or not next_trials(moments, k, enough, distances)
                or add_moments(ctx, moments, distances)):
            break
    return ctx.status
