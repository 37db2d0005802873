from libc.math cimport cos, sin

from approximation cimport count_states
from context cimport TOO_LARGE, fail_with, zeros
from kernel cimport (
    DIAGONAL, EXPONENTIALS, LEFT_PRODUCT, MATRIX_EXPONENTIAL, OSCILLATION, RIGHT_PRODUCT, STAR,
)
from linalg cimport copy, gemm, identity


cdef void place(int rows, int columns, const double* block, double* target, int stride) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(rows):
        copy(columns, block + i * columns, target + i * stride)


cdef void fill_leaf(const Kernel* kernel, StateSpace* system) noexcept nogil:
    cdef int d = kernel.dim, n = system.states, i
    if kernel.kind == OSCILLATION:
        system.rate[0] = system.rate[3] = kernel.rate
        system.rate[1], system.rate[2] = kernel.frequency, -kernel.frequency
        system.noise[0], system.noise[1] = kernel.scale * cos(kernel.shift), kernel.scale * sin(kernel.shift)
        system.output[0] = 1
        return
    copy(n * d, kernel.matrix, system.noise)
    if kernel.kind == MATRIX_EXPONENTIAL:
        copy(d * d, kernel.rates, system.rate)
        identity(d, system.output)
    for i in range(n if kernel.kind == EXPONENTIALS else 0):
        system.rate[i * n + i], system.output[(i % d) * n + i] = kernel.rates[i // d], 1


cdef int state_space(Context* ctx, const Kernel* kernel, StateSpace* system) noexcept nogil:
    cdef double states = count_states(kernel, 0)
    if states > MAX_STATES:
        return fail_with(ctx, TOO_LARGE, "the Riccati equations are limited to %g states, got %g", MAX_STATES,
                         states, 0)
    cdef int d = kernel.dim, n = <int> states, at = 0, row = 0, copies, i
    cdef StateSpace part, outer
    system.states, system.dim = n, d
    system.rate, system.noise, system.output = zeros(ctx, n * n), zeros(ctx, n * d), zeros(ctx, d * n)
    if ctx.status:
        return ctx.status
    if kernel.parts == NULL:
        fill_leaf(kernel, system)
        return ctx.status
    copies = d // kernel.parts[0].dim if kernel.kind == LEFT_PRODUCT else kernel.count
    for i in range(copies):
        outer = part
        if i < kernel.count and state_space(ctx, kernel.parts[i], &part):
            return ctx.status
        place(part.states, part.states, part.rate, system.rate + at * (n + 1), n)
        if kernel.kind == RIGHT_PRODUCT:
            gemm(ctx, False, False, n, d, d, 1, part.noise, d, kernel.matrix, d, 0, system.noise, d)
        elif kernel.kind != STAR or i == 1:
            place(part.states, part.dim, part.noise, system.noise + at * d + row, d)
        if kernel.kind == LEFT_PRODUCT:
            gemm(ctx, False, False, d, part.states, part.dim, 1, kernel.matrix + row, d, part.output,
                 part.states, 0, system.output + at, n)
        elif kernel.kind == STAR and i == 1:  # the second kernel's output drives the first
            gemm(ctx, False, False, at, part.states, d, -1, outer.noise, d, part.output, part.states, 0,
                 system.rate + at, n)
        else:
            place(part.dim, part.states, part.output, system.output + row * n + at, n)
        at += part.states
        if kernel.kind in (DIAGONAL, LEFT_PRODUCT):
            row += part.dim
    return ctx.status
