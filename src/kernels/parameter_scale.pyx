from libc.math cimport fabs, sqrt

from context cimport Mark, doubles, mark, release
from kernel cimport Variation, evaluate
from kernel_parameters cimport kernel_moved, parameter_at
from kernel_variation cimport shape_variation

cdef enum:
    PROBES = 10  # lags at which the kernel is compared, down to 4e-6 of the span

# Conventions. The steps are such small shares of a scale that it need only be right within a factor of ten.
cdef const double LEAST_SCALE = 0.05  # so that an entry near 0 is still moved by more than rounding can hide
cdef const double PROBE_RATIO = 0.25  # from one lag to the next
cdef const double PROBE_STEP = 1e-3   # of the scale so far
cdef const double SLOW_TURN = 10.0    # radians: past this, a change in frequency matters by the phase that it adds


cdef Variable nominal_variable(const Kernel* kernel, Py_ssize_t index) noexcept nogil:
    cdef Variable variable
    variable.domain = parameter_at(kernel, index, &variable.value).domain
    variable.scale = max(fabs(variable.value), LEAST_SCALE)
    # The kernel may be singular at an open end, and then varies on the scale of the distance to it.
    if variable.domain.open_low:
        variable.scale = min(variable.scale, variable.value - variable.domain.low)
    if variable.domain.open_high:
        variable.scale = min(variable.scale, variable.domain.high - variable.value)
    return variable


cdef double linear_reach(Context* ctx, const Kernel* kernel, const Kernel* moved, double step, double t,
                         double T) noexcept nogil:
    """‖K‖ ÷ ‖∂K‖, which is short for a small amplitude and for terms that cancel; or 0 if it cannot be told."""
    cdef Py_ssize_t size = kernel.dim * kernel.dim, i
    cdef double* values = doubles(ctx, 2 * PROBES * size)
    cdef double lags[PROBES]
    cdef double times[PROBES]
    cdef double lag = (1 - PROBE_RATIO) * (T - t), square = 0, change = 0
    for i in range(PROBES):
        times[i], lags[i], lag = t + 0.5 * (T - t - lag), lag, PROBE_RATIO * lag
    if (ctx.status or evaluate(ctx, kernel, PROBES, times, lags, values)
            or evaluate(ctx, moved, PROBES, times, lags, values + PROBES * size)):
        return 0
    for i in range(PROBES * size):
        square += lags[i // size] * values[i] ** 2
        change += lags[i // size] * (values[PROBES * size + i] - values[i]) ** 2
    return fabs(step) * sqrt(square / change) if change > 0 else 0


cdef bint is_thin_layer(const Kernel* kernel, const Kernel* raised, double value) noexcept nogil:
    """Whether a small entry is the width of a layer at lag 0, as a shift is."""
    return 0 < value < LEAST_SCALE and kernel.fastest * LEAST_SCALE > 1 and raised.fastest < kernel.fastest


cdef double phase_of(Context* ctx, const Kernel* kernel, double t, double T) noexcept nogil:
    """The radians that the kernel turns through before it has died out."""
    cdef Variation variation
    if shape_variation(ctx, kernel, t, T, &variation):
        return 0
    return variation.frequency * min(variation.ringing, T - t)


cdef Variable parameter_variable(Context* ctx, const Kernel* kernel, Py_ssize_t index, double t,
                                 double T) noexcept nogil:
    cdef Variable variable = nominal_variable(kernel, index)
    cdef Mark start = mark(ctx)
    cdef double step = PROBE_STEP * variable.scale, reach
    if variable.domain.high - variable.value < 2 * step:
        step = -step
    cdef const Kernel* moved = kernel_moved(ctx, kernel, index, variable.value + step)
    if ctx.status or not T > t:
        release(ctx, start)
        return variable
    if is_thin_layer(kernel, moved, variable.value):
        variable.scale = min(variable.scale, variable.value)
    # An entry that may set the kernel's horizon, as a bridge's pin does, must not fall short of T.
    if variable.value >= kernel.horizon:
        variable.domain.low = max(variable.domain.low, min(T, variable.value))
    variable.scale /= max(phase_of(ctx, kernel, t, T) / SLOW_TURN, 1.0)
    reach = linear_reach(ctx, kernel, moved, step, t, T)
    if reach > 0:
        variable.scale = min(variable.scale, reach)
    release(ctx, start)
    return variable
