from kernel_parameters cimport kernel_moved
from parameter_scale cimport parameter_variable
from stencil cimport fitting_stencil

# Derived: the shares of the unit at which each order's truncation about equals its rounding. Terms that cancel and
# the ladder's weights magnify both, up to 1e-4 of a slope for the second order and 1e-7 for the fourth.
cdef const double SECOND_ORDER_STEP = 1.5e-5
cdef const double FOURTH_ORDER_STEP = 6e-4
cdef const double SECOND_ORDER_SLACK = 1000.0  # from which that is enough
# Empirical: a pin this near the expiry leaves a layer, where its slope converges far more slowly than the value.
cdef const double NEAR_HORIZON = 1.1


cdef int nudge_copies(double slack) noexcept nogil:
    return 2 if slack >= SECOND_ORDER_SLACK else 4


cdef Stencil nudge_stencil(const Problem* problem, Variable variable) noexcept nogil:
    cdef double share = SECOND_ORDER_STEP if problem.copies == 2 else FOURTH_ORDER_STEP
    return fitting_stencil(variable, share * variable.scale, problem.copies, True)


cdef int nudge_open(Context* ctx, const Problem* problem, Py_ssize_t entry, Nudge* nudge) noexcept nogil:
    cdef Variable variable = parameter_variable(ctx, problem.model.kernel, entry, 0, problem.horizon)
    cdef Stencil stencil = nudge_stencil(problem, variable)
    cdef int i
    nudge.unit = variable.scale
    for i in range(problem.copies):
        if ctx.status:
            break
        nudge.kernels[i] = kernel_moved(ctx, problem.model.kernel, entry, stencil.points[i])
        nudge.weights[i], nudge.roughness[i] = stencil.weights[i], stencil.roughness[i]
    if not ctx.status and nudge.kernels[0].horizon != problem.model.kernel.horizon:
        if problem.model.kernel.horizon < NEAR_HORIZON * problem.horizon:
            nudge.unit = 0
    return ctx.status
