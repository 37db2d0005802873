from approximation cimport count_states
from context cimport INVALID, TOO_LARGE, fail_with
from kernel cimport BY_RECURSION, FINITE_STATE, MAX_DEPTH, Variation, kernel_add_order, kernel_init
from kernel_variation cimport add_variation
from state_space cimport FEW_STATES, covariance_from_states


cdef void add_product(int d, double factor, const double* a, const double* b, double* out) noexcept nogil:
    cdef int i, j, k
    for i in range(d):
        for k in range(d):
            if a[i * d + k] != 0:
                for j in range(d):
                    if b[k * d + j] != 0:
                        out[i * d + j] += factor * a[i * d + k] * b[k * d + j]


cdef int check_alike(Context* ctx, int count, const Kernel** parts) noexcept nogil:
    cdef int i
    if count < 1:
        return fail_with(ctx, INVALID, "cannot combine %g kernels", count, 0, 0)
    for i in range(1, count):
        if parts[i].dim != parts[0].dim:
            return fail_with(ctx, INVALID, "the kernels must have the same dimension, got %g and %g",
                             parts[0].dim, parts[i].dim, 0)
    return ctx.status


cdef int vary_parts(Context* ctx, const Kernel* kernel, double t, double T, Variation* variation) noexcept nogil:
    cdef int i
    for i in range(kernel.count):
        if i == 0 or kernel.parts[i] != kernel.parts[i - 1]:
            add_variation(ctx, kernel.parts[i], t, T, variation)
    return ctx.status


cdef double states_of_parts(const Kernel* kernel, int factors) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(kernel.count):
        total += count_states(kernel.parts[i], factors)
    return total


cdef int start_combination(Context* ctx, Kernel* kernel, int dim, int count, const Kernel** parts) noexcept nogil:
    cdef const Kernel* part
    cdef int i, j
    if kernel_init(ctx, kernel, dim, 1):
        return ctx.status
    kernel.count, kernel.parts, kernel.orders, kernel.markov = count, parts, 0, FINITE_STATE
    kernel.trusted = kernel.known_layers = kernel.closed_symbol = True
    for i in range(count):
        part = parts[i]
        kernel.convolution &= part.convolution
        kernel.trusted &= part.trusted
        kernel.known_layers &= part.known_layers
        kernel.closed_symbol &= part.closed_symbol
        kernel.inexact |= part.inexact
        kernel.dear |= part.dear
        if part.markov > kernel.markov:
            kernel.markov = part.markov
        kernel.fastest = max(kernel.fastest, part.fastest)
        kernel.horizon, kernel.origin = min(kernel.horizon, part.horizon), min(kernel.origin, part.origin)
        kernel.depth, kernel.floor = max(kernel.depth, part.depth + 1), max(kernel.floor, part.floor)
        for j in range(part.orders):
            kernel_add_order(kernel, part.order[j])
    kernel.hurst = kernel.order[0] - 0.5
    kernel.operations.vary, kernel.operations.count_states = vary_parts, states_of_parts
    if kernel.depth > MAX_DEPTH:
        fail_with(ctx, TOO_LARGE, "kernels can be nested at most %g deep", MAX_DEPTH, 0, 0)
    return ctx.status


cdef void finish_combination(Kernel* kernel) noexcept nogil:
    if kernel.markov == FINITE_STATE:
        kernel.route = BY_RECURSION
        if count_states(kernel, 0) <= FEW_STATES:
            kernel.operations.covariance = covariance_from_states
