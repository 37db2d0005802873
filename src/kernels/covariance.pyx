from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, log, sqrt

from context cimport NUMERICAL, Mark, doubles, fail, interrupted, mark, release
from graded cimport graded_rule, split_rule
from kernel cimport (
    Factors, before, check_times, closed_covariance, evaluate, has_closed_covariance, is_random, kernel_factors,
)
from kernel_table cimport tabulated
from kernel_variation cimport insert_in_order, kernel_variation, lag_layers, oscillation_degree
from linalg cimport all_finite, clear, dot, gemm

cdef enum:
    PAIR_DEGREE = 40  # what a rule gives to the smooth factors of two kernels

cdef const double NEAR_DIAGONAL = 1e-18       # derived: two times that differ do so by more than this share
cdef const double NO_MASS_UNDER_FLOOR = 0.12  # derived: (1e-150)^this is under rounding
cdef const double RELATIVE_FLOORS = 1e-20     # a floor above this is a few ulps of the time
cdef const double FLOOR_RATIO = 16.0
cdef const double SMALLEST_POWER = 1e-9       # stands for a variance that does not converge
cdef const double CLOSED_ROUNDING = 1e-12     # what a closed form may lose to cancellation
# Two rules that are each off by e can differ by much less than e. An empirical margin, which the sweep checks.
cdef const double GAP_MARGIN = 4.0


cdef int weighted_rows(Context* ctx, const Kernel* kernel, int rows, const double* times, double low,
                       double high, const Rule* rule, double* out, Py_ssize_t stride) noexcept nogil:
    cdef int d = kernel.dim, a, b
    cdef Py_ssize_t n = <Py_ssize_t> rows * rule.size, i, j
    cdef Mark start = mark(ctx)
    cdef double* s = doubles(ctx, n)
    cdef double* lag = doubles(ctx, n)
    cdef double* roots = doubles(ctx, rule.size)
    cdef double* values = doubles(ctx, n * d * d)
    if ctx.status:
        return ctx.status
    for j in range(rule.size):
        roots[j] = sqrt(high - low) * sqrt(rule.weights[j])
        for i in range(rows):
            s[i * rule.size + j] = before(low + (high - low) * rule.nodes[j], high)
            lag[i * rule.size + j] = (times[i] - high) + (high - low) * rule.rest[j]
    if evaluate(ctx, kernel, n, s, lag, values):
        return ctx.status
    for i in range(rows):
        for j in range(rule.size):
            for a in range(d):
                for b in range(d):
                    out[(i * d + a) * stride + j * d + b] = (
                        roots[j] * values[((i * rule.size + j) * d + a) * d + b])
    release(ctx, start)
    return ctx.status


cdef int cell_rule(Context* ctx, const Kernel* kernel, const Variation* variation, int rows, const double* times,
                   double low, double high, int degree, double density, Rule* rule) noexcept nogil:
    cdef double width = high - low, cut
    cdef End left = start_end(kernel, low, width)
    cdef End right = square_end(kernel, min(NEAR_DIAGONAL, lag_layers(kernel, variation, width)))
    cdef double* cuts = NULL
    cdef int count = 0, i, j
    degree += 2 * oscillation_degree(variation, width)
    if variation.breaks == 0:
        return graded_rule(ctx, degree, left, right, density, rule)
    for i in range(rows):
        for j in range(variation.breaks):
            if low < times[i] - variation.lags[j] < high:
                count += 1
    cuts, count = doubles(ctx, count), 0
    if ctx.status:
        return ctx.status
    for i in range(rows):
        for j in range(variation.breaks - 1, -1, -1):
            cut = times[i] - variation.lags[j]
            if low < cut < high:
                insert_in_order((cut - low) / width, &count, cuts)
    return split_rule(ctx, degree, left, right, count, cuts, density, rule)


cdef int add_pair(Context* ctx, const Kernel* kernel, const Rule* rule, double t, const double* times,
                  double* out) noexcept nogil:
    """C_t at the two times."""
    cdef int d = kernel.dim, width = rule.size * d, count = 1 if times[0] == times[1] else 2
    cdef Mark start = mark(ctx)
    cdef double* rows = doubles(ctx, <Py_ssize_t> count * d * width)
    if not (ctx.status or weighted_rows(ctx, kernel, count, times, t, times[0], rule, rows, width)):
        gemm(ctx, False, True, d, d, width, 1, rows, width, rows + <Py_ssize_t> (count - 1) * d * width, width, 0,
             out, d)
    release(ctx, start)
    return ctx.status


cdef int shared_rule(Context* ctx, const Kernel* kernel, const Variation* variation, double t, Py_ssize_t n,
                     const double* s, const double* u, double density, Rule* rule) noexcept nogil:
    """One rule for all the pairs, scaled to each. K(u, ·) is nearly singular at a distance u − s from its end."""
    cdef double longest = 0, layers = 1
    cdef Py_ssize_t i
    for i in range(n):
        longest = max(longest, s[i] - t)
        if u[i] > s[i]:
            layers = min(layers, 0.1 * (u[i] - s[i]) / (s[i] - t))
    layers = min(layers, lag_layers(kernel, variation, longest))
    cdef int degree = PAIR_DEGREE + 2 * oscillation_degree(variation, longest)
    return graded_rule(ctx, degree, start_end(kernel, t, longest), square_end(kernel, layers), density, rule)


cdef int by_quadrature(Context* ctx, const Kernel* kernel, const Variation* variation, double t, Py_ssize_t n,
                       const double* s, const double* u, double density, double* out) noexcept nogil:
    cdef Mark start = mark(ctx), shared
    cdef Rule rule
    cdef double times[2]
    cdef Py_ssize_t i
    if variation.breaks == 0:
        shared_rule(ctx, kernel, variation, t, n, s, u, density, &rule)
    shared = mark(ctx)
    for i in range(n):
        times[0], times[1] = s[i], u[i]
        if variation.breaks:
            cell_rule(ctx, kernel, variation, 2, times, t, s[i], PAIR_DEGREE, density, &rule)
        if ctx.status or (i % 16 == 15 and interrupted(ctx)):
            return ctx.status
        add_pair(ctx, kernel, &rule, t, times, out + i * kernel.dim * kernel.dim)
        release(ctx, shared)
    release(ctx, start)
    return ctx.status


cdef int variance_under_floor(Context* ctx, const Kernel* kernel, double time, double* error) noexcept nogil:
    # The variance per unit of log τ, at three lags, gives two measurements of the power that the rules assume.
    cdef double assumed = square_end(kernel, 1).power, first, second
    error[0] = 0
    if kernel.known_layers and assumed > NO_MASS_UNDER_FLOOR:
        return ctx.status
    cdef int d = kernel.dim, row, j
    cdef Mark start = mark(ctx)
    cdef double* values = doubles(ctx, 3 * d * d)
    cdef double floor = kernel.floor * time if kernel.floor > RELATIVE_FLOORS else kernel.floor
    cdef double s[3]
    cdef double lag[3]
    cdef double mass[3]
    for j in range(3):
        s[j], lag[j] = time, floor * FLOOR_RATIO ** j
    if evaluate(ctx, kernel, 3, s, lag, values):
        return ctx.status
    for row in range(d):
        for j in range(3):
            mass[j] = lag[j] * dot(d, values + (j * d + row) * d, values + (j * d + row) * d)
        if min(mass[0], mass[1], mass[2]) > 0:
            first = max(log(mass[1] / mass[0]) / log(FLOOR_RATIO), SMALLEST_POWER)
            second = max(log(mass[2] / mass[1]) / log(FLOOR_RATIO), SMALLEST_POWER)
            error[0] += mass[0] * (fabs(1 / first - 1 / assumed) + fabs(1 / first - 1 / second) / first)
    release(ctx, start)
    return ctx.status


cdef int add_floor_error(Context* ctx, const Kernel* kernel, double time, Py_ssize_t n, const double* values,
                         Py_ssize_t stride, double* error) noexcept nogil:
    cdef double under_floor, largest = 0
    cdef Py_ssize_t i
    for i in range(n):
        largest = max(largest, fabs(values[i * stride]))
    if largest and not variance_under_floor(ctx, kernel, time, &under_floor):
        error[0] = max(error[0], under_floor / largest)
    return ctx.status


cdef double relative_gap(Py_ssize_t n, const double* x, const double* y) noexcept nogil:
    cdef double gap = 0, largest = 0
    cdef Py_ssize_t i
    for i in range(n):
        gap, largest = max(gap, fabs(x[i] - y[i])), max(largest, fabs(x[i]))
    return gap / largest if largest else 0


cdef bint choose_closed(Context* ctx, const Kernel* kernel, double t, double T, Variation* variation,
                        double* error) noexcept nogil:
    cdef bint closed = has_closed_covariance(kernel, t)
    if closed and not kernel.inexact:
        return True
    if kernel_variation(ctx, kernel, t, T, variation):
        return False
    # A closed form squares the terms before they cancel, and a quadrature after.
    cdef double rounding = DBL_EPSILON * variation.cancellation ** 2
    if closed and rounding <= CLOSED_ROUNDING:
        error[0] = max(error[0], rounding)
        return True
    return False


cdef int closed_in_tiles(Context* ctx, const Kernel* kernel, double t, Py_ssize_t n, const double* s,
                         const double* u, double* out) noexcept nogil:
    cdef Py_ssize_t first
    for first from 0 <= first < n by VALUES_PER_POLL:
        if interrupted(ctx) or closed_covariance(ctx, kernel, t, min(<Py_ssize_t> VALUES_PER_POLL, n - first),
                                                 s + first, u + first, out + first * kernel.dim * kernel.dim):
            break
    return ctx.status


cdef int block_values(Context* ctx, const Kernel* kernel, double t, Py_ssize_t n, const double* s,
                      const double* u, double* out, double* error) noexcept nogil:
    cdef Py_ssize_t size = n * kernel.dim * kernel.dim, i
    cdef Mark start = mark(ctx)
    cdef Variation variation
    cdef double T = t
    cdef double* check
    for i in range(n):
        T = max(T, u[i])
    if choose_closed(ctx, kernel, t, T, &variation, error):
        return closed_in_tiles(ctx, kernel, t, n, s, u, out)
    if ctx.status:
        return ctx.status
    cdef double values = 2.0 * n * (USUAL_NODES + 4 * oscillation_degree(&variation, T - t))
    cdef const Kernel* fast = tabulated(ctx, kernel, &variation, values)
    error[0] = max(error[0], 2 * variation.relative_error)
    if (ctx.status or by_quadrature(ctx, fast, &variation, t, n, s, u, 1, out)
            or add_floor_error(ctx, kernel, 0.5 * (t + s[0]), size, out, 1, error)):
        return ctx.status
    if not kernel.trusted:
        check = doubles(ctx, size)
        if not (ctx.status or by_quadrature(ctx, fast, &variation, t, n, s, u, OTHER_DENSITY, check)):
            error[0] = max(error[0], GAP_MARGIN * relative_gap(size, out, check))
    release(ctx, start)
    return ctx.status


cdef void add_mixed(int d, const double* mix, int size, const double* block, Py_ssize_t block_stride,
                    double* out, Py_ssize_t stride) noexcept nogil:
    cdef int i, j, a, b
    cdef double partial
    for i in range(d):
        for b in range(size):
            partial = 0
            for a in range(size):
                partial += mix[i * d + a] * block[a * block_stride + b]
            if partial:
                for j in range(d):
                    out[i * stride + j] += partial * mix[j * d + b]


cdef int covariance_values(Context* ctx, const Kernel* kernel, double t, Py_ssize_t n, const double* s,
                           const double* u, double* out, double* error) noexcept nogil:
    cdef int d = kernel.dim, offset = 0, size, a, b, k
    cdef Mark start = mark(ctx)
    cdef double* early = doubles(ctx, n)
    cdef double* late = doubles(ctx, n)
    cdef double* block = doubles(ctx, n * d * d)
    cdef double* value
    cdef Factors factors
    cdef Py_ssize_t i, count = 0
    error[0] = 0
    for i in range(n):
        if check_times(ctx, kernel, t, max(s[i], u[i], t)):
            return ctx.status
        if is_random(kernel, t, min(s[i], u[i])):
            early[count], late[count] = min(s[i], u[i]), max(s[i], u[i])
            count += 1
    clear(n * d * d, out)
    if count == 0 or kernel_factors(ctx, kernel, &factors):
        release(ctx, start)
        return ctx.status
    for k in range(factors.count):
        size = factors.blocks[k].dim
        if k == 0 or factors.blocks[k] != factors.blocks[k - 1]:
            if block_values(ctx, factors.blocks[k], t, count, early, late, block, error):
                return ctx.status
        value = block
        for i in range(n):
            if is_random(kernel, t, min(s[i], u[i])):
                add_mixed(d, factors.mix + offset, size, value, size, out + i * d * d, d)
                value += size * size
        offset += size
    for i in range(n):
        value = out + i * d * d
        if s[i] > u[i]:
            for a in range(d):
                for b in range(a):
                    value[a * d + b], value[b * d + a] = value[b * d + a], value[a * d + b]
    release(ctx, start)
    if not all_finite(n * d * d, out):
        fail(ctx, NUMERICAL, "the covariance overflows")
    return ctx.status
