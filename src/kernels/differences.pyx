from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt

from stencil cimport fitting_stencil

cdef enum:
    POINTS = 4
    MOST_TRIES = 6

# Conventions: the first step, as a share of the variable's scale, and the ratio from one try to the next.
cdef const double FIRST_STEP = 1e-3
cdef const double STEP_RATIO = 8.0
# Empirical, and checked by the sweep. The check is of second order in the step, so the next order is smaller by
# about the square root of its relative size. This is the safety factor on that.
cdef const double NEXT_ORDER = 5.0


cdef int differentiate(Context* ctx, StencilReader reader, void* job, Variable variable, double rtol,
                       double floor, Slope* slope) noexcept nogil:
    cdef double step = FIRST_STEP * variable.scale, ratio = 0, size, truncation, wanted
    cdef Stencil stencil
    cdef Reading reading
    cdef int attempt
    slope.value, slope.error, slope.step_error = 0, INFINITY, 0
    for attempt in range(MOST_TRIES):
        stencil = fitting_stencil(variable, step, POINTS, False)
        if reader(ctx, job, &stencil, &reading):
            break
        # The variable itself is rounded wherever it is used, which matters if its scale is far under its size.
        reading.noise += stencil.gain * DBL_EPSILON * fabs(variable.value * reading.value)
        size = max(fabs(reading.value), floor)
        truncation = fabs(reading.check) * min(NEXT_ORDER * sqrt(fabs(reading.check) / size), 1.0)
        if ratio > 1:  # a longer step may stride over a ripple, which then shows only against the shorter one
            truncation = max(truncation, fabs(reading.value - slope.value) - slope.step_error)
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
