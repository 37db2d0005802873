from libc.math cimport INFINITY, fabs, frexp, ldexp, sqrt

cdef enum:
    MOST_TRIES = 6

# Conventions: the first step, as a share of the variable's scale, and the ratio from one try to the next.
cdef const double FIRST_STEP = 1e-3
cdef const double STEP_RATIO = 8.0
# Empirical, and checked by the sweep. The check is of second order in the step, so the next order is smaller by
# about the square root of its relative size. This is the safety factor on that.
cdef const double NEXT_ORDER = 5.0


cdef inline double power_of_two(double x) noexcept nogil:
    """The largest that is at most x. Multiples of it add to a larger number without rounding."""
    cdef int exponent
    frexp(x, &exponent)
    return ldexp(1, exponent - 1)


cdef Stencil scaled_stencil(double centre, double step, const double* offsets, const double* weights,
                            const double* lower_order) noexcept nogil:
    cdef Stencil stencil
    cdef int i
    stencil.gain = 0
    for i in range(4):
        stencil.points[i], stencil.weights[i] = centre + offsets[i] * step, weights[i] / step
        stencil.checks[i] = (weights[i] - lower_order[i]) / step
        stencil.gain += fabs(stencil.weights[i])
    return stencil


cdef Stencil central_stencil(double centre, double step) noexcept nogil:
    cdef double[4] offsets = [-2, -1, 1, 2]
    cdef double[4] weights = [1.0 / 12, -2.0 / 3, 2.0 / 3, -1.0 / 12]
    cdef double[4] lower_order = [0, -0.5, 0.5, 0]
    return scaled_stencil(centre, step, offsets, weights, lower_order)


cdef Stencil one_sided_stencil(double centre, double step) noexcept nogil:
    cdef double[4] offsets = [1, 2, 3, 4]
    cdef double[4] weights = [-13.0 / 3, 9.5, -7, 11.0 / 6]
    cdef double[4] lower_order = [-2.5, 4, -1.5, 0]
    return scaled_stencil(centre, step, offsets, weights, lower_order)


cdef Stencil fitting_stencil(Variable variable, double step) noexcept nogil:
    """Central if the domain has room, and otherwise on the side that has more."""
    cdef double below = variable.value - variable.domain.low, above = variable.domain.high - variable.value
    step = power_of_two(min(step, max(below, above) / 5))
    if min(below, above) > 2.5 * step:
        return central_stencil(variable.value, step)
    return one_sided_stencil(variable.value, step if above > below else -step)


cdef int differentiate(Context* ctx, StencilReader reader, void* job, Variable variable, double rtol,
                       double floor, Slope* slope) noexcept nogil:
    cdef double step = FIRST_STEP * variable.scale, ratio = 0, size, truncation, wanted
    cdef Stencil stencil
    cdef Reading reading
    cdef int attempt
    slope.value, slope.error, slope.step_error = 0, INFINITY, 0
    for attempt in range(MOST_TRIES):
        stencil = fitting_stencil(variable, step)
        if reader(ctx, job, &stencil, &reading):
            break
        size = max(fabs(reading.value), floor)
        truncation = fabs(reading.check) * min(NEXT_ORDER * sqrt(fabs(reading.check) / size), 1.0)
        if attempt == 0 or truncation + reading.noise + reading.other < slope.error:
            slope.value, slope.step_error = reading.value, truncation + reading.noise
            slope.error = slope.step_error + reading.other
        wanted = 1 / STEP_RATIO if truncation > reading.noise else STEP_RATIO
        # Stop once the step's errors no longer matter, or the best step has been passed.
        if truncation + reading.noise <= max(rtol * size, 0.5 * reading.other):
            break
        if attempt > 0 and wanted != ratio:
            break
        step, ratio = step * wanted, wanted
    return ctx.status
