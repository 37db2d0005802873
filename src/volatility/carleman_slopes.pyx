# With z = (I + A)⁻¹g, a parameter moves the bracket by tr((I + A)⁻¹∂A) and the mean's form by 2⟨∂g, z⟩ − ⟨z, ∂A·z⟩.
# Extrapolation is linear, so all the rungs of both fold into one matrix, the response, and each slope is then its
# inner product with ∂A.
from libc.math cimport M_PI, log, sin, sqrt

from carleman cimport MAX_LANES, Lane
from complex_ldl cimport ldl_invert, ldl_weighted_sum, packed_row
from context cimport Mark, allocate, mark, release
from dynamics cimport BY_DEGREES, BY_THETA, BY_X0, OWN_SLOPES, set_feedback_slopes
from ladder cimport Ladder
from lanes cimport (
    Lanes, lane_value, lanes_add, lanes_add_product, lanes_add_scaled, lanes_all, lanes_multiply, lanes_scale,
    set_lane,
)
from legendre_level cimport Assembly, Tangent
from linalg cimport dot
from szego cimport szego_slopes

cdef extern from *:
    """
    #include "lanes.h"
    VW_CLONES static void weigh_lanes(Py_ssize_t, const double *, const Lanes *, Lanes *);
    VW_CLONES static void solve_at_rungs(int, int, const int *, const Lanes *, const Lanes *, const Lanes *,
                                         Lanes *, Lanes *);
    """

cdef struct Response:
    Lanes* matrix    # packed, and halved on the diagonal, so that ⟨it, S⟩ is twice a plain sum
    Lanes* solution  # z, extrapolated
    Lanes* change    # z − x0

# The slopes of one value in what the kernel's entries act through.
cdef struct Partials:
    Lanes symmetric, square  # the response's inner products with the level's matrices
    Lanes integrated         # and z's with K·e_0
    Lanes total, product     # of the symbol's series, in those of its roots


cdef void weigh_lanes "weigh_lanes"(Py_ssize_t n, const double* weights, const Lanes* values,
                                    Lanes* out) noexcept nogil:
    """Σ weights[i]·values[i]."""
    cdef Lanes even = lanes_all(0, 0), odd = lanes_all(0, 0)
    cdef Py_ssize_t i
    for i in range(1, n, 2):
        even = lanes_add_scaled(even, weights[i - 1], values[i - 1])
        odd = lanes_add_scaled(odd, weights[i], values[i])
    if n % 2:
        even = lanes_add_scaled(even, weights[n - 1], values[n - 1])
    out[0] = lanes_add(even, odd)


cdef void solve_at_rungs "solve_at_rungs"(int n, int rungs, const int* sizes, const Lanes* solved,
                                          const Lanes* inverses, const Lanes* weights, Lanes* columns,
                                          Lanes* limit) noexcept nogil:
    """Put z at each rung after the rows of L⁻¹ in `columns`, and its weighted sum in `limit`."""
    cdef Lanes* scaled = limit + n
    cdef Lanes* column
    cdef Lanes entry, total
    cdef int rung, i, k
    for k in range(n):
        scaled[k] = lanes_multiply(solved[k], inverses[k])
    for i in range(n):
        column, k = columns + <Py_ssize_t> i * (n + rungs), i
        entry = total = lanes_all(0, 0)
        for rung in range(rungs - 1, -1, -1):
            while k < sizes[rung]:
                entry = lanes_add_product(entry, column[k], scaled[k])
                k += 1
            column[n + rung] = entry
            total = lanes_add_product(total, weights[rung], entry)
        limit[i] = total


cdef double mean_weight(const Level* level, const Lane* lane, int rung) noexcept nogil:
    if lane.mean_extrapolated:
        return level.mean_ladder.weight[rung]
    return 1 if rung == 0 else 0


cdef int build_response(Context* ctx, const Problem* problem, const Level* level, const Solution* solution,
                        Response* response) noexcept nogil:
    cdef const Ladder* ladder = &level.determinant_ladder
    cdef int n = level.size, stride = n + ladder.rungs, lane, rung, k
    cdef double share = 0, half_degrees = 0.5 * problem.model.degrees
    cdef Mark start = mark(ctx)
    cdef Lanes* weights = <Lanes*> allocate(ctx, &ctx.scratch, (<Py_ssize_t> n + 1) * stride * sizeof(Lanes))
    cdef Lanes* columns = weights + stride
    cdef Lanes* diagonal
    if ctx.status or ldl_invert(ctx, &solution.factor, columns, stride):
        return ctx.status

    for rung in range(ladder.rungs):
        weights[n + rung] = lanes_all(0, 0)
        for lane in range(solution.count):
            set_lane(weights + n + rung, lane, mean_weight(level, solution.lanes + lane, rung))
    solve_at_rungs(n, ladder.rungs, ladder.size, solution.solved, solution.factor.inverses, weights + n, columns,
                   response.solution)
    for rung in range(ladder.rungs):
        for lane in range(solution.count):
            set_lane(weights + n + rung, lane, -solution.lanes[lane].point.a * lane_value(weights + n + rung, lane))
    rung = 0
    for k in range(n - 1, -1, -1):  # pivot k counts in every rung above it
        if rung < ladder.rungs and k < ladder.size[rung]:
            share, rung = share + ladder.weight[rung], rung + 1
        weights[k] = lanes_scale(-half_degrees * share, solution.factor.inverses[k])
        # A knot's function with kinks has coefficients that oscillate, which extrapolation would amplify.
        response.change[k] = columns[<Py_ssize_t> k * stride + n] if level.has_pieces else response.solution[k]
        response.change[k] = lanes_add(response.change[k], lanes_all(-level.curve[k], 0))
    if ldl_weighted_sum(ctx, n, columns, stride, weights, response.matrix):
        return ctx.status
    share, rung = 0, 0
    for k in range(n - 1, -1, -1):  # det₂ leaves the trace out
        if rung < ladder.rungs and k < ladder.size[rung]:
            share, rung = share + ladder.weight[rung], rung + 1
        diagonal = response.matrix + packed_row(k) + k
        diagonal[0] = lanes_scale(0.5, lanes_add(diagonal[0], lanes_all(half_degrees * share, 0)))
    release(ctx, start)
    return ctx.status


cdef void contract(const Response* response, int n, const Assembly* assembly, Partials* out) noexcept nogil:
    weigh_lanes(packed_row(n), assembly.symmetric, response.matrix, &out.symmetric)
    weigh_lanes(packed_row(n), assembly.square, response.matrix, &out.square)
    weigh_lanes(n, assembly.integrated, response.solution, &out.integrated)


cdef double complex scaling_slope(const Problem* problem, const Level* level, const Solution* solution,
                                  const Partials* partials, int lane, Node* node) noexcept nogil:
    """Write the factor's own slopes. Returns that in the logarithm of the level's gain."""
    cdef const Lane* result = solution.lanes + lane
    cdef const Ladder* ladder = &level.determinant_ladder
    cdef double gain = level.gain, half_degrees = 0.5 * problem.model.degrees
    cdef double complex a = result.point.a, b = result.point.b, c = result.point.c
    cdef double complex by_b = 2 * gain * (half_degrees * gain * dot(ladder.rungs, ladder.weight, level.second_order)
                                           * b - lane_value(&partials.symmetric, lane))
    cdef double complex by_c = gain * gain * (2 * lane_value(&partials.square, lane)
                                              - half_degrees * level.kernel.trace)
    cdef double complex by_theta = 2 * sqrt(problem.T) * gain * a * lane_value(&partials.integrated, lane)
    node.slopes[<int> BY_THETA], node.slopes[<int> BY_DEGREES] = by_theta, -0.5 * result.bracket
    set_feedback_slopes(&problem.model, node,
                        by_b + half_degrees * level.symbol.sum_factor * lane_value(&partials.total, lane),
                        by_c + half_degrees * level.symbol.product_factor * lane_value(&partials.product, lane))
    return b * by_b + 2 * c * by_c + problem.model.theta * by_theta


cdef double complex tangent_slope(const Problem* problem, const Level* level, const Tangent* tangent,
                                  const Lane* result, const Partials* partials, const Partials* changes,
                                  int lane) noexcept nogil:
    """The slope in one of the kernel's entries at a fixed gain. `changes.total` is the change in the series."""
    cdef double gain = level.gain, half_degrees = 0.5 * problem.model.degrees, alpha = level.kernel.order
    cdef double complex b = gain * result.point.b, c = gain * gain * result.point.c
    cdef double complex slope = (
        2 * (c * lane_value(&changes.square, lane) - b * lane_value(&changes.symmetric, lane))
        + half_degrees * (b * b * tangent.second_order - c * tangent.change.trace)
        + 2 * problem.model.theta * sqrt(problem.T) * gain * result.point.a * lane_value(&changes.integrated, lane))
    if level.kernel.leading == 0:
        return slope
    cdef double growth = tangent.change.leading / level.kernel.leading + tangent.change.order * log(problem.T)
    cdef double scale = level.kernel.leading * problem.T ** alpha
    cdef double of_sum = growth * level.symbol.sum_factor - M_PI * sin(0.5 * M_PI * alpha) * scale * (
        tangent.change.order)
    return slope + half_degrees * (
        of_sum * result.point.b * lane_value(&partials.total, lane) + lane_value(&changes.total, lane)
        + 2 * growth * level.symbol.product_factor * result.point.c * lane_value(&partials.product, lane))


cdef void add_curve_slopes(const Problem* problem, const Level* level, const Solution* solution,
                           const Response* response, Node* const* nodes) noexcept nogil:
    cdef int n = level.size, first = OWN_SLOPES + problem.nudge_count, knot, lane
    cdef const double* row
    cdef Lanes overlap
    for lane in range(solution.count):
        if nodes[lane] != NULL:
            nodes[lane].slopes[<int> BY_X0] = (2 * sqrt(problem.T) * solution.lanes[lane].point.a
                                               * lane_value(response.solution, lane))
    for knot in range(problem.knots):
        row = level.knots + <Py_ssize_t> knot * (n + 1)
        weigh_lanes(n, row, response.change, &overlap)
        for lane in range(solution.count):
            if nodes[lane] != NULL:
                nodes[lane].slopes[first + knot] = 2 * solution.lanes[lane].point.a * (
                    lane_value(&overlap, lane) + row[n])


cdef int carleman_slopes(Context* ctx, const Problem* problem, const Level* level, const Solution* solution,
                         Node* const* nodes) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double complex by_gain[MAX_LANES]
    cdef double stretch = log(problem.T / level.assembled_T)
    cdef const Tangent* tangent
    cdef Response response
    cdef Partials partials, changes
    cdef int lane, i
    response.matrix = <Lanes*> allocate(ctx, &ctx.scratch, (packed_row(level.size) + 2 * level.size) * sizeof(Lanes))
    if ctx.status:
        return ctx.status
    response.solution = response.matrix + packed_row(level.size)
    response.change = response.solution + level.size
    if build_response(ctx, problem, level, solution, &response):
        return ctx.status
    contract(&response, level.size, &level.kernel, &partials)
    szego_slopes(&solution.series, level.szego_limit, &partials.total, &partials.product)
    for lane in range(solution.count):
        if nodes[lane] != NULL:
            by_gain[lane] = scaling_slope(problem, level, solution, &partials, lane, nodes[lane])
    for i in range(problem.nudge_count):
        tangent = level.tangents + i
        contract(&response, level.size, &tangent.change, &changes)
        weigh_lanes(solution.series.count, tangent.szego, solution.series.powers, &changes.total)
        for lane in range(solution.count):
            if nodes[lane] != NULL:
                nodes[lane].slopes[OWN_SLOPES + i] = stretch * tangent.change.order * by_gain[lane] + tangent_slope(
                    problem, level, tangent, solution.lanes + lane, &partials, &changes, lane)
    add_curve_slopes(problem, level, solution, &response, nodes)
    release(ctx, start)
    return ctx.status
