# data: the output matrix, then for each distinct step its transition minus I and the factor of its noise.
# index: whether the transitions are diagonal, then for each time its step's number and rank.
from libc.float cimport DBL_EPSILON
from libc.math cimport expm1, fabs, sqrt

from context cimport (
    NUMERICAL, TOO_LARGE, Mark, doubles, fail, fail_with, integers, interrupted, mark, release, zeros,
)
from exponential cimport decay_integral
from factored cimport semidefinite_factor
from linalg cimport all_finite, clear, copy, dot, rescale
from normals cimport draw_normals
from quad cimport QUAD, quad_load, quad_store
from route cimport LANES, RECURSION, multiply_lanes, pack, packed_size, padded, route_open
from state_space cimport StateSpace, linear_transition, state_space

cdef extern from *:
    """
    VW_CLONES static void decay_rows(int, const double *, double *);
    """

cdef enum:
    POOL = 256  # rows of normals drawn at a time

cdef const double MAX_DATA = 268435456.0


cdef inline Py_ssize_t step_size(int size, bint diagonal) noexcept nogil:
    return (size if diagonal else packed_size(size, size)) + packed_size(size, size)


cdef inline bint is_new_step(double step, double last, double time) noexcept nogil:
    """The steps of a uniform grid differ by the rounding of their ends."""
    return fabs(step - last) > min(4 * DBL_EPSILON * time, 1e-8 * step)


cdef int plan_step(Context* ctx, int size, int d, int states, const double* rate, const double* noise,
                   bint diagonal, double step, double* data, int* rank) noexcept nogil:
    """`noise` is size × size, with only its first d columns in use."""
    cdef Mark start = mark(ctx)
    cdef double* change = doubles(ctx, size * size)
    cdef double* covariance = doubles(ctx, size * size)
    cdef double* variances = doubles(ctx, size)
    cdef int* order = integers(ctx, size)
    cdef int i, j
    if ctx.status:
        return ctx.status
    if diagonal:
        for i in range(size):
            data[i] = expm1(-rate[i * (size + 1)] * step)
            for j in range(i + 1):
                covariance[i * size + j] = (dot(d, noise + i * size, noise + j * size)
                                            * decay_integral(rate[i * (size + 1)] + rate[j * (size + 1)], step))
    elif not linear_transition(ctx, size, rate, noise, step, change, covariance):
        pack(size, size, change, size, 1, data)
    for i in range(0 if ctx.status else size):
        variances[i] = max(covariance[i * (size + 1)], 0.0)
    if not ctx.status and not all_finite(size, variances):
        fail(ctx, NUMERICAL, "the covariance overflows")
    if ctx.status or semidefinite_factor(ctx, size, covariance, variances, order, rank):
        return ctx.status
    for i in range(size):
        copy(size, covariance + i * size, change + order[i] * size)
    rescale((size - states) * size, 1 / sqrt(step), change + states * size)
    pack(size, rank[0], change, size, 1, data + step_size(size, diagonal) - packed_size(size, size))
    release(ctx, start)
    return ctx.status


cdef int recursion_plan(Context* ctx, Route* route, const Kernel* kernel, double t, int n,
                        const double* times, bint increments) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef StateSpace system
    if state_space(ctx, kernel, &system):
        return ctx.status
    cdef int d = system.dim, states = system.states, size = states + (d if increments else 0), rank = 0, i, j
    cdef int width = max(size, d), distinct = 0
    cdef double* rate = zeros(ctx, size * size)
    cdef double* noise = zeros(ctx, size * width)
    cdef double step, last = -1
    cdef bint diagonal = True
    if ctx.status:
        return ctx.status
    for i in range(size):
        if i >= states:  # a step of W is a state that starts afresh from 0
            noise[i * size + i - states] = 1
            continue
        copy(states, system.rate + i * states, rate + i * size)
        copy(d, system.noise + i * d, noise + i * size)
        for j in range(states):
            diagonal &= i == j or rate[i * size + j] == 0
    for i in range(n):
        step = times[i] - (times[i - 1] if i else t)
        if is_new_step(step, last, times[i]):
            distinct, last = distinct + 1, step
    if <double> distinct * step_size(size, diagonal) > MAX_DATA:
        return fail_with(ctx, TOO_LARGE, "times is limited to %g distinct steps for %g states, got %g",
                         MAX_DATA // step_size(size, diagonal), size, distinct)
    cdef Py_ssize_t header = packed_size(d, states)
    if route_open(ctx, route, RECURSION, d, header + distinct * step_size(size, diagonal), 1 + 2 * <Py_ssize_t> n):
        return ctx.status
    route.states, route.size, route.work = states, size, 2 * size + padded(POOL + size)
    route.index[0], distinct, last = diagonal, 0, -1
    clear(route.length, route.data)
    pack(d, states, system.output, states, 1, route.data)
    for i in range(n):
        step = times[i] - (times[i - 1] if i else t)
        if is_new_step(step, last, times[i]):
            if interrupted(ctx) or plan_step(ctx, size, d, states, rate, noise, diagonal, step,
                                             route.data + header + distinct * step_size(size, diagonal), &rank):
                return ctx.status
            distinct, last = distinct + 1, step
        route.index[1 + 2 * i], route.index[2 + 2 * i] = distinct - 1, rank
    release(ctx, start)
    return ctx.status


cdef void decay_rows "decay_rows"(int n, const double* changes, double* rows) noexcept nogil:
    cdef int i, k
    for i in range(n):
        for k from i * LANES <= k < (i + 1) * LANES by QUAD:
            quad_store(rows + k, quad_load(rows + k) + changes[i] * quad_load(rows + k))


cdef void recursion_draw(const Route* route, int n, Stream* stream, double* work, Drawn out) noexcept nogil:
    cdef int d = route.dim, states = route.states, size = route.size, used = 0, drawn = 0, rank
    cdef bint diagonal = route.index[0]
    cdef double* state = work
    cdef double* before = work + size * LANES
    cdef double* pool = before + size * LANES
    cdef const double* step
    cdef Py_ssize_t i
    clear(size * LANES, state)
    clear(<Py_ssize_t> n * d * LANES, out.values)
    for i in range(n):
        step = route.data + packed_size(d, states) + route.index[1 + 2 * i] * step_size(size, diagonal)
        rank = route.index[2 + 2 * i]
        if used + rank > drawn:
            used, drawn = 0, min(<Py_ssize_t> POOL, (n - i - 1) * rank) + rank
            draw_normals(stream, drawn * LANES, pool)
        if diagonal:
            decay_rows(states, step, state)
        else:
            copy(size * LANES, state, before)
            multiply_lanes(size, size, step, before, state)
        multiply_lanes(size, rank, step + step_size(size, diagonal) - packed_size(size, size),
                       pool + used * LANES, state)
        used += rank
        multiply_lanes(d, states, route.data, state, out.values + i * d * LANES)
        if out.states != NULL:
            copy(states * LANES, state, out.states + i * states * LANES)
        if size > states:
            if out.noise != NULL:
                copy(d * LANES, state + states * LANES, out.noise + i * d * LANES)
            clear(d * LANES, state + states * LANES)
