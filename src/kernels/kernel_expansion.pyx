from libc.math cimport M_PI, cos, fabs, pow, sin

from complex_math cimport make
from context cimport Mark, doubles, mark, release
from kernel cimport MAX_ORDERS
from linalg cimport axpy, clear, copy, dot

cdef const double SAME_ORDER = 1e-13  # derived: the rounding in a sum of two dozen orders


cdef void add_term(Expansion* expansion, int dim, double order, double factor,
                   const double* coefficient) noexcept nogil:
    cdef Py_ssize_t size = dim * dim
    cdef int place = 0, i
    if order >= expansion.complete - SAME_ORDER or factor == 0 or dot(size, coefficient, coefficient) == 0:
        return
    while place < expansion.terms and expansion.order[place] < order - SAME_ORDER:
        place += 1
    if place == expansion.terms or fabs(expansion.order[place] - order) > SAME_ORDER:
        if place == MAX_ORDERS:
            expansion.complete = order
            return
        if expansion.terms == MAX_ORDERS:
            expansion.terms -= 1
            expansion.complete = min(expansion.complete, expansion.order[expansion.terms])
        for i in range(expansion.terms, place, -1):
            expansion.order[i] = expansion.order[i - 1]
            copy(size, expansion.coefficients + (i - 1) * size, expansion.coefficients + i * size)
        expansion.terms += 1
        expansion.order[place] = order
        clear(size, expansion.coefficients + place * size)
    axpy(size, factor, coefficient, expansion.coefficients + place * size)


cdef int kernel_expansion(Context* ctx, const Kernel* kernel, double below, Expansion* expansion) noexcept nogil:
    cdef Py_ssize_t size = kernel.dim * kernel.dim
    cdef double* coefficient
    cdef int kept = 0, i
    expansion.terms, expansion.complete = 0, 0
    expansion.coefficients = doubles(ctx, MAX_ORDERS * size)
    if ctx.status or kernel.operations.expand == NULL:
        return ctx.status
    expansion.complete = below
    kernel.operations.expand(ctx, kernel, expansion)
    for i in range(expansion.terms):
        coefficient = expansion.coefficients + i * size
        if expansion.order[i] < expansion.complete - SAME_ORDER and dot(size, coefficient, coefficient) > 0:
            if kept < i:
                expansion.order[kept] = expansion.order[i]
                copy(size, coefficient, expansion.coefficients + kept * size)
            kept += 1
    expansion.terms = kept
    return ctx.status


cdef int kernel_symbol(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* frequencies,
                       double complex* out) noexcept nogil:
    cdef Py_ssize_t size = kernel.dim * kernel.dim, i, j
    cdef Mark start = mark(ctx)
    cdef Expansion expansion
    cdef double order = kernel.order[0]
    cdef double complex turn, power
    if ctx.status:
        return ctx.status
    if kernel.operations.symbol != NULL:
        return kernel.operations.symbol(ctx, kernel, n, frequencies, out)
    clear(2 * n * size, <double*> out)
    if not kernel_expansion(ctx, kernel, order + 10 * SAME_ORDER, &expansion) and expansion.terms:
        turn = make(cos(0.5 * M_PI * order), -sin(0.5 * M_PI * order))
        for i in range(n):
            power = turn * pow(frequencies[i], -order)
            for j in range(size):
                out[i * size + j] = power * expansion.coefficients[j]
    release(ctx, start)
    return ctx.status
