from libc.math cimport fabs

from kernel cimport Domain, Kernel
from kernel_parameters cimport in_domain, kernel_moved, parameter_at

# Of the unit: about the cube root of rounding, where a difference of second order is good to 1e-10.
cdef const double STEP = 1e-5
cdef const double LEAST_UNIT = 0.05  # so that an entry near 0 is still moved by more than rounding can hide
cdef const double SLOW_TURN = 10.0   # radians: past this, a change in frequency matters by the phase that it adds


cdef int nudge_open(Context* ctx, const Problem* problem, Py_ssize_t entry, Nudge* nudge) noexcept nogil:
    cdef const Kernel* kernel = problem.model.kernel
    cdef double value = 0, step, side = 0
    cdef Domain domain = parameter_at(kernel, entry, &value).domain
    nudge.unit = max(fabs(value), LEAST_UNIT)
    if domain.open_low:
        nudge.unit = min(nudge.unit, value - domain.low)
    if domain.open_high:
        nudge.unit = min(nudge.unit, domain.high - value)
    step = STEP * nudge.unit / max(problem.variation.frequency * problem.horizon / SLOW_TURN, 1.0)
    step = (value + step) - value

    if not in_domain(domain, value + step):
        side = -1
    elif not in_domain(domain, value - step):
        side = 1
    else:
        nudge.kernels[0] = kernel_moved(ctx, kernel, entry, value - step)
        nudge.kernels[1] = kernel_moved(ctx, kernel, entry, value + step)
        nudge.weights[0], nudge.weights[1] = -0.5 / step, 0.5 / step
        if not ctx.status and nudge.kernels[0].horizon < problem.horizon:  # a bridge pinned at the last expiry
            side = 1
    if side != 0:
        nudge.kernels[0] = kernel_moved(ctx, kernel, entry, value + side * step)
        nudge.kernels[1] = kernel_moved(ctx, kernel, entry, value + 2 * side * step)
        nudge.weights[0], nudge.weights[1] = 2 * side / step, -0.5 * side / step
    return ctx.status
