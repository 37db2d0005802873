from libc.math cimport cbrt, cos, exp, fabs, sin

from complex_math cimport complex_exp, make, modulus, reciprocal
from context cimport Mark, allocate, doubles, mark, release
from exponential cimport LARGEST_TRACE_CANCELLATION, ramp_integral
from kernel cimport StateSpace, Variation, kernel_init
from kernel_parameters cimport add_number, any_number, number
from kernel_variation cimport add_oscillation
from legendre cimport end_value
from linalg cimport all_finite, clear
from special cimport cosines, decays
from state_space cimport use_states

cdef enum:
    RATE = 0
    FREQUENCY = 1
    PHASE = 2
    SCALE = 3

cdef const double LONGEST_RECURRENCE = 2e4  # past this many terms, a quadrature for a few moments may be cheaper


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


cdef bint moments(Context* ctx, const Kernel* kernel, double span, int count, double* out) noexcept nogil:
    # m_j = ∫ exp(−2zx)·P_j(2x − 1) dx, by its ratios from above. Any one m_j may vanish, so they are scaled by
    # Σ (2j + 1)·(−1)^j·m_j = 1, the value at x = 0.
    cdef double complex z = 0.5 * span * make(number(kernel, RATE), -number(kernel, FREQUENCY))
    if z.real < 0 or modulus(z) > LONGEST_RECURRENCE:
        return False
    cdef int terms = 20 + <int> (modulus(z) + 14 * cbrt(modulus(z))), j  # where Airy's function is under rounding
    cdef Mark start = mark(ctx)
    cdef double complex* m = <double complex*> allocate(ctx, &ctx.scratch, (terms + 1) * sizeof(double complex))
    cdef double complex total = 1, factor
    if ctx.status:
        return False
    m[0], m[terms] = 1, 0
    for j in range(terms - 1, 0, -1):
        m[j] = -z * reciprocal(2 * j + 1 - z * m[j + 1])
    for j in range(1, terms):
        m[j] = m[j] * m[j - 1]
        total = total + (-2 * j - 1 if j % 2 else 2 * j + 1) * m[j]
    factor = span * number(kernel, SCALE) * complex_exp(make(0, number(kernel, PHASE))) * reciprocal(total)
    clear(count, out)
    for j in range(min(count, terms)):
        out[j] = end_value(j) * (factor * m[j]).real
    release(ctx, start)
    return all_finite(count, out)


cdef bint trace(Context* ctx, const Kernel* kernel, double span, double* out) noexcept nogil:
    # cos² is a half, and half an oscillation at twice the frequency.
    cdef double complex z = 2 * span * make(number(kernel, RATE), -number(kernel, FREQUENCY))
    cdef double steady = ramp_integral(z.real).real
    cdef double total = steady + (complex_exp(make(0, 2 * number(kernel, PHASE))) * ramp_integral(z)).real
    out[0] = 0.5 * (span * number(kernel, SCALE)) ** 2 * total
    return steady <= LARGEST_TRACE_CANCELLATION * fabs(total)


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
    kernel.operations.moments, kernel.operations.trace = moments, trace
    kernel.operations.copy, kernel.operations.differentiate = copy, differentiate
    use_states(kernel, count_states, fill_states)
    return ctx.status
