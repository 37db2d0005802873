from kernel cimport StateSpace, Variation, kernel_init
from kernel_parameters cimport add_number, any_number, number
from kernel_variation cimport add_oscillation
from special cimport decays
from state_space cimport use_states

cdef enum:
    LEVEL = 0
    SLOPE = 1
    RATE = 2


cdef int values(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s, const double* lag, double* out,
                double* errors) noexcept nogil:
    cdef double level = number(kernel, LEVEL), slope = number(kernel, SLOPE)
    cdef Py_ssize_t i
    decays(n, 1, number(kernel, RATE), lag, out)
    for i in range(n):
        out[i] *= level + slope * lag[i]
    return ctx.status


cdef int differentiate(Context* ctx, const Kernel* kernel, Py_ssize_t index, Py_ssize_t n, const double* s,
                       const double* lag, double* out, double* errors) noexcept nogil:
    cdef Py_ssize_t i
    decays(n, 1, number(kernel, RATE), lag, out)
    for i in range(n):
        if index == SLOPE:
            out[i] *= lag[i]
        elif index == RATE:
            out[i] *= -lag[i] * (number(kernel, LEVEL) + number(kernel, SLOPE) * lag[i])
    return ctx.status


cdef int vary(Context* ctx, const Kernel* kernel, double t, double T, Variation* variation) noexcept nogil:
    add_oscillation(variation, number(kernel, RATE), 0)  # which counts only if it grows
    return ctx.status


cdef double count_states(const Kernel* kernel, int factors) noexcept nogil:
    return 2


cdef int fill_states(Context* ctx, const Kernel* kernel, StateSpace* system) noexcept nogil:
    """One Jordan block: the second state feeds the first."""
    system.rate[0] = system.rate[3] = number(kernel, RATE)
    system.rate[1] = -1
    system.noise[0], system.noise[1] = number(kernel, LEVEL), number(kernel, SLOPE)
    system.output[0] = 1
    return ctx.status


cdef int copy(Context* ctx, const Kernel* model, Kernel* out) noexcept nogil:
    return humped(ctx, out, number(model, LEVEL), number(model, SLOPE), number(model, RATE))


cdef int humped(Context* ctx, Kernel* kernel, double level, double slope, double rate) noexcept nogil:
    kernel_init(ctx, kernel, 1, 1)
    add_number(ctx, kernel, "level", any_number(), level)
    add_number(ctx, kernel, "slope", any_number(), slope)
    add_number(ctx, kernel, "rate", any_number(), rate)
    kernel.trusted, kernel.known_layers, kernel.fastest = True, True, max(rate, 0.0)
    kernel.operations.evaluate, kernel.operations.copy = values, copy
    kernel.operations.vary, kernel.operations.differentiate = vary, differentiate
    use_states(kernel, count_states, fill_states)
    return ctx.status
