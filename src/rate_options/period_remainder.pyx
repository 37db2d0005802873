from context cimport Mark, doubles, mark, mark_of, release, release_to
from curve cimport curve_evaluate, curve_overlap, curve_piece
from factorisation cimport Operator, operator_build
from galerkin cimport largest_size
from kernel_variation cimport oscillation_degree
from ladder cimport RUNGS, Ladder, extrapolate, standard_size
from linalg cimport dot, gemm, gram
from nodal_basis cimport NodalRule, nodal_rule
from projection cimport AFTER_TRACE, MAX_UNKNOWNS, Projection, projection_ladder, projection_open, projection_reach

cdef enum:
    FIRST_TERMS = 24  # Legendre terms at the first level; each level doubles them

cdef struct Traces:
    double first, second
    double error  # of the second


cdef double leading_squares(int n, const double* lower, int stride) noexcept nogil:
    """The sum of the squares of a symmetric matrix's first n rows and columns."""
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(n):
        total += 2 * dot(i, lower + i * stride, lower + i * stride) + lower[i * (stride + 1)] ** 2
    return total


cdef void operator_traces(Projection* projection, const Operator* operator, Traces* out) noexcept nogil:
    """tr A and tr A². The second is extrapolated over the terms, unless it is known."""
    cdef const Ladder* ladder
    cdef double gaps[RUNGS]
    cdef int r
    out.first, out.second, out.error = operator.trace, operator.square, operator.square_error
    if operator.square < 0:
        ladder = projection_ladder(projection, AFTER_TRACE, operator.size)
        out.second = leading_squares(operator.unknowns, operator.matrix, operator.unknowns)
        for r in range(ladder.rungs):
            gaps[r] = leading_squares(ladder.size[r] * operator.rank, operator.matrix, operator.unknowns)
            gaps[r] -= out.second
        out.second += extrapolate(ladder, gaps, &out.error)
        out.error += 2 * operator.unexplained * operator.edge
    out.error += 2 * operator.defect * out.second ** 0.5


cdef int period_traces(Context* ctx, const MeshSetting* setting, double start, double span,
                       Traces* out) noexcept nogil:
    """Those of A = 2·Rᵀ·C·R on the period, from the transform's own projection."""
    cdef int waves = oscillation_degree(&setting.variation, span)
    cdef int size = standard_size((FIRST_TERMS << setting.level) + 2 * waves)
    cdef Mark kept = mark_of(&ctx.kept)
    cdef Projection projection
    cdef Operator operator
    if setting.kernel.convolution:
        start = 0
    if projection_open(ctx, &projection, setting.kernel, start):
        return ctx.status
    size = min(size, largest_size(&projection, setting.weight.rank, MAX_UNKNOWNS))
    if not (projection_reach(ctx, &projection, min(start + span, setting.kernel.horizon), size)
            or operator_build(ctx, &projection, &setting.weight, size, &operator)):
        operator_traces(&projection, &operator, out)
    release_to(&ctx.kept, kept)
    return ctx.status


cdef int period_remainder(Context* ctx, const BondSystem* system, int nodes, double span, int m,
                          Remainder* remainder, double* variance_error) noexcept nogil:
    cdef const MeshSetting* setting = system.setting
    cdef int d = setting.weight.dim, rows = nodes * setting.weight.rank
    cdef Mark start = mark(ctx)
    cdef double* held = doubles(ctx, <Py_ssize_t> rows * rows)
    cdef Traces missed
    cdef Py_ssize_t i
    if ctx.status or period_traces(ctx, setting, system.future.expiry, span, &missed):
        return ctx.status
    gram(ctx, False, rows, nodes * d, 2, system.value.future, system.future.size * d, 0, held, rows)
    for i in range(rows):
        missed.first -= held[i * (rows + 1)]
    missed.second -= leading_squares(rows, held, rows)
    remainder.mean = remainder.variance = remainder.third = 0
    variance_error[0] = 0.5 * m * missed.error
    if missed.first > 0 and missed.second > 0:
        remainder.mean, remainder.variance = 0.5 * m * missed.first, 0.5 * m * missed.second
        # Eigenvalues that are all equal have the least sum of cubes, and none exceeds the root of their squares.
        remainder.third = m * missed.second * min(missed.second / missed.first, missed.second ** 0.5)
    release(ctx, start)
    return ctx.status


cdef double missed_mean_square(Context* ctx, const MeshSetting* setting, const ExpiryLoadings* loadings,
                               const Curve* curve, Py_ssize_t scenario, double end, int nodes) noexcept nogil:
    cdef int d = curve.rows, m = curve.columns, rank = setting.weight.rank, piece, i
    cdef const NodalRule* rule = nodal_rule(setting.rules, curve.terms)
    cdef Mark start = mark(ctx)
    cdef double* value = doubles(ctx, <Py_ssize_t> d * m)
    cdef double* weighted = doubles(ctx, <Py_ssize_t> rank * m)
    cdef const double* held
    cdef double total = 0, low, high, time
    if ctx.status:
        return 0
    for piece in range(curve_piece(curve, loadings.expiry), curve_piece(curve, end) + 1):
        curve_overlap(curve, piece, loadings.expiry, end, &low, &high)
        for i in range(rule.size):
            time = low + (high - low) * rule.nodes[i]
            curve_evaluate(curve, scenario, 1, &time, value)
            gemm(ctx, False, False, rank, m, d, 1, setting.weight.root, d, value, m, 0, weighted, m)
            total += (high - low) * rule.weights[i] * dot(<Py_ssize_t> rank * m, weighted, weighted)
    for i in range(m):
        held = loadings.future_means + <Py_ssize_t> i * loadings.rows
        total -= dot(nodes * rank, held, held)
    release(ctx, start)
    return max(total, 0.0)
