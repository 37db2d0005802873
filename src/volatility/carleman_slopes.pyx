# The chain rule, from the response of carleman_response.pxd and the symbol's series to the model's parameters.
from libc.math cimport M_PI, log, sin, sqrt

from carleman cimport MAX_LANES, Lane
from carleman_response cimport Response, build_response
from complex_ldl cimport packed_row
from context cimport Mark, mark, release
from dynamics cimport BY_DEGREES, BY_THETA, BY_X0, OWN_SLOPES, set_feedback_slopes
from ladder cimport Ladder
from lanes cimport Lanes, lane_value, lanes_add, lanes_add_scaled, lanes_all
from legendre_level cimport Assembly, Tangent
from linalg cimport dot
from szego cimport Symbol, szego_slopes

cdef extern from *:
    """
    #include "lanes.h"
    VW_CLONES static void weigh_lanes(Py_ssize_t, const double *, const Lanes *, Lanes *);
    """

# The response's inner products with an assembly, which is the level's or a tangent's.
cdef struct Products:
    Lanes symmetric, square, integrated, profile
    Lanes spike

# The slopes of the extrapolated series in the total and the product of its roots.
cdef struct SeriesSlopes:
    Lanes total, product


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


cdef void contract(const Level* level, const Response* response, const Assembly* assembly,
                   const double* spike_masses, Products* out) noexcept nogil:
    weigh_lanes(packed_row(level.size), assembly.symmetric, response.matrix, &out.symmetric)
    weigh_lanes(packed_row(level.size), assembly.square, response.matrix, &out.square)
    weigh_lanes(level.size, assembly.integrated, response.solution, &out.integrated)
    out.profile = out.spike = lanes_all(0, 0)
    if level.has_spike:
        weigh_lanes(level.size, assembly.profile, response.profile, &out.profile)
        weigh_lanes(level.determinant_ladder.rungs, spike_masses, &response.spikes[0], &out.spike)


cdef double complex set_own_slopes(const Problem* problem, const Level* level, const Lane* result,
                                   const Products* products, const SeriesSlopes* series, int lane,
                                   Node* node) noexcept nogil:
    """All but those in x0. Returns the slope in the logarithm of the level's gain."""
    cdef const Ladder* ladder = &level.determinant_ladder
    cdef double gain = level.gain, half_degrees = 0.5 * problem.model.degrees
    cdef double second_order = dot(ladder.rungs, &ladder.weight[0], &level.second_order[0])
    cdef double complex a = result.point.a, b = result.point.b, c = result.point.c
    cdef double complex of_square = half_degrees * second_order + lane_value(&products.spike, lane)
    cdef double complex by_b = 2 * gain * (gain * b * of_square - lane_value(&products.symmetric, lane))
    cdef double complex by_c = gain * gain * (2 * lane_value(&products.square, lane)
                                              - half_degrees * level.kernel.trace)
    cdef double complex by_theta = 2 * sqrt(problem.T) * gain * a * lane_value(&products.integrated, lane)
    node.slopes[<int> BY_THETA], node.slopes[<int> BY_DEGREES] = by_theta, -0.5 * result.bracket
    set_feedback_slopes(&problem.model, node,
                        by_b + half_degrees * level.symbol.sum_factor * lane_value(&series.total, lane),
                        by_c + half_degrees * level.symbol.product_factor * lane_value(&series.product, lane))
    return b * by_b + 2 * c * by_c + problem.model.theta * by_theta


cdef double complex matrices_slope(const Problem* problem, const Level* level, const Tangent* tangent,
                                   const Lane* result, const Products* products, int lane) noexcept nogil:
    """Along a tangent, at a fixed gain and symbol."""
    cdef double gain = level.gain, half_degrees = 0.5 * problem.model.degrees
    cdef double complex b = gain * result.point.b, c = gain * gain * result.point.c
    cdef double complex drift = 2 * problem.model.theta * sqrt(problem.T) * gain * result.point.a
    return (c * (2 * lane_value(&products.square, lane) - half_degrees * tangent.change.trace)
            + b * b * (half_degrees * tangent.second_order + lane_value(&products.spike, lane))
            - 2 * b * lane_value(&products.symmetric, lane)
            + drift * lane_value(&products.integrated, lane) + lane_value(&products.profile, lane))


cdef Symbol symbol_slope(const Level* level, const Tangent* tangent) noexcept nogil:
    cdef double alpha = level.kernel.order, growth
    cdef Symbol slope = Symbol(sum_factor=0, product_factor=0)
    if level.kernel.leading != 0:
        growth = tangent.change.leading / level.kernel.leading + tangent.change.order * log(level.T)
        slope.product_factor = 2 * growth * level.symbol.product_factor
        slope.sum_factor = (growth * level.symbol.sum_factor - M_PI * sin(0.5 * M_PI * alpha)
                            * level.kernel.leading * level.T ** alpha * tangent.change.order)
    return slope


cdef void set_curve_slopes(const Problem* problem, const Level* level, const Solution* solution,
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
    cdef double complex of_series
    cdef double stretch = log(problem.T / level.assembled_T)
    cdef const Tangent* tangent
    cdef const Lane* result
    cdef Response response
    cdef Products products
    cdef SeriesSlopes series
    cdef Symbol symbol
    cdef Lanes of_table
    cdef int lane, i
    if build_response(ctx, problem, level, solution, &response):
        return ctx.status
    set_curve_slopes(problem, level, solution, &response, nodes)
    contract(level, &response, &level.kernel, &level.spike_masses[0], &products)
    szego_slopes(&solution.series, &level.szego_limit[0], &series.total, &series.product)
    for lane in range(solution.count):
        if nodes[lane] != NULL:
            by_gain[lane] = set_own_slopes(problem, level, solution.lanes + lane, &products, &series, lane,
                                           nodes[lane])
    for i in range(problem.nudge_count):
        tangent = level.tangents + i
        symbol = symbol_slope(level, tangent)
        contract(level, &response, &tangent.change, &tangent.spike_masses[0], &products)
        weigh_lanes(solution.series.count, &tangent.szego[0], &solution.series.powers[0], &of_table)
        for lane in range(solution.count):
            if nodes[lane] == NULL:
                continue
            result = solution.lanes + lane
            of_series = (symbol.sum_factor * result.point.b * lane_value(&series.total, lane)
                         + symbol.product_factor * result.point.c * lane_value(&series.product, lane)
                         + lane_value(&of_table, lane))
            nodes[lane].slopes[OWN_SLOPES + i] = (
                matrices_slope(problem, level, tangent, result, &products, lane)
                + stretch * tangent.change.order * by_gain[lane] + 0.5 * problem.model.degrees * of_series)
    release(ctx, start)
    return ctx.status
