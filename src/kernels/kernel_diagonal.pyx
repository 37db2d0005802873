from algebra cimport finish_combination, start_combination
from context cimport INVALID, Mark, doubles, fail_with, mark, release
from kernel cimport MAX_DIMENSION, Expansion, Factors, StateSpace, evaluate_with_errors, split_kernel
from kernel_expansion cimport add_term, kernel_expansion, kernel_symbol
from kernel_parameters cimport derivative_values, part_holding
from kernel_projection cimport closed_moments, closed_trace
from linalg cimport clear
from state_space cimport place_block, state_space


cdef int offset_of(const Kernel* kernel, int place) noexcept nogil:
    cdef int offset = 0, j
    for j in range(place):
        offset += kernel.parts[j].dim
    return offset


cdef void embed(const Kernel* kernel, int place, Py_ssize_t n, const double* blocks, double* out) noexcept nogil:
    """Put n matrices of one part in their places in n of the whole."""
    cdef int d = kernel.dim, size = kernel.parts[place].dim, corner = offset_of(kernel, place) * (d + 1)
    cdef Py_ssize_t i
    if size == 1:
        for i in range(n):
            out[i * d * d + corner] = blocks[i]
        return
    for i in range(n):
        place_block(size, size, blocks + i * size * size, out + i * d * d + corner, d)


cdef double* room_for_parts(Context* ctx, const Kernel* kernel, Py_ssize_t n, double* out) noexcept nogil:
    """Scratch memory for n matrices of any part. It also clears n of the whole."""
    cdef int largest = 0, j
    for j in range(kernel.count):
        largest = max(largest, kernel.parts[j].dim)
    clear(n * kernel.dim * kernel.dim, out)
    return doubles(ctx, n * largest * largest)


cdef int values(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s, const double* lag, double* out,
                double* errors) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double* part = room_for_parts(ctx, kernel, n, out)
    cdef int j
    for j in range(kernel.count):
        if evaluate_with_errors(ctx, kernel.parts[j], n, s, lag, part, errors):
            return ctx.status
        embed(kernel, j, n, part, out)
    release(ctx, start)
    return ctx.status


cdef int differentiate(Context* ctx, const Kernel* kernel, Py_ssize_t index, Py_ssize_t n, const double* s,
                       const double* lag, double* out, double* errors) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double* part = room_for_parts(ctx, kernel, n, out)
    cdef int place = part_holding(kernel, &index)
    if not derivative_values(ctx, kernel.parts[place], index, n, s, lag, part, errors):
        embed(kernel, place, n, part, out)
    release(ctx, start)
    return ctx.status


cdef bint moments(Context* ctx, const Kernel* kernel, double span, int count, double* out) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double* part = room_for_parts(ctx, kernel, count, out)
    cdef int j
    for j in range(kernel.count):
        if not closed_moments(ctx, kernel.parts[j], span, count, part):
            return False
        embed(kernel, j, count, part, out)
    release(ctx, start)
    return True


cdef bint trace(Context* ctx, const Kernel* kernel, double span, double* out) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double* part = room_for_parts(ctx, kernel, 1, out)
    cdef int j
    for j in range(kernel.count):
        if not closed_trace(ctx, kernel.parts[j], span, part):
            return False
        embed(kernel, j, 1, part, out)
    release(ctx, start)
    return True


cdef int expand(Context* ctx, const Kernel* kernel, Expansion* expansion) noexcept nogil:
    cdef int d = kernel.dim, size, j, i
    cdef Mark start = mark(ctx)
    cdef double* whole = doubles(ctx, d * d)
    cdef Expansion part
    for j in range(kernel.count):
        if kernel_expansion(ctx, kernel.parts[j], expansion.complete, &part):
            return ctx.status
        expansion.complete = min(expansion.complete, max(part.complete, kernel.parts[j].order[0]))
        size = kernel.parts[j].dim
        clear(d * d, whole)
        for i in range(part.terms):
            embed(kernel, j, 1, part.coefficients + i * size * size, whole)
            add_term(expansion, d, part.order[i], 1, whole)
    release(ctx, start)
    return ctx.status


cdef int symbol(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* frequencies,
                double complex* out) noexcept nogil:
    cdef int d = kernel.dim, size, corner, j
    cdef Mark start = mark(ctx)
    cdef double* part = room_for_parts(ctx, kernel, 2 * n, <double*> out)
    cdef Py_ssize_t i
    for j in range(kernel.count):
        if kernel_symbol(ctx, kernel.parts[j], n, frequencies, <double complex*> part):
            return ctx.status
        size, corner = kernel.parts[j].dim, offset_of(kernel, j) * (d + 1)
        for i in range(n):
            place_block(size, 2 * size, part + 2 * i * size * size, <double*> (out + i * d * d + corner), 2 * d)
    release(ctx, start)
    return ctx.status


cdef int fill_states(Context* ctx, const Kernel* kernel, StateSpace* system) noexcept nogil:
    cdef int d = kernel.dim, n = system.states, at = 0, row = 0, j
    cdef Mark start = mark(ctx)
    cdef StateSpace part
    for j in range(kernel.count):
        if state_space(ctx, kernel.parts[j], &part):
            return ctx.status
        place_block(part.states, part.states, part.rate, system.rate + at * (n + 1), n)
        place_block(part.states, part.dim, part.noise, system.noise + at * d + row, d)
        place_block(part.dim, part.states, part.output, system.output + row * n + at, n)
        at, row = at + part.states, row + part.dim
        release(ctx, start)
    return ctx.status


cdef int split(Context* ctx, const Kernel* kernel, Factors* factors, double* mix) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double* inner = room_for_parts(ctx, kernel, 1, mix)
    cdef int j
    for j in range(kernel.count):
        if split_kernel(ctx, kernel.parts[j], factors, inner):
            return ctx.status
        embed(kernel, j, 1, inner, mix)
    release(ctx, start)
    return ctx.status


cdef int copy(Context* ctx, const Kernel* model, Kernel* out) noexcept nogil:
    return diagonal_of_kernels(ctx, out, model.count, model.parts)


cdef int diagonal_of_kernels(Context* ctx, Kernel* kernel, int count, const Kernel** parts) noexcept nogil:
    cdef Py_ssize_t d = 0
    cdef int j
    if count < 1:
        return fail_with(ctx, INVALID, "cannot combine %g kernels", count, 0, 0)
    for j in range(count):
        d = min(d + parts[j].dim, <Py_ssize_t> MAX_DIMENSION * MAX_DIMENSION)  # too large, without overflowing
    if start_combination(ctx, kernel, d, count, parts):
        return ctx.status
    kernel.additive = d == 1
    kernel.operations.evaluate, kernel.operations.split = values, split
    kernel.operations.moments, kernel.operations.trace = moments, trace
    kernel.operations.expand, kernel.operations.symbol = expand, symbol
    kernel.operations.state_space = fill_states
    kernel.operations.copy, kernel.operations.differentiate = copy, differentiate
    finish_combination(kernel)
    return ctx.status
