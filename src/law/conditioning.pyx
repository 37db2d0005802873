from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, floor, pow, sqrt

from context cimport (
    INVALID, TOO_LARGE, Mark, doubles, fail, fail_with, integers, interrupted, kept_doubles, mark, name_argument,
    release,
)
from covariance cimport covariance_values
from covariance_grid cimport covariance_matrix
from curve cimport CONSTANT_CURVE, curve_check_span, curve_evaluate
from kernel cimport check_times
from linalg cimport axpy, clear, copy, gemm, mirror, pivoted_cholesky, solve_rows
from resolver cimport Allowance, resolve_between
from same_time cimport not_after
from time_function cimport TimeFunction

cdef enum:
    COVARIANCES_AT_ONCE = 8192  # numbers
    MAX_LAYERS = 32

# Derived: an observation whose conditional variance is under fifty roundings of its own is implied by the others.
cdef const double IMPLIED = 1e-14
# A convention: data that misses every path of the process by this share of its size is not merely rounded.
cdef const double IMPOSSIBLE = 1e-5

# The mean goes as (s − t)^(2H) after the last observation. Derived: on pieces that end GRADING times as far from t
# as they begin, sixteen terms leave 3^−16 of a coefficient of order 1/100. So they meet CURVE_RTOL as they are,
# and what they drop is orthogonal to anything smooth.
cdef const double GRADING = 4
cdef const double CURVE_RTOL = 1e-10
cdef const double FIRST_PIECE = 1e-7  # Derived: the first piece's misfit is 1e-3 of its share to the power 1 + 2H.
cdef const double EXACT_RTOL = 1e-12  # for a sum of polynomials, which any piece fits to rounding


cdef int check_history(Context* ctx, const Kernel* kernel, History history) noexcept nogil:
    cdef int j
    if history.count < 1:
        return fail(ctx, INVALID, "times must not be empty")
    if <double> history.count * kernel.dim > MAX_OBSERVATIONS:
        return fail_with(ctx, TOO_LARGE, "d times the number of times is limited to %g, got %g", MAX_OBSERVATIONS,
                         <double> history.count * kernel.dim, 0)
    if not history.times[0] >= 0:
        return fail_with(ctx, INVALID, "times must be at least 0, got %g", history.times[0], 0, 0)
    for j in range(1, history.count):
        if not history.times[j] > history.times[j - 1]:
            return fail_with(ctx, INVALID, "times must be strictly increasing, got %g", history.times[j], 0, 0)
    name_argument(ctx, "T", "times")
    return check_times(ctx, kernel, 0, history.times[history.count - 1])


cdef int solve_loads(Context* ctx, int n, double* covariance, Py_ssize_t count, const double* residuals,
                     double* loads) noexcept nogil:
    """Each row of loads is covariance⁻¹·residuals, on a well-conditioned subset that implies the other entries.

    The factor takes the lower triangle, which is then restored from the upper.
    """
    cdef double* variances = doubles(ctx, n)
    cdef double* scales = doubles(ctx, n)
    cdef double* work = doubles(ctx, count * n)
    cdef int* order = integers(ctx, n)
    cdef Py_ssize_t i, j, c
    cdef int rank = 0
    if ctx.status:
        return ctx.status
    mirror(n, covariance, n)
    for i in range(n):
        variances[i] = covariance[i * n + i]
        scales[i] = 1 / sqrt(variances[i]) if variances[i] > 0 else 0
        for j in range(i + 1):
            covariance[i * n + j] *= scales[i] * scales[j]
    if pivoted_cholesky(ctx, n, covariance, n, IMPLIED, order, &rank):
        return ctx.status
    for c in range(count):
        for i in range(rank):
            work[c * n + i] = scales[order[i]] * residuals[c * n + order[i]]
    solve_rows(ctx, False, rank, covariance, n, count, work, n)
    solve_rows(ctx, True, rank, covariance, n, count, work, n)
    clear(count * n, loads)
    for c in range(count):
        for i in range(rank):
            loads[c * n + order[i]] = scales[order[i]] * work[c * n + i]
    for i in range(n):
        covariance[i * n + i] = variances[i]
        for j in range(i):
            covariance[i * n + j] = covariance[j * n + i]
    return ctx.status


cdef int check_loads(Context* ctx, Conditioned* conditioned, const double* covariance,
                     double* residuals) noexcept nogil:
    """Refuse observations that the loads do not give back, and measure the loads. It overwrites the residuals."""
    cdef Py_ssize_t n = conditioned.history.count * conditioned.kernel.dim, i, c
    cdef Py_ssize_t count = conditioned.history.batch * conditioned.history.columns
    cdef double variance = 0, misfit = 0, heaviest = 0, weight
    gemm(ctx, False, False, count, n, n, -1, conditioned.loads, n, covariance, n, 1, residuals, n)
    for i in range(n):
        variance = max(variance, covariance[i * n + i])
    for c in range(count):
        weight = 0
        for i in range(n):
            misfit = max(misfit, fabs(residuals[c * n + i]))
            weight += fabs(conditioned.loads[c * n + i]) * sqrt(fabs(covariance[i * n + i]))
        heaviest = max(heaviest, weight)
    conditioned.size = max(conditioned.size, sqrt(variance))
    conditioned.amplification = heaviest * sqrt(variance) / conditioned.size if heaviest > 0 else 0
    if not misfit <= IMPOSSIBLE * conditioned.size:
        fail_with(ctx, INVALID, "values must be a possible path of the process, but miss one by %.2g; "
                  "at time 0, for instance, X equals g0", misfit, 0, 0)
    return ctx.status


cdef int condition(Context* ctx, Conditioned* conditioned, const Kernel* kernel, History history,
                   const double* g0) noexcept nogil:
    if check_history(ctx, kernel, history):
        return ctx.status
    cdef Py_ssize_t n = history.count * kernel.dim, m = history.columns, count = history.batch * m, b, i, c
    cdef Mark start = mark(ctx)
    cdef double* covariance = doubles(ctx, n * n)
    cdef double* residuals = doubles(ctx, count * n)
    cdef double* times = kept_doubles(ctx, history.count)
    cdef double value
    conditioned.loads = kept_doubles(ctx, count * n)
    if ctx.status:
        return ctx.status
    for i in range(history.count):
        times[i] = not_after(history.times[i], kernel.horizon)
    conditioned.kernel, conditioned.history, conditioned.history.times = kernel, history, times
    conditioned.size = conditioned.covariance_error = 0
    for b in range(history.batch):
        for i in range(n):
            for c in range(m):
                value = history.values[(b * n + i) * m + c]
                residuals[(b * m + c) * n + i] = value - g0[i * m + c]
                conditioned.size = max(conditioned.size, fabs(value))
    if not (covariance_matrix(ctx, kernel, 0, history.count, times, covariance, &conditioned.covariance_error)
            or solve_loads(ctx, n, covariance, count, residuals, conditioned.loads)):
        check_loads(ctx, conditioned, covariance, residuals)
    release(ctx, start)
    return ctx.status


cdef double conditioning_error(const Conditioned* conditioned, double covariance_error) noexcept nogil:
    return conditioned.amplification * (max(covariance_error, conditioned.covariance_error) + 4 * DBL_EPSILON)


cdef int cross_covariances(Context* ctx, const Conditioned* conditioned, Py_ssize_t count, const double* s,
                           double* rows, double* covariance_error) noexcept nogil:
    """rows ((count·d) × (observations·d)) = Cov(X_s, X_(t_j))."""
    cdef Py_ssize_t n = conditioned.history.count, d = conditioned.kernel.dim, i, j, a
    cdef Mark start = mark(ctx)
    cdef double* later = doubles(ctx, count * n)
    cdef double* observed = doubles(ctx, count * n)
    cdef double* blocks = doubles(ctx, count * n * d * d) if d > 1 else rows
    cdef double error = 0
    if ctx.status:
        return ctx.status
    for i in range(count):
        copy(n, conditioned.history.times, observed + i * n)
        for j in range(n):
            later[i * n + j] = s[i]
    if covariance_values(ctx, conditioned.kernel, 0, count * n, later, observed, blocks, &error):
        return ctx.status
    covariance_error[0] = max(covariance_error[0], error)
    if d > 1:
        for i in range(count):
            for j in range(n):
                for a in range(d):
                    copy(d, blocks + ((i * n + j) * d + a) * d, rows + ((i * d + a) * n + j) * d)
    release(ctx, start)
    return ctx.status


cdef int add_conditional_shift(Context* ctx, const Conditioned* conditioned, Py_ssize_t count, const double* s,
                               double* out, double* covariance_error) noexcept nogil:
    cdef Py_ssize_t d = conditioned.kernel.dim, n = conditioned.history.count * d, m = conditioned.history.columns
    cdef Py_ssize_t together = min(max(COVARIANCES_AT_ONCE // (n * d), 1), count), first = 0, size, i, b
    cdef Mark start = mark(ctx)
    cdef double* rows = doubles(ctx, together * d * n)
    for i in range(count):
        if not s[i] >= 0:
            fail_with(ctx, INVALID, "s must be at least 0, got %g", s[i], 0, 0)
    while first < count and not interrupted(ctx):
        size = min(together, count - first)
        if cross_covariances(ctx, conditioned, size, s + first, rows, covariance_error):
            break
        if m == 1:
            gemm(ctx, False, True, conditioned.history.batch, size * d, n, 1, conditioned.loads, n, rows, n, 1,
                 out + first * d, count * d)
        else:
            for b in range(conditioned.history.batch):
                gemm(ctx, False, True, size * d, m, n, 1, rows, n, conditioned.loads + b * m * n, n, 1,
                     out + (b * count + first) * d * m, m)
        first += size
    release(ctx, start)
    return ctx.status


cdef struct Shift:
    const Conditioned* conditioned
    double covariance_error


cdef int shift_values(Context* ctx, void* job, Py_ssize_t n, const double* times, double* out) noexcept nogil:
    cdef Shift* shift = <Shift*> job
    clear(n * shift.conditioned.kernel.dim * shift.conditioned.history.columns, out)
    return add_conditional_shift(ctx, shift.conditioned, n, times, out, &shift.covariance_error)


cdef bint has_power_singularity(const Kernel* kernel) noexcept nogil:
    cdef int k
    for k in range(kernel.orders):
        if kernel.order[k] != floor(kernel.order[k]):
            return True
    return False


cdef Py_ssize_t first_knots(const Conditioned* conditioned, Span span, double* knots) noexcept nogil:
    """The observations inside the span, and layers after the last one. Returns their number."""
    cdef const History* history = &conditioned.history
    cdef double last = history.times[history.count - 1], reach = span.end - last, thinnest, previous = span.start
    cdef Py_ssize_t count = 0
    cdef int j, layers = 0
    for j in range(history.count):
        if span.start < history.times[j] < span.end:
            knots[count], previous, count = history.times[j], history.times[j], count + 1
    if reach <= 0 or not has_power_singularity(conditioned.kernel):
        return count
    thinnest = span.shortest * pow(FIRST_PIECE, 0.5 / conditioned.kernel.order[0])
    while layers < MAX_LAYERS and reach > thinnest:
        reach, layers = reach / GRADING, layers + 1
    for _ in range(layers):
        if previous < last + reach < span.end:
            knots[count], previous, count = last + reach, last + reach, count + 1
        reach *= GRADING
    return count


cdef int sum_values(Context* ctx, void* job, Py_ssize_t n, const double* times, double* out) noexcept nogil:
    cdef const Curve* pair = <const Curve*> job
    cdef Py_ssize_t size = n * pair.rows * pair.columns
    cdef Mark start = mark(ctx)
    cdef double* second = doubles(ctx, size)
    if not ctx.status:
        curve_evaluate(pair, 0, n, times, out)
        curve_evaluate(pair + 1, 0, n, times, second)
        axpy(size, 1, second, out)
    release(ctx, start)
    return ctx.status


cdef int add_curves(Context* ctx, const Curve* resolved, const Curve* other, Span span, Curve* curve,
                    double* relative_error) noexcept nogil:
    """The sum of a curve on the span and one that covers it, on the knots of both."""
    cdef Curve pair[2]
    cdef TimeFunction function = TimeFunction(resolved.rows, resolved.columns, sum_values, &pair[0])
    cdef double* knots = doubles(ctx, <Py_ssize_t> resolved.pieces + other.pieces)
    cdef Py_ssize_t count = 0
    cdef int i, j = 1
    if ctx.status:
        return ctx.status
    pair[0], pair[1] = resolved[0], other[0]
    for i in range(1, resolved.pieces + 1):
        while other.kind != CONSTANT_CURVE and j < other.pieces and other.knots[j] < resolved.knots[i]:
            if other.knots[j] > resolved.knots[i - 1]:
                knots[count], count = other.knots[j], count + 1
            j += 1
        if i < resolved.pieces:
            knots[count], count = resolved.knots[i], count + 1
    return resolve_between(ctx, &function, span, count, knots, Allowance(EXACT_RTOL, 0, 0), curve,
                           relative_error)


cdef int conditional_curve(Context* ctx, const Conditioned* conditioned, const Curve* g0, Span span, Curve* curve,
                           double* covariance_error, double* relative_error) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Shift job = Shift(conditioned, conditioned.covariance_error)
    cdef TimeFunction function = TimeFunction(g0.rows, g0.columns, shift_values, &job)
    cdef double* knots = doubles(ctx, conditioned.history.count + MAX_LAYERS)
    # No piece fits better than its values are known.
    cdef double noise = conditioning_error(conditioned, 0) * conditioned.size, sum_error = 0
    cdef Curve shift
    if (ctx.status or check_times(ctx, conditioned.kernel, span.start, span.end)
            or curve_check_span(ctx, g0, span.start, span.end)):
        return ctx.status
    if not resolve_between(ctx, &function, span, first_knots(conditioned, span, knots), knots,
                           Allowance(CURVE_RTOL, conditioned.size, noise), &shift, relative_error):
        add_curves(ctx, &shift, g0, span, curve, &sum_error)
        covariance_error[0], relative_error[0] = job.covariance_error, relative_error[0] + sum_error
    release(ctx, start)
    return ctx.status
