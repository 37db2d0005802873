from libc.math cimport INFINITY, exp, fabs, ldexp, log, log1p, sqrt
from libc.stdlib cimport qsort
from libc.string cimport memcmp

from bond_forms cimport BondForms, Remainder, form_variance, linear_size, square_size
from bond_system cimport BondSystem, bond_system_factorise
from claim_group cimport (
    DateGroup, group_fits, group_forms, group_loadings, group_meshes, lag_insert, lag_is_new, lag_position,
)
from context cimport Mark, allocate, doubles, interrupted, mark, release, zeros
from curve_breaks cimport MOST_CURVE_BREAKS, CurveBreaks, find_curve_breaks
from derivative_change cimport derivative_change, note_derivatives
from exercise cimport Exercise, exercise_sign
from exercise_gap cimport add_exercise_gap
from exercise_line cimport exercise_on_line
from exercise_region cimport QuadraticRegion, exercise_on_region
from expiry_loadings cimport ExpiryLoadings, expiry_offsets
from linalg cimport clear, dot
from period_remainder cimport missed_mean_square, period_remainder
from strike_probes cimport is_probe, share_changes, sort_by_moneyness

cdef enum:
    # A system costs the cube of its dates, and each new one repeats the panels near the expiry. Empirical.
    MOST_EXPIRIES = 14
    MOST_LAGS = 48
    # Most breaks in a curve are too slight to need dates of their own, and each costs a panel. So a few get them
    # from one level on, and many from a later one. Empirical.
    FEW_BREAKS = 8
    FEW_BREAKS_LEVEL = 2
    MANY_BREAKS_LEVEL = 4
    POLLED_CLAIMS = 64  # between looks for an interrupt

cdef const double GAP_SHARE = 0.25  # of the tolerance; the mesh takes the rest
# The error of a level's derivatives ÷ their change from the one before. An empirical safety factor, which the
# sweep checks.
cdef const double DERIVATIVE_SAFETY = 2
# How much more than the variance a time value can change, in relative terms, out to four standard deviations.
cdef const double VARIANCE_LEVERAGE = 10
# Derived from Edgeworth's series: skewness moves a price by at most 0.04 standard deviations times as much, and by
# at most a hundred times the price out to eight of them.
cdef const double SKEW_EFFECT = 0.04
cdef const double SKEW_LEVERAGE = 100
# Empirical: from this `damping` of a mesh on, two levels can agree by chance.
cdef const double STRONG_DAMPING = 2

# The remainder of the compounded periods of one length.
cdef struct Period:
    bint ready
    Remainder remainder
    int nodes
    double variance_error

cdef struct Valuation:
    const Curve* curve
    DateGroup group
    BondSystem system
    ExpiryLoadings loadings
    Period* periods  # one for each future lag


cdef inline double last_date(const Claim* claim) noexcept nogil:
    return claim.dates[claim.count - 1]


cdef inline bint is_only_a_check(const MeshSetting* setting) noexcept nogil:
    """Whether this level finds no more than the bounds that the next is compared with."""
    return setting.level == 0 and not setting.checks_derivatives


cdef int claim_order(const void* left, const void* right) noexcept nogil:
    """The longest schedule of an expiry comes first, since the others often add no lag to it."""
    cdef const Claim* a = (<Claim**> left)[0]
    cdef const Claim* b = (<Claim**> right)[0]
    return (order_of(a.compounded, b.compounded) or order_of(a.expiry, b.expiry)
            or order_of(a.scenario, b.scenario) or order_of(last_date(b), last_date(a))
            or order_of(b.count, a.count))


cdef void sort_claims(Py_ssize_t count, Claim** claims) noexcept nogil:
    qsort(claims, count, sizeof(Claim*), claim_order)


cdef bint same_schedule(const Claim* a, const Claim* b) noexcept nogil:
    return (a.expiry == b.expiry and a.count == b.count
            and memcmp(a.dates + 1, b.dates + 1, (a.count - 1) * sizeof(double)) == 0)


cdef int open_exercise(Context* ctx, const BondForms* forms, Claim* claim, Exercise* exercise) noexcept nogil:
    cdef int i
    exercise.forms, exercise.values, exercise.inside = forms, claim.values, claim.inside
    exercise.probabilities, exercise.log_sizes = claim.probabilities, doubles(ctx, forms.count)
    exercise.reachable, exercise.firsts, exercise.seconds = False, NULL, NULL
    exercise.value = exercise.gap = exercise.error = 0
    if forms.derivatives:
        exercise.firsts = zeros(ctx, forms.count * linear_size(forms))
        exercise.seconds = zeros(ctx, <Py_ssize_t> forms.count * square_size(forms))
    if ctx.status:
        return ctx.status
    clear(forms.count, claim.probabilities)
    for i in range(forms.count):
        exercise.log_sizes[i] = log(fabs(claim.values[i])) - forms.log_means[i]
    return ctx.status


cdef void fill_derivatives(const Exercise* exercise, double* out) noexcept nogil:
    """The payoff is 0 where exercise begins, so only the payments move: each by its covariance with −∂q_i."""
    cdef const BondForms* forms = exercise.forms
    cdef Py_ssize_t squares = square_size(forms), linears = linear_size(forms), k, i, at
    cdef double covariance
    for k in range(forms.derivatives):
        out[k] = 0
        for i in range(1, forms.count):
            at = (1 + k) * forms.count + i
            covariance = dot(squares, forms.squares + at * squares, exercise.seconds + i * squares)
            covariance += 2 * dot(linears, forms.linears + at * linears, exercise.firsts + i * linears)
            out[k] -= exercise_sign(exercise) * exercise.values[i] * covariance


cdef double saturation_gap(const BondForms* forms, const Claim* claim) noexcept nogil:
    """A bound on how far a caplet's time value is under the most that it can be, whatever the remainder is.

    That gap is E min(a, b·Z) ≤ √(a·b)·E √Z, for Z = exp(−q)/E exp(−q). Each square in q only lowers E √Z.
    """
    cdef double exponent = 0, square
    cdef int k
    for k in range(forms.normals):
        square = forms.squares[square_size(forms) + k * (forms.normals + 1)]
        exponent += 0.25 * log1p(2 * square) - 0.5 * log1p(square)
    return sqrt(fabs(claim.values[0] * claim.values[1])) * exp(forms.columns * exponent)


cdef double curve_error(const BondForms* forms, const Period* period, double missed_square,
                        const Claim* claim) noexcept nogil:
    """From the part of the curve that the mesh misses, which two levels can miss alike.

    It meets only the noise that the mesh misses too, none of whose variances exceeds the root of their squares. A
    time value z standard deviations out changes by (1 + z²)/2 times the variance, in relative terms.
    """
    cdef double variance = form_variance(forms, 1), distance = log(fabs(claim.values[1] / claim.values[0]))
    cdef double noise = sqrt((period.remainder.variance + period.variance_error) / (2 * forms.columns))
    return 0.5 * (1 + distance * distance / variance) * claim.bound * 4 * missed_square * noise / variance


cdef double period_error(const BondForms* forms, const Period* period, double missed_square,
                         const Claim* claim) noexcept nogil:
    """From taking the remainder to be Gaussian, from its variance, and from the curve."""
    cdef double variance = form_variance(forms, 1), skewness = period.remainder.third / variance ** 1.5
    cdef double error = skewness * min(SKEW_EFFECT * sqrt(variance) * fabs(claim.values[1]),
                                       SKEW_LEVERAGE * claim.bound)
    error += VARIANCE_LEVERAGE * claim.bound * period.variance_error / variance
    if missed_square > 0 and claim.bound > 0:
        error += curve_error(forms, period, missed_square, claim)
    return min(error, saturation_gap(forms, claim)) if variance > 1 else error


cdef int close_gap(Context* ctx, const BondSystem* system, const QuadraticRegion* region, Exercise* exercise,
                   Claim* claim) noexcept nogil:
    """What the gap does to the derivatives is no more certain than the gap itself."""
    cdef const MeshSetting* setting = system.setting
    cdef double tolerance = GAP_SHARE * setting.slack * time_value_aim(fabs(exercise.value))
    cdef double error = exercise.error
    if not setting.checks_derivatives:
        return add_exercise_gap(ctx, exercise, region, tolerance)
    fill_derivatives(exercise, claim.derivatives)
    cdef const double* noted = note_derivatives(ctx, system.directions, claim)
    # Later levels are asked for more lines too, since the derivatives may be what is holding them back.
    if ctx.status or add_exercise_gap(ctx, exercise, region, ldexp(tolerance, -3 * max(setting.level - 1, 0))):
        return ctx.status
    fill_derivatives(exercise, claim.derivatives)
    claim.derivative_error = derivative_change(system.directions, claim, exercise.value, noted)
    if exercise.error - error < fabs(exercise.gap):
        claim.derivative_error *= (exercise.error - error) / fabs(exercise.gap)
    return ctx.status


cdef int value_claim(Context* ctx, const BondSystem* system, const BondForms* forms, Claim* claim) noexcept nogil:
    cdef const MeshSetting* setting = system.setting
    cdef Mark start = mark(ctx)
    cdef const double* noted = NULL
    cdef Exercise exercise
    cdef QuadraticRegion region
    if setting.checks_derivatives:
        noted, claim.derivative_error = note_derivatives(ctx, system.directions, claim), 0
    if ctx.status or open_exercise(ctx, forms, claim, &exercise):
        return ctx.status
    if linear_size(forms) == 1:
        exercise_on_line(ctx, &exercise)
    elif forms.normals and not exercise_on_region(ctx, &exercise, &region):
        if exercise.reachable and forms.count > 2 and not is_only_a_check(setting):
            close_gap(ctx, system, &region, &exercise, claim)
    if ctx.status:
        return ctx.status
    fill_derivatives(&exercise, claim.derivatives)
    if noted != NULL:
        claim.derivative_error += DERIVATIVE_SAFETY * derivative_change(system.directions, claim, exercise.value,
                                                                        noted)
    claim.change = fabs(exercise.value - claim.bound)
    claim.damped = system.future.damping > STRONG_DAMPING
    claim.reachable, claim.bound, claim.gap = exercise.reachable, exercise.value, exercise.gap
    claim.error = exercise.error + VARIANCE_LEVERAGE * setting.variation.relative_error * fabs(claim.bound)
    release(ctx, start)
    return ctx.status


cdef Period* period_of(Context* ctx, Valuation* valuation, const Claim* claim) noexcept nogil:
    cdef int place = lag_position(&valuation.group.future, claim.expiry, last_date(claim))
    cdef Period* period = valuation.periods + place
    if not period.ready:
        period.ready, period.nodes = True, valuation.system.future.ends[place]
        period_remainder(ctx, &valuation.system, period.nodes, valuation.group.future.lags[place],
                         valuation.curve.columns, &period.remainder, &period.variance_error)
    return period


cdef int value_probes(Context* ctx, const BondSystem* system, const BondForms* forms, Py_ssize_t count,
                      Claim** claims) noexcept nogil:
    """Value sorted claims inwards from each end, as far as one that can vouch for the rest."""
    cdef Py_ssize_t first = 0, end = count, i
    while first < end and not (interrupted(ctx) or value_claim(ctx, system, forms, claims[first])):
        first += 1
        if is_probe(claims[first - 1]):
            break
    while first < end and not (interrupted(ctx) or value_claim(ctx, system, forms, claims[end - 1])):
        end -= 1
        if is_probe(claims[end]):
            break
    for i in range(first, end):
        claims[i].unchecked, claims[i].change = True, INFINITY
    return ctx.status


cdef int value_schedule(Context* ctx, Valuation* valuation, Py_ssize_t count, Claim** claims) noexcept nogil:
    """Claims that differ only in their amounts."""
    cdef const MeshSetting* setting = valuation.system.setting
    cdef Period* period = NULL
    cdef const Remainder* remainder = NULL
    cdef Mark start = mark(ctx)
    cdef BondForms forms
    cdef double missed_square = 0
    cdef Py_ssize_t i
    if valuation.system.compounded:
        period = period_of(ctx, valuation, claims[0])
        if not ctx.status and period.remainder.variance > 0:
            remainder = &period.remainder
        if setting.piecewise:
            missed_square = missed_mean_square(ctx, setting, &valuation.loadings, valuation.curve,
                                               claims[0].scenario, last_date(claims[0]), period.nodes)
    forms.count, forms.columns = claims[0].count, valuation.curve.columns
    if group_forms(ctx, &valuation.group, &valuation.system, &valuation.loadings, claims[0].dates, remainder,
                   &forms):
        return ctx.status
    if setting.level < 2:
        sort_by_moneyness(count, claims)
    if is_only_a_check(setting) and not valuation.system.compounded and setting.variation.breaks == 0:
        value_probes(ctx, &valuation.system, &forms, count, claims)
        release(ctx, start)
        return ctx.status
    for i in range(count):
        if value_claim(ctx, &valuation.system, &forms, claims[i]):
            return ctx.status
        if period != NULL and forms.normals:
            claims[i].change += period_error(&forms, period, missed_square, claims[i])
        if i % POLLED_CLAIMS == 0 and interrupted(ctx):
            return ctx.status
    if setting.level == 1:
        share_changes(count, claims)
    release(ctx, start)
    return ctx.status


cdef int value_scenario(Context* ctx, Valuation* valuation, Py_ssize_t count, Claim** claims) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Py_ssize_t first = 0, end
    expiry_offsets(ctx, &valuation.system, valuation.curve, claims[0].scenario, &valuation.loadings)
    while first < count and not ctx.status:
        end = first + 1
        while end < count and same_schedule(claims[first], claims[end]):
            end += 1
        value_schedule(ctx, valuation, end - first, claims + first)
        first = end
    release(ctx, start)
    return ctx.status


cdef int value_expiry(Context* ctx, Valuation* valuation, Py_ssize_t count, Claim** claims) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Py_ssize_t first = 0, end, i
    cdef double last = 0
    for i in range(count):
        last = max(last, last_date(claims[i]))
    group_loadings(ctx, &valuation.group, &valuation.system, claims[0].expiry, last, &valuation.loadings)
    while first < count and not ctx.status:
        end = first + 1
        while end < count and claims[end].scenario == claims[first].scenario:
            end += 1
        value_scenario(ctx, valuation, end - first, claims + first)
        first = end
    release(ctx, start)
    return ctx.status


cdef int value_group(Context* ctx, Valuation* valuation, Py_ssize_t count, Claim** claims) noexcept nogil:
    cdef Py_ssize_t first = 0, end, i
    valuation.system.compounded = claims[0].compounded
    valuation.periods = <Period*> allocate(ctx, &ctx.scratch, valuation.group.future.count * sizeof(Period))
    if ctx.status or group_meshes(ctx, &valuation.group, claims[0].expiry, &valuation.system):
        return ctx.status
    if not group_fits(ctx, &valuation.system):
        for i in range(count):
            claims[i].exhausted = True
        return ctx.status
    for i in range(valuation.group.future.count):
        valuation.periods[i].ready = False
    bond_system_factorise(ctx, &valuation.system)
    while first < count and not ctx.status:
        end = first + 1
        while end < count and claims[end].expiry == claims[first].expiry:
            end += 1
        value_expiry(ctx, valuation, end - first, claims + first)
        first = end
    return ctx.status


cdef bint can_join(const MeshSetting* setting, const DateGroup* group, const Claim* member,
                   const Claim* claim) noexcept nogil:
    cdef int new_lags = 0, i
    if claim.compounded != member.compounded:
        return False
    if claim.expiry != member.expiry and not setting.kernel.convolution:
        return False
    if group.past.count == MOST_EXPIRIES and lag_is_new(&group.past, setting.t, claim.expiry):
        return False
    for i in range(1, claim.count):
        if lag_is_new(&group.future, claim.expiry, claim.dates[i]):
            new_lags += 1
    return new_lags == 0 or group.future.count + new_lags <= MOST_LAGS


cdef void find_period_breaks(const MeshSetting* setting, const Curve* curve, const Claim* claim,
                             CurveBreaks* breaks) noexcept nogil:
    """Those that get dates at the setting's level."""
    cdef int most = FEW_BREAKS
    if setting.level >= MANY_BREAKS_LEVEL:
        most = max(MOST_CURVE_BREAKS // curve.rows, most)
    breaks.count = 0
    if claim.compounded and setting.level >= FEW_BREAKS_LEVEL:
        find_curve_breaks(curve, claim.expiry, last_date(claim), most, breaks)


cdef Py_ssize_t gather_group(Context* ctx, const MeshSetting* setting, const Curve* curve, Py_ssize_t count,
                             Claim** claims, DateGroup* group) noexcept nogil:
    """Collect the dates of as many leading claims as one system should serve, and return how many that is.

    A compounded period in which the curve breaks has a system to itself, with a date at each break.
    """
    cdef Py_ssize_t taken
    cdef const Claim* claim
    cdef CurveBreaks breaks
    cdef int i
    find_period_breaks(setting, curve, claims[0], &breaks)
    group.past.count, group.past.lags = 0, doubles(ctx, MOST_EXPIRIES)
    group.future.count, group.divided = 0, breaks.count > 0
    group.future.lags = doubles(ctx, max(claims[0].count + breaks.count, <int> MOST_LAGS))
    if ctx.status:
        return count
    for i in range(breaks.count):
        lag_insert(&group.future, claims[0].expiry, breaks.times[i])
    for taken in range(count):
        claim = claims[taken]
        if taken and claim.compounded == claims[0].compounded and same_schedule(claim, claims[taken - 1]):
            continue
        if taken:
            if breaks.count or not can_join(setting, group, claims[0], claim):
                return taken
            find_period_breaks(setting, curve, claim, &breaks)
            if breaks.count:
                return taken
        lag_insert(&group.past, setting.t, claim.expiry)
        for i in range(1, claim.count):
            lag_insert(&group.future, claim.expiry, claim.dates[i])
    return count


cdef int value_claims(Context* ctx, const MeshSetting* setting, const Directions* directions,
                      const Curve* curve, Py_ssize_t count, Claim** claims) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Valuation valuation
    cdef Directions none
    cdef Py_ssize_t first = 0, taken
    none.count, none.curve_entries = 0, 0
    valuation.curve, valuation.system.setting = curve, setting
    valuation.system.directions = directions
    if is_only_a_check(setting):
        valuation.system.directions = &none
    while first < count and not ctx.status:
        taken = gather_group(ctx, setting, curve, count - first, claims + first, &valuation.group)
        value_group(ctx, &valuation, taken, claims + first)
        release(ctx, start)
        first += taken
    return ctx.status
