from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, pow

from approximation cimport FINITE_STATE, NO_STATE, approximate, count_states, markov_class
from context cimport NUMERICAL, UNSUPPORTED, Mark, doubles, fail, mark, release, zeros
from convolution cimport convolution_moments
from covariance cimport variance_blur
from linalg cimport copy, dot
from measure cimport MAX_FACTORS
from state_space cimport MAX_STATES, StateSpace, state_space
from tolerance cimport worst_excess
from value_function cimport ValueFunction, value_open, value_step_to, value_theta
from weight cimport weight_size

cdef const double GROWTH = 1.3  # in the number of factors, from one try to the next


cdef int require_states(Context* ctx, const Kernel* kernel) noexcept nogil:
    if markov_class(kernel) == NO_STATE:
        fail(ctx, UNSUPPORTED, "the kernel is not a mixture of exponentials, so it has no Riccati equations: "
             "use the Galerkin method")
    return ctx.status


cdef int missing_variance(Context* ctx, const Kernel* kernel, const Kernel* approximation,
                          const Weight* weight, double span, double* missing,
                          double* error) noexcept nogil:
    cdef int d = kernel.dim, a, b
    cdef Mark start = mark(ctx)
    cdef double* exact = doubles(ctx, d * d)
    cdef double* kept = doubles(ctx, d * d)
    cdef const double* root
    cdef double blur, whole = 0, part = 0
    if (ctx.status or convolution_moments(ctx, kernel, span, 0, 100, 1, exact, exact)
            or convolution_moments(ctx, approximation, span, 0, 100, 1, kept, kept)
            or variance_blur(ctx, kernel, span, &blur)):
        return ctx.status
    for a in range(weight.rank):
        root = weight.root + a * d
        for b in range(d):
            whole += root[b] * dot(d, exact + b * d, root)
            part += root[b] * dot(d, kept + b * d, root)
    missing[0], error[0] = whole - part, 32 * DBL_EPSILON * whole + 2 * blur * span * weight_size(weight)
    release(ctx, start)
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


cdef int solve(Context* ctx, const Kernel* kernel, int factors, bint restore, const Weight* weight, double t,
               double T, const Curve* curve, double* values, double* errors) noexcept nogil:
    """One solve, with only its rounding as the error."""
    cdef Mark start = mark(ctx)
    cdef const Kernel* finite = approximate(ctx, kernel, T - t, weight_size(weight), factors)
    cdef StateSpace system
    cdef ValueFunction value
    cdef double missing = 0, error = 0, own
    cdef Py_ssize_t i
    if (ctx.status or state_space(ctx, finite, &system) or value_open(ctx, &value, &system, weight, curve, T)
            or value_step_to(ctx, &value, t)
            or (restore and finite != kernel
                and missing_variance(ctx, kernel, finite, weight, T - t, &missing, &error))):
        return ctx.status
    # Cancelling states hurt only while w is too weak to hold them, so the bound stops at a multiple of φ.
    own = curve.columns * cancellation(&system, weight, T - t) if system.states > system.dim else 0
    own = own / (1 + fabs(value.phi) / curve.columns) ** 2
    error = curve.columns * error + 16 * DBL_EPSILON * (own + 4 * fabs(value.phi) + value.magnitude)
    for i in range(curve.batch):
        values[i] = value_theta(&value, i) - curve.columns * missing
        values[i], errors[i] = min(values[i], 0.0), error if values[i] <= error else INFINITY
        if not isfinite(value_theta(&value, i)):
            fail(ctx, NUMERICAL, "the Riccati equations overflow")
    release(ctx, start)
    return ctx.status


cdef int refine(Context* ctx, const Kernel* kernel, double rtol, int factors, const Weight* weight, double t,
                double T, const Curve* curve, double* values, double* errors, int* used) noexcept nogil:
    """Add factors until the last two changes show the tolerance is met."""
    cdef Py_ssize_t batch = curve.batch, i
    cdef Mark start = mark(ctx)
    cdef double* previous = zeros(ctx, batch)
    cdef double* last_change = zeros(ctx, batch)
    cdef double change, floor, excess, best = INFINITY
    cdef int tries = 0, stalls = 0
    while not ctx.status:
        if solve(ctx, kernel, factors, True, weight, t, T, curve, values, errors):
            break
        floor = worst_excess(rtol, batch, values, errors)
        for i in range(batch):
            change = fabs(values[i] - previous[i])
            # The change before guards against two tries that agree by chance.
            errors[i] += max(change, 0.03 * last_change[i]) if tries > 1 else INFINITY
            last_change[i] = change
        copy(batch, values, previous)
        used[0], tries, factors = factors, tries + 1, <int> (factors * GROWTH) + 2
        excess = worst_excess(rtol, batch, values, errors)
        # Close to the tolerance, no progress means that rounding has taken over.
        stalls, best = stalls + (best <= excess < 1e3), min(best, excess)
        if (excess <= (2 * floor if floor > 1 else 1) or stalls == 2
                or factors > MAX_FACTORS or count_states(kernel, factors) > MAX_STATES):
            break
    release(ctx, start)
    return ctx.status


cdef int riccati_transform(Context* ctx, const Kernel* kernel, RiccatiOptions options,
                           const Weight* weight, double t, double T, const Curve* curve, double* values,
                           double* errors, int* used) noexcept nogil:
    cdef int kind = markov_class(kernel), first = 5 + <int> (2 * pow(options.rtol, -0.07))
    cdef Mark start = mark(ctx)
    cdef double* best
    cdef Py_ssize_t i
    used[0] = options.factors
    if require_states(ctx, kernel):
        return ctx.status
    if kind == FINITE_STATE:
        return solve(ctx, kernel, 0, False, weight, t, T, curve, values, errors)
    if refine(ctx, kernel, options.rtol, first, weight, t, T, curve, values, errors, used):
        return ctx.status
    if options.factors == 0 and options.restore:
        return ctx.status
    # A fixed or bare approximation is judged against the converged value.
    used[0], best = options.factors or used[0], doubles(ctx, 2 * curve.batch)
    if ctx.status:
        return ctx.status
    copy(curve.batch, values, best)
    solve(ctx, kernel, used[0], options.restore, weight, t, T, curve, values, best + curve.batch)
    for i in range(curve.batch):
        errors[i] += fabs(values[i] - best[i])
    release(ctx, start)
    return ctx.status
