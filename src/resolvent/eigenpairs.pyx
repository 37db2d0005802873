from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt

from context cimport Mark, doubles, interrupted, mark, release
from factorisation cimport Operator
from ladder cimport standard_size
from linalg cimport axpy, clear, copy, eigh, gemm
from projection cimport resonant_size
from resolvent cimport on_nodes, resolvent_operator, resolving_size
from section cimport Section, covariance_section
from section_integrals cimport section_project

cdef enum:
    # A convention, by which the decomposition takes well under a second.
    UNKNOWNS = 1536
    MOST_TERMS = 512
    FEWEST_TERMS = 64

# Derived: errors fall at least as size⁻², so they are at most a third of the change from half the size.
cdef const double LEFT_AFTER_DOUBLING = 1.0 / 3
cdef const double LEFT_AFTER_EIGHTH = 49.0 / 15  # likewise, of the change from 7/8 of the size
cdef const double ROUNDING = 1e-15  # derived: of the largest eigenvalue, in a symmetric decomposition


cdef int size_for(const Resolvent* resolvent) noexcept nogil:
    cdef int size = MOST_TERMS
    while size > FEWEST_TERMS and size * resolvent.weight.rank > UNKNOWNS:
        size //= 2
    return max(size, standard_size(2.0 * resolving_size(resolvent)))


cdef int corner_eigenvalues(Context* ctx, const Operator* operator, Py_ssize_t half,
                            double* coarse) noexcept nogil:
    """The ascending eigenvalues of A on its first `half` unknowns."""
    cdef Py_ssize_t i
    cdef Mark start = mark(ctx)
    cdef double* corner = doubles(ctx, half * half)
    if ctx.status:
        return ctx.status
    for i in range(half):
        copy(i + 1, operator.matrix + i * operator.unknowns, corner + i * half)
    eigh(ctx, half, corner, half, coarse, False)
    release(ctx, start)
    return ctx.status


cdef int count_resolved(const Resolvent* resolvent, const Operator* operator, const double* fine, int half,
                        const double* coarse) noexcept nogil:
    cdef int n = operator.unknowns, k
    cdef double value, error
    # Both sizes may miss an oscillation, and with it eigenvalues as large as the trace that is left unexplained.
    cdef bint blind = not on_nodes(resolvent) and operator.size // 2 < resolving_size(resolvent)
    if resolvent.kernel.covariance_only and resonant_size(&resolvent.projection) > 0:
        blind = True  # its frequency is only a lower bound
    for k in range(half):
        value = fine[n - 1 - k]
        error = ROUNDING * fine[n - 1] + operator.defect + LEFT_AFTER_DOUBLING * (value - coarse[half - 1 - k])
        if not error < EIGENVALUE_TOLERANCE * value or (blind and value < operator.unexplained):
            return k
    return half


cdef double leading_sign(int n, const double* vector) noexcept nogil:
    cdef int largest = 0, i
    for i in range(n):
        if fabs(vector[i]) > fabs(vector[largest]):
            largest = i
    return 1 if vector[largest] > 0 else -1


cdef int resolved_eigenpairs(Context* ctx, Resolvent* resolvent, Eigenpairs* pairs) noexcept nogil:
    cdef Operator operator
    if resolvent_operator(ctx, resolvent, size_for(resolvent), &operator):
        return ctx.status
    cdef Py_ssize_t n = operator.unknowns, k
    cdef double* fine = doubles(ctx, n)
    cdef double* coarse = fine
    cdef const double* vector
    cdef int half = n
    if not on_nodes(resolvent):
        coarse, half = doubles(ctx, n), operator.size // 2 * operator.rank
        corner_eigenvalues(ctx, &operator, half, coarse)
    if ctx.status or eigh(ctx, n, operator.matrix, n, fine, True):
        return ctx.status
    pairs.count, pairs.size = count_resolved(resolvent, &operator, fine, half, coarse), operator.size
    pairs.vanishes = not fine[n - 1] > 0
    pairs.values, pairs.vectors = doubles(ctx, pairs.count), doubles(ctx, pairs.count * n)
    if ctx.status:
        return ctx.status
    clear(pairs.count * n, pairs.vectors)
    for k in range(pairs.count):
        pairs.values[k], vector = 0.5 * fine[n - 1 - k], operator.matrix + (n - 1 - k) * n
        axpy(n, leading_sign(n, vector), vector, pairs.vectors + k * n)
    return ctx.status


cdef int apply_operator(Context* ctx, const Resolvent* resolvent, const Eigenpairs* pairs, double s, double* out,
                        Miss* miss) noexcept nogil:
    """One application of the operator is far more accurate at a point than the expansion itself."""
    cdef int rank = resolvent.weight.rank, n = pairs.size * rank, head = 7 * pairs.size // 8 * rank, k, a
    cdef double typical = 1 / sqrt(resolvent.T - resolvent.t), error, excess
    cdef double* coefficients = doubles(ctx, rank * n)
    cdef double* upper = doubles(ctx, pairs.count * rank)  # the share of the last eighth of the terms
    cdef Section section
    if (ctx.status or covariance_section(ctx, &section, resolvent, s, &resolvent.weight, DBL_EPSILON)
            or section_project(ctx, &section, pairs.size, coefficients)):
        return ctx.status
    gemm(ctx, False, True, pairs.count, rank, n, 1, pairs.vectors, n, coefficients, n, 0, out, rank)
    gemm(ctx, False, True, pairs.count, rank, n - head, 1, pairs.vectors + head, n, coefficients + head, n, 0,
         upper, rank)
    for k in range(pairs.count):
        for a in range(rank):
            error = section.errors[a] * typical
            if not on_nodes(resolvent):
                error += LEFT_AFTER_EIGHTH * fabs(upper[k * rank + a])
            out[k * rank + a] /= pairs.values[k]
            error /= pairs.values[k]
            excess = error / (EIGENFUNCTION_TOLERANCE * max(fabs(out[k * rank + a]), typical))
            if excess > 1:
                miss[0] = Miss(max(miss.excess, excess), max(miss.error, error))
    return ctx.status


cdef int eigenfunctions_at(Context* ctx, const Resolvent* resolvent, const Eigenpairs* pairs, Py_ssize_t n,
                           const double* s, double* out, Miss* miss) noexcept nogil:
    cdef Py_ssize_t size = pairs.count * resolvent.weight.rank, i
    cdef Mark start = mark(ctx)
    miss[0] = Miss(0, 0)
    for i in range(n):
        if interrupted(ctx) or apply_operator(ctx, resolvent, pairs, s[i], out + i * size, miss):
            return ctx.status
        release(ctx, start)
    return ctx.status
