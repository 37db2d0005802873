# A date by itself comes from the moments of its forward measure. A run of dates on one piece of the curve comes
# from the slope of one Chebyshev series: that of the random part of the yield, against the cube root of the tenor.
from libc.math cimport INFINITY, cbrt, fabs

from chebyshev_table cimport (
    Panel, Table, panel_error, panel_fit, panel_slopes, panel_values, slope_amplification, table_open,
)
from context cimport Mark, doubles, interrupted, mark, release
from curve cimport MAX_TERMS, Curve, curve_basis_at, curve_basis_size, curve_overlap, curve_piece
from forward_moments cimport ForwardMeasures, expected_rates, forward_moments, measures_open, moments_width
from kernel cimport Variation, has_closed_covariance
from linalg cimport clear, copy, rescale
from projection cimport Projection
from quadratic_rate cimport mean_rates, random_exponents
from same_time cimport same_time
from sorting cimport position_of, sort_distinct

cdef enum:
    NODES = 21           # a convention: one series then covers a quarter to thirty years
    FEWEST_DATES = 6     # a convention: fewer cost less by cheap moments than a series does
    SLOPE_ATTEMPTS = 3   # a convention: ever shorter panels, for a date by itself

# Derived: a series falls by (√5 + 1)/(√5 − 1) a term when its ends are 5 times apart, which is to 1e-8 at NODES.
cdef const double WIDEST_RATIO = 5
# A convention: a panel spans at least this ratio where it can, since a narrow one amplifies the samples' errors.
cdef const double NARROWEST_RATIO = 1.5
cdef const double SHORTEST_SHARE = 1e-4  # derived: of t; a shorter tenor keeps under twelve digits in a date
cdef const double FINEST_RTOL = 1e-13    # a convention: about where rounding stops log L
# Of the tolerance, for the samples' errors; derived from Lebesgue's constant.
cdef const double NOISE_SHARE = 0.2
cdef const double LEAST_JUMP = 1e-8   # derived: relative; a smaller one moves a rate by far under its tolerance
cdef const double MOVED_SHARE = 1e-3  # derived: of a tenor; it covers single precision for a day, ten years on

cdef struct Strip:
    QuadraticRate* rate
    ForwardMeasures measures
    Table table
    double tolerance
    double sample_rtol, last  # for the series in hand: the tolerance of its samples, and its last date
    bint noisy                # its samples could not be accurate enough, so a shorter series would be worse
    const double* dates       # ascending and distinct
    double* values
    double* errors


cdef int sample_yields(Context* ctx, void* job, int n, const double* roots, double* values,
                       double* errors) noexcept nogil:
    cdef Strip* strip = <Strip*> job
    cdef double dates[NODES]
    cdef double t = strip.rate.t
    cdef Py_ssize_t scenarios = strip.rate.curve.batch
    cdef int j
    for j in range(NODES):
        dates[j] = min(t + roots[j] * roots[j] * roots[j], strip.last)
    if random_exponents(ctx, strip.rate, strip.sample_rtol, n, dates, values, errors):
        return ctx.status
    for j in range(n):
        rescale(scenarios, 1 / (dates[j] - t), values + j * scenarios)
        rescale(scenarios, 1 / (dates[j] - t), errors + j * scenarios)
    return ctx.status


cdef bint is_met(const Strip* strip, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
    cdef Py_ssize_t scenarios = strip.rate.curve.batch, i
    for i in range(first * scenarios, end * scenarios):
        if not strip.errors[i] <= strip.tolerance * fabs(strip.values[i]):
            return False
    return True


cdef inline void keep_better(Strip* strip, Py_ssize_t at, double value, double error) noexcept nogil:
    if not error >= strip.errors[at] or strip.errors[at] == INFINITY:
        strip.values[at], strip.errors[at] = value, error


cdef int from_slope(Context* ctx, Strip* strip, double low, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
    """One series, from the cube root `low` to the last of the dates. The forward rate is y + (x/3)·dy/dx."""
    cdef Py_ssize_t scenarios = strip.rate.curve.batch, count = end - first, i, s, at
    cdef double t = strip.rate.t, high = cbrt(strip.dates[end - 1] - t), gain
    cdef Mark start = mark(ctx)
    cdef double* roots = doubles(ctx, count)
    cdef double* known = doubles(ctx, count * scenarios)
    cdef double* yields = doubles(ctx, count * scenarios)
    cdef double* slopes = doubles(ctx, count * scenarios)
    cdef Panel panel
    panel.low, panel.high = low, high
    gain = 1 + high / 3 * slope_amplification(&strip.table, &panel, high)
    strip.sample_rtol, strip.last = NOISE_SHARE * strip.tolerance / gain, strip.dates[end - 1]
    strip.noisy = strip.sample_rtol < FINEST_RTOL
    if ctx.status or strip.noisy or panel_fit(ctx, &strip.table, low, high, &panel):
        release(ctx, start)
        return ctx.status
    strip.noisy = True
    for s in range(scenarios):
        strip.noisy &= panel.tails[s] <= panel.noise[s]
    for i in range(count):
        roots[i] = cbrt(strip.dates[first + i] - t)
    mean_rates(strip.rate, count, strip.dates + first, known)
    panel_values(ctx, &strip.table, &panel, count, roots, yields)
    if panel_slopes(ctx, &strip.table, &panel, count, roots, slopes):
        return ctx.status
    for i in range(count):
        gain = 1 + roots[i] / 3 * slope_amplification(&strip.table, &panel, roots[i])
        for s in range(scenarios):
            at = i * scenarios + s
            keep_better(strip, first * scenarios + at, known[at] + yields[at] + roots[i] / 3 * slopes[at],
                        gain * panel_error(&panel, s))
    release(ctx, start)
    return ctx.status


cdef int from_moments(Context* ctx, Strip* strip, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
    cdef const QuadraticRate* rate = strip.rate
    cdef Py_ssize_t scenarios = rate.curve.batch, width = moments_width(rate.curve, &rate.weight), i, s
    cdef Mark start = mark(ctx)
    cdef double* moments = doubles(ctx, (end - first) * width)
    cdef double* moment_errors = doubles(ctx, (end - first) * width)
    cdef double* values = doubles(ctx, scenarios)
    cdef double* errors = doubles(ctx, scenarios)
    if ctx.status or forward_moments(ctx, &strip.measures, &rate.weight, strip.tolerance, end - first,
                                     strip.dates + first, moments, moment_errors):
        return ctx.status
    for i in range(end - first):
        if expected_rates(ctx, rate.curve, &rate.weight, strip.dates[first + i], moments + i * width,
                          moment_errors + i * width, values, errors):
            return ctx.status
        for s in range(scenarios):
            keep_better(strip, (first + i) * scenarios + s, values[s], errors[s])
    release(ctx, start)
    return ctx.status


cdef double least_root(const Strip* strip, double date) noexcept nogil:
    """The cube root of the tenor from which the yield is smooth up to the date, and can be sampled."""
    cdef const QuadraticRate* rate = strip.rate
    cdef double low, high
    curve_overlap(rate.curve, curve_piece(rate.curve, date), rate.t, date, &low, &high)
    return cbrt(max(low - rate.t, SHORTEST_SHARE * rate.t))


cdef bint oscillates_between(const Strip* strip, double low, double high) noexcept nogil:
    """Whether a series between these cube roots would have under four nodes to a radian of the oscillation."""
    cdef const Variation* variation = &strip.measures.resolvent.variation
    cdef double shortest = low * low * low, longest = high * high * high
    return shortest < variation.ringing and variation.frequency * (longest - shortest) > NODES / 4.0


cdef bint moments_are_cheap(const Strip* strip, double date) noexcept nogil:
    """They need a few hundred covariances. A series needs transforms, which seasons and kinks make dear."""
    cdef const Projection* projection = &strip.rate.projection
    cdef int i
    if strip.measures.resolvent.variation.breaks > 0 or oscillates_between(strip, 0, cbrt(date - strip.rate.t)):
        return True
    for i in range(projection.count):
        if not has_closed_covariance(projection.blocks[i].kernel, strip.rate.t):
            return False
    return True


cdef int from_own_slope(Context* ctx, Strip* strip, Py_ssize_t i) noexcept nogil:
    cdef double root = cbrt(strip.dates[i] - strip.rate.t)
    cdef double width = min(root * (1 - 1 / NARROWEST_RATIO), root - least_root(strip, strip.dates[i]))
    for _ in range(SLOPE_ATTEMPTS):
        if is_met(strip, i, i + 1) or width <= 0 or from_slope(ctx, strip, root - width, i, i + 1) or strip.noisy:
            break
        width /= 8
    return ctx.status


cdef int by_moments_alone(Context* ctx, Strip* strip, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(first, end):
        if not is_met(strip, i, i + 1) and from_moments(ctx, strip, i, i + 1):
            break
    return ctx.status


cdef int one_by_one(Context* ctx, Strip* strip, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
    """The cheaper route first. Next to a stiff layer, for instance, only the transform may be accurate."""
    cdef bint moments_first
    cdef Py_ssize_t i
    for i in range(first, end):
        moments_first = moments_are_cheap(strip, strip.dates[i])
        if not moments_first and from_own_slope(ctx, strip, i):
            break
        if by_moments_alone(ctx, strip, i, i + 1):
            break
        if moments_first and strip.measures.resolvent.variation.breaks == 0 and from_own_slope(ctx, strip, i):
            break
    return ctx.status


cdef int share_a_series(Context* ctx, Strip* strip, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
    """Dates on one piece of the curve."""
    while first < end and is_met(strip, first, first + 1):
        first += 1
    while first < end and is_met(strip, end - 1, end):
        end -= 1
    if first == end or interrupted(ctx):
        return ctx.status
    if end - first < (FEWEST_DATES if moments_are_cheap(strip, strip.dates[end - 1]) else 2):
        return one_by_one(ctx, strip, first, end)
    cdef double t = strip.rate.t, least = least_root(strip, strip.dates[first])
    cdef double low = cbrt(strip.dates[first] - t), high = cbrt(strip.dates[end - 1] - t)
    cdef double wider = min(low, high / NARROWEST_RATIO)
    if wider < least or oscillates_between(strip, wider, high):
        wider = low
    if strip.measures.resolvent.variation.breaks > 0:
        return by_moments_alone(ctx, strip, first, end)  # the kernel's kinks are the rate's too
    if least <= low and high <= WIDEST_RATIO * low and not oscillates_between(strip, low, high):
        if from_slope(ctx, strip, wider, first, end) or strip.noisy:
            return ctx.status or by_moments_alone(ctx, strip, first, end)
    cdef Py_ssize_t middle = first + position_of(end - first, strip.dates + first, t + (0.5 * (low + high)) ** 3)
    middle = min(max(middle, first + 1), end - 1)
    return ctx.status or share_a_series(ctx, strip, first, middle) or share_a_series(ctx, strip, middle, end)


cdef int fill_strip(Context* ctx, Strip* strip, Py_ssize_t count) noexcept nogil:
    cdef const Curve* curve = strip.rate.curve
    cdef Py_ssize_t first = 0, end
    for end in range(count * curve.batch):
        strip.values[end], strip.errors[end] = 0, INFINITY
    if strip.measures.states_first:
        return from_moments(ctx, strip, 0, count)
    table_open(ctx, &strip.table, NODES, curve.batch, sample_yields, strip)
    while first < count and not ctx.status:
        end = first + 1
        while end < count and curve_piece(curve, strip.dates[end]) == curve_piece(curve, strip.dates[first]):
            end += 1
        share_a_series(ctx, strip, first, end)
        first = end
    return ctx.status


cdef bint jumps_before(const Curve* curve, int piece) noexcept nogil:
    """Whether some entry of some scenario jumps at the start of a piece that is not the first."""
    cdef Py_ssize_t entries = <Py_ssize_t> curve.rows * curve.columns, s, i
    cdef double ending[MAX_TERMS]
    cdef double starting[MAX_TERMS]
    cdef Py_ssize_t left = curve_basis_at(curve, piece - 1, curve.knots[piece], ending)
    cdef Py_ssize_t right = curve_basis_at(curve, piece, curve.knots[piece], starting)
    cdef const double* values
    cdef double before, after
    cdef int k
    for s in range(curve.batch):
        values = curve.values + s * curve_basis_size(curve) * entries
        for i in range(entries):
            before = after = 0
            for k in range(curve.terms):
                before += ending[k] * values[(left + k) * entries + i]
                after += starting[k] * values[(right + k) * entries + i]
            if fabs(after - before) > LEAST_JUMP * fabs(after):
                return True
    return False


cdef double after_jump(const QuadraticRate* rate, double date) noexcept nogil:
    """A date that only rounding puts before a jump is at the jump. The tenor must dwarf that rounding."""
    cdef int later = curve_piece(rate.curve, date) + 1
    if later >= rate.curve.pieces:
        return date
    cdef double knot = rate.curve.knots[later]
    cdef bint is_near = same_time(date, knot) and (date == rate.t or knot - date <= MOVED_SHARE * (date - rate.t))
    return min(knot, rate.kernel.horizon) if is_near and jumps_before(rate.curve, later) else date


cdef int quadratic_forward_rates(Context* ctx, QuadraticRate* rate, double tolerance, Py_ssize_t count,
                                 const double* T, double* values, double* errors) noexcept nogil:
    cdef Py_ssize_t scenarios = rate.curve.batch, distinct, i, at
    cdef Strip strip
    if count * scenarios == 0 or rate.weight.rank == 0:
        clear(count * scenarios, values)
        clear(count * scenarios, errors)
        return ctx.status
    cdef Mark start = mark(ctx)
    cdef double* dates = doubles(ctx, count)
    strip.values, strip.errors = doubles(ctx, count * scenarios), doubles(ctx, count * scenarios)
    if ctx.status:
        return ctx.status
    for i in range(count):
        dates[i] = after_jump(rate, T[i])
    distinct = sort_distinct(count, dates)
    rate.projection.latest = dates[distinct - 1]
    strip.rate, strip.tolerance, strip.dates = rate, tolerance, dates
    if dates[distinct - 1] == rate.t:
        mean_rates(rate, 1, dates, strip.values)
        clear(scenarios, strip.errors)
    elif (measures_open(ctx, &strip.measures, rate.kernel, rate.Q, rate.t, dates[distinct - 1], rate.curve)
            or fill_strip(ctx, &strip, distinct)):
        return ctx.status
    for i in range(count):
        at = position_of(distinct, dates, after_jump(rate, T[i])) * scenarios
        copy(scenarios, strip.values + at, values + i * scenarios)
        copy(scenarios, strip.errors + at, errors + i * scenarios)
    release(ctx, start)
    return ctx.status
