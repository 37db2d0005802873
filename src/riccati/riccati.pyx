from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs, isfinite, pow

from approximation cimport approximate, count_states, markov_class
from context cimport NUMERICAL, UNSUPPORTED, Mark, doubles, fail, mark, out_of_room, release, zeros
from kernel cimport FINITE_STATE, NO_STATE, StateSpace, Variation
from kernel_projection cimport kernel_moments
from kernel_variation cimport kernel_variation
from linalg cimport all_finite, copy, dot
from measure cimport MAX_FACTORS
from state_space cimport MAX_STATES, state_space
from tolerance cimport worst_excess
from value_function cimport ValueFunction, value_open, value_step_to, value_theta, value_workspace
from weight cimport weight_size

# Conventions, which only set the speed. The first try has FEWEST_FACTORS + 2·rtol^(−FIRST_POWER) factors.
cdef enum:
    FEWEST_FACTORS = 5
    MOST_STALLS = 2
cdef const double FIRST_POWER = 0.07
cdef const double GROWTH = 1.3            # in the number of factors, from one try to the next
cdef const double STALLED_EXCESS = 1000.0  # this close to the tolerance, no progress means that rounding has won

# Empirical safety factors, which the sweep checks.
cdef const double ROUNDINGS = 16.0      # of the doublings and the steps, in units of ε times their largest terms
cdef const double PHI_ROUNDINGS = 4.0   # times that again for φ, which sums over the doublings
# The share of the last change but one that guards against chance agreement.
cdef const double EARLIER_CHANGE = 0.03

cdef struct RiccatiJob:
    const Kernel* kernel
    const Weight* weight
    const Curve* curve
    double t, T
    double variance, variance_error  # tr(w·∫C) of a kernel that is approximated


cdef int require_states(Context* ctx, const Kernel* kernel) noexcept nogil:
    if markov_class(kernel) == NO_STATE:
        fail(ctx, UNSUPPORTED, "the kernel is not a mixture of exponentials, so it has no Riccati equations: "
             "use the Galerkin method")
    return ctx.status


cdef int weighted_trace(Context* ctx, const Kernel* kernel, const Weight* weight, double span, double* total,
                        double* error) noexcept nogil:
    """tr(w·∫C(s, s) ds)."""
    cdef int d = kernel.dim, a, b
    cdef Mark start = mark(ctx)
    cdef double* trace = doubles(ctx, d * d)
    cdef const double* root
    cdef double defect
    cdef Variation variation
    if (ctx.status or kernel_variation(ctx, kernel, 0, span, &variation)
            or kernel_moments(ctx, kernel, &variation, span, 0, NULL, trace, &defect)):
        return ctx.status
    total[0] = 0
    for a in range(weight.rank):
        root = weight.root + a * d
        for b in range(d):
            total[0] += root[b] * dot(d, trace + b * d, root)
    error[0] = defect * weight_size(weight) + ROUNDINGS * DBL_EPSILON * total[0]
    release(ctx, start)
    return ctx.status


cdef int missing_variance(Context* ctx, const Kernel* kernel, const Kernel* approximation,
                          const Weight* weight, double span, double* missing,
                          double* error) noexcept nogil:
    cdef double whole, part, whole_error, part_error
    if not (weighted_trace(ctx, kernel, weight, span, &whole, &whole_error)
            or weighted_trace(ctx, approximation, weight, span, &part, &part_error)):
        missing[0], error[0] = whole - part, whole_error + part_error
    return ctx.status


cdef double cancellation(const StateSpace* system, const Weight* weight, double span) noexcept nogil:
    """Roughly what the exponent would be if no two states cancelled. Rounding is relative to that."""
    cdef int n = system.states, d = system.dim, i, a
    cdef double total = 0, seen
    for i in range(n):
        seen = 0
        for a in range(d):
            seen += system.output[a * n + i] ** 2
        total += seen * dot(d, system.noise + i * d, system.noise + i * d) / (
            1 / span + fabs(system.rate[i * n + i]))
    return total * span * weight_size(weight)


cdef double value_rounding(const ValueFunction* value, double span) noexcept nogil:
    cdef double columns = value.curve.columns, cancelled = 0
    if value.system.states > value.system.dim:
        # Cancelling states hurt less once w is strong enough to hold them, when φ grows only as its root.
        cancelled = columns * cancellation(value.system, value.weight, span) / (1 + fabs(value.phi) / columns)
    return ROUNDINGS * DBL_EPSILON * (cancelled + PHI_ROUNDINGS * fabs(value.phi) + value.magnitude)


cdef int solve(Context* ctx, const RiccatiJob* job, int factors, bint restore, double* values,
               double* errors) noexcept nogil:
    """One solve, with only its rounding as the error. A result that cannot be right is a NaN."""
    cdef const Curve* curve = job.curve
    cdef double span = job.T - job.t, missing = 0, error = 0, kept = 0
    cdef Mark start = mark(ctx)
    cdef const Kernel* finite = approximate(ctx, job.kernel, span, weight_size(job.weight), factors)
    cdef StateSpace system
    cdef ValueFunction value
    cdef Py_ssize_t i
    if not (ctx.status or state_space(ctx, finite, &system)
            or value_open(ctx, &value, &system, job.weight, curve, job.T) or value_step_to(ctx, &value, job.t)):
        if restore and finite != job.kernel:
            weighted_trace(ctx, finite, job.weight, span, &kept, &error)
            missing, error = job.variance - kept, job.variance_error + error
    if not ctx.status:
        error = curve.columns * error + value_rounding(&value, span)
        for i in range(curve.batch):
            values[i], errors[i] = value_theta(&value, i) - curve.columns * missing, error
            values[i] = min(values[i], 0.0) if values[i] <= error else NAN
    release(ctx, start)
    return ctx.status


cdef int refine(Context* ctx, const RiccatiJob* job, double rtol, double* values, double* errors,
                int* used) noexcept nogil:
    """Add factors until the last two changes show that the tolerance is met."""
    cdef Py_ssize_t batch = job.curve.batch, i
    cdef Mark start = mark(ctx)
    cdef double* previous = zeros(ctx, batch)
    cdef double* last_change = zeros(ctx, batch)
    cdef double change, rounding_excess, excess, best = INFINITY
    cdef int factors = FEWEST_FACTORS + <int> (2 * pow(rtol, -FIRST_POWER)), tries = 0, stalls = 0
    while not ctx.status:
        if solve(ctx, job, factors, True, values, errors):
            if tries > 0:
                out_of_room(ctx)  # the last try's result stands
            break
        used[0], tries = factors, tries + 1
        rounding_excess = worst_excess(rtol, batch, values, errors)
        for i in range(batch):
            change = fabs(values[i] - previous[i])
            if tries < 3 or not isfinite(change + last_change[i]):
                errors[i] = INFINITY
            else:
                errors[i] += max(change, EARLIER_CHANGE * last_change[i])
            last_change[i] = change
        copy(batch, values, previous)
        excess = worst_excess(rtol, batch, values, errors)
        if best <= excess < STALLED_EXCESS:
            stalls += 1
        best, factors = min(best, excess), <int> (factors * GROWTH) + 2
        if excess <= 1 or stalls == MOST_STALLS:
            break
        if 1 < rounding_excess < INFINITY and excess <= 2 * rounding_excess:
            break
        if factors > MAX_FACTORS or count_states(job.kernel, factors) > MAX_STATES:
            break
    release(ctx, start)
    return ctx.status


cdef int solve_as_asked(Context* ctx, const RiccatiJob* job, int factors, bint restore, double* values,
                        double* errors) noexcept nogil:
    """Replace the converged values by those of a fixed or bare approximation, which is judged against them."""
    cdef Py_ssize_t batch = job.curve.batch, i
    cdef Mark start = mark(ctx)
    cdef double* asked = doubles(ctx, 2 * batch)
    if ctx.status or solve(ctx, job, factors, restore, asked, asked + batch):
        return ctx.status
    for i in range(batch):
        values[i], errors[i] = asked[i], errors[i] + fabs(asked[i] - values[i])
    release(ctx, start)
    return ctx.status


cdef int riccati_transform(Context* ctx, const Kernel* kernel, RiccatiOptions options,
                           const Weight* weight, double t, double T, const Curve* curve, double* values,
                           double* errors, int* used) noexcept nogil:
    cdef RiccatiJob job
    job.kernel, job.weight, job.curve, job.t, job.T = kernel, weight, curve, t, T
    used[0] = options.factors
    if require_states(ctx, kernel):
        return ctx.status
    if markov_class(kernel) == FINITE_STATE:
        solve(ctx, &job, 0, False, values, errors)
    elif not (weighted_trace(ctx, kernel, weight, T - t, &job.variance, &job.variance_error)
              or refine(ctx, &job, options.rtol, values, errors, used)):
        if options.factors > 0:
            used[0] = options.factors
        if options.factors > 0 or not options.restore:
            solve_as_asked(ctx, &job, used[0], options.restore, values, errors)
    if not ctx.status and not all_finite(curve.batch, values):
        fail(ctx, NUMERICAL, "the Riccati equations overflow, or lose every digit")
    return ctx.status


cdef double riccati_workspace(const Kernel* kernel, const Curve* curve, int factors) noexcept nogil:
    cdef double states = min(count_states(kernel, factors), MAX_STATES), d = kernel.dim, approximating = 0
    if markov_class(kernel) != FINITE_STATE:
        # The Gauss rule's Lanczos basis, and the quadrature of the trace at each depth of the kernel.
        approximating = 1000.0 * (factors + 10) + 1000 * (kernel.depth + 2) * d * d
    return ((2 + 2 * kernel.depth) * states * (states + 2 * d) + approximating + 4 * curve.batch
            + value_workspace(curve, states))
