from libc.math cimport fabs

from complex_eigenvalues cimport complex_eigenvalues
from context cimport Mark, allocate, mark, release
from exponential cimport one_exponential
from kernel cimport StateSpace, Variation, kernel_init
from kernel_parameters cimport add_array, add_number, any_number, entries, number
from kernel_variation cimport add_oscillation
from linalg cimport copy, identity
from state_space cimport blank_states, place_block, system_values, use_states, values_from_states

cdef enum:
    RATE = 0
    SCALE = 1


cdef double count_states(const Kernel* kernel, int factors) noexcept nogil:
    return kernel.dim


cdef void fill_scale(const Kernel* kernel, double* noise) noexcept nogil:
    """Into a cleared matrix."""
    cdef int d = kernel.dim, a
    if kernel.parameter[SCALE].array != NULL:
        copy(d * d, kernel.parameter[SCALE].array, noise)
        return
    for a in range(d):
        noise[a * d + a] = number(kernel, SCALE)


cdef int fill_states(Context* ctx, const Kernel* kernel, StateSpace* system) noexcept nogil:
    copy(kernel.dim * kernel.dim, kernel.rates, system.rate)
    fill_scale(kernel, system.noise)
    identity(kernel.dim, system.output)
    return ctx.status


cdef int differentiate(Context* ctx, const Kernel* kernel, Py_ssize_t index, Py_ssize_t n, const double* s,
                       const double* lag, double* out, double* errors) noexcept nogil:
    cdef int d = kernel.dim, states = 2 * d if index < d * d else d, a
    cdef Mark start = mark(ctx)
    cdef StateSpace system
    if blank_states(ctx, states, d, &system):
        return ctx.status
    place_block(d, d, kernel.rates, system.rate, states)
    for a in range(d):
        system.output[a * states + a] = 1
    if index < d * d:  # the derivative of exp(−Bτ) along E is the corner of the exponential of [[B, E], [0, B]]
        place_block(d, d, kernel.rates, system.rate + d * (states + 1), states)
        system.rate[(index // d) * states + d + index % d] = 1
        fill_scale(kernel, system.noise + d * d)
    elif kernel.parameter[SCALE].array == NULL:
        identity(d, system.noise)
    else:
        system.noise[index - d * d] = 1
    system_values(ctx, &system, n, lag, out)
    release(ctx, start)
    return ctx.status


cdef int vary(Context* ctx, const Kernel* kernel, double t, double T, Variation* variation) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double complex* rates = <double complex*> allocate(ctx, &ctx.scratch, kernel.dim * sizeof(double complex))
    cdef int i
    if ctx.status or complex_eigenvalues(ctx, kernel.dim, kernel.rates, rates):
        return ctx.status
    for i in range(kernel.dim):
        add_oscillation(variation, rates[i].real, rates[i].imag)
    release(ctx, start)
    return ctx.status


cdef int copy_kernel(Context* ctx, const Kernel* model, Kernel* out) noexcept nogil:
    return matrix_exponential_kernel(ctx, out, model.dim, model.parameter[RATE].array, model.parameter[SCALE].size,
                                     entries(&model.parameter[SCALE]))


cdef int matrix_exponential_kernel(Context* ctx, Kernel* kernel, int dim, const double* rate,
                                   Py_ssize_t scale_size, const double* scale) noexcept nogil:
    cdef double row
    cdef int a, b
    if dim == 1:
        return one_exponential(ctx, kernel, 1, rate[0], scale)
    if kernel_init(ctx, kernel, dim, 1):
        return ctx.status
    add_array(ctx, kernel, "rate", any_number(), dim * dim, rate)
    if scale_size == 1:
        add_number(ctx, kernel, "scale", any_number(), scale[0])
    else:
        add_array(ctx, kernel, "scale", any_number(), dim * dim, scale)
    kernel.rates, kernel.known_layers = rate, True
    for a in range(dim):  # Gershgorin's bound on the real parts of the symmetric part's eigenvalues
        row = rate[a * dim + a] - fabs(rate[a * dim + a])
        for b in range(dim):
            row += 0.5 * fabs(rate[a * dim + b] + rate[b * dim + a])
        kernel.fastest = max(kernel.fastest, row)
    kernel.operations.evaluate, kernel.operations.vary = values_from_states, vary
    kernel.operations.copy, kernel.operations.differentiate = copy_kernel, differentiate
    use_states(kernel, count_states, fill_states)
    return ctx.status
