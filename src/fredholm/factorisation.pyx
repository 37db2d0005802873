from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, log1p

from context cimport NUMERICAL, Mark, doubles, fail, mark, release, zeros
from ladder cimport extrapolate
from linalg cimport axpy, cholesky, dot, gemm
from projection cimport (
    AFTER_SQUARE, AFTER_TRACE, Block, projection_ladder, resolves_oscillation, unexplained_trace,
)

# Empirical safety factors, which the sweep checks.
cdef const double ROUNDINGS = 8.0           # in the log determinant, in units of ε·(tr A + tr A²)
# R₂ is used only if this many roundings of tr A² are within the tolerance.
cdef const double SQUARE_ROUNDINGS = 1000.0
cdef const double SQUARE_MARGIN = 10.0      # and this many times its other error
# The series in 1/size is one in the missed eigenvalues, and means nothing until they are small. Its first term
# that the ladder does not see is taken as this share of r₁·edge^(rungs + 1).
cdef const double UNSEEN_SHARE = 3e-5
cdef const double LARGEST_UNSEEN_EDGE = 3.0

# Derived: a missed eigenvalue under this has no square in double precision.
cdef const double NEGLIGIBLE_EIGENVALUE = 1e-150


cdef void add_scalar_block(const Block* source, int size, int rank, const double* pattern,
                           double* matrix) noexcept nogil:
    """matrix += M ⊗ pattern."""
    cdef Py_ssize_t n = <Py_ssize_t> size * rank, j, k, a, b
    cdef const double* row
    cdef double* target
    cdef double entry
    for j in range(size):
        row = source.matrix + j * source.size
        if rank == 1:
            axpy(j + 1, pattern[0], row, matrix + j * n)
            continue
        for a in range(rank):
            target = matrix + (j * rank + a) * n
            for b in range(rank):
                entry = pattern[a * rank + b]
                for k in range(j + 1):
                    target[k * rank + b] += row[k] * entry


cdef int add_matrix_block(Context* ctx, const Block* source, int size, int rank, const double* loading,
                          int stride, double* matrix) noexcept nogil:
    """matrix += 2·(I ⊗ loading)·M·(I ⊗ loading)ᵀ."""
    cdef int d = source.kernel.dim, j, a, b
    cdef Py_ssize_t n = <Py_ssize_t> size * rank, wide = <Py_ssize_t> source.size * d
    cdef Mark start = mark(ctx)
    cdef double* band = doubles(ctx, d * size * d)
    cdef double* half = doubles(ctx, rank * size * d)
    if ctx.status:
        return ctx.status
    for j in range(size):
        for a in range(d):
            for b in range((j + 1) * d):
                band[a * size * d + b] = source.matrix[max(j * d + a, b) * wide + min(j * d + a, b)]
        gemm(ctx, False, False, rank, (j + 1) * d, d, 2, loading, stride, band, size * d, 0, half, size * d)
        for a in range(rank):
            gemm(ctx, False, True, j + 1, rank, d, 1, half + a * size * d, d, loading, stride, 1,
                 matrix + (j * rank + a) * n, rank)
    release(ctx, start)
    return ctx.status


cdef void fill_loading(const Projection* projection, const Weight* weight, double* loading,
                       double* inner_products) noexcept nogil:
    """Add Rᵀ·mix, with the blocks' scales, to `loading`, and twice its Gram matrix to `inner_products`."""
    cdef int d = weight.dim, a, i
    for a in range(weight.rank):
        for i in range(d):
            axpy(d, weight.root[a * d + i], projection.mix + i * d, loading + a * d)
        for i in range(projection.count):
            loading[a * d + projection.blocks[i].offset] *= projection.blocks[i].root_scale
        for i in range(d):
            axpy(d, 2 * loading[a * d + i], loading + a * d, inner_products + i * d)


cdef inline bint may_hide_resonance(const Block* block, double span, int size) noexcept nogil:
    if block.kernel.covariance_only:  # its frequency is only a lower bound
        return block.variation.frequency > 0
    return not resolves_oscillation(block, span, size)


cdef void fill_traces(const Projection* projection, const double* inner_products,
                      Operator* operator) noexcept nogil:
    """All of the operator but its matrix, which must be there."""
    cdef int d = projection.kernel.dim, n = operator.unknowns, inner, first, i, a
    cdef const Block* block
    cdef double strength, unexplained
    operator.trace = operator.defect = operator.edge = operator.unexplained = operator.square_error = 0
    for i in range(n - 2 * operator.rank, n):
        operator.edge += operator.matrix[<Py_ssize_t> i * (n + 1)]
    for i in range(projection.count):
        block = projection.blocks[i].source
        inner, first, strength = block.kernel.dim, projection.blocks[i].offset, 0
        for a in range(inner):
            operator.trace += dot(inner, inner_products + (first + a) * d + first, block.trace + a * inner)
            strength += inner_products[(first + a) * (d + 1)]
        unexplained = strength * unexplained_trace(block, projection.t, operator.size)
        operator.defect += strength * block.defect
        operator.unexplained += unexplained
        # A resonance beyond the last term may hold all of that trace in one eigenvalue.
        if may_hide_resonance(block, projection.T - projection.t, operator.size):
            operator.edge += unexplained

    operator.square = -1
    if projection.overlaps != NULL:
        operator.square = 0
        for i in range(d * d):
            operator.square += inner_products[i] ** 2 * projection.overlaps[i]
    elif d == 1 and projection.blocks.square >= 0:
        operator.square = inner_products[0] ** 2 * projection.blocks.square
        operator.square_error = inner_products[0] ** 2 * projection.blocks.square_error


cdef int operator_build(Context* ctx, const Projection* projection, const Weight* weight, int size,
                        Operator* operator) noexcept nogil:
    cdef int d = weight.dim, r = weight.rank, n = size * r, i, a, b
    operator.size, operator.rank, operator.unknowns = size, r, n
    operator.matrix = zeros(ctx, <Py_ssize_t> n * n)
    cdef Mark start = mark(ctx)
    cdef double* loading = zeros(ctx, r * d)
    cdef double* inner_products = zeros(ctx, d * d)
    cdef double* pattern = doubles(ctx, r * r)
    cdef const Block* block
    if ctx.status:
        return ctx.status
    fill_loading(projection, weight, loading, inner_products)
    for i in range(projection.count):
        block = projection.blocks + i
        if block.kernel.dim > 1:
            add_matrix_block(ctx, block.source, size, r, loading + block.offset, d, operator.matrix)
            continue
        for a in range(r):
            for b in range(r):
                pattern[a * r + b] = 2 * loading[a * d + block.offset] * loading[b * d + block.offset]
        add_scalar_block(block.source, size, r, pattern, operator.matrix)
    fill_traces(projection, inner_products, operator)
    release(ctx, start)
    if not isfinite(operator.trace):
        fail(ctx, NUMERICAL, "{w} times the covariance overflows")
    return ctx.status


cdef void operator_tails(Projection* projection, const Operator* operator, double tolerance,
                         Tails* tails) noexcept nogil:
    cdef Py_ssize_t n = operator.unknowns, k = 0
    cdef const double* row
    cdef double first = 0, second = 0
    cdef int rung
    tails.has_square = (operator.square >= 0 and SQUARE_ROUNDINGS * DBL_EPSILON * operator.square <= tolerance
                        and SQUARE_MARGIN * operator.square_error <= tolerance)
    tails.square_error = 0
    if tails.has_square:
        tails.square_error = operator.square_error + ROUNDINGS * DBL_EPSILON * operator.square
    tails.ladder = projection_ladder(projection, AFTER_SQUARE if tails.has_square else AFTER_TRACE, operator.size)
    # Sum each band between rungs by itself, so that the differences between rungs keep their digits.
    for rung in range(tails.ladder.rungs - 1, -1, -1):
        tails.first[rung] = tails.second[rung] = 0
        while k < tails.ladder.size[rung] * operator.rank:
            row = operator.matrix + k * n
            tails.first[rung] += row[k]
            if tails.has_square:
                tails.second[rung] += 2 * dot(k, row, row) + row[k] * row[k]
            k += 1
    for rung in range(tails.ladder.rungs):
        first, second = first + tails.first[rung], second + tails.second[rung]
    first = max(operator.trace - first, 0.0)
    second = max(operator.square - second, 0.0) if tails.has_square else 0
    # No tail's own square exceeds r₁². The rest couples it to the head, and no rung has that.
    tails.square_error += max(second - first * first, 0.0)
    second = min(second, first * first)
    for rung in range(tails.ladder.rungs):
        tails.first[rung], first = first, first + tails.first[rung]
        tails.second[rung], second = second, second + tails.second[rung]
    tails.unexplained = min(operator.unexplained, tails.first[0])


cdef double log1p_minus(double x) noexcept nogil:
    cdef double y, square
    if fabs(x) > 0.1:
        return log1p(x) - x
    y = x / (2 + x)  # log(1 + x) = 2·artanh y
    square = y * y
    return y * (2 * square * (1.0 / 3 + square * (1.0 / 5 + square * (1.0 / 7 + square * (
        1.0 / 9 + square * (1.0 / 11 + square * (1.0 / 13)))))) - x)


cdef bint factor_plus_identity(Context* ctx, int n, double* matrix, double* rise,
                               double* shortfall) noexcept nogil:
    cdef Py_ssize_t k
    cdef double* row
    for k in range(n):
        rise[k] = matrix[k * n + k]
        matrix[k * n + k] += 1
    if not cholesky(ctx, n, matrix, n):
        return False
    for k in range(n):
        row = matrix + k * n
        shortfall[k] = dot(k, row, row)
        rise[k] = rise[k] - shortfall[k] if rise[k] < 1 else row[k] * row[k] - 1
    return True


cdef double tail_shortfall(const Tails* tails, int rung) noexcept nogil:
    # One scaled chi-square has the log determinant (r₁²/r₂)·log(1 + r₂/r₁).
    if tails.first[rung] <= 0 or tails.second[rung] <= NEGLIGIBLE_EIGENVALUE * tails.first[rung]:
        return 0
    cdef double eigenvalue = tails.second[rung] / tails.first[rung]
    return tails.first[rung] * log1p_minus(eigenvalue) / eigenvalue


cdef void tail_shortfall_slopes(const Tails* tails, int rung, double* in_first,
                                double* in_second) noexcept nogil:
    in_first[0], in_second[0] = 0, -0.5
    if tails.first[rung] <= 0 or tails.second[rung] <= NEGLIGIBLE_EIGENVALUE * tails.first[rung]:
        return
    cdef double eigenvalue = tails.second[rung] / tails.first[rung]
    in_second[0] = -1 / (1 + eigenvalue) - log1p_minus(eigenvalue) / eigenvalue ** 2
    in_first[0] = log1p_minus(eigenvalue) / eigenvalue - eigenvalue * in_second[0]


cdef bint trust_logdet(const Tails* tails, double size, double edge, double spread,
                       double* error) noexcept nogil:
    cdef double first = size * tails.first[0]
    edge *= size
    # With no extrapolation the error is at most r₁, and at most r₁ times the largest missed eigenvalue.
    cdef double top_error = min(first, edge * first + spread)
    error[0] += edge * size * tails.unexplained
    error[0] += UNSEEN_SHARE * first * min(edge, LARGEST_UNSEEN_EDGE) ** (tails.ladder.rungs + 1)
    if error[0] < top_error:
        return True
    error[0] = top_error
    return False


cdef int factorise(Context* ctx, Projection* projection, Operator* operator, double rtol,
                   Factorisation* result) noexcept nogil:
    cdef int n = operator.unknowns, rung, k
    cdef Mark start = mark(ctx)
    cdef double* rise = doubles(ctx, n)
    cdef double* shortfall = doubles(ctx, n)
    cdef double gaps[RUNGS]
    cdef double head = 0, band = 0, term, top, change, error
    cdef Tails tails
    result.size, result.rank, result.unknowns, result.lower = operator.size, operator.rank, n, NULL
    result.edge, result.defect, result.error = operator.edge, operator.defect, INFINITY
    if ctx.status:
        return ctx.status
    operator_tails(projection, operator, square_tolerance(operator, rtol), &tails)
    if not factor_plus_identity(ctx, n, operator.matrix, rise, shortfall) or ctx.status:
        release(ctx, start)
        return ctx.status

    rung, gaps[0] = 1, 0
    for k in range(n - 1, -1, -1):
        term = log1p_minus(rise[k])
        head += term + rise[k] if rise[k] < 1 else log1p(rise[k])
        band -= term - shortfall[k]
        if rung < tails.ladder.rungs and k == tails.ladder.size[rung] * operator.rank:
            gaps[rung] = band + tail_shortfall(&tails, rung) - tail_shortfall(&tails, 0)
            rung += 1
    top = head + tails.first[0] + tail_shortfall(&tails, 0)
    change = extrapolate(tails.ladder, gaps, &error)
    if not trust_logdet(&tails, 1, operator.edge, fabs(gaps[tails.ladder.rungs - 1]), &error):
        change = 0

    # The tail adds between 0 and r₁.
    result.lower, result.logdet = operator.matrix, min(max(top + change, head), head + tails.first[0])
    result.error = error + ROUNDINGS * DBL_EPSILON * operator.trace + tails.square_error + operator.defect
    release(ctx, start)
    return ctx.status


cdef double factorisation_workspace(double size, double dim) noexcept nogil:
    cdef double unknowns = size * dim
    return unknowns * (unknowns + 2 + 2 * dim) + 3 * dim * dim + 64
