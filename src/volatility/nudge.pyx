from libc.math cimport fabs

from kernel cimport Domain, Kernel
from kernel_parameters cimport in_domain, kernel_moved, parameter_at

cdef extern from *:
    """
    /* Differences of the orders 2 and 4, central and then one-sided: the steps to each copy, and its weight. */
    static const double NUDGE_STEPS[2][2][4] = {{{-1, 1}, {1, 2}}, {{-1, 1, -2, 2}, {1, 2, 3, 4}}};
    static const double NUDGE_WEIGHTS[2][2][4] = {
        {{-0.5, 0.5}, {2, -0.5}}, {{-2.0 / 3, 2.0 / 3, 1.0 / 12, -1.0 / 12}, {4, -3, 4.0 / 3, -0.25}}};
    """
    const double NUDGE_STEPS[2][2][4]
    const double NUDGE_WEIGHTS[2][2][4]

# Derived: the shares of the unit at which each order's truncation about equals its rounding. Terms that cancel and
# the ladder's weights magnify both, up to 1e-4 of a slope for the second order and 1e-7 for the fourth.
cdef const double SECOND_ORDER_STEP = 1e-5
cdef const double FOURTH_ORDER_STEP = 2e-4
cdef const double SECOND_ORDER_SLACK = 100.0  # from which that is enough
cdef const double LEAST_UNIT = 0.05  # so that an entry near 0 is still moved by more than rounding can hide
cdef const double SLOW_TURN = 10.0   # radians: past this, a change in frequency matters by the phase that it adds


cdef int nudge_copies(double slack) noexcept nogil:
    return 2 if slack >= SECOND_ORDER_SLACK else 4


cdef int make_copies(Context* ctx, const Problem* problem, Py_ssize_t entry, double value, double step,
                     bint one_sided, Nudge* nudge) noexcept nogil:
    cdef int order = problem.copies // 2 - 1, i
    for i in range(problem.copies):
        nudge.kernels[i] = kernel_moved(ctx, problem.model.kernel, entry,
                                        value + step * NUDGE_STEPS[order][one_sided][i])
        nudge.weights[i] = NUDGE_WEIGHTS[order][one_sided][i] / step
        if ctx.status:
            break
    return ctx.status


cdef bint is_thin_layer(Context* ctx, const Kernel* kernel, Py_ssize_t entry, double value) noexcept nogil:
    """Whether a small entry is the width of a layer, as a shift is. It then matters by its own size."""
    if not (0 < value < LEAST_UNIT and kernel.fastest * LEAST_UNIT > 1):
        return False
    cdef const Kernel* wider = kernel_moved(ctx, kernel, entry, 2 * value)
    return not ctx.status and wider.fastest < kernel.fastest


cdef int nudge_open(Context* ctx, const Problem* problem, Py_ssize_t entry, Nudge* nudge) noexcept nogil:
    cdef double value = 0, step = SECOND_ORDER_STEP if problem.copies == 2 else FOURTH_ORDER_STEP, reach
    cdef Domain domain = parameter_at(problem.model.kernel, entry, &value).domain
    nudge.unit = max(fabs(value), LEAST_UNIT)
    if in_domain(domain, 2 * value) and is_thin_layer(ctx, problem.model.kernel, entry, value):
        nudge.unit = value
    if domain.open_low:
        nudge.unit = min(nudge.unit, value - domain.low)
    if domain.open_high:
        nudge.unit = min(nudge.unit, domain.high - value)
    step *= nudge.unit / max(problem.variation.frequency * problem.horizon / SLOW_TURN, 1.0)
    step = (value + step) - value
    reach = step * (problem.copies // 2)

    if not in_domain(domain, value + reach):
        return make_copies(ctx, problem, entry, value, -step, True, nudge)
    if not in_domain(domain, value - reach):
        return make_copies(ctx, problem, entry, value, step, True, nudge)
    if make_copies(ctx, problem, entry, value, step, False, nudge):
        return ctx.status
    if nudge.kernels[problem.copies - 2].horizon < problem.horizon:  # a bridge pinned at the last expiry
        make_copies(ctx, problem, entry, value, step, True, nudge)
    return ctx.status
