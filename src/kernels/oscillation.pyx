from libc.math cimport cos, exp, sin

from context cimport Mark, doubles, mark, release
from kernel cimport StateSpace, Variation, kernel_init
from kernel_parameters cimport add_number, any_number, number
from kernel_variation cimport add_oscillation
from special cimport cosines, decays
from state_space cimport use_states

cdef enum:
    RATE = 0
    FREQUENCY = 1
    PHASE = 2
    SCALE = 3


cdef int values(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s, const double* lag, double* out,
                double* errors) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double* wave = doubles(ctx, n)
    cdef Py_ssize_t i
    if ctx.status:
        return ctx.status
    decays(n, number(kernel, SCALE), number(kernel, RATE), lag, out)
    cosines(n, number(kernel, FREQUENCY), number(kernel, PHASE), lag, wave)
    for i in range(n):
        out[i] *= wave[i]
    release(ctx, start)
    return ctx.status


cdef int differentiate(Context* ctx, const Kernel* kernel, Py_ssize_t index, Py_ssize_t n, const double* s,
                       const double* lag, double* out, double* errors) noexcept nogil:
    cdef double scale = number(kernel, SCALE), angle, decay
    cdef Py_ssize_t i
    for i in range(n):
        angle = number(kernel, FREQUENCY) * lag[i] + number(kernel, PHASE)
        decay = exp(-number(kernel, RATE) * lag[i])
        if index == RATE:
            out[i] = -scale * lag[i] * decay * cos(angle)
        elif index == FREQUENCY:
            out[i] = -scale * lag[i] * decay * sin(angle)
        elif index == PHASE:
            out[i] = -scale * decay * sin(angle)
        else:
            out[i] = decay * cos(angle)
    return ctx.status


cdef int vary(Context* ctx, const Kernel* kernel, double t, double T, Variation* variation) noexcept nogil:
    add_oscillation(variation, number(kernel, RATE), number(kernel, FREQUENCY))
    return ctx.status


cdef double count_states(const Kernel* kernel, int factors) noexcept nogil:
    return 2


cdef int fill_states(Context* ctx, const Kernel* kernel, StateSpace* system) noexcept nogil:
    cdef double scale = number(kernel, SCALE), phase = number(kernel, PHASE)
    system.rate[0] = system.rate[3] = number(kernel, RATE)
    system.rate[1], system.rate[2] = number(kernel, FREQUENCY), -number(kernel, FREQUENCY)
    system.noise[0], system.noise[1] = scale * cos(phase), scale * sin(phase)
    system.output[0] = 1
    return ctx.status


cdef int copy(Context* ctx, const Kernel* model, Kernel* out) noexcept nogil:
    return damped_oscillation(ctx, out, number(model, RATE), number(model, FREQUENCY), number(model, PHASE),
                              number(model, SCALE))


cdef int damped_oscillation(Context* ctx, Kernel* kernel, double rate, double frequency, double phase,
                            double scale) noexcept nogil:
    kernel_init(ctx, kernel, 1, 1)
    add_number(ctx, kernel, "rate", any_number(), rate)
    add_number(ctx, kernel, "frequency", any_number(), frequency)
    add_number(ctx, kernel, "phase", any_number(), phase)
    add_number(ctx, kernel, "scale", any_number(), scale)
    kernel.fastest, kernel.known_layers = max(rate, 0.0), True
    kernel.operations.evaluate, kernel.operations.vary = values, vary
    kernel.operations.copy, kernel.operations.differentiate = copy, differentiate
    use_states(kernel, count_states, fill_states)
    return ctx.status
