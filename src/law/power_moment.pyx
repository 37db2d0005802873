# For q < 1, with y = z·mean:  E V^q = mean^q·[1 + ∫ (L(z) − exp(−y))·y^(−q) d(log y)/Γ(−q)].
# That needs the transform at a few dozen real points, each only as accurately as it counts.
from libc.math cimport INFINITY, M_PI, atan2, exp, expm1, fabs, hypot, isfinite, log, pow, sqrt

from context cimport NUMERICAL, Mark, doubles, forget_failure, mark, release
from law cimport LAW_RTOL, answer_of
from special cimport log_gamma
from transform cimport AUTOMATIC, Cases, Method, log_transform, transform_workspace

cdef enum:
    FITTED = 4  # nodes that continue the integrand to the left

cdef const double FIRST = -5.5  # log y; the continuation errs by about y^(FITTED + 2 − q), if V's tail is light
cdef const double LEAST = -60.0  # and with a heavy tail, nodes are added down to this
cdef const double LAST = 60.0   # a sum that has not ended by here is of a moment that may be infinite
# Derived from `rule_error`: 1/step² = BASE + SLOPE·|q| keeps it under 1e-10 for every q.
cdef const double STEP_BASE = 7.7
cdef const double STEP_SLOPE = 1.8
# Shares of the tolerance: for each of the twenty or so nodes that matter, and for those past the last.
cdef const double NODE_SHARE = 0.03
cdef const double REST_SHARE = 1e-3
cdef const double LEFT_SHARE = 0.05  # and for those before the first
cdef const double TIGHTEST_RTOL = 1e-11  # that a transform can be asked for
cdef const double LOOSEST_RTOL = 0.05
# Empirical: log L grows a little more slowly at each node. The guess only sets the next node's tolerance.
cdef const double GROWTH_DAMPING = 0.8


cdef Method automatic_method(double rtol) noexcept nogil:
    cdef Method method
    method.kind, method.rtol, method.count, method.restore = AUTOMATIC, rtol, 0, True
    method.nodes = method.weights = NULL
    return method


cdef double moment_workspace(const Kernel* kernel, const Curve* curve, int terms) noexcept nogil:
    cdef Method method = automatic_method(LAW_RTOL)
    return transform_workspace(kernel, &method, curve, 1, terms)


cdef int transform_at(Context* ctx, void* job, double z, double rtol, double* value,
                      double* error) noexcept nogil:
    cdef Law* law = <Law*> job
    cdef int size = law.kernel.dim * law.kernel.dim, i
    cdef Mark start = mark(ctx)
    cdef double* w = doubles(ctx, size)
    cdef Method method = automatic_method(rtol)
    cdef Cases cases
    if ctx.status:
        return ctx.status
    for i in range(size):
        w[i] = z * law.w[i]
    cases.count, cases.T, cases.T_step, cases.w, cases.w_step = 1, &law.T, 0, w, 0
    if log_transform(ctx, law.kernel, &method, &law.projection, law.t, &cases, law.curve, value,
                     error) == NUMERICAL:
        forget_failure(ctx)
        value[0], error[0] = 0, INFINITY
    value[0] -= z * law.offset
    release(ctx, start)
    return ctx.status


cdef double rule_error(double q, double step) noexcept nogil:
    """The trapezoidal rule's relative error, which is 2·|Γ(−q + 2πi/step)/Γ(−q)| for every value of V."""
    cdef double frequency = 2 * M_PI / step
    cdef double log_size = (-q - 0.5) * log(hypot(q, frequency)) - frequency * atan2(frequency, -q) + q
    return 2 * sqrt(2 * M_PI) * exp(log_size - log_gamma(-q))


cdef double left_sum(double q, double step, const double* first_terms, double* error) noexcept nogil:
    """Σ of the terms before the first, which are y^(2−q) times a power series in y."""
    cdef double ratio, total = 0, factor = 1, part = 0
    cdef double terms[FITTED]
    cdef int k, j
    for k in range(FITTED):
        terms[k] = first_terms[k]
    # With e_j = t_j − ratio·t_(j+1), Σ_(j<0) t_j = (ratio·t_0 + Σ_(j<0) e_j)/(1 − ratio),
    # and e has one power fewer.
    for k in range(FITTED):
        ratio = exp(-step * (2 - q + k))
        factor /= 1 - ratio
        part = factor * ratio * terms[0]
        total += part
        for j in range(FITTED - k - 1):
            terms[j] -= ratio * terms[j + 1]
    error[0] = fabs(part)
    return total


cdef double sum_leftwards(Context* ctx, Sampler transform, void* job, double mean, double q, double step,
                          double tolerance, double* terms, double* error) noexcept nogil:
    """Σ of all the terms before FIRST, given the FITTED from there on.

    The power series only holds where z is under 1 ÷ the scale of V's tail, which may be far above the mean. So
    nodes are added until it does.
    """
    cdef double log_scale = log(step) - log_gamma(-q), x = FIRST, added = 0, added_error = 0
    cdef double rest = left_sum(q, step, terms, error), y, weight, logarithm = 0, node_error = 0, node_rtol
    cdef int j
    while error[0] > max(tolerance, added_error) and x > LEAST:
        x -= step
        y, weight = exp(x), exp(log_scale - q * x)
        node_rtol = min(max(NODE_SHARE * tolerance / (weight * y), TIGHTEST_RTOL), LOOSEST_RTOL)
        if transform(ctx, job, y / mean, node_rtol, &logarithm, &node_error) or not node_error < -logarithm:
            break
        for j in range(FITTED - 1, 0, -1):
            terms[j] = terms[j - 1]
        terms[0] = weight * exp(logarithm) * -expm1(-y - logarithm)
        added, added_error = added + terms[0], added_error + weight * node_error
        rest = left_sum(q, step, terms, error)
    error[0] += added_error
    return added + rest


cdef int moment_from_transform(Context* ctx, Sampler transform, void* job, double mean, double q,
                               double rtol, double* value, double* error) noexcept nogil:
    cdef double step = 1 / sqrt(STEP_BASE + STEP_SLOPE * fabs(q)), sign = 1 if q < 0 else -1
    cdef double log_scale = log(step) - log_gamma(-q), x = FIRST, y, log_weight
    cdef double total = 1, total_error = 0, term = 0, last_term, rest = INFINITY, left_error
    cdef double logarithm = 0, last_logarithm = 0, guess = -exp(FIRST), node_error, node_rtol
    cdef double first_terms[FITTED]
    cdef int node = 0
    while x <= LAST and isfinite(total) and not rest <= REST_SHARE * rtol * fabs(total):
        y, log_weight = exp(x), log_scale - q * x
        node_rtol = NODE_SHARE * rtol * fabs(total) / (exp(log_weight + guess) * fabs(guess))
        node_rtol = max(node_rtol, TIGHTEST_RTOL) if node_rtol < LOOSEST_RTOL else LOOSEST_RTOL
        if transform(ctx, job, y / mean, node_rtol, &logarithm, &node_error):
            return ctx.status
        if not node_error < -logarithm:  # all that is known is that L falls
            logarithm, node_error = last_logarithm, 1
        last_term, term = term, exp(log_weight + logarithm) * -expm1(-y - logarithm)
        total += sign * term
        total_error += exp(log_weight + min(logarithm + node_error, last_logarithm)) * min(node_error, 1.0)
        if node < FITTED:
            first_terms[node] = term
        guess = logarithm * pow(logarithm / last_logarithm, GROWTH_DAMPING) if node > 0 else logarithm
        rest = INFINITY
        if x > 0 and term <= last_term:  # the terms then fall at least geometrically
            rest = term * term / (last_term - term) if term != 0 else 0
        last_logarithm, node, x = logarithm, node + 1, x + step
    if node < FITTED:
        value[0], error[0] = pow(mean, q) * total, INFINITY
        return ctx.status
    total += sign * sum_leftwards(ctx, transform, job, mean, q, step, LEFT_SHARE * rtol * fabs(total), first_terms,
                                  &left_error)
    total_error += rest + left_error + rule_error(q, step) * (1 + fabs(total))
    value[0], error[0] = pow(mean, q) * total, pow(mean, q) * total_error
    return ctx.status


cdef int power_moment(Context* ctx, Law* law, double q, Answer* answer) noexcept nogil:
    cdef double value = pow(law.mean, q), error = 0
    if not (law.constant or q == 0 or q == 1):
        moment_from_transform(ctx, transform_at, law, law.mean, q, law.rtol, &value, &error)
    if law.mean_error > 0:
        error += fabs(q) * value * law.mean_error / law.mean
    answer[0] = answer_of(value, error, law.rtol * value, law.rtol * value)
    return ctx.status
