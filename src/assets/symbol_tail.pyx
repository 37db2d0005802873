from libc.math cimport INFINITY

from complex_ldl cimport ComplexFactor
from context cimport Mark, mark, release, zeros
from ladder cimport RUNGS
from lane_logarithms cimport add_log_det2
from lanes cimport (
    LANES, lane_value, lanes_add, lanes_add_product, lanes_add_scaled, lanes_all, lanes_multiply, lanes_reciprocal,
    lanes_scale, lanes_subtract, lanes_subtract_product,
)
from tail_rule cimport TAIL_CHECKS, TAIL_NODES, tail_error

cdef extern from *:
    """
    #include "lanes.h"
    VW_CLONES static void fill_symbol(const void *, const double *, int, Lanes *, Lanes *, Lanes *);
    VW_CLONES static void fill_border(const void *, const double *, Lanes *);
    VW_CLONES static void add_multiples(int, const double *, const Lanes *, Lanes *);
    VW_CLONES static void find_pivots(int, int, Lanes *, Lanes *, Lanes *);
    """


cdef void fill_symbol "fill_symbol"(const void* pointer, const double* symbol, int n, Lanes* A, Lanes* weighted,
                                    Lanes* half_square) noexcept nogil:
    """A, with rows n apart, then C·s and ½·tr A₁². The symbol's entries are pairs of doubles."""
    cdef const Couplings* couplings = <const Couplings*> pointer
    cdef const int* first = couplings.pattern.first
    cdef const int* slots = couplings.pattern.slots
    cdef int dim = couplings.pattern.dim, i, j, k
    cdef Lanes entry, conjugate, total = lanes_all(0, 0)
    for i in range(dim):
        for j in range(dim):
            A[i * n + j] = total
            weighted[i * dim + j] = total
    for j in range(dim):
        for k in range(first[j], first[j] + slots[j]):
            entry = lanes_all(symbol[2 * (k * dim + j)], symbol[2 * (k * dim + j) + 1])
            conjugate = lanes_all(symbol[2 * (k * dim + j)], -symbol[2 * (k * dim + j) + 1])
            for i in range(dim):
                A[i * n + j] = lanes_subtract_product(A[i * n + j], couplings.B[i * dim + k], entry)
                A[j * n + i] = lanes_subtract_product(A[j * n + i], couplings.B[i * dim + k], conjugate)
                weighted[i * dim + j] = lanes_add_product(weighted[i * dim + j], couplings.C[i * dim + k], entry)
    for i in range(dim):
        for j in range(dim):
            total = lanes_add_product(total, A[i * n + j], A[j * n + i])
    half_square[0] = lanes_scale(0.5, total)
    for i in range(dim):
        for k in range(first[i], first[i] + slots[i]):
            conjugate = lanes_all(symbol[2 * (k * dim + i)], -symbol[2 * (k * dim + i) + 1])
            for j in range(dim):
                A[i * n + j] = lanes_add_product(A[i * n + j], conjugate, weighted[k * dim + j])


cdef void fill_border "fill_border"(const void* pointer, const double* symbol, Lanes* A) noexcept nogil:
    """Border A with h's matrix on the right, its transpose at the opposite frequency below, and bᵀ·b between."""
    cdef const Couplings* couplings = <const Couplings*> pointer
    cdef const Pattern* pattern = couplings.pattern
    cdef int dim = pattern.dim, outputs = couplings.outputs, n = dim + outputs, a, b, i, k
    cdef const double* entry
    cdef Lanes right, below, pull
    for a in range(outputs):
        for i in range(dim):
            right = couplings.feedback[i * outputs + a]
            below = right
            for k in range(pattern.first[i], pattern.first[i] + pattern.slots[i]):
                entry = symbol + 2 * (k * dim + i)
                pull = couplings.pull[k * outputs + a]
                right = lanes_subtract_product(right, lanes_all(entry[0], -entry[1]), pull)
                below = lanes_subtract_product(below, lanes_all(entry[0], entry[1]), pull)
            A[i * n + dim + a] = right
            A[(dim + a) * n + i] = below
        for b in range(outputs):
            right = lanes_all(0, 0)
            for i in range(dim):
                right = lanes_add_product(right, couplings.feedback[i * outputs + a],
                                          couplings.feedback[i * outputs + b])
            A[(dim + a) * n + dim + b] = right


cdef void find_pivots "find_pivots"(int dim, int n, Lanes* A, Lanes* excess, Lanes* shortfall) noexcept nogil:
    """The first `dim` pivots of I + A, as complex_ldl.pxd holds them. The rest of A becomes a Schur complement."""
    cdef Lanes inverse, factor
    cdef int i, j, k
    for i in range(dim):
        excess[i] = A[i * (n + 1)]
        shortfall[i] = lanes_all(0, 0)
    for k in range(dim):
        excess[k] = lanes_subtract(excess[k], shortfall[k])
        inverse = lanes_reciprocal(lanes_add(lanes_all(1, 0), excess[k]))
        for i in range(k + 1, n):
            factor = lanes_multiply(A[i * n + k], inverse)
            if i < dim:
                shortfall[i] = lanes_add_product(shortfall[i], factor, A[k * n + i])
            for j in range(k + 1, n):
                A[i * n + j] = lanes_subtract_product(A[i * n + j], factor, A[k * n + j])


cdef void add_multiples "add_multiples"(int count, const double* weights, const Lanes* value,
                                        Lanes* sums) noexcept nogil:
    cdef int i
    for i in range(count):
        sums[i] = lanes_add_scaled(sums[i], weights[i], value[0])


cdef int add_symbol_tail(Context* ctx, const TailRule* rule, const double complex* symbols,
                         const Couplings* couplings, Lanes* rungs, double* errors) noexcept nogil:
    cdef int dim = couplings.pattern.dim, even = dim + dim % 2, node, lane, i
    cdef Mark start = mark(ctx)
    cdef Lanes* A = <Lanes*> zeros(ctx, (2 * dim * dim + 2 * even + TAIL_CHECKS) * 2 * LANES)
    cdef Lanes* sums = A + 2 * dim * dim + 2 * even
    cdef double complex checks[TAIL_CHECKS]
    cdef ComplexFactor pivots
    cdef Lanes value
    if ctx.status:
        return ctx.status
    pivots.excess, pivots.shortfall = A + 2 * dim * dim, A + 2 * dim * dim + even
    for node in range(TAIL_NODES):
        fill_symbol(couplings, <const double*> (symbols + node * dim * dim), dim, A, A + dim * dim, &value)
        find_pivots(dim, dim, A, pivots.excess, pivots.shortfall)
        add_log_det2(&pivots, 0, even, &value)
        add_multiples(RUNGS, rule.weights[node], &value, rungs)
        add_multiples(TAIL_CHECKS, rule.checks[node], &value, sums)
        for i in range(dim):
            for lane in range(LANES):
                if not lane_value(pivots.excess + i, lane).real > -1:
                    errors[lane] = INFINITY
    for lane in range(LANES):
        for i in range(TAIL_CHECKS):
            checks[i] = lane_value(sums + i, lane)
        errors[lane] += tail_error(checks)
    release(ctx, start)
    return ctx.status


cdef int add_jump_tail(Context* ctx, const double complex* symbols, const Couplings* couplings,
                       const double* spectrum, Lanes* rungs) noexcept nogil:
    cdef int dim = couplings.pattern.dim, n = dim + couplings.outputs, node, a, b
    cdef Mark start = mark(ctx)
    cdef Lanes* A = <Lanes*> zeros(ctx, (n * n + dim * dim + 2 * dim) * 2 * LANES)
    cdef Lanes* work = A + n * n
    cdef const double* symbol
    cdef Lanes half_square, entry
    if ctx.status:
        return ctx.status
    for node in range(TAIL_NODES):
        symbol = <const double*> (symbols + node * dim * dim)
        fill_symbol(couplings, symbol, n, A, work, &half_square)
        fill_border(couplings, symbol, A)
        find_pivots(dim, n, A, work, work + dim)
        for a in range(dim, n):
            for b in range(dim, n):
                entry = lanes_scale(-0.5, A[a * n + b])
                add_multiples(RUNGS, spectrum, &entry, rungs)
                spectrum += RUNGS
    release(ctx, start)
    return ctx.status
