from libc.math cimport INFINITY, fabs, sqrt

from approximation cimport count_states, markov_class
from context cimport INVALID, Mark, doubles, fail_with, interrupted, mark, release
from covariance cimport covariance_values
from curve cimport curve_evaluate
from kernel cimport FINITE_STATE, MIXTURE, evaluate
from linalg cimport all_finite, clear, copy, dot, rescale
from mixture_filter cimport MOST_FILTER_FACTORS, moments_by_mixture
from pairing cimport Goal, Pairs, pair_sections, pair_with_curve
from resolvent cimport first_level_size, has_one_piece, is_trivial, resolvent_open, resolving_size
from section cimport SERIES_TERMS, Section, covariance_section, kernel_section, kernel_series
from state_filter cimport exposures_by_states, moments_by_states
from state_space cimport MAX_STATES, state_space
from transform cimport GALERKIN

cdef enum:
    # Conventions, from about where the two routes cost the same.
    FEW_STATES = 24
    MIXTURE_STATES = 200
    LONG_OSCILLATION = 32  # the Legendre terms that it takes to follow it

cdef const double DETERMINANT_RTOL = 1e-8  # of the factorisations' log determinants, which are not used here
# Conventions: shares of the tolerance, which leave room for the rest of the error.
cdef const double MOMENT_SHARE = 0.25
cdef const double TABLE_SHARE = 0.02
cdef const double COARSEST_TABLE = 1e-4  # a convention: a coarser one could pass without having seen a feature
# A convention: an exposure that cancels to under this share of its terms is judged against that share.
cdef const double EXPOSURE_FLOOR = 0.01


cdef int measures_open(Context* ctx, ForwardMeasures* measures, const Kernel* kernel, const double* w,
                       double t, double last, const Curve* curve) noexcept nogil:
    measures.curve, measures.method.kind, measures.method.rtol = curve, GALERKIN, DETERMINANT_RTOL
    measures.system.states = 0
    if resolvent_open(ctx, &measures.resolvent, kernel, w, t, last, &measures.method, NULL):
        return ctx.status
    if (markov_class(kernel) == FINITE_STATE and count_states(kernel, 0) <= MAX_STATES
            and measures.resolvent.weight.rank > 0):
        state_space(ctx, kernel, &measures.system)
    measures.is_mixture = (markov_class(kernel) == MIXTURE and measures.resolvent.weight.rank > 0 and last > t
                           and count_states(kernel, MOST_FILTER_FACTORS) <= MIXTURE_STATES)
    if measures.is_mixture:
        measures.states_first = resolving_size(&measures.resolvent) > LONG_OSCILLATION
    else:
        measures.states_first = 0 < measures.system.states <= FEW_STATES
    return ctx.status


cdef int expected_rates(Context* ctx, const Curve* curve, const Weight* probe, double T,
                        const double* moments, const double* moment_errors, double* values,
                        double* errors) noexcept nogil:
    cdef int d = curve.rows, m = curve.columns, a, b, c
    cdef Mark start = mark(ctx)
    cdef double* g = doubles(ctx, <Py_ssize_t> d * m)
    cdef double mean
    cdef Py_ssize_t s, at = 1
    if ctx.status:
        return ctx.status
    for s in range(curve.batch):
        curve_evaluate(curve, s, 1, &T, g)
        values[s], errors[s] = m * moments[0], m * moment_errors[0]
        for a in range(probe.rank):
            for c in range(m):
                mean = moments[at]
                for b in range(d):
                    mean += probe.root[a * d + b] * g[b * m + c]
                values[s] += mean * mean
                errors[s] += moment_errors[at] * (2 * fabs(mean) + moment_errors[at])
                at += 1
    release(ctx, start)
    return ctx.status


cdef double probed_variance(const Weight* probe, const double* covariance) noexcept nogil:
    cdef int d = probe.dim, a, b
    cdef double total = 0
    for a in range(probe.rank):
        for b in range(d):
            total += probe.root[a * d + b] * dot(d, covariance + b * d, probe.root + a * d)
    return max(total, 0.0)


cdef Standing standing_of(Context* ctx, const Curve* curve, const Weight* probe, double T, const double* values,
                          const double* errors) noexcept nogil:
    cdef Standing standing = Standing(least_rate=INFINITY, relative_error=0)
    cdef Mark start = mark(ctx)
    cdef double* rates = doubles(ctx, 2 * curve.batch)
    cdef Py_ssize_t s
    if ctx.status or expected_rates(ctx, curve, probe, T, values, errors, rates, rates + curve.batch):
        return standing
    for s in range(curve.batch):
        standing.least_rate = min(standing.least_rate, rates[s])
        if rates[curve.batch + s] > 0:
            standing.relative_error = max(standing.relative_error, rates[curve.batch + s] / fabs(rates[s]))
    release(ctx, start)
    return standing


cdef int add_tilt(Context* ctx, ForwardMeasures* measures, const Section* section, double tolerance, double rate,
                  double* values, double* errors) noexcept nogil:
    """Add to the prior's moments what the weight changes, to a share of `tolerance`·`rate` in the rate."""
    cdef int r = section.columns, m = measures.curve.columns, a
    cdef double allowed = MOMENT_SHARE * tolerance
    cdef Goal goal = Goal(relative=0, of_bound=0, absolute=0.5 * allowed * rate / (r * m))
    cdef Pairs shrink, pull
    shrink.values, shrink.errors = doubles(ctx, r * r), doubles(ctx, r * r)
    pull.values, pull.errors = values + 1, errors + 1
    if ctx.status or pair_sections(ctx, &measures.resolvent, section, section, goal, &shrink):
        return ctx.status
    for a in range(r):
        values[0] += 2 * shrink.values[a * (r + 1)]
        errors[0] += 2 * shrink.errors[a * (r + 1)]
    goal.absolute = 0.25 * allowed * sqrt(rate / (r * m))
    pair_with_curve(ctx, &measures.resolvent, section, measures.curve, goal, &pull)
    rescale(measures.curve.batch * r * m, 2, pull.values)
    rescale(measures.curve.batch * r * m, 2, pull.errors)
    return ctx.status


cdef int moments_by_resolvent(Context* ctx, ForwardMeasures* measures, const Weight* probe, double tolerance,
                              double T, double* values, double* errors) noexcept nogil:
    cdef Resolvent* resolvent = &measures.resolvent
    cdef Py_ssize_t width = moments_width(measures.curve, probe)
    cdef double* prior = doubles(ctx, probe.dim * probe.dim)
    cdef double relative_error, variance, strength, rate
    cdef Standing reached
    cdef Section section
    resolvent.T = T
    if ctx.status or covariance_values(ctx, resolvent.kernel, resolvent.t, 1, &T, &T, prior, &relative_error):
        return ctx.status
    clear(width, values)
    clear(width, errors)
    variance = probed_variance(probe, prior)
    values[0], errors[0] = variance, relative_error * variance
    if is_trivial(resolvent) or variance == 0:
        return ctx.status
    # The weight changes the moments by about this share of them, and the table's error with it.
    strength = 2 * probed_variance(&resolvent.weight, prior) * (T - resolvent.t)
    covariance_section(ctx, &section, resolvent, T, probe, min(TABLE_SHARE * tolerance / strength, COARSEST_TABLE))
    rate = standing_of(ctx, measures.curve, probe, T, values, errors).least_rate
    if ctx.status or add_tilt(ctx, measures, &section, tolerance, rate, values, errors):
        return ctx.status
    # A large weight leaves a rate far under the prior's, which set the goal.
    reached = standing_of(ctx, measures.curve, probe, T, values, errors)
    if reached.relative_error > tolerance and 0 < reached.least_rate < 0.5 * rate:
        values[0], errors[0] = variance, relative_error * variance
        add_tilt(ctx, measures, &section, tolerance, reached.least_rate, values, errors)
    return ctx.status


cdef int moments_by_filter(Context* ctx, const ForwardMeasures* measures, const Weight* probe, double tolerance,
                           Py_ssize_t count, const double* T, double* values, double* errors) noexcept nogil:
    if T[count - 1] == measures.resolvent.t:
        clear(count * moments_width(measures.curve, probe), values)
        clear(count * moments_width(measures.curve, probe), errors)
        return ctx.status
    if measures.is_mixture:
        return moments_by_mixture(ctx, &measures.resolvent, measures.curve, probe, tolerance, count, T, values,
                                  errors)
    return moments_by_states(ctx, &measures.resolvent, &measures.system, measures.curve, probe, count, T, values,
                             errors)


cdef int try_other_route(Context* ctx, ForwardMeasures* measures, const Weight* probe, double tolerance, double T,
                         double* values, double* errors) noexcept nogil:
    cdef Py_ssize_t width = moments_width(measures.curve, probe)
    cdef double reached = standing_of(ctx, measures.curve, probe, T, values, errors).relative_error
    if reached <= tolerance:
        return ctx.status
    cdef double* other = doubles(ctx, 2 * width)
    if ctx.status:
        return ctx.status
    if measures.states_first:
        moments_by_resolvent(ctx, measures, probe, tolerance, T, other, other + width)
    else:
        moments_by_filter(ctx, measures, probe, tolerance, 1, &T, other, other + width)
    if standing_of(ctx, measures.curve, probe, T, other, other + width).relative_error < reached:
        copy(width, other, values)
        copy(width, other + width, errors)
    return ctx.status


cdef int forward_moments(Context* ctx, ForwardMeasures* measures, const Weight* probe, double tolerance,
                         Py_ssize_t count, const double* T, double* values, double* errors) noexcept nogil:
    cdef Py_ssize_t width = moments_width(measures.curve, probe), i
    cdef Mark start = mark(ctx)
    if measures.states_first and count > 0:
        moments_by_filter(ctx, measures, probe, tolerance, count, T, values, errors)
    for i in range(count):
        if interrupted(ctx):
            return ctx.status
        if not measures.states_first:
            moments_by_resolvent(ctx, measures, probe, tolerance, T[i], values + i * width, errors + i * width)
        if measures.system.states > 0 or measures.is_mixture:
            try_other_route(ctx, measures, probe, tolerance, T[i], values + i * width, errors + i * width)
        release(ctx, start)
    return ctx.status


cdef bint series_will_do(const ForwardMeasures* measures) noexcept nogil:
    cdef const Resolvent* resolvent = &measures.resolvent
    cdef double layers = resolvent.variation.fastest * (resolvent.T - resolvent.t)
    return (resolvent.kernel.convolution and has_one_piece(resolvent, measures.curve)
            and first_level_size(resolvent) <= SERIES_TERMS and layers <= SERIES_TERMS * SERIES_TERMS)


cdef int exposures_by_resolvent(Context* ctx, ForwardMeasures* measures, double tolerance,
                                Pairs* pairs) noexcept nogil:
    cdef Resolvent* resolvent = &measures.resolvent
    cdef int d = resolvent.kernel.dim
    cdef double span = resolvent.T - resolvent.t, middle = resolvent.t + 0.5 * span, unused, strength
    cdef double table_tolerance
    cdef double* work = doubles(ctx, d * d)
    cdef Goal goal = Goal(relative=tolerance, of_bound=EXPOSURE_FLOOR * tolerance, absolute=0)
    cdef Section section
    if ctx.status or evaluate(ctx, resolvent.kernel, 1, &resolvent.t, &span, work):
        return ctx.status
    if not all_finite(d * d, work):
        return fail_with(ctx, INVALID, "t must be positive for this kernel, which is infinite at s = 0; got %g",
                         resolvent.t, 0, 0)
    if series_will_do(measures):
        if (kernel_series(ctx, &section, resolvent)
                or pair_with_curve(ctx, resolvent, &section, measures.curve, goal, pairs) or pairs.excess == 0):
            return ctx.status
    # This covariance only sizes the table, whose own error is what counts.
    covariance_values(ctx, resolvent.kernel, resolvent.t, 1, &middle, &middle, work, &unused)
    strength = 2 * probed_variance(&resolvent.weight, work) * span
    table_tolerance = TABLE_SHARE * tolerance / (1 + strength)
    if (ctx.status or kernel_section(ctx, &section, resolvent, table_tolerance)
            or pair_with_curve(ctx, resolvent, &section, measures.curve, goal, pairs) or not pairs.at_floor):
        return ctx.status
    # The exposure is small beside its terms, to which the table's error is relative.
    return (kernel_section(ctx, &section, resolvent, EXPOSURE_FLOOR * table_tolerance)
            or pair_with_curve(ctx, resolvent, &section, measures.curve, goal, pairs))


cdef int exposures_by_steps(Context* ctx, ForwardMeasures* measures, double tolerance,
                            Pairs* pairs) noexcept nogil:
    cdef const Curve* curve = measures.curve
    cdef Py_ssize_t size = <Py_ssize_t> curve.rows * curve.columns, s, k
    cdef double value, error
    pairs.excess = 0
    if exposures_by_states(ctx, &measures.resolvent, &measures.system, curve, pairs.values, pairs.errors):
        return ctx.status
    for s in range(curve.batch):
        value = error = 0
        for k in range(s * size, (s + 1) * size):
            value, error = max(value, fabs(pairs.values[k])), max(error, pairs.errors[k])
        if error > tolerance * value:
            pairs.excess = max(pairs.excess, error / (tolerance * value))
    return ctx.status


cdef int exposures_by(Context* ctx, ForwardMeasures* measures, bint states, double tolerance,
                      Pairs* pairs) noexcept nogil:
    if states:
        return exposures_by_steps(ctx, measures, tolerance, pairs)
    return exposures_by_resolvent(ctx, measures, tolerance, pairs)


cdef int forward_exposures(Context* ctx, ForwardMeasures* measures, double tolerance, double T,
                           double* values, double* errors, double* excess) noexcept nogil:
    cdef Py_ssize_t size = measures.curve.batch * measures.curve.rows * measures.curve.columns
    cdef Pairs pairs = Pairs(values=values, errors=errors, excess=0, at_floor=False), other
    cdef bint states_first = measures.states_first and not measures.is_mixture
    cdef Mark start = mark(ctx)
    measures.resolvent.T = T
    clear(size, values)
    clear(size, errors)
    if is_trivial(&measures.resolvent) or exposures_by(ctx, measures, states_first, tolerance, &pairs):
        return ctx.status
    if pairs.excess > 1 and measures.system.states > 0:
        other.values, other.errors = doubles(ctx, size), doubles(ctx, size)
        if ctx.status or exposures_by(ctx, measures, not states_first, tolerance, &other):
            return ctx.status
        if other.excess < pairs.excess:
            copy(size, other.values, values)
            copy(size, other.errors, errors)
            pairs.excess = other.excess
    excess[0] = max(excess[0], pairs.excess)
    release(ctx, start)
    return ctx.status
