from libc.math cimport INFINITY, floor

from approximation cimport count_states, exact_states, markov_class
from context cimport INVALID, Mark, fail_with, mark, release
from curve cimport CONSTANT_CURVE
from kernel cimport FINITE_STATE, StateSpace
from state_space cimport state_space


cdef bint is_one_state(Context* ctx, const Kernel* kernel, double* scale, double* rate) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef const Kernel* exact = exact_states(ctx, kernel)
    cdef StateSpace system
    cdef bint found = (not ctx.status and markov_class(exact) == FINITE_STATE and count_states(exact, 0) == 1
                       and not state_space(ctx, exact, &system))
    if found:
        scale[0], rate[0] = system.noise[0] * system.output[0], system.rate[0]
    release(ctx, start)
    return found


cdef int check_degrees(Context* ctx, const Dynamics* model) noexcept nogil:
    cdef double degrees = model.degrees, scale, rate
    if not 0 <= degrees < INFINITY:
        return fail_with(ctx, INVALID, "degrees must be finite and at least 0, got %g", degrees, 0, 0)
    if degrees >= 1 and degrees == floor(degrees):
        return ctx.status
    if not is_one_state(ctx, model.kernel, &scale, &rate):
        return fail_with(ctx, INVALID, "degrees must be a whole number, at least 1, unless the kernel is one "
                         "exponential or constant; got %.15g", degrees, 0, 0)
    if degrees < 1 and not (rate == 0 and model.theta == 0 and model.x0.kind == CONSTANT_CURVE):
        return fail_with(ctx, INVALID, "degrees must be at least 1, unless the kernel and x0 are constant and "
                         "theta is 0; got %.15g", degrees, 0, 0)
    return ctx.status
