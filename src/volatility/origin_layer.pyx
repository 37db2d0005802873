from libc.math cimport NAN

from carleman cimport Spike
from complex_ldl cimport ldl_forward
from complex_math cimport complex_log1p, reciprocal
from context cimport allocate
from ladder cimport Ladder
from lanes cimport (
    lane_value, lanes_add_product, lanes_all, lanes_multiply, lanes_reciprocal, lanes_scale,
    lanes_subtract_product, set_lane,
)


cdef void correct_rung(const Level* level, Solution* solution, int rung, double length, Lanes own, Lanes shared,
                       Lanes* bracket, Lanes* form) noexcept nogil:
    """By Sherman and Morrison, from own = ℓᵀ(I + A)⁻¹ℓ, shared = ℓᵀ(I + A)⁻¹g and length = ℓᵀℓ."""
    cdef Spike* spike = &solution.spike
    cdef double complex b, beta, rest, size
    cdef int lane
    spike.gains[rung] = spike.sizes[rung] = spike.bracket_slopes[rung] = lanes_all(0, 0)
    for lane in range(solution.count):
        b = level.gain * solution.lanes[lane].point.b
        beta = b * b * level.spike_masses[rung]
        rest = -beta * lane_value(&own, lane)
        if not rest.real > -1:  # a pivot without a positive real part, which leaves no estimate
            rest = NAN
        size = lane_value(&shared, lane) * reciprocal(1 + rest)
        set_lane(&spike.gains[rung], lane, beta * reciprocal(1 + rest))
        set_lane(&spike.sizes[rung], lane, size)
        set_lane(&spike.bracket_slopes[rung], lane, length - lane_value(&own, lane) * reciprocal(1 + rest))
        # The second order in K, which is −β·length here, has been put back already.
        set_lane(bracket, lane, lane_value(bracket, lane) + complex_log1p(rest) + beta * length)
        set_lane(form, lane, lane_value(form, lane) + beta * size * lane_value(&shared, lane))


cdef int correct_for_spike(Context* ctx, const Level* level, Solution* solution, Lanes* brackets,
                           Lanes* forms) noexcept nogil:
    cdef const Ladder* ladder = &level.determinant_ladder
    cdef const double* profile = level.kernel.profile
    cdef Lanes* solved = <Lanes*> allocate(ctx, &ctx.scratch, level.size * sizeof(Lanes))
    cdef Lanes own = lanes_all(0, 0), shared = lanes_all(0, 0), scaled
    cdef double length = 0
    cdef int rung = ladder.rungs - 1, k
    if ctx.status:
        return ctx.status
    for k in range(level.size):
        solved[k] = lanes_all(profile[k], 0)
    ldl_forward(&solution.factor, solved)
    solution.spike.solved = solved
    for k in range(level.size):
        scaled = lanes_multiply(solved[k], solution.factor.inverses[k])
        own = lanes_add_product(own, scaled, solved[k])
        shared = lanes_add_product(shared, scaled, solution.solved[k])
        length += profile[k] * profile[k]
        if k + 1 == ladder.size[rung]:
            correct_rung(level, solution, rung, length, own, shared, brackets + rung, forms + rung)
            rung -= 1
    return ctx.status


cdef void correct_every_form(const Level* level, const Solution* solution, Lanes* forms) noexcept nogil:
    cdef const Lanes* solved = solution.spike.solved
    cdef Lanes own = lanes_all(0, 0), shared = lanes_all(0, 0), b = lanes_all(0, 0), scaled, beta
    cdef int lane, k
    for lane in range(solution.count):
        set_lane(&b, lane, level.gain * solution.lanes[lane].point.b)
    for k in range(level.size):
        scaled = lanes_multiply(solved[k], solution.factor.inverses[k])
        own = lanes_add_product(own, scaled, solved[k])
        shared = lanes_add_product(shared, scaled, solution.solved[k])
        beta = lanes_scale(level.every_mass[k], lanes_multiply(b, b))
        scaled = lanes_multiply(beta, lanes_reciprocal(lanes_subtract_product(lanes_all(1, 0), beta, own)))
        forms[k] = lanes_add_product(forms[k], scaled, lanes_multiply(shared, shared))
