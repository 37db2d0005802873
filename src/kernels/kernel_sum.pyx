from libc.float cimport DBL_EPSILON
from libc.math cimport sqrt

from algebra cimport check_alike, finish_combination, start_combination
from context cimport Mark, doubles, mark, release
from kernel cimport Expansion, StateSpace, evaluate_with_errors
from kernel_expansion cimport kernel_symbol
from kernel_parameters cimport derivative_values, part_holding
from kernel_projection cimport closed_moments
from linalg cimport axpy, clear, dot
from state_space cimport place_block, state_space


cdef int values(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s, const double* lag, double* out,
                double* errors) noexcept nogil:
    cdef Py_ssize_t size = kernel.dim * kernel.dim, i
    cdef Mark start = mark(ctx)
    cdef double* part = doubles(ctx, n * size)
    cdef int j
    clear(n * size, out)
    for j in range(kernel.count):
        if evaluate_with_errors(ctx, kernel.parts[j], n, s, lag, part, errors):
            return ctx.status
        axpy(n * size, 1, part, out)
        if errors != NULL:
            for i in range(n):
                errors[i] += DBL_EPSILON * sqrt(dot(size, part + i * size, part + i * size))
    release(ctx, start)
    return ctx.status


cdef int differentiate(Context* ctx, const Kernel* kernel, Py_ssize_t index, Py_ssize_t n, const double* s,
                       const double* lag, double* out, double* errors) noexcept nogil:
    cdef int place = part_holding(kernel, &index)
    return derivative_values(ctx, kernel.parts[place], index, n, s, lag, out, errors)


cdef bint moments(Context* ctx, const Kernel* kernel, double span, int count, double* out) noexcept nogil:
    cdef Py_ssize_t size = <Py_ssize_t> count * kernel.dim * kernel.dim
    cdef Mark start = mark(ctx)
    cdef double* part = doubles(ctx, size)
    cdef int j
    clear(size, out)
    for j in range(kernel.count):
        if not closed_moments(ctx, kernel.parts[j], span, count, part):
            return False
        axpy(size, 1, part, out)
    release(ctx, start)
    return True


cdef int expand(Context* ctx, const Kernel* kernel, Expansion* expansion) noexcept nogil:
    cdef int j
    for j in range(kernel.count):
        if kernel.parts[j].operations.expand == NULL:
            expansion.complete = min(expansion.complete, kernel.parts[j].order[0])
        elif kernel.parts[j].operations.expand(ctx, kernel.parts[j], expansion):
            break
    return ctx.status


cdef int symbol(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* frequencies,
                double complex* out) noexcept nogil:
    cdef Py_ssize_t size = 2 * n * kernel.dim * kernel.dim
    cdef Mark start = mark(ctx)
    cdef double* part = doubles(ctx, size)
    cdef int j
    clear(size, <double*> out)
    for j in range(kernel.count):
        if kernel_symbol(ctx, kernel.parts[j], n, frequencies, <double complex*> part):
            return ctx.status
        axpy(size, 1, part, <double*> out)
    release(ctx, start)
    return ctx.status


cdef int fill_states(Context* ctx, const Kernel* kernel, StateSpace* system) noexcept nogil:
    cdef int d = kernel.dim, n = system.states, at = 0, j
    cdef Mark start = mark(ctx)
    cdef StateSpace part
    for j in range(kernel.count):
        if state_space(ctx, kernel.parts[j], &part):
            return ctx.status
        place_block(part.states, part.states, part.rate, system.rate + at * (n + 1), n)
        place_block(part.states, d, part.noise, system.noise + at * d, d)
        place_block(d, part.states, part.output, system.output + at, n)
        at += part.states
        release(ctx, start)
    return ctx.status


cdef int copy(Context* ctx, const Kernel* model, Kernel* out) noexcept nogil:
    return sum_of_kernels(ctx, out, model.count, model.parts)


cdef int sum_of_kernels(Context* ctx, Kernel* kernel, int count, const Kernel** parts) noexcept nogil:
    if check_alike(ctx, count, parts) or start_combination(ctx, kernel, parts[0].dim, count, parts):
        return ctx.status
    kernel.inexact, kernel.additive = True, kernel.dim == 1
    kernel.operations.evaluate, kernel.operations.moments = values, moments
    kernel.operations.expand, kernel.operations.symbol = expand, symbol
    kernel.operations.state_space = fill_states
    kernel.operations.copy, kernel.operations.differentiate = copy, differentiate
    finish_combination(kernel)
    return ctx.status
