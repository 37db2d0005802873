from libc.math cimport M_PI, fabs, sqrt

from context cimport Mark, allocate, doubles, kept_doubles, mark, release, zeros
from curve cimport LEGENDRE_CURVE, MAX_TERMS, Curve, curve_basis_at, curve_piece
from ladder cimport RUNGS
from linalg cimport axpy, clear, copy, dot, gemm
from mean cimport CurveBasis, basis_project
from tail_rule cimport TAIL_NODES, jump_weights

cdef const double CONTINUOUS = 1e-14  # a squared jump under this share of the mean's own square is rounding


cdef MeanTables* open_mean(Context* ctx, const Cluster* cluster, const Tables* tables) noexcept nogil:
    cdef Py_ssize_t n = cluster.outputs * cluster.mean.columns
    cdef MeanTables* mean = <MeanTables*> allocate(ctx, &ctx.kept, sizeof(MeanTables))
    if ctx.status:
        return NULL
    mean.T, mean.coefficients = -1, kept_doubles(ctx, tables.size * n)
    mean.pulled = kept_doubles(ctx, tables.width * n)
    mean.square, mean.missed = kept_doubles(ctx, cluster.outputs ** 2), kept_doubles(ctx, cluster.outputs)
    mean.spectrum = NULL
    if cluster.mean.kind == LEGENDRE_CURVE:
        mean.spectrum = kept_doubles(ctx, TAIL_NODES * cluster.outputs ** 2 * RUNGS)
    return NULL if ctx.status else mean


cdef void fill_square(const Cluster* cluster, const CurveBasis* basis, const double* values,
                      double* square) noexcept nogil:
    cdef int outputs = cluster.outputs, columns = cluster.mean.columns, a, b
    cdef Py_ssize_t n = outputs * columns, i, j
    cdef double product
    clear(outputs * outputs, square)
    for i in range(basis.count):
        for j in range(min(<Py_ssize_t> basis.terms, basis.count - i)):
            for a in range(outputs):
                for b in range(outputs):
                    product = basis.products[i * basis.terms + j] * dot(columns, values + i * n + a * columns,
                                                                        values + (i + j) * n + b * columns)
                    square[a * outputs + b] += product
                    if j > 0:
                        square[b * outputs + a] += product


cdef void find_jump(const Curve* curve, int knot, double* jump) noexcept nogil:
    cdef int n = curve.rows * curve.columns, side, k
    cdef double basis[MAX_TERMS]
    cdef Py_ssize_t first
    clear(n, jump)
    for side in range(2):
        first = curve_basis_at(curve, knot - side, curve.knots[knot], basis)
        for k in range(curve.terms):
            axpy(n, (1 - 2 * side) * basis[k], curve.values + (first + k) * n, jump)


cdef void add_jump(const Cluster* cluster, const Tables* tables, const double* jump, double T, double frequency,
                   double* spectrum) noexcept nogil:
    """`frequency` is the local one of the first Legendre term, at the jump."""
    cdef int outputs = cluster.outputs, columns = cluster.mean.columns, rung, i, node
    cdef double weights[TAIL_NODES]
    cdef double product
    for rung in range(tables.ladder.rungs):
        jump_weights(&tables.tail, tables.ladder.size[rung] * frequency, weights)
        for i in range(outputs * outputs):
            product = T * dot(columns, jump + i // outputs * columns, jump + i % outputs * columns)
            for node in range(TAIL_NODES):
                spectrum[(node * outputs * outputs + i) * RUNGS + rung] += product * weights[node]


cdef int explain_jumps(Context* ctx, const Cluster* cluster, const Tables* tables, double T,
                       MeanTables* mean) noexcept nogil:
    """A jump's terms fall so slowly that they are summed with the symbol, if they are what is missed.

    They are not when the jumps lie closer than the polynomials resolve.
    """
    cdef const Curve* curve = &cluster.mean
    cdef int outputs = cluster.outputs, columns = curve.columns, knot, a
    cdef double* jump = doubles(ctx, outputs * columns)
    cdef double* explained = zeros(ctx, outputs)
    cdef double place, frequency, square, before = 0, after = 0
    if ctx.status:
        return ctx.status
    clear(TAIL_NODES * outputs * outputs * RUNGS, mean.spectrum)
    for knot in range(curve_piece(curve, 0) + 1, curve_piece(curve, T) + 1):
        place = curve.knots[knot] / T
        find_jump(curve, knot, jump)
        if not 0 < place < 1 or T * dot(outputs * columns, jump, jump) <= CONTINUOUS * mean.square[0]:
            continue
        frequency = 1 / sqrt(place * (1 - place))
        add_jump(cluster, tables, jump, T, frequency, mean.spectrum)
        for a in range(outputs):
            square = dot(columns, jump + a * columns, jump + a * columns)
            explained[a] += T * square / (M_PI * tables.size * frequency)
    for a in range(outputs):
        # What is left oscillates with the size, by about one term, and may be small by chance.
        explained[a] = fabs(mean.missed[a] - explained[a]) + explained[a] / tables.size
        before, after = before + mean.missed[a], after + explained[a]
    mean.has_jumps = after < before
    if mean.has_jumps:
        copy(outputs, explained, mean.missed)
    return ctx.status


cdef int fill_mean_tables(Context* ctx, const Cluster* cluster, const Tables* tables, double T,
                          MeanTables* mean) noexcept nogil:
    cdef int columns = cluster.mean.columns, n = cluster.outputs * columns, a, k
    cdef Mark start = mark(ctx)
    cdef double* coefficients = doubles(ctx, <Py_ssize_t> tables.length * n)
    cdef const double* row
    cdef CurveBasis basis
    mean.T, mean.has_jumps = -1, False
    if ctx.status or basis_project(ctx, &cluster.mean, 0, T, tables.length, &basis):
        return ctx.status
    cdef const double* values = cluster.mean.values + basis.first * n
    cdef int degrees = basis.terms if basis.polynomial else tables.length
    gemm(ctx, True, False, degrees, n, basis.count, 1, basis.coefficients, basis.size, values, n, 0,
         coefficients, n)
    gemm(ctx, True, False, tables.width, n, degrees, 1, tables.images, tables.width, coefficients, n, 0,
         mean.pulled, n)
    mean.degrees = min(degrees, tables.size)
    copy(mean.degrees * n, coefficients, mean.coefficients)
    fill_square(cluster, &basis, values, mean.square)
    clear(cluster.outputs, mean.missed)
    if not basis.polynomial:
        for a in range(cluster.outputs):
            mean.missed[a] = mean.square[a * (cluster.outputs + 1)]
            for k in range(mean.degrees):
                row = coefficients + k * n + a * columns
                mean.missed[a] -= dot(columns, row, row)
            mean.missed[a] = max(mean.missed[a], 0.0)
        if mean.spectrum != NULL:
            explain_jumps(ctx, cluster, tables, T, mean)
    if not ctx.status:
        mean.T = T
    release(ctx, start)
    return ctx.status


cdef const MeanTables* mean_at(Context* ctx, const Cluster* cluster, const Tables* tables, double T,
                               MeanTables** held) noexcept nogil:
    if held[0] == NULL:
        held[0] = open_mean(ctx, cluster, tables)
    if ctx.status or (held[0].T != T and fill_mean_tables(ctx, cluster, tables, T, held[0])):
        return NULL
    return held[0]
