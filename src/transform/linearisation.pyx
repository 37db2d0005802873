from libc.float cimport DBL_EPSILON
from libc.math cimport NAN, fabs, isfinite

from context cimport Mark, doubles, mark, release, zeros
from curve_basis cimport basis_project, project_scenarios, weigh_column
from factorisation cimport (
    Operator, factorise, operator_build, operator_tails, square_tolerance, tail_shortfall_slopes,
)
from ladder cimport Ladder, Powers, extrapolate, ladder_build_for_slopes
from linalg cimport axpy, clear, copy, dot, gemm, gram, identity, mirror, solve_rows
from mean cimport add_mean_terms, trust_mean
from projection cimport (
    AFTER_SQUARE, AFTER_TRACE, MEAN_TERM, projection_ladder, projection_powers, projection_reach,
)

# Empirical, and checked by the sweep: the roundings in a state, in units of ε times its traces.
cdef const double ROUNDINGS = 16.0


cdef inline const double* rows_of(const double* state) noexcept nogil:
    return state + STATE_SCALARS


cdef inline const double* matrix_of(const Linearisation* linear, const double* state) noexcept nogil:
    return state + STATE_SCALARS + <Py_ssize_t> linear.curve.columns * linear.factorisation.unknowns


cdef int fill_state(Context* ctx, const Linearisation* linear, const Operator* operator, const CurveBasis* basis,
                    const Weight* weight, double* state) noexcept nogil:
    cdef int n = operator.unknowns
    cdef double* matrix = <double*> matrix_of(linear, state)
    state[STATE_TRACE], state[STATE_EDGE] = operator.trace, operator.edge
    state[STATE_SQUARE] = operator.square if operator.square >= 0 else NAN
    copy(<Py_ssize_t> n * n, operator.matrix, matrix)
    mirror(n, matrix, n)
    return project_scenarios(ctx, linear.curve, basis, weight, 0, 1, <double*> rows_of(state),
                             state + STATE_MISSED)


cdef void add_squared_move(const Linearisation* linear, double* state) noexcept nogil:
    """Add ‖δb‖² to the missed norm, which changes no derivative.

    With it, the missed norm and the linear part of ‖b‖² add up to the curve's own norm at any step. So the
    oscillation of each in T cancels in a difference too.
    """
    cdef Py_ssize_t i
    for i in range(<Py_ssize_t> linear.curve.columns * linear.factorisation.unknowns):
        state[STATE_MISSED] += (rows_of(state)[i] - rows_of(linear.state)[i]) ** 2


cdef int neighbour_state(Context* ctx, const Linearisation* linear, Projection* projection,
                         const Weight* weight, double T, double* state) noexcept nogil:
    cdef int size = linear.factorisation.size
    cdef Mark start = mark(ctx)
    cdef CurveBasis basis = linear.basis
    cdef Operator operator
    if projection_reach(ctx, projection, T, size) or operator_build(ctx, projection, weight, size, &operator):
        return ctx.status
    if T == linear.T or not basis_project(ctx, linear.curve, projection.t, T, size, &basis):
        fill_state(ctx, linear, &operator, &basis, weight, state)
    if not ctx.status and T != linear.T and not linear.basis.polynomial:
        add_squared_move(linear, state)
    release(ctx, start)
    return ctx.status


cdef int linearisation_open(Context* ctx, Linearisation* linear, int size, double rtol) noexcept nogil:
    cdef Projection* projection = linear.projection
    cdef Factorisation* factorisation = &linear.factorisation
    cdef int n = size * linear.weight.rank
    cdef double half = 0.5 * linear.curve.columns, mean
    cdef Py_ssize_t done
    cdef Operator operator
    factorisation.unknowns, linear.length = n, STATE_SCALARS + <Py_ssize_t> n * (n + linear.curve.columns)
    linear.state = doubles(ctx, linear.length)
    if (projection_reach(ctx, projection, linear.T, size)
            or operator_build(ctx, projection, linear.weight, size, &operator)
            or basis_project(ctx, linear.curve, projection.t, linear.T, size, &linear.basis)
            or fill_state(ctx, linear, &operator, &linear.basis, linear.weight, linear.state)):
        return ctx.status
    operator_tails(projection, &operator, square_tolerance(&operator, rtol), &linear.tails)
    if factorise(ctx, projection, &operator, rtol, factorisation) or factorisation.lower == NULL:
        return ctx.status
    linear.value, linear.error = -half * factorisation.logdet, half * factorisation.error
    add_mean_terms(ctx, factorisation, projection_ladder(projection, MEAN_TERM, size), linear.weight, linear.curve,
                   projection.t, linear.T, 0, &linear.value, &linear.error, &done)
    mean = fabs(linear.value + half * factorisation.logdet)
    linear.defect = (half + mean) * operator.defect
    linear.rounding = ROUNDINGS * DBL_EPSILON * (half * operator.trace + mean)
    if linear.tails.has_square:
        linear.rounding += half * ROUNDINGS * DBL_EPSILON * operator.square
    return ctx.status


cdef inline int rung_unknowns(const Linearisation* linear, int rung) noexcept nogil:
    return linear.tails.ladder.size[rung] * linear.weight.rank


cdef int invert_rungs(Context* ctx, Linearisation* linear) noexcept nogil:
    """The factor is triangular, so each rung's inverse is the one below plus a band of the inverse factor."""
    cdef int n = linear.factorisation.unknowns, below = 0, rung, size
    cdef Py_ssize_t j
    for rung in range(linear.tails.ladder.rungs):
        linear.inverses[rung] = zeros(ctx, <Py_ssize_t> rung_unknowns(linear, rung) * rung_unknowns(linear, rung))
    cdef Mark start = mark(ctx)
    cdef double* transposed = doubles(ctx, <Py_ssize_t> n * n)
    if ctx.status:
        return ctx.status
    identity(n, transposed)
    solve_rows(ctx, False, n, linear.factorisation.lower, n, n, transposed, n)
    for rung in range(linear.tails.ladder.rungs - 1, -1, -1):
        size = rung_unknowns(linear, rung)
        for j in range(below):
            copy(j + 1, linear.inverses[rung + 1] + j * below, linear.inverses[rung] + j * size)
        for j in range(below, size):
            linear.inverses[rung][j * size + j] = -1
        gram(ctx, False, size, size - below, 1, transposed + below, n, 1, linear.inverses[rung], size)
        below = size
    release(ctx, start)
    return ctx.status


cdef int linearisation_invert(Context* ctx, Linearisation* linear) noexcept nogil:
    cdef int n = linear.factorisation.unknowns, m = linear.curve.columns, rungs = linear.tails.ladder.rungs
    cdef int rung, c
    cdef Py_ssize_t block = <Py_ssize_t> m * n
    linear.solutions = zeros(ctx, rungs * block)
    if ctx.status or invert_rungs(ctx, linear):
        return ctx.status
    copy(block, rows_of(linear.state), linear.solutions)
    solve_rows(ctx, False, n, linear.factorisation.lower, n, m, linear.solutions, n)
    for rung in range(1, rungs):
        for c in range(m):
            copy(rung_unknowns(linear, rung), linear.solutions + <Py_ssize_t> c * n,
                 linear.solutions + rung * block + <Py_ssize_t> c * n)
    # With 0 past a rung's terms, the whole factor solves as its leading part does.
    solve_rows(ctx, True, n, linear.factorisation.lower, n, rungs * m, linear.solutions, n)
    return ctx.status


cdef double rungs_limit(const Ladder* ladder, const double* rungs, double* spread, double* error) noexcept nogil:
    """The limit less the top rung."""
    cdef double gaps[RUNGS]
    cdef int rung
    spread[0] = 0
    for rung in range(ladder.rungs):
        gaps[rung] = rungs[rung] - rungs[0]
        spread[0] = max(spread[0], fabs(gaps[rung]))
    return extrapolate(ladder, gaps, error)


cdef Ladder slope_ladder(const Linearisation* linear, int purpose, bint moves_orders) noexcept nogil:
    cdef Powers powers
    cdef Ladder ladder
    if not moves_orders:
        return projection_ladder(linear.projection, purpose, linear.factorisation.size)[0]
    projection_powers(linear.projection, purpose, &powers)
    ladder_build_for_slopes(&ladder, linear.factorisation.size, &powers)
    return ladder


cdef Slope logdet_slope(const Linearisation* linear, const double* tangent, bint moves_orders) noexcept nogil:
    cdef Py_ssize_t n = linear.factorisation.unknowns, seen = 0, size, j
    cdef const double* change = matrix_of(linear, tangent)
    cdef const double* matrix = matrix_of(linear, linear.state)
    cdef const double* inverse
    cdef bint with_square = linear.tails.has_square and isfinite(tangent[STATE_SQUARE])
    cdef Ladder ladder = slope_ladder(linear, AFTER_SQUARE if with_square else AFTER_TRACE, moves_orders)
    cdef double rungs[RUNGS]
    cdef double first = tangent[STATE_TRACE], second = tangent[STATE_SQUARE], in_first, in_second, spread
    cdef Slope slope
    cdef int rung
    clear(RUNGS, rungs)
    for rung in range(ladder.rungs - 1, -1, -1):
        size, inverse = rung_unknowns(linear, rung), linear.inverses[rung]
        for j in range(size):
            rungs[rung] += 2 * dot(j, inverse + j * size, change + j * n)
            rungs[rung] += inverse[j * size + j] * change[j * n + j]
        if with_square:
            for j in range(seen, size):
                first -= change[j * n + j]
                second -= 4 * dot(j, matrix + j * n, change + j * n) + 2 * matrix[j * n + j] * change[j * n + j]
            tail_shortfall_slopes(&linear.tails, rung, &in_first, &in_second)
            rungs[rung] += in_first * first + in_second * second
        seen = size
    slope.value = tangent[STATE_TRACE] + rungs[0] + rungs_limit(&ladder, rungs, &spread, &slope.error)
    return slope


cdef Slope mean_limit(const Linearisation* linear, const Ladder* ladder, const double* rungs,
                      double missed) noexcept nogil:
    """`missed` is to the derivative what the missed norm is to the mean term."""
    cdef Slope slope
    cdef double spread, change = rungs_limit(ladder, rungs, &spread, &slope.error)
    slope.value = rungs[0]
    if trust_mean(linear.factorisation.edge, missed, spread, &slope.error):
        slope.value += change
    return slope


cdef int mean_slope(Context* ctx, const Linearisation* linear, const double* tangent, bint moves_orders,
                    Slope* slope) noexcept nogil:
    cdef Ladder ladder = slope_ladder(linear, MEAN_TERM, moves_orders)
    cdef int n = linear.factorisation.unknowns, m = linear.curve.columns, rung, size
    cdef Py_ssize_t block = <Py_ssize_t> m * n, at
    cdef Mark start = mark(ctx)
    cdef double* pushed = doubles(ctx, ladder.rungs * block)
    cdef const double* z
    cdef double rungs[RUNGS]
    cdef double missed = fabs(tangent[STATE_MISSED])
    if ctx.status:
        return ctx.status
    clear(RUNGS, rungs)
    gemm(ctx, False, False, ladder.rungs * m, n, n, 1, linear.solutions, n, matrix_of(linear, tangent), n, 0,
         pushed, n)
    for rung in range(ladder.rungs):
        z, size = linear.solutions + rung * block, rung_unknowns(linear, rung)
        rungs[rung] = tangent[STATE_MISSED] + 2 * dot(block, z, rows_of(tangent))
        rungs[rung] -= dot(block, z, pushed + rung * block)
        # What a rung leaves out of the curve is put back whole.
        for at from size <= at < block by n:
            rungs[rung] += 2 * dot(n - size, rows_of(linear.state) + at, rows_of(tangent) + at)
    if linear.state[STATE_EDGE] > 0:
        missed += linear.state[STATE_MISSED] * fabs(tangent[STATE_EDGE]) / linear.state[STATE_EDGE]
    slope[0] = mean_limit(linear, &ladder, rungs, missed)
    release(ctx, start)
    return ctx.status


cdef int state_slope(Context* ctx, const Linearisation* linear, const double* tangent, bint moves_orders,
                     Slope* slope) noexcept nogil:
    cdef Slope logdet = logdet_slope(linear, tangent, moves_orders), mean
    if not mean_slope(ctx, linear, tangent, moves_orders, &mean):
        slope.value = -0.5 * linear.curve.columns * logdet.value - mean.value
        slope.error = 0.5 * linear.curve.columns * logdet.error + mean.error
    return ctx.status


cdef void missed_loads(Context* ctx, const Linearisation* linear, int column, double* weighted,
                       double* out) noexcept nogil:
    """out (functions × rank): each basis function against what the projection misses of a column of Rᵀg."""
    cdef const CurveBasis* basis = &linear.basis
    cdef int r = linear.weight.rank
    cdef Py_ssize_t i, j
    clear(basis.count * r, out)
    if basis.polynomial:
        return
    weigh_column(linear.curve, basis, linear.weight, column, weighted)
    for i in range(basis.count):
        axpy(r, basis.products[i * basis.terms], weighted + i * r, out + i * r)
        for j in range(1, min(<Py_ssize_t> basis.terms, basis.count - i)):
            axpy(r, basis.products[i * basis.terms + j], weighted + (i + j) * r, out + i * r)
            axpy(r, basis.products[i * basis.terms + j], weighted + i * r, out + (i + j) * r)
    gemm(ctx, False, False, basis.count, r, basis.size, -1, basis.coefficients, basis.size,
         rows_of(linear.state) + <Py_ssize_t> column * basis.size * r, r, 1, out, r)


cdef void rung_loads(Context* ctx, const Linearisation* linear, int column, int rung, double* response,
                     double* out) noexcept nogil:
    """Add each basis function against the rest of (I + A)⁻¹·Rᵀg, as this rung has it."""
    cdef const CurveBasis* basis = &linear.basis
    cdef int n = linear.factorisation.unknowns, r = linear.weight.rank
    copy(n, rows_of(linear.state) + <Py_ssize_t> column * n, response)
    copy(rung_unknowns(linear, rung), linear.solutions + (<Py_ssize_t> rung * linear.curve.columns + column) * n,
         response)
    gemm(ctx, False, False, basis.count, r, basis.size, 1, basis.coefficients, basis.size, response, r, 1, out, r)


cdef int curve_slopes(Context* ctx, const Linearisation* linear, double* values,
                      double* errors) noexcept nogil:
    cdef Ladder ladder = slope_ladder(linear, MEAN_TERM, False)
    cdef int d = linear.weight.dim, r = linear.weight.rank, m = linear.curve.columns, column, rung
    cdef Py_ssize_t count = linear.basis.count, width = count * d, i, at
    cdef Mark start = mark(ctx)
    cdef double* missed = doubles(ctx, count * r)
    cdef double* loads = doubles(ctx, count * r)
    cdef double* response = doubles(ctx, linear.factorisation.unknowns)
    # The rungs' derivatives of q, then the missed part's.
    cdef double* table = doubles(ctx, (ladder.rungs + 1) * width)
    cdef double rungs[RUNGS]
    cdef Slope slope
    if ctx.status:
        return ctx.status
    for column in range(m):
        missed_loads(ctx, linear, column, loads, missed)
        gemm(ctx, False, False, count, d, r, 2, missed, r, linear.weight.root, d, 0, table + ladder.rungs * width,
             d)
        for rung in range(ladder.rungs):
            copy(count * r, missed, loads)
            rung_loads(ctx, linear, column, rung, response, loads)
            gemm(ctx, False, False, count, d, r, 2, loads, r, linear.weight.root, d, 0, table + rung * width, d)
        for i in range(width):
            for rung in range(ladder.rungs):
                rungs[rung] = table[rung * width + i]
            slope = mean_limit(linear, &ladder, rungs, fabs(table[ladder.rungs * width + i]))
            at = (linear.basis.first * d + i) * m + column
            values[at], errors[at] = -slope.value, slope.error
    release(ctx, start)
    return ctx.status
