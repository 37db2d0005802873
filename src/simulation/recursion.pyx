# With increments, a step of W is one more state, which starts afresh from 0 at each time.
#
# data: the matrix from the states to the points of the forward curve; then for each distinct step its transition
# minus I, and the factor of its noise.
# index: whether the transitions are diagonal, then for each time its step's number and rank.
from libc.float cimport DBL_EPSILON
from libc.math cimport exp, expm1, fabs, sqrt

from context cimport (
    NUMERICAL, TOO_LARGE, Mark, doubles, fail, fail_with, integers, interrupted, mark, release, zeros,
)
from exponential cimport decay_integral
from factored cimport semidefinite_factor
from kernel cimport StateSpace
from linalg cimport all_finite, clear, copy, dot, gemm, rescale
from matrix_exponential cimport matrix_expm1
from path_rows cimport LANES, multiply_lanes, multiply_lanes_transposed, pack, packed_size, padded
from quad cimport QUAD, quad_load, quad_store
from route cimport RECURSION, route_open, step_start, take_normals
from state_space cimport linear_transition, state_space

cdef extern from *:
    """
    VW_CLONES static void decay_rows(int, const double *, double *);
    """

cdef enum:
    POOL = 256          # rows of normals drawn at a time
    MAX_DATA = 1 << 28  # numbers: 2 GiB

# dY = −rate·Y dt + noise dW, for the kernel's states and then those that track W.
cdef struct Tracked:
    int dim, states, size
    bint diagonal
    double* rate   # size × size
    double* noise  # size × size, with only its first `dim` columns in use

# One step's part of the data.
cdef struct Transition:
    double* change
    double* factor
    int rank


cdef inline Py_ssize_t change_size(int size, bint diagonal) noexcept nogil:
    return size if diagonal else packed_size(size, size)


cdef inline Transition transition_to(const Route* route, Py_ssize_t time) noexcept nogil:
    cdef const int* index = route.tables.index
    cdef Py_ssize_t change = change_size(route.size, index[0])
    cdef Transition step
    step.change = (route.tables.data + packed_size(route.points * route.dim, route.states)
                   + index[1 + 2 * time] * (change + packed_size(route.size, route.size)))
    step.factor, step.rank = step.change + change, index[2 + 2 * time]
    return step


cdef int track(Context* ctx, const StateSpace* system, bint increments, Tracked* tracked) noexcept nogil:
    cdef int d = system.dim, states = system.states, size = states + d if increments else states, i, j
    tracked.dim, tracked.states, tracked.size, tracked.diagonal = d, states, size, True
    tracked.rate, tracked.noise = zeros(ctx, size * size), zeros(ctx, size * max(size, d))
    if ctx.status:
        return ctx.status
    for i in range(states):
        copy(states, system.rate + i * states, tracked.rate + i * size)
        copy(d, system.noise + i * d, tracked.noise + i * size)
        for j in range(states):
            if i != j and system.rate[i * states + j] != 0:
                tracked.diagonal = False
    for i in range(states, size):
        tracked.noise[i * size + i - states] = 1
    return ctx.status


cdef int number_steps(const Grid* grid, int* index) noexcept nogil:
    """How many runs of equal steps there are. Unless `index` is NULL, each time's entry gets its run's number."""
    cdef double step, last = -1
    cdef int distinct = 0
    cdef Py_ssize_t i
    for i in range(grid.n):
        step = grid.times[i] - step_start(grid, i)
        # The steps of a uniform grid differ by the rounding of their ends, unless they are themselves that small.
        if fabs(step - last) > min(4 * DBL_EPSILON * grid.times[i], 1e-8 * step):
            distinct, last = distinct + 1, step
        if index != NULL:
            index[1 + 2 * i] = distinct - 1
    return distinct


cdef int plan_step(Context* ctx, const Tracked* tracked, double step, Transition* out) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef int size = tracked.size, i, j
    cdef const double* rate = tracked.rate
    cdef double* square = doubles(ctx, size * size)
    cdef double* covariance = doubles(ctx, size * size)
    cdef double* variances = doubles(ctx, size)
    cdef int* order = integers(ctx, size)
    if ctx.status:
        return ctx.status
    if tracked.diagonal:
        for i in range(size):
            out.change[i] = expm1(-rate[i * (size + 1)] * step)
            for j in range(i + 1):
                covariance[i * size + j] = (dot(tracked.dim, tracked.noise + i * size, tracked.noise + j * size)
                                            * decay_integral(rate[i * (size + 1)] + rate[j * (size + 1)], step))
    else:
        if linear_transition(ctx, size, rate, tracked.noise, step, square, covariance):
            return ctx.status
        pack(size, size, square, size, 1, out.change)
    for i in range(size):
        variances[i] = max(covariance[i * (size + 1)], 0.0)
    if not all_finite(size, variances):
        return fail(ctx, NUMERICAL, "the covariance overflows")
    if semidefinite_factor(ctx, size, covariance, variances, order, &out.rank):
        return ctx.status
    for i in range(size):
        copy(size, covariance + i * size, square + order[i] * size)
    rescale((size - tracked.states) * size, 1 / sqrt(step), square + tracked.states * size)
    pack(size, out.rank, square, size, 1, out.factor)
    release(ctx, start)
    return ctx.status


cdef int plan_points(Context* ctx, const StateSpace* system, bint diagonal, const Grid* grid,
                     double* packed) noexcept nogil:
    """output·exp(−rate·tenor), for a tenor of 0 and then for each of the grid's."""
    cdef Mark start = mark(ctx)
    cdef int d = system.dim, states = system.states, k
    cdef Py_ssize_t each = d * states, j
    cdef double* points = doubles(ctx, (1 + grid.tenor_count) * each)
    cdef double* change = doubles(ctx, states * states)
    cdef double* point
    if ctx.status:
        return ctx.status
    copy(each, system.output, points)
    for j in range(grid.tenor_count):
        point = points + (1 + j) * each
        copy(each, system.output, point)
        if diagonal:
            for k in range(each):
                point[k] *= exp(-system.rate[k % states * (states + 1)] * grid.tenors[j])
        else:
            if interrupted(ctx) or matrix_expm1(ctx, states, system.rate, -grid.tenors[j], change):
                return ctx.status
            gemm(ctx, False, False, d, states, states, 1, system.output, states, change, states, 1, point, states)
    if not all_finite((1 + grid.tenor_count) * each, points):
        return fail(ctx, NUMERICAL, "the forward curve overflows")
    pack((1 + grid.tenor_count) * d, states, points, states, 1, packed)
    release(ctx, start)
    return ctx.status


cdef int recursion_plan(Context* ctx, Route* route, const Kernel* kernel, const Grid* grid) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef StateSpace system
    cdef Tracked tracked
    cdef Transition step
    cdef Py_ssize_t i
    if state_space(ctx, kernel, &system) or track(ctx, &system, grid.increments, &tracked):
        return ctx.status
    cdef int size = tracked.size, points = 1 + grid.tenor_count, distinct = number_steps(grid, NULL)
    cdef Py_ssize_t each = change_size(size, tracked.diagonal) + packed_size(size, size)
    if <double> distinct * each > MAX_DATA:
        return fail_with(ctx, TOO_LARGE, "{times} is limited to %g distinct steps for %g states, got %g",
                         MAX_DATA // each, size, distinct)
    if route_open(ctx, route, RECURSION, system.dim,
                  packed_size(points * system.dim, system.states) + distinct * each, 1 + 2 * <Py_ssize_t> grid.n):
        return ctx.status
    route.states, route.size, route.points = system.states, size, points
    route.work = 2 * size + padded(POOL + size)
    cdef int* index = route.tables.index
    index[0] = tracked.diagonal
    number_steps(grid, index)
    if plan_points(ctx, &system, tracked.diagonal, grid, route.tables.data):
        return ctx.status
    for i in range(grid.n):
        if i == 0 or index[1 + 2 * i] != index[2 * i - 1]:
            step = transition_to(route, i)
            if interrupted(ctx) or plan_step(ctx, &tracked, grid.times[i] - step_start(grid, i), &step):
                return ctx.status
        index[2 + 2 * i] = step.rank
        route.normals += step.rank
    release(ctx, start)
    return ctx.status


cdef void decay_rows "decay_rows"(int n, const double* changes, double* rows) noexcept nogil:
    cdef int i, k
    for i in range(n):
        for k from i * LANES <= k < (i + 1) * LANES by QUAD:
            quad_store(rows + k, quad_load(rows + k) + changes[i] * quad_load(rows + k))


cdef void recursion_draw(const Route* route, int n, Source* source, double* work, Drawn out) noexcept nogil:
    cdef int d = route.dim, states = route.states, size = route.size, width = route.points * d, used = 0, drawn = 0
    cdef bint diagonal = route.tables.index[0]
    cdef double* state = work
    cdef double* before = work + size * LANES
    cdef double* pool = before + size * LANES
    cdef Transition step
    cdef Py_ssize_t i
    clear(size * LANES, state)
    clear(<Py_ssize_t> n * width * LANES, out.values)
    for i in range(n):
        step = transition_to(route, i)
        if used + step.rank > drawn:
            used, drawn = 0, step.rank
            if source.given == NULL:  # a stream is cheaper in long runs, and what is left of one can be dropped
                drawn += min(<Py_ssize_t> POOL, (n - i - 1) * step.rank)
            take_normals(source, drawn, pool)
        if diagonal:
            decay_rows(states, step.change, state)
        else:
            copy(size * LANES, state, before)
            multiply_lanes(size, size, step.change, before, state)
        multiply_lanes(size, step.rank, step.factor, pool + used * LANES, state)
        used += step.rank
        multiply_lanes(width, states, route.tables.data, state, out.values + i * width * LANES)
        if out.states != NULL:
            copy(states * LANES, state, out.states + i * states * LANES)
        if size > states:
            if out.noise != NULL:
                copy(d * LANES, state + states * LANES, out.noise + i * d * LANES)
            clear(d * LANES, state + states * LANES)


cdef void recursion_transpose(const Route* route, int n, Drawn weights, double* work,
                              double* normals) noexcept nogil:
    cdef int d = route.dim, states = route.states, size = route.size
    cdef bint diagonal = route.tables.index[0]
    cdef double* gradient = work  # in the state
    cdef double* later = work + size * LANES
    cdef Py_ssize_t left = route.normals, i
    cdef Transition step
    clear(size * LANES, gradient)
    for i in range(n - 1, -1, -1):
        step = transition_to(route, i)
        clear((size - states) * LANES, gradient + states * LANES)
        if size > states and weights.noise != NULL:
            copy(d * LANES, weights.noise + i * d * LANES, gradient + states * LANES)
        multiply_lanes_transposed(d, states, route.tables.data, weights.values + i * d * LANES, gradient)
        left -= step.rank
        multiply_lanes_transposed(size, step.rank, step.factor, gradient, normals + left * LANES)
        if diagonal:
            decay_rows(states, step.change, gradient)
        else:
            copy(size * LANES, gradient, later)
            multiply_lanes_transposed(size, size, step.change, later, gradient)
