from carleman cimport Spike
from complex_ldl cimport ComplexFactor, ldl_invert, ldl_weighted_sum, packed_row
from context cimport Mark, allocate, mark, release
from ladder cimport Ladder
from lanes cimport (
    lanes_add, lanes_add_product, lanes_add_scaled, lanes_all, lanes_multiply, lanes_scale, set_lane,
)

cdef extern from *:
    """
    #include "lanes.h"
    VW_CLONES static void solve_at_rungs(int, int, const int *, const Lanes *, const Lanes *, int, Lanes *);
    VW_CLONES static void sum_over_rungs(int, int, const Lanes *, const Lanes *, int, Lanes *);
    """

# The vectors whose weighted squares add up to the response, as in complex_ldl.pxd: the rows of L⁻¹, then z at each
# rung, and with a spike then (I + A)⁻¹ℓ at each rung.
cdef struct Vectors:
    int stride
    Lanes* columns
    Lanes* weights
    Lanes* scaled  # workspace


cdef void solve_at_rungs "solve_at_rungs"(int n, int rungs, const int* sizes, const Lanes* scaled,
                                          const Lanes* columns, int stride, Lanes* out) noexcept nogil:
    """out[i·stride + rung] = entry i of the solution at that rung, from D⁻¹L⁻¹ times the right-hand side."""
    cdef const Lanes* column
    cdef Lanes entry
    cdef int rung, k
    cdef Py_ssize_t i
    for i in range(n):
        column, k = columns + i * stride, i
        entry = lanes_all(0, 0)
        for rung in range(rungs - 1, -1, -1):
            while k < sizes[rung]:
                entry = lanes_add_product(entry, column[k], scaled[k])
                k += 1
            out[i * stride + rung] = entry


cdef void sum_over_rungs "sum_over_rungs"(int n, int rungs, const Lanes* weights, const Lanes* solutions,
                                          int stride, Lanes* out) noexcept nogil:
    cdef Lanes total
    cdef int rung
    cdef Py_ssize_t i
    for i in range(n):
        total = lanes_all(0, 0)
        for rung in range(rungs):
            total = lanes_add_product(total, weights[rung], solutions[i * stride + rung])
        out[i] = total


cdef void add_solutions(const Ladder* ladder, const ComplexFactor* factor, const Lanes* solved, int first,
                        Vectors* vectors) noexcept nogil:
    cdef int k
    for k in range(factor.size):
        vectors.scaled[k] = lanes_multiply(solved[k], factor.inverses[k])
    solve_at_rungs(factor.size, ladder.rungs, &ladder.size[0], vectors.scaled, vectors.columns, vectors.stride,
                   vectors.columns + first)


cdef void add_spike(const Problem* problem, const Level* level, const Solution* solution, Lanes b,
                    const Lanes* form_weights, Vectors* vectors, Response* response) noexcept nogil:
    """See origin_layer.pxd. `form_weights` are what each rung's form enters the value with."""
    cdef const Ladder* ladder = &level.determinant_ladder
    cdef const Spike* spike = &solution.spike
    cdef int n = level.size, rung, i
    cdef double weight
    cdef Lanes pull, beta, of_z, of_y
    cdef Lanes* z
    add_solutions(ladder, &solution.factor, spike.solved, n + ladder.rungs, vectors)
    for i in range(n):
        response.profile[i] = lanes_all(0, 0)
    for rung in range(ladder.rungs):
        weight = -0.5 * problem.model.degrees * ladder.weight[rung]
        beta = lanes_scale(level.spike_masses[rung], lanes_multiply(b, b))
        pull = lanes_multiply(beta, spike.sizes[rung])
        of_z = lanes_scale(2, lanes_multiply(form_weights[rung], pull))
        of_y = lanes_scale(-2 * weight, spike.gains[rung])
        vectors.weights[n + ladder.rungs + rung] = lanes_scale(weight, spike.gains[rung])
        response.spikes[rung] = lanes_add_product(
            lanes_scale(weight, spike.bracket_slopes[rung]), form_weights[rung],
            lanes_multiply(spike.sizes[rung], spike.sizes[rung]))
        for i in range(ladder.size[rung]):
            z = vectors.columns + <Py_ssize_t> i * vectors.stride + n + rung
            z[0] = lanes_add_product(z[0], pull, z[ladder.rungs])
            response.profile[i] = lanes_add_product(response.profile[i], of_z, z[0])
            response.profile[i] = lanes_add_product(response.profile[i], of_y, z[ladder.rungs])
            response.profile[i] = lanes_add_scaled(response.profile[i], 2 * weight * level.kernel.profile[i], beta)


cdef void pivot_shares(const Ladder* ladder, double factor, Lanes* out) noexcept nogil:
    """Pivot k counts in every rung above it."""
    cdef double share = 0
    cdef int rung = 0, k
    for k in range(ladder.size[0] - 1, -1, -1):
        if rung < ladder.rungs and k < ladder.size[rung]:
            share, rung = share + ladder.weight[rung], rung + 1
        out[k] = lanes_all(factor * share, 0)


cdef int build_response(Context* ctx, const Problem* problem, const Level* level, const Solution* solution,
                        Response* response) noexcept nogil:
    cdef const Ladder* ladder = &level.determinant_ladder
    cdef int n = level.size, lane, rung, k
    cdef Lanes mean_weights[RUNGS]
    cdef Lanes form_weights[RUNGS]
    cdef Lanes a = lanes_all(0, 0), b = lanes_all(0, 0)
    cdef Lanes* diagonal
    cdef Vectors vectors
    response.matrix = <Lanes*> allocate(ctx, &ctx.scratch, (packed_row(n) + 3 * n) * sizeof(Lanes))
    cdef Mark start = mark(ctx)
    vectors.stride = n + (2 * ladder.rungs if level.has_spike else ladder.rungs)
    vectors.weights = <Lanes*> allocate(ctx, &ctx.scratch, (n + 2) * <size_t> vectors.stride * sizeof(Lanes))
    if ctx.status:
        return ctx.status
    response.solution = response.matrix + packed_row(n)
    response.change, response.profile = response.solution + n, response.solution + 2 * n
    vectors.scaled, vectors.columns = vectors.weights + vectors.stride, vectors.weights + 2 * vectors.stride
    if ldl_invert(ctx, &solution.factor, vectors.columns, vectors.stride):
        return ctx.status

    for lane in range(solution.count):
        set_lane(&a, lane, solution.lanes[lane].point.a)
        set_lane(&b, lane, level.gain * solution.lanes[lane].point.b)
    for rung in range(ladder.rungs):
        mean_weights[rung] = lanes_all(1 if rung == 0 else 0, 0)
        for lane in range(solution.count):
            if solution.lanes[lane].mean_extrapolated:
                set_lane(&mean_weights[rung], lane, level.mean_ladder.weight[rung])
        form_weights[rung] = lanes_multiply(a, mean_weights[rung])
        vectors.weights[n + rung] = lanes_scale(-1, form_weights[rung])
    add_solutions(ladder, &solution.factor, solution.solved, n, &vectors)
    if level.has_spike:
        add_spike(problem, level, solution, b, form_weights, &vectors, response)
    sum_over_rungs(n, ladder.rungs, mean_weights, vectors.columns + n, vectors.stride, response.solution)

    pivot_shares(ladder, -0.5 * problem.model.degrees, vectors.scaled)
    for k in range(n):
        vectors.weights[k] = lanes_multiply(vectors.scaled[k], solution.factor.inverses[k])
        response.change[k] = response.solution[k]
        if level.has_pieces:  # a knot's function then has kinks, and extrapolation would amplify their oscillation
            response.change[k] = vectors.columns[<Py_ssize_t> k * vectors.stride + n]
        response.change[k] = lanes_add(response.change[k], lanes_all(-level.curve[k], 0))
    if ldl_weighted_sum(ctx, n, vectors.columns, vectors.stride, vectors.weights, response.matrix):
        return ctx.status
    for k in range(n):  # det₂ leaves the trace out
        diagonal = response.matrix + packed_row(k) + k
        diagonal[0] = lanes_scale(0.5, lanes_add_scaled(diagonal[0], -1, vectors.scaled[k]))
    release(ctx, start)
    return ctx.status
