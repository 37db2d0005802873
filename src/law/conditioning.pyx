from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt

from context cimport (
    INVALID, TOO_LARGE, Mark, doubles, fail, fail_with, integers, interrupted, kept_doubles, mark, name_argument,
    release, zeros,
)
from covariance cimport covariance_values
from covariance_grid cimport covariance_matrix
from kernel cimport check_times, has_closed_covariance
from linalg cimport clear, copy, dot, gemm, mirror, pivoted_cholesky, rescale, solve_rows
from same_time cimport not_after

cdef enum:
    COVARIANCES_AT_ONCE = 8192  # numbers
    # Empirical: where covariances need quadrature, this many observations and as many later times cost less as one
    # grid, which shares its cells, than in pairs. A grid takes up to GRID_TIMES later times and GRID_ROWS rows.
    GRID_FROM = 24
    GRID_TIMES = 320
    GRID_ROWS = 4096
    SPAN_SAMPLES = 8  # a convention: the error of extrapolating varies slowly

# Derived: an observation whose conditional variance is under fifty roundings of its own is implied by the others.
cdef const double IMPLIED = 1e-14
# A convention: a last conditional variance under this share has faded away. Those of a finite rank end in a step.
cdef const double FADED = 1e-10
# A convention: data that misses every path of the process by this share of its size is not merely rounded.
cdef const double IMPOSSIBLE = 1e-5
# A convention: X is taken to spread no more than this many times as widely, later on, as it did when observed.
cdef const double WIDEST_SPREAD = 1e3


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


cdef void fill_zigzag(int n, int dim, int rank, const int* order, double* signs, double* pivoted) noexcept nogil:
    """Signs that alternate in time along each component's kept observations, in the order of the pivots."""
    cdef double sign
    cdef int component, i
    clear(n, signs)
    for i in range(rank):
        signs[order[i]] = 1
    for component in range(dim):
        sign = 1
        for i from component <= i < n by dim:
            if signs[i]:
                signs[i], sign = sign, -sign
    for i in range(rank):
        pivoted[i] = signs[order[i]]


cdef double last_innovations(int n, int rank, Py_ssize_t count, const double* innovations) noexcept nogil:
    """The last two pivots' innovations in any of `count` rows, as a multiple of the zigzag's in the next."""
    cdef int first = max(rank - 2, 0)
    cdef const double* last = innovations + first
    cdef double largest = 0
    cdef Py_ssize_t c
    for c in range(count):
        largest = max(largest, dot(rank - first, last + c * n, last + c * n))
    return sqrt(largest / dot(rank - first, last + count * n, last + count * n))


cdef int solve_loads(Context* ctx, Conditioned* conditioned, double* covariance, const double* residuals,
                     double* dropped) noexcept nogil:
    """Each row of loads is covariance⁻¹·residuals, on a well-conditioned subset that implies the other entries.

    One more row, the zigzag, is for residuals of one deviation that alternate in sign. `dropped` receives the
    multiple of it that stands for the observations left out, if those are only implied to rounding.
    The factor takes the lower triangle, which is then restored from the upper.
    """
    cdef int n = conditioned.history.count * conditioned.kernel.dim
    cdef Py_ssize_t count = conditioned.history.batch * conditioned.history.columns
    cdef double* loads = conditioned.loads
    cdef double* variances = doubles(ctx, n)
    cdef double* scales = doubles(ctx, n)
    cdef double* work = doubles(ctx, (count + 1) * n)
    cdef int* order = integers(ctx, n)
    cdef Py_ssize_t i, j, c
    cdef int rank = 0, uncertain = 0
    if ctx.status:
        return ctx.status
    mirror(n, covariance, n)
    for i in range(n):
        variances[i] = covariance[i * n + i]
        scales[i] = 1 / sqrt(variances[i]) if variances[i] > 0 else 0
        uncertain += variances[i] > 0
        for j in range(i + 1):
            covariance[i * n + j] *= scales[i] * scales[j]
    if pivoted_cholesky(ctx, n, covariance, n, IMPLIED, order, &rank):
        return ctx.status
    for c in range(count):
        for i in range(rank):
            work[c * n + i] = scales[order[i]] * residuals[c * n + order[i]]
    fill_zigzag(n, conditioned.kernel.dim, rank, order, conditioned.zigzag, work + count * n)
    solve_rows(ctx, False, rank, covariance, n, count + 1, work, n)
    if 0 < rank < uncertain and covariance[<Py_ssize_t> (rank - 1) * (n + 1)] ** 2 < FADED:
        dropped[0] = last_innovations(n, rank, count, work)
    solve_rows(ctx, True, rank, covariance, n, count + 1, work, n)
    clear((count + 1) * n, loads)
    for c in range(count + 1):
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


cdef void scale_zigzag(Conditioned* conditioned, const double* covariance, double dropped) noexcept nogil:
    """Give it the size of what was dropped and of the rounding in covariance·loads, over the observations'."""
    cdef Py_ssize_t n = conditioned.history.count * conditioned.kernel.dim, i, c
    cdef double heaviest = 0, variance = 0, energy = 0, square
    for c in range(conditioned.history.batch * conditioned.history.columns):
        square = 0  # roundings add like a random walk
        for i in range(n):
            square += conditioned.loads[c * n + i] ** 2 * fabs(covariance[i * n + i])
        heaviest = max(heaviest, square)
    if heaviest > 0:
        rescale(n, (dropped + DBL_EPSILON * sqrt(heaviest)) / conditioned.size, conditioned.zigzag)
    for i in range(n):
        variance = max(variance, covariance[i * n + i])
        energy += conditioned.zigzag[i] * dot(n, covariance + i * n, conditioned.zigzag)
    # By Cauchy and Schwarz, it moves the mean at s by at most √(energy·Var X_s).
    if heaviest == 0 or WIDEST_SPREAD * sqrt(fabs(energy) * variance) <= CONDITIONING_TOLERANCE:
        conditioned.zigzag = NULL


cdef int condition(Context* ctx, Conditioned* conditioned, const Kernel* kernel, History history,
                   const double* g0) noexcept nogil:
    if check_history(ctx, kernel, history):
        return ctx.status
    cdef Py_ssize_t n = history.count * kernel.dim, m = history.columns, count = history.batch * m, b, i, c
    cdef Mark start = mark(ctx)
    cdef double* covariance = doubles(ctx, n * n)
    cdef double* residuals = doubles(ctx, count * n)
    cdef double* times = kept_doubles(ctx, history.count)
    cdef double value, dropped = 0
    conditioned.loads = kept_doubles(ctx, (count + 1) * n)
    if ctx.status:
        return ctx.status
    for i in range(history.count):
        times[i] = not_after(history.times[i], kernel.horizon)
    conditioned.kernel, conditioned.history, conditioned.history.times = kernel, history, times
    conditioned.zigzag = conditioned.loads + count * n
    conditioned.size = conditioned.covariance_error = 0
    for b in range(history.batch):
        for i in range(n):
            for c in range(m):
                value = history.values[(b * n + i) * m + c]
                residuals[(b * m + c) * n + i] = value - g0[i * m + c]
                conditioned.size = max(conditioned.size, fabs(value))
    if not (covariance_matrix(ctx, kernel, 0, history.count, times, covariance, &conditioned.covariance_error)
            or solve_loads(ctx, conditioned, covariance, residuals, &dropped)
            or check_loads(ctx, conditioned, covariance, residuals)):
        scale_zigzag(conditioned, covariance, dropped)
    release(ctx, start)
    return ctx.status


cdef double conditioning_error(const Conditioned* conditioned, double covariance_error) noexcept nogil:
    return conditioned.amplification * (max(covariance_error, conditioned.covariance_error) + 4 * DBL_EPSILON)


cdef int covariances_by_pairs(Context* ctx, const Conditioned* conditioned, Py_ssize_t count, const double* s,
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


cdef bint suits_a_grid(const Conditioned* conditioned, Py_ssize_t count, const double* s) noexcept nogil:
    cdef const History* history = &conditioned.history
    cdef double previous = history.times[history.count - 1]
    cdef Py_ssize_t i
    if has_closed_covariance(conditioned.kernel, 0) or min(count, history.count) < GRID_FROM:
        return False
    for i in range(count):
        if not s[i] > previous:
            return False
        previous = s[i]
    return (history.count + GRID_TIMES) * conditioned.kernel.dim <= GRID_ROWS


cdef int covariances_by_grid(Context* ctx, const Conditioned* conditioned, Py_ssize_t count, const double* s,
                             double* rows, double* covariance_error) noexcept nogil:
    """The same, as a corner of the matrix at the observations and the later times."""
    cdef Py_ssize_t n = conditioned.history.count, d = conditioned.kernel.dim, stride = (n + count) * d, i
    cdef Mark start = mark(ctx)
    cdef double* times = doubles(ctx, n + count)
    cdef double* matrix = doubles(ctx, stride * stride)
    cdef double error = 0
    if ctx.status:
        return ctx.status
    copy(n, conditioned.history.times, times)
    copy(count, s, times + n)
    if not covariance_matrix(ctx, conditioned.kernel, 0, n + count, times, matrix, &error):
        covariance_error[0] = max(covariance_error[0], error)
        for i in range(count * d):
            copy(n * d, matrix + (n * d + i) * stride, rows + i * n * d)
    release(ctx, start)
    return ctx.status


cdef int add_conditional_shift(Context* ctx, const Conditioned* conditioned, Py_ssize_t count, const double* s,
                               double* out, double* covariance_error) noexcept nogil:
    cdef Py_ssize_t d = conditioned.kernel.dim, n = conditioned.history.count * d, m = conditioned.history.columns
    cdef bint on_grid = suits_a_grid(conditioned, count, s)
    cdef Py_ssize_t together = min(GRID_TIMES if on_grid else max(COVARIANCES_AT_ONCE // (n * d), 1), count)
    cdef Py_ssize_t first = 0, size, i, b
    cdef Mark start = mark(ctx)
    cdef double* rows = doubles(ctx, together * d * n)
    for i in range(count):
        if not s[i] >= 0:
            fail_with(ctx, INVALID, "s must be at least 0, got %g", s[i], 0, 0)
    while first < count and not interrupted(ctx):
        size = min(together, count - first)
        if on_grid:
            covariances_by_grid(ctx, conditioned, size, s + first, rows, covariance_error)
        else:
            covariances_by_pairs(ctx, conditioned, size, s + first, rows, covariance_error)
        if ctx.status:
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


cdef double extrapolation_error(Context* ctx, const Conditioned* conditioned, Py_ssize_t count,
                                const double* s) noexcept nogil:
    if conditioned.zigzag == NULL or count == 0:
        return 0
    cdef Py_ssize_t size = count * conditioned.kernel.dim, i
    cdef Mark start = mark(ctx)
    cdef double* shifts = zeros(ctx, size)
    cdef double largest = 0, covariance_error = 0
    cdef Conditioned rounding = conditioned[0]
    rounding.loads, rounding.history.batch, rounding.history.columns = conditioned.zigzag, 1, 1
    if not (ctx.status or add_conditional_shift(ctx, &rounding, count, s, shifts, &covariance_error)):
        for i in range(size):
            largest = max(largest, fabs(shifts[i]))
    release(ctx, start)
    return largest


cdef double extrapolation_error_between(Context* ctx, const Conditioned* conditioned, double start,
                                        double end) noexcept nogil:
    cdef double s[SPAN_SAMPLES]
    cdef int i
    for i in range(SPAN_SAMPLES):
        s[i] = min(start + (end - start) * (i + 1) / SPAN_SAMPLES, end)
    return extrapolation_error(ctx, conditioned, SPAN_SAMPLES, s)
