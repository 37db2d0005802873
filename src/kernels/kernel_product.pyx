# A scalar part stands for one copy of itself on each row, so its matrix is always taken to be on the left.
from libc.math cimport sqrt

from algebra cimport add_product, finish_combination, start_combination
from approximation cimport count_states
from context cimport INVALID, Mark, doubles, fail_with, mark, release, zeros
from kernel cimport Expansion, Factors, StateSpace, evaluate_with_errors, split_kernel
from kernel_expansion cimport add_term, kernel_expansion, kernel_symbol
from kernel_parameters cimport add_array, any_number, kernel_derivative, part_holding
from kernel_projection cimport closed_moments, closed_trace
from linalg cimport axpy, clear, dot, gemm
from state_space cimport place_block, state_space


cdef inline Py_ssize_t part_size(const Kernel* kernel) noexcept nogil:
    return kernel.parts[0].dim * kernel.parts[0].dim


cdef void apply(const Kernel* kernel, const double* matrix, Py_ssize_t n, const double* part,
                double* out) noexcept nogil:
    """Multiply n matrices of the part's size by this one, on the kernel's side."""
    cdef int d = kernel.dim, size = d * d, j
    cdef Py_ssize_t i
    clear(n * size, out)
    if part_size(kernel) == 1:
        for j in range(size):
            if matrix[j] != 0:
                for i in range(n):
                    out[i * size + j] = matrix[j] * part[i]
        return
    for i in range(n):
        if kernel.matrix_on_right:
            add_product(d, 1, part + i * size, matrix, out + i * size)
        else:
            add_product(d, 1, matrix, part + i * size, out + i * size)


cdef int times_values(Context* ctx, const Kernel* kernel, const double* matrix, const Kernel* part, Py_ssize_t n,
                      const double* s, const double* lag, double* out, double* errors) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double* own = doubles(ctx, n * part_size(kernel))
    cdef double* own_errors = zeros(ctx, n) if errors != NULL else NULL
    if evaluate_with_errors(ctx, part, n, s, lag, own, own_errors):
        return ctx.status
    apply(kernel, matrix, n, own, out)
    if errors != NULL:
        axpy(n, sqrt(dot(kernel.dim * kernel.dim, matrix, matrix)), own_errors, errors)
    release(ctx, start)
    return ctx.status


cdef int values(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s, const double* lag, double* out,
                double* errors) noexcept nogil:
    return times_values(ctx, kernel, kernel.matrix, kernel.parts[0], n, s, lag, out, errors)


cdef int differentiate(Context* ctx, const Kernel* kernel, Py_ssize_t index, Py_ssize_t n, const double* s,
                       const double* lag, double* out, double* errors) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double* unit = zeros(ctx, kernel.dim * kernel.dim)
    if ctx.status:
        return ctx.status
    if part_holding(kernel, &index) == 0:
        times_values(ctx, kernel, kernel.matrix, kernel_derivative(ctx, kernel.parts[0], index), n, s, lag, out,
                     errors)
    else:
        unit[index] = 1
        times_values(ctx, kernel, unit, kernel.parts[0], n, s, lag, out, errors)
    release(ctx, start)
    return ctx.status


cdef bint moments(Context* ctx, const Kernel* kernel, double span, int count, double* out) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double* own = doubles(ctx, count * part_size(kernel))
    if not closed_moments(ctx, kernel.parts[0], span, count, own):
        return False
    apply(kernel, kernel.matrix, count, own, out)
    release(ctx, start)
    return True


cdef bint trace(Context* ctx, const Kernel* kernel, double span, double* out) noexcept nogil:
    cdef int d = kernel.dim
    cdef Mark start = mark(ctx)
    cdef double* own = doubles(ctx, part_size(kernel))
    cdef double* half = doubles(ctx, d * d)
    if not closed_trace(ctx, kernel.parts[0], span, own):
        return False
    apply(kernel, kernel.matrix, 1, own, half)
    gemm(ctx, False, True, d, d, d, 1, half, d, kernel.matrix, d, 0, out, d)
    release(ctx, start)
    return True


cdef int expand(Context* ctx, const Kernel* kernel, Expansion* expansion) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double* whole = doubles(ctx, kernel.dim * kernel.dim)
    cdef Expansion part
    cdef int i
    if kernel_expansion(ctx, kernel.parts[0], expansion.complete, &part):
        return ctx.status
    expansion.complete = min(expansion.complete, max(part.complete, kernel.order[0]))
    for i in range(part.terms):
        apply(kernel, kernel.matrix, 1, part.coefficients + i * part_size(kernel), whole)
        add_term(expansion, kernel.dim, part.order[i], 1, whole)
    release(ctx, start)
    return ctx.status


cdef int symbol(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* frequencies,
                double complex* out) noexcept nogil:
    cdef Py_ssize_t inner = n * part_size(kernel), outer = n * kernel.dim * kernel.dim, i
    cdef Mark start = mark(ctx)
    cdef double* own = doubles(ctx, 2 * inner)
    cdef double* before = doubles(ctx, inner)
    cdef double* after = doubles(ctx, outer)
    cdef int component
    if kernel_symbol(ctx, kernel.parts[0], n, frequencies, <double complex*> own):
        return ctx.status
    for component in range(2):
        for i in range(inner):
            before[i] = own[2 * i + component]
        apply(kernel, kernel.matrix, n, before, after)
        for i in range(outer):
            (<double*> out)[2 * i + component] = after[i]
    release(ctx, start)
    return ctx.status


cdef double states_of_copies(const Kernel* kernel, int factors) noexcept nogil:
    return count_states(kernel.parts[0], factors) * (kernel.dim // kernel.parts[0].dim)


cdef int fill_states(Context* ctx, const Kernel* kernel, StateSpace* system) noexcept nogil:
    cdef int d = kernel.dim, n = system.states, at, row, j
    cdef Mark start = mark(ctx)
    cdef StateSpace part
    if state_space(ctx, kernel.parts[0], &part):
        return ctx.status
    for j in range(d // part.dim):
        at, row = j * part.states, j * part.dim
        place_block(part.states, part.states, part.rate, system.rate + at * (n + 1), n)
        if not kernel.matrix_on_right:
            place_block(part.states, part.dim, part.noise, system.noise + at * d + row, d)
            gemm(ctx, False, False, d, part.states, part.dim, 1, kernel.matrix + row, d, part.output, part.states,
                 0, system.output + at, n)
        else:
            gemm(ctx, False, False, n, d, d, 1, part.noise, d, kernel.matrix, d, 0, system.noise, d)
            place_block(d, n, part.output, system.output, n)
    release(ctx, start)
    return ctx.status


cdef int split(Context* ctx, const Kernel* kernel, Factors* factors, double* mix) noexcept nogil:
    cdef int d = kernel.dim, size = kernel.parts[0].dim, column
    cdef Mark start = mark(ctx)
    cdef double* inner = doubles(ctx, size * size)
    for column in range(d // size):
        if split_kernel(ctx, kernel.parts[0], factors, inner):
            return ctx.status
        gemm(ctx, False, False, d, size, size, 1, kernel.matrix + column, d, inner, size, 0, mix + column, d)
    release(ctx, start)
    return ctx.status


cdef int copy(Context* ctx, const Kernel* model, Kernel* out) noexcept nogil:
    return multiply_kernel(ctx, out, model.parts, model.dim, model.parameter[0].array,
                           MATRIX_ON_RIGHT if model.matrix_on_right else MATRIX_ON_LEFT)


cdef int multiply_kernel(Context* ctx, Kernel* kernel, const Kernel** part, int dim, const double* matrix,
                         Side side) noexcept nogil:
    if start_combination(ctx, kernel, dim, 1, part):
        return ctx.status
    if part[0].dim != 1 and part[0].dim != dim:
        return fail_with(ctx, INVALID, "matrix must be %g by %g like the kernel, got %g rows", part[0].dim,
                         part[0].dim, dim)
    add_array(ctx, kernel, "matrix", any_number(), dim * dim, matrix)
    kernel.matrix, kernel.matrix_on_right = matrix, side == MATRIX_ON_RIGHT and part[0].dim > 1
    kernel.gain, kernel.multiplies_parts = dot(dim * dim, matrix, matrix) / dim, True
    if dim == 1:
        kernel.additive, kernel.scale = True, matrix[0]
    if not kernel.matrix_on_right:
        kernel.operations.split, kernel.operations.trace = split, trace
    kernel.operations.evaluate, kernel.operations.moments = values, moments
    kernel.operations.expand, kernel.operations.symbol = expand, symbol
    kernel.operations.count_states, kernel.operations.state_space = states_of_copies, fill_states
    kernel.operations.copy, kernel.operations.differentiate = copy, differentiate
    finish_combination(kernel)
    return ctx.status
