from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, isfinite, log1p

from context cimport NUMERICAL, Mark, doubles, fail, mark, release, zeros
from ladder cimport extrapolate
from linalg cimport axpy, cholesky, dot, gemm
from projection cimport AFTER_SQUARE, AFTER_TRACE, Block, projection_ladder, unexplained_trace


cdef void add_scalar_block(const Block* source, int size, int rank, const double* pattern,
                           double* matrix) noexcept nogil:
    """matrix += M ⊗ pattern."""
    cdef Py_ssize_t n = <Py_ssize_t> size * rank, j, k, a, b
    cdef const double* row
    cdef double* target
    for j in range(size):
        row = source.matrix + j * source.size
        if rank == 1:
            axpy(j + 1, pattern[0], row, matrix + j * n)
            continue
        for a in range(rank):
            target = matrix + (j * rank + a) * n
            for k in range(j + 1):
                for b in range(rank):
                    target[k * rank + b] += row[k] * pattern[a * rank + b]


cdef int add_matrix_block(Context* ctx, const Block* source, int size, int rank, const double* loading,
                          int stride, double* matrix) noexcept nogil:
    """matrix += 2·(I ⊗ loading)·M·(I ⊗ loading)ᵀ."""
    cdef int d = source.kernel.dim, j, a, b
    cdef Py_ssize_t n = <Py_ssize_t> size * rank, wide = <Py_ssize_t> source.size * d
    cdef Mark start = mark(ctx)
    cdef double* band = doubles(ctx, d * size * d)
    cdef double* half = doubles(ctx, rank * size * d)
    for j in range(0 if ctx.status else size):
        for a in range(d):
            for b in range((j + 1) * d):
                band[a * size * d + b] = source.matrix[max(j * d + a, b) * wide + min(j * d + a, b)]
        gemm(ctx, False, False, rank, (j + 1) * d, d, 2, loading, stride, band, size * d, 0, half, size * d)
        for a in range(rank):
            gemm(ctx, False, True, j + 1, rank, d, 1, half + a * size * d, d, loading, stride, 1,
                 matrix + (j * rank + a) * n, rank)
    release(ctx, start)
    return ctx.status


cdef int operator_build(Context* ctx, const Projection* projection, const Weight* weight, int size,
                        Operator* operator) noexcept nogil:
    cdef int d = weight.dim, r = weight.rank, n = size * r, inner, i, j, a, b
    operator.size, operator.rank, operator.unknowns = size, r, n
    operator.matrix = zeros(ctx, <Py_ssize_t> n * n)
    operator.trace = operator.square = operator.defect = operator.edge = operator.unexplained = 0
    cdef Mark start = mark(ctx)
    cdef double* loading = zeros(ctx, r * d)  # Rᵀ·mix
    cdef double* pattern = doubles(ctx, r * r)
    cdef double* inner_products = zeros(ctx, d * d)
    cdef const Block* block = projection.blocks
    cdef double strength
    if ctx.status:
        return ctx.status
    for a in range(r):
        for i in range(d):
            axpy(d, weight.root[a * d + i], projection.mix + i * d, loading + a * d)
        for i in range(projection.count):
            loading[a * d + projection.blocks[i].offset] *= projection.blocks[i].root_scale
        for i in range(d):
            axpy(d, 2 * loading[a * d + i], loading + a * d, inner_products + i * d)

    for i in range(projection.count):
        block = projection.blocks + i
        inner, j = block.kernel.dim, block.offset
        strength = 0
        for a in range(inner):
            operator.trace += dot(inner, inner_products + (j + a) * d + j, block.source.trace + a * inner)
            strength += inner_products[(j + a) * (d + 1)]
        operator.defect += strength * block.source.defect
        operator.unexplained += strength * unexplained_trace(block.source, projection.t, size)
        if inner > 1:
            add_matrix_block(ctx, block.source, size, r, loading + j, d, operator.matrix)
            continue
        for a in range(r):
            for b in range(r):
                pattern[a * r + b] = 2 * loading[a * d + j] * loading[b * d + j]
        add_scalar_block(block.source, size, r, pattern, operator.matrix)

    if projection.overlaps != NULL:
        for i in range(d * d):
            operator.square += inner_products[i] ** 2 * projection.overlaps[i]
    else:
        operator.square = inner_products[0] ** 2 * block.square if d == 1 and block.square >= 0 else -1
    for i in range(n - 2 * r, n):
        operator.edge += operator.matrix[<Py_ssize_t> i * (n + 1)]
    release(ctx, start)
    if not isfinite(operator.trace):
        fail(ctx, NUMERICAL, "w times the covariance overflows")
    return ctx.status


cdef void operator_tails(Projection* projection, const Operator* operator, double tolerance,
                         Tails* tails) noexcept nogil:
    cdef Py_ssize_t n = operator.unknowns, k = 0
    cdef const double* row
    cdef double first = 0, second = 0
    cdef int rung
    tails.has_square = 0 <= operator.square * 1000 * DBL_EPSILON <= tolerance
    tails.ladder = projection_ladder(projection, AFTER_SQUARE if tails.has_square else AFTER_TRACE,
                                     operator.size)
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
    second = min(max(operator.square - second, 0.0), first * first) if tails.has_square else 0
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


cdef bint factor_plus_identity(Context* ctx, int n, double* matrix, double* excess,
                               double* shortfall) noexcept nogil:
    cdef Py_ssize_t k
    cdef double* row
    for k in range(n):
        excess[k] = matrix[k * n + k]
        matrix[k * n + k] += 1
    if not cholesky(ctx, n, matrix, n):
        return False
    for k in range(n):
        row = matrix + k * n
        shortfall[k] = dot(k, row, row)
        excess[k] = excess[k] - shortfall[k] if excess[k] < 1 else row[k] * row[k] - 1
    return True


cdef inline double tail_shortfall(const Tails* tails, int rung) noexcept nogil:
    """The tail's log determinant as one scaled chi-square, (r₁²/r₂)·log(1 + r₂/r₁), minus r₁."""
    if tails.first[rung] <= 0 or tails.second[rung] <= 1e-150 * tails.first[rung]:
        return 0
    cdef double eigenvalue = tails.second[rung] / tails.first[rung]
    return tails.first[rung] * log1p_minus(eigenvalue) / eigenvalue


cdef bint trust_logdet(const Tails* tails, double size, double edge, double spread,
                       double* error) noexcept nogil:
    cdef double first = size * tails.first[0]
    edge *= size
    # With no extrapolation the error is at most r₁, and at most r₁ times the largest missed eigenvalue.
    cdef double plain = min(first, edge * first + spread)
    # The series in 1/size is one in the missed eigenvalues, and means nothing until they are small.
    error[0] += edge * size * tails.unexplained + 3e-5 * first * min(edge, 3.0) ** (tails.ladder.rungs + 1)
    if error[0] < plain:
        return True
    error[0] = plain
    return False


cdef int factorise(Context* ctx, Projection* projection, Operator* operator, double rtol,
                   Factorisation* result) noexcept nogil:
    cdef int n = operator.unknowns, rung, k
    cdef Mark start = mark(ctx)
    cdef double* excess = doubles(ctx, n)
    cdef double* shortfall = doubles(ctx, n)
    cdef double gaps[RUNGS]
    cdef double head = 0, band = 0, term, plain, change, error, rounding
    cdef Tails tails
    if ctx.status:
        return ctx.status
    # log det ≥ log(1 + tr A), which is all that is known of it yet.
    operator_tails(projection, operator, rtol * log1p(operator.trace), &tails)
    result.size, result.rank, result.unknowns, result.lower = operator.size, operator.rank, n, operator.matrix
    result.edge, result.defect = operator.edge, operator.defect
    if not factor_plus_identity(ctx, n, operator.matrix, excess, shortfall):
        result.lower = NULL
        release(ctx, start)
        return ctx.status

    rung, gaps[0] = 1, 0
    for k in range(n - 1, -1, -1):
        term = log1p_minus(excess[k])
        head += term + excess[k] if excess[k] < 1 else log1p(excess[k])
        band -= term - shortfall[k]
        if rung < tails.ladder.rungs and k == tails.ladder.size[rung] * operator.rank:
            gaps[rung] = band + tail_shortfall(&tails, rung) - tail_shortfall(&tails, 0)
            rung += 1
    plain = head + tails.first[0] + tail_shortfall(&tails, 0)
    change = extrapolate(tails.ladder, gaps, &error)

    if not trust_logdet(&tails, 1, operator.edge, fabs(gaps[tails.ladder.rungs - 1]), &error):
        change = 0
    rounding = 8 * DBL_EPSILON * (operator.trace + (operator.square if tails.has_square else 0))
    result.logdet = min(max(plain + change, head), head + tails.first[0])
    result.error = error + rounding + operator.defect
    release(ctx, start)
    return ctx.status
