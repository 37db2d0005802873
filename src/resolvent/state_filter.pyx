from libc.float cimport DBL_EPSILON
from libc.math cimport fabs

from context cimport Mark, doubles, interrupted, mark, release, zeros
from curve cimport MAX_TERMS, curve_overlap, curve_piece
from linalg cimport copy, dot, gemm
from scattering cimport Tilt, tilt_gaussian
from value_function cimport (
    ValueFunction, taylor_basis, value_curve_states, value_open, value_solve_step, value_step_to,
)

# Empirical, and checked by the sweep: the roundings that the doublings of one step add up to.
cdef const double STEP_ROUNDINGS = 64

cdef struct Filter:
    ValueFunction steps  # solves each step, with the curve's polynomial as further states
    double time
    int count            # of the steps so far
    double* covariance   # states × states
    double* means        # a row for each column of each scenario


cdef double relative_rounding(const Resolvent* resolvent, double T, int steps) noexcept nogil:
    cdef double radians = resolvent.variation.frequency * (T - resolvent.t)
    return DBL_EPSILON * (STEP_ROUNDINGS + steps + radians) * resolvent.variation.cancellation ** 2


cdef int move_means(Context* ctx, Filter* filter, const Tilt* tilt, int piece, double end) noexcept nogil:
    """With x = (y, the curve's states): y ← y − Z·Zᵀ·(P·x)ᵧ, and then y ← (F·x)ᵧ."""
    cdef const ValueFunction* steps = &filter.steps
    cdef int n = steps.system.states, size = steps.interval.size
    cdef Py_ssize_t columns = steps.curve.batch * steps.curve.columns, i
    cdef double taylor[MAX_TERMS * MAX_TERMS]
    cdef Py_ssize_t first = taylor_basis(steps.curve, piece, filter.time, end, taylor)
    cdef double* whole = doubles(ctx, columns * size)
    cdef double* slopes = doubles(ctx, columns * n)
    cdef double* loads = doubles(ctx, columns * n)
    if ctx.status:
        return ctx.status
    for i in range(columns):
        copy(n, filter.means + i * n, whole + i * size)
        value_curve_states(steps, taylor, first, i, whole + i * size + n)
    gemm(ctx, False, True, columns, n, size, 1, whole, size, steps.interval.cost, size, 0, slopes, n)
    gemm(ctx, False, True, columns, tilt.rank, n, 1, slopes, n, tilt.spread, n, 0, loads, n)
    gemm(ctx, False, False, columns, n, tilt.rank, -1, loads, n, tilt.spread, n, 1, whole, size)
    for i in range(columns):
        copy(n, whole + i * size, filter.means + i * n)
    gemm(ctx, False, True, columns, n, size, 1, whole, size, steps.interval.change, size, 1, filter.means, n)
    return ctx.status


cdef int step_forward(Context* ctx, Filter* filter, int piece, double end) noexcept nogil:
    """Weigh the start by the step's survival, which makes its covariance Z·Zᵀ, and then move it."""
    cdef ValueFunction* steps = &filter.steps
    cdef int n = steps.system.states, size = steps.interval.size, i
    cdef Mark start = mark(ctx)
    cdef double* cost = doubles(ctx, n * n)
    cdef double* moved = doubles(ctx, n * n)
    cdef Tilt tilt
    if ctx.status or value_solve_step(ctx, steps, end - filter.time):
        return ctx.status
    for i in range(n):
        copy(n, steps.interval.cost + i * size, cost + i * n)
    if tilt_gaussian(ctx, n, filter.covariance, n, cost, &tilt) or move_means(ctx, filter, &tilt, piece, end):
        return ctx.status
    copy(tilt.rank * n, tilt.spread, moved)
    gemm(ctx, False, True, tilt.rank, n, n, 1, tilt.spread, n, steps.interval.change, size, 1, moved, n)
    for i in range(n):
        copy(n, steps.interval.covariance + i * size, filter.covariance + i * n)
    gemm(ctx, True, False, n, n, tilt.rank, 1, moved, n, moved, n, 1, filter.covariance, n)
    filter.time = end
    filter.count += 1
    release(ctx, start)
    return ctx.status


cdef int advance(Context* ctx, Filter* filter, double T) noexcept nogil:
    cdef double low, high
    cdef int piece
    while filter.time < T and not interrupted(ctx):
        piece = curve_piece(filter.steps.curve, filter.time)
        curve_overlap(filter.steps.curve, piece, filter.time, T, &low, &high)
        step_forward(ctx, filter, piece, high)
    return ctx.status


cdef void read_moments(const Filter* filter, int rank, const double* seen, double rounding, double* values,
                       double* errors) noexcept nogil:
    """`seen` is Sᵀ·output, rank × states."""
    cdef const Curve* curve = filter.steps.curve
    cdef int n = filter.steps.system.states, m = curve.columns, a, c, k
    cdef const double* row
    cdef const double* mean
    cdef Py_ssize_t s, at
    values[0] = errors[0] = 0
    for a in range(rank):
        row = seen + a * n
        for k in range(n):
            values[0] += row[k] * dot(n, filter.covariance + k * n, row)
            errors[0] += rounding * row[k] * row[k] * filter.covariance[k * (n + 1)]
        for s in range(curve.batch):
            for c in range(m):
                at, mean = 1 + (s * rank + a) * m + c, filter.means + (s * m + c) * n
                values[at], errors[at] = dot(n, row, mean), 0
                for k in range(n):
                    errors[at] += rounding * fabs(row[k] * mean[k])


cdef int moments_by_states(Context* ctx, const Resolvent* resolvent, const StateSpace* system,
                           const Curve* curve, const Weight* probe, Py_ssize_t count, const double* T,
                           double* values, double* errors) noexcept nogil:
    cdef int n = system.states
    cdef Py_ssize_t width = 1 + curve.batch * probe.rank * curve.columns, i
    cdef Mark start = mark(ctx)
    cdef double* seen = doubles(ctx, probe.rank * n)
    cdef Filter filter
    filter.time, filter.count = resolvent.t, 0
    filter.covariance, filter.means = zeros(ctx, n * n), zeros(ctx, curve.batch * curve.columns * n)
    if ctx.status or value_open(ctx, &filter.steps, system, &resolvent.weight, curve, T[count - 1]):
        return ctx.status
    gemm(ctx, False, False, probe.rank, n, system.dim, 1, probe.root, system.dim, system.output, n, 0, seen, n)
    for i in range(count):
        if advance(ctx, &filter, T[i]):
            return ctx.status
        read_moments(&filter, probe.rank, seen, relative_rounding(resolvent, T[i], filter.count),
                     values + i * width, errors + i * width)
    release(ctx, start)
    return ctx.status


cdef int exposures_by_states(Context* ctx, const Resolvent* resolvent, const StateSpace* system,
                             const Curve* curve, double* values, double* errors) noexcept nogil:
    cdef int n = system.states, d = system.dim, m = curve.columns, a, c, k
    cdef double rounding = relative_rounding(resolvent, resolvent.T, curve.pieces), term
    cdef Mark start = mark(ctx)
    cdef ValueFunction value
    cdef Py_ssize_t s, at = 0
    if (value_open(ctx, &value, system, &resolvent.weight, curve, resolvent.T)
            or value_step_to(ctx, &value, resolvent.t)):
        return ctx.status
    for s in range(curve.batch):
        for a in range(d):
            for c in range(m):
                values[at] = errors[at] = 0
                for k in range(n):
                    term = -0.5 * value.linear[(s * m + c) * n + k] * system.noise[k * d + a]
                    values[at] += term
                    errors[at] += rounding * fabs(term)
                at += 1
    release(ctx, start)
    return ctx.status
