# For q < 1, with y = z·mean:  E V^q = mean^q·[1 + ∫ (L(z) − exp(−y))·y^(−q) d(log y)/Γ(−q)].
# That needs the transform at a few dozen real points, each only as accurately as it counts, and no spectrum.
from libc.math cimport INFINITY, exp, expm1, fabs, isfinite, log, pow, sqrt

from context cimport INVALID, NUMERICAL, OK, Mark, doubles, fail_with, mark, release
from law cimport MOMENT, law_query
from special cimport log_gamma
from transform cimport AUTOMATIC, Cases, Method, log_transform

cdef enum:
    FITTED = 4  # nodes that continue the integrand to the left

cdef const double FIRST = -5.5  # log y; the continuation errs by about y^(FITTED + 2 − q)
cdef const double LAST = 60.0


cdef int transform_at(Context* ctx, void* job, double z, double rtol, double* value,
                      double* error) noexcept nogil:
    cdef Law* law = <Law*> job
    cdef int size = law.kernel.dim * law.kernel.dim, i
    cdef Mark start = mark(ctx)
    cdef double* w = doubles(ctx, size)
    cdef Method method
    cdef Cases cases
    if ctx.status:
        return ctx.status
    for i in range(size):
        w[i] = z * law.w[i]
    method.kind, method.rtol, method.count, method.restore = AUTOMATIC, rtol, 0, True
    cases.count, cases.T, cases.T_step, cases.w, cases.w_step = 1, &law.T, 0, w, 0
    if log_transform(ctx, law.kernel, &method, &law.projection, law.t, &cases, law.curve, value,
                     error) == NUMERICAL:
        ctx.status, value[0], error[0] = OK, 0, INFINITY
    value[0] -= z * law.offset
    release(ctx, start)
    return ctx.status


cdef double left_sum(double q, double h, double* terms) noexcept nogil:
    """Σ of the terms before the first, which are y^(2−q) times a power series in y."""
    cdef double ratio, total = 0, factor = 1
    cdef int k, j
    # With e_j = t_j − ratio·t_(j+1), Σ_(j<0) t_j = (ratio·t_0 + Σ_(j<0) e_j)/(1 − ratio),
    # and e has one power fewer.
    for k in range(FITTED):
        ratio = exp(-h * (2 - q + k))
        factor /= 1 - ratio
        total += factor * ratio * terms[0]
        for j in range(FITTED - k - 1):
            terms[j] -= ratio * terms[j + 1]
    return total


cdef int moment_from_transform(Context* ctx, Sampler transform, void* job, double mean, double q,
                               double tolerance, double* value, double* error) noexcept nogil:
    cdef double h = 1 / sqrt(7.7 + 1.8 * fabs(q)), sign = 1 if q < 0 else -1, total = 1, doubt = 0
    cdef double scale = log(h) - log_gamma(-q), x = FIRST, y, log_weight, term = 0, before = 0
    cdef double logarithm = 0, bound = 0, guess = -exp(FIRST), node_error, rtol
    cdef double first_terms[FITTED]
    cdef int j
    for j in range(FITTED):
        first_terms[j] = 0
    j = 0
    while True:
        y, log_weight = exp(x), scale - q * x
        rtol = 0.03 * tolerance * fabs(total) / (exp(log_weight + guess) * fabs(guess) + 1e-300)
        if transform(ctx, job, y / mean, min(max(rtol, 1e-11), 0.05), &logarithm, &node_error):
            return ctx.status
        if not node_error < -logarithm:  # all that is known is that L falls
            logarithm, node_error = bound, 1
        before, term = term, exp(log_weight + logarithm) * -expm1(-y - logarithm)
        total += sign * term
        doubt += exp(log_weight + min(logarithm + node_error, bound)) * min(node_error, 1.0)
        if j < FITTED:
            first_terms[j] = term
        guess = logarithm * (logarithm / bound) ** 0.8 if j else logarithm
        bound, j, x = logarithm, j + 1, x + h
        if x > 0 and term <= before and term * term <= 1e-3 * tolerance * fabs(total) * (before - term):
            break
        if x > LAST or not isfinite(total):
            doubt = INFINITY
            break
    value[0] = pow(mean, q) * (total + sign * left_sum(q, h, first_terms))
    error[0] = pow(mean, q) * doubt
    return ctx.status


cdef int power_moment(Context* ctx, Law* law, double q, double* value, double* error) noexcept nogil:
    if not fabs(q) <= 1000:
        return fail_with(ctx, INVALID, "q must be in [-1000, 1000], got %g", q, 0, 0)
    if q > 1:
        return law_query(ctx, law, MOMENT, q, value, error)
    value[0], error[0] = pow(law.mean, q), 0
    if not (law.constant or q == 0 or q == 1):
        moment_from_transform(ctx, transform_at, law, law.mean, q, law.rtol, value, error)
    error[0] += fabs(q) * value[0] * law.mean_error / law.mean if law.mean_error else 0
    if error[0] <= law.rtol * value[0]:
        error[0] = 0
    return ctx.status
