from libc.math cimport fabs

from approximation cimport approximate, count_states
from context cimport NUMERICAL, Mark, doubles, fail, interrupted, mark, release
from kernel cimport StateSpace
from linalg cimport all_finite, axpy, clear
from measure cimport MAX_FACTORS
from riccati cimport missing_variance, value_rounding
from state_space cimport MAX_STATES, state_space
from value_function cimport ValueFunction, value_open, value_step_to, value_theta
from weight cimport weight_size

# Empirical, and checked by the sweep: a rival with this many times the factors is at least twice as good.
cdef const double RIVAL_FACTORS = 1.5


cdef int step_through(Context* ctx, const RiccatiGrid* grid, const GridSolution* out) noexcept nogil:
    """The errors are those of rounding and of the missing variance."""
    cdef int m = grid.curve.columns
    cdef Py_ssize_t n, i
    cdef Mark start = mark(ctx)
    cdef StateSpace system
    cdef ValueFunction value
    cdef double span, missing, error
    if state_space(ctx, grid.finite, &system) or value_open(ctx, &value, &system, grid.weight, grid.curve, grid.T):
        return ctx.status
    n = system.states
    for i in range(grid.count - 1, -1, -1):
        span, missing, error = grid.T - grid.times[i], 0, 0
        if interrupted(ctx) or value_step_to(ctx, &value, grid.times[i]):
            break
        if span > 0 and grid.restore and grid.finite != grid.exact:
            missing_variance(ctx, grid.exact, grid.finite, grid.weight, span, &missing, &error)
        out.theta[i] = value_theta(&value, 0) - m * missing
        out.errors[i] = m * error + value_rounding(&value, span) if span > 0 else 0
        if out.linear != NULL:
            clear(m * n, out.linear + i * m * n)
            clear(n * n, out.quadratic + i * n * n)
            axpy(m * n, -0.5, value.linear, out.linear + i * m * n)
            axpy(n * n, -0.5, value.quadratic, out.quadratic + i * n * n)
    release(ctx, start)
    return ctx.status


cdef int add_approximation_errors(Context* ctx, const RiccatiGrid* grid, const GridSolution* out) noexcept nogil:
    """The factors were chosen for the earliest time. Judge the later ones against a finer approximation."""
    cdef Mark start = mark(ctx)
    cdef RiccatiGrid finer = grid[0]
    cdef GridSolution rival
    cdef Py_ssize_t i
    finer.factors, finer.restore = min(2 + <int> (RIVAL_FACTORS * grid.factors), <int> MAX_FACTORS), True
    if finer.factors == grid.factors or count_states(grid.exact, finer.factors) > MAX_STATES:
        finer.factors = max(<int> (grid.factors / RIVAL_FACTORS), 1)  # a coarser one overstates the error
    rival.theta, rival.errors = doubles(ctx, grid.count), doubles(ctx, grid.count)
    rival.linear = rival.quadratic = NULL
    finer.finite = approximate(ctx, grid.exact, grid.T - grid.times[0], weight_size(grid.weight), finer.factors)
    if ctx.status or step_through(ctx, &finer, &rival):
        return ctx.status
    for i in range(1, grid.count):
        out.errors[i] += 2 * fabs(out.theta[i] - rival.theta[i])
    release(ctx, start)
    return ctx.status


cdef int riccati_solution(Context* ctx, const RiccatiGrid* grid, const GridSolution* out) noexcept nogil:
    if step_through(ctx, grid, out):
        return ctx.status
    if grid.finite != grid.exact and grid.count > 1 and grid.times[1] < grid.T and grid.weight.rank > 0:
        add_approximation_errors(ctx, grid, out)
    if not ctx.status and not all_finite(grid.count, out.theta):
        fail(ctx, NUMERICAL, "the Riccati equations overflow")
    return ctx.status
