# On each piece the curve is a polynomial. Its Taylor coefficients join Y as states with no noise.
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt

from context cimport Mark, doubles, interrupted, mark, release, zeros
from curve cimport CONSTANT_CURVE, LINEAR_CURVE, MAX_TERMS, curve_basis_size, curve_piece
from legendre cimport end_value
from linalg cimport axpy, clear, copy, dot, gemm
from scattering cimport Tilt, add_pulled_back, interval_open, interval_solve, interval_workspace, tilt_gaussian
from weight cimport weight_size

cdef enum:
    TILE = 256  # columns at a time

# A convention: steps that differ by more than this share are never taken for one, however late they come.
cdef const double SAME_STEP = 1e-11
# Empirical: a strong w leaves little of w·g² in the curve's cost, but each doubling doubles the rounding of what
# it took away. This share of the whole then counts among the terms that are rounded.
cdef const double UNCANCELLED_SHARE = 0.25


cdef int value_open(Context* ctx, ValueFunction* value, const StateSpace* system, const Weight* weight,
                    const Curve* curve, double T) noexcept nogil:
    cdef int n = system.states
    cdef Py_ssize_t columns = curve.batch * curve.columns
    value.system, value.weight, value.curve = system, weight, curve
    value.time, value.phi, value.length, value.magnitude = T, 0, -1, 0
    value.quadratic, value.linear = zeros(ctx, n * n), zeros(ctx, columns * n)
    value.constant = zeros(ctx, columns)
    return interval_open(ctx, &value.interval, n + curve.terms * weight.rank)


cdef double value_theta(const ValueFunction* value, Py_ssize_t scenario) noexcept nogil:
    cdef double total = 0
    cdef int c
    for c in range(value.curve.columns):
        total += value.constant[scenario * value.curve.columns + c]
    return value.phi - 0.5 * total


cdef int value_solve_step(Context* ctx, ValueFunction* value, double length) noexcept nogil:
    # The steps of a uniform grid differ by the rounding of their ends.
    if fabs(length - value.length) <= min(4 * DBL_EPSILON * value.time, SAME_STEP * length):
        return ctx.status
    cdef const StateSpace* system = value.system
    cdef int n = system.states, d = system.dim, r = value.weight.rank, size = value.interval.size, i, j
    cdef Mark start = mark(ctx)
    cdef double* drift = zeros(ctx, size * size)
    cdef double* noise = zeros(ctx, size * d)
    cdef double* cost = zeros(ctx, r * size)
    if ctx.status:
        return ctx.status
    for i in range(n):
        axpy(n, -1, system.rate + i * n, drift + i * size)
    for j in range(n + r, size):
        drift[(j - r) * size + j] = ((j - n) // r) / length
    copy(n * d, system.noise, noise)
    gemm(ctx, False, False, r, n, d, sqrt(2.0), value.weight.root, d, system.output, n, 0, cost, size)
    # The curve's states are in units of the weighted output, so that they do not set the first step.
    for i in range(r):
        cost[i * size + n + i] = sqrt(2.0) * unit(value)
    value.length = -1  # a solve that fails leaves no step to reuse
    if not interval_solve(ctx, &value.interval, drift, d, noise, r, cost, length):
        value.length = length
    release(ctx, start)
    return ctx.status


cdef inline double unit(const ValueFunction* value) noexcept nogil:
    return sqrt(weight_size(value.weight))


cdef Py_ssize_t taylor_basis(const Curve* curve, int piece, double low, double high,
                             double* out) noexcept nogil:
    cdef int q = curve.terms, k, j
    cdef double width, centre, slope, entry
    clear(q * q, out)
    out[0] = 1
    if curve.kind == CONSTANT_CURVE:
        return 0
    width = curve.knots[piece + 1] - curve.knots[piece]
    centre, slope = (low - curve.knots[piece]) / width, (high - low) / width
    if curve.kind == LINEAR_CURVE:
        out[0], out[1], out[2], out[3] = 1 - centre, -slope, centre, slope
        return piece
    for k in range(q - 1):
        for j in range(k + 2):
            entry = (2 * k + 1) * (2 * centre - 1) * out[k * q + j]
            if j > 0:
                entry += (2 * k + 1) * 2 * slope * out[k * q + j - 1]
            if k > 0:
                entry -= k * out[(k - 1) * q + j]
            out[(k + 1) * q + j] = entry / (k + 1)
    for k in range(q * q):
        out[k] *= end_value(k // q)
    return <Py_ssize_t> piece * q


cdef void value_curve_states(const ValueFunction* value, const double* taylor, Py_ssize_t first,
                             Py_ssize_t column, double* out) noexcept nogil:
    cdef const Curve* curve = value.curve
    cdef int d = curve.rows, m = curve.columns, r = value.weight.rank, q = curve.terms, k, j, a, b
    cdef const double* values = (curve.values + ((column // m) * curve_basis_size(curve) + first) * d * m
                                 + column % m)
    cdef double weighted, scale = 1 / unit(value)
    clear(q * r, out)
    for k in range(q):
        for a in range(r):
            weighted = 0
            for b in range(d):
                weighted += value.weight.root[a * d + b] * values[(k * d + b) * m]
            for j in range(q):
                out[j * r + a] += scale * weighted * taylor[k * q + j]


cdef int step_back(Context* ctx, ValueFunction* value, int piece, double low) noexcept nogil:
    cdef int n = value.system.states, size = value.interval.size, extra = size - n, count, r, i
    cdef Py_ssize_t columns = value.curve.batch * value.curve.columns, done = 0
    cdef const double* change = value.interval.change
    cdef const double* cost = value.interval.cost
    cdef double taylor[MAX_TERMS * MAX_TERMS]
    cdef Py_ssize_t first = taylor_basis(value.curve, piece, low, value.time, taylor)
    cdef int tile = min(columns, <Py_ssize_t> TILE)
    cdef Mark start = mark(ctx)
    cdef Tilt tilt
    cdef double* middle = doubles(ctx, n * n)
    cdef double* states = doubles(ctx, tile * extra)
    cdef double* own = doubles(ctx, tile * extra)
    cdef double* pushed = doubles(ctx, tile * n)
    cdef double* work = doubles(ctx, tile * n)
    cdef double* linear
    cdef double* constant
    cdef double term, curve_square = 0
    cdef int leading = min(2 * value.weight.rank, extra)  # the curve's value and its first derivative
    if ctx.status or tilt_gaussian(ctx, n, value.interval.covariance, size, value.quadratic, &tilt):
        return ctx.status
    r = tilt.rank
    value.phi -= 0.5 * value.curve.columns * (value.interval.logdet + tilt.logdet)
    copy(n * n, value.quadratic, middle)
    gemm(ctx, True, False, n, n, r, -1, tilt.pull, n, tilt.pull, n, 1, middle, n)
    while done < columns:
        count = min(columns - done, <Py_ssize_t> tile)
        linear, constant = value.linear + done * n, value.constant + done
        for i in range(count):
            value_curve_states(value, taylor, first, done + i, states + i * extra)
        # Average over the step's noise, then move to its start, where the curve has pushed Y by `pushed`.
        gemm(ctx, False, True, count, r, n, 1, linear, n, tilt.spread, n, 0, work, n)
        gemm(ctx, False, False, count, n, r, -1, work, n, tilt.pull, n, 1, linear, n)
        gemm(ctx, False, True, count, n, extra, 1, states, extra, change + n, size, 0, pushed, n)
        gemm(ctx, False, False, count, extra, extra, 1, states, extra, cost + n * (size + 1), size, 0, own, extra)
        for i in range(count):
            term = dot(extra, states + i * extra, own + i * extra)
            value.magnitude = max(value.magnitude, fabs(constant[i]),
                                  cost[n * (size + 1)] * dot(extra, states + i * extra, states + i * extra))
            curve_square = max(curve_square, dot(leading, states + i * extra, states + i * extra))
            constant[i] += term - dot(r, work + i * n, work + i * n) + dot(n, linear + i * n, pushed + i * n)
        gemm(ctx, False, False, count, n, n, 1, pushed, n, middle, n, 1, linear, n)
        for i in range(count):
            constant[i] += dot(n, linear + i * n, pushed + i * n)
        copy(count * n, linear, work)
        gemm(ctx, False, False, count, n, n, 1, work, n, change, size, 1, linear, n)
        gemm(ctx, False, False, count, n, extra, 1, states, extra, cost + n * size, size, 1, linear, n)
        done += count
        if done < columns and interrupted(ctx):
            return ctx.status
    value.magnitude += UNCANCELLED_SHARE * weight_size(value.weight) * curve_square * (value.time - low)
    for i in range(n):
        copy(n, cost + i * size, value.quadratic + i * n)
    add_pulled_back(ctx, n, change, size, middle, value.quadratic)
    release(ctx, start)
    return ctx.status


cdef int value_step_to(Context* ctx, ValueFunction* value, double t) noexcept nogil:
    cdef const Curve* curve = value.curve
    cdef int piece = curve_piece(curve, value.time)
    cdef double low
    while value.time > t and value.weight.rank > 0:
        while piece > 0 and curve.knots[piece] >= value.time:
            piece -= 1
        low = max(t, curve.knots[piece]) if piece > 0 else t
        if (value_solve_step(ctx, value, value.time - low) or step_back(ctx, value, piece, low)
                or (piece > 0 and interrupted(ctx))):
            return ctx.status
        value.time = low
    value.time = t
    return ctx.status


cdef double value_workspace(const Curve* curve, double states) noexcept nogil:
    cdef double size = states + curve.terms * curve.rows, columns = curve.batch * curve.columns
    return (5 * size + 2 * curve.rows + columns + 2 * min(columns, TILE)) * (size + 8) + interval_workspace(size)
