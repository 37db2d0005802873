from libc.math cimport pow, sqrt

from bond_system cimport Directions, SystemMatrices, derivative_count
from context cimport NUMERICAL, Mark, doubles, fail, interrupted, mark, release, zeros
from curve cimport curve_basis_size
from lag_mesh cimport MeshSetting
from linalg cimport all_finite, axpy, copy, dot, gemm, rescale, solve_rows
from mesh_matrices cimport MeshCurve, mesh_curve

cdef enum:
    FEW_ROWS = 3  # up to which LAPACK spends longer packing a triangle than solving with it

# The variance that each row may lose with the normals that are dropped, as a share of that of the nearest bond's
# rows. It is for the first level, and empirical; the levels check it.
cdef const double LOST_VARIANCE = 1e-8
cdef const double LOST_PER_LEVEL = 0.1
# Of the largest row's variance. Derived: that is the rounding of a sum of a thousand squares.
cdef const double ROUNDING_VARIANCE = 1e-13

# Rᵀg, or a derivative of it, with a row for each column of g.
cdef struct Means:
    double* past
    double* future

# The two parts of a = direct + M·drift.
cdef struct OffsetParts:
    double* direct
    double* drift


cdef void gather_rows(const BondSystem* system, const ExpiryLoadings* loadings, const SystemMatrices* matrices,
                      int width, double* out) noexcept nogil:
    """out (rows × width) = this expiry's part of M, with that of J beside it for a compounded rate."""
    cdef int d = system.setting.weight.dim, columns = loadings.past_nodes * d
    cdef Py_ssize_t i
    for i in range(loadings.rows):
        copy(columns, matrices.loadings + i * system.columns, out + i * width)
        copy(width - columns, matrices.future + i * system.future.size * d, out + i * width + columns)


cdef double negligible_variance(const BondSystem* system, int rows, const double* variances) noexcept nogil:
    cdef double largest = 0, nearest = 0
    cdef int i
    for i in range(rows):
        largest = max(largest, variances[i])
    for i in range(system.future.ends[0] * system.setting.weight.rank):
        nearest += variances[i]
    # Damping shrinks the later rows but not their offsets, through which they move a bond.
    cdef double share = LOST_VARIANCE * pow(LOST_PER_LEVEL, system.setting.level) / system.future.damping ** 2
    return max(share * nearest, ROUNDING_VARIANCE * largest)


cdef int span_rows(Context* ctx, const BondSystem* system, int rows, int width, const double* matrix,
                   double* basis) noexcept nogil:
    """Orthonormalise the row that the basis misses most, until it misses nothing. Returns the basis's size.

    The rank is low, so this is far cheaper than factorising the rows' Gram matrix.
    """
    cdef double* missed = doubles(ctx, rows)
    cdef double* vector
    cdef int n, worst, k
    cdef Py_ssize_t i
    if ctx.status:
        return 0
    for i in range(rows):
        missed[i] = dot(width, matrix + i * width, matrix + i * width)
    if not all_finite(rows, missed):
        fail(ctx, NUMERICAL, "the variance of the short rate is too large for double precision")
    cdef double negligible = negligible_variance(system, rows, missed)
    for n in range(min(rows, width)):
        worst = 0
        for i in range(rows):
            if missed[i] > missed[worst]:
                worst = i
        if missed[worst] <= negligible or interrupted(ctx):
            return n
        vector = basis + <Py_ssize_t> n * width
        copy(width, matrix + <Py_ssize_t> worst * width, vector)
        # Twice, since the first pass leaves rounding of the size of the row, and not of what is left of it.
        for k in range(2 * n):
            i = <Py_ssize_t> (k % n) * width
            axpy(width, -dot(width, basis + i, vector), basis + i, vector)
        rescale(width, 1 / sqrt(dot(width, vector, vector)), vector)
        for i in range(rows):
            missed[i] -= dot(width, matrix + i * width, vector) ** 2
    return min(rows, width)


cdef int expiry_matrix(Context* ctx, const BondSystem* system, ExpiryLoadings* loadings) noexcept nogil:
    # W is M times an orthonormal basis of its rows. A derivative keeps the basis: normals outside it do not affect
    # exercise, so to first order they do not affect prices.
    cdef int d = system.setting.weight.dim, rows = loadings.future_nodes * system.setting.weight.rank, n, k
    cdef int width = loadings.past_nodes * d
    if system.compounded:
        width += loadings.future_nodes * d
    cdef double* matrix = doubles(ctx, <Py_ssize_t> rows * width)
    cdef double* basis = doubles(ctx, <Py_ssize_t> min(rows, width) * width)
    if ctx.status:
        return ctx.status
    loadings.rows = rows
    gather_rows(system, loadings, &system.value, width, matrix)
    loadings.normals = n = span_rows(ctx, system, rows, width, matrix, basis)
    loadings.matrix = doubles(ctx, <Py_ssize_t> (1 + system.directions.count) * rows * n)
    if ctx.status:
        return ctx.status
    for k in range(1 + system.directions.count):
        if k:
            gather_rows(system, loadings, system.derivatives + k - 1, width, matrix)
        gemm(ctx, False, True, rows, n, width, 1, matrix, width, basis, width, 0,
             loadings.matrix + <Py_ssize_t> k * rows * n, n)
    return ctx.status


cdef double* weighted_curve(Context* ctx, const MeshSetting* setting, const double* root, const MeshCurve* basis,
                            int m, const double* values) noexcept nogil:
    """root·g on the mesh (m × nodes·rank), from one scenario's values."""
    cdef int d = setting.weight.dim, rank = setting.weight.rank, a, b
    cdef Py_ssize_t c, i
    cdef double* out = zeros(ctx, <Py_ssize_t> m * basis.nodes * rank)
    cdef double* plain = doubles(ctx, <Py_ssize_t> basis.nodes * d * m)
    if ctx.status:
        return NULL
    gemm(ctx, True, False, basis.nodes, d * m, basis.count, 1, basis.coefficients, basis.nodes,
         values + basis.first * d * m, d * m, 0, plain, d * m)
    for c in range(m):
        for a in range(rank):
            for b in range(d):
                for i in range(basis.nodes):
                    out[(c * basis.nodes + i) * rank + a] += root[a * d + b] * plain[(i * d + b) * m + c]
    return out


cdef int weighted_means(Context* ctx, const MeshSetting* setting, const double* root, const MeshCurve* bases,
                        int m, const double* values, Means* means) noexcept nogil:
    means.past = weighted_curve(ctx, setting, root, bases, m, values)
    means.future = weighted_curve(ctx, setting, root, bases + 1, m, values)
    return ctx.status


cdef void solve_leading(Context* ctx, int n, const double* lower, int stride, int count,
                        double* rows) noexcept nogil:
    """Each row x (count × n) becomes lower⁻¹·x, for the leading n × n part of a triangle."""
    cdef Py_ssize_t c, i
    cdef double* row
    if count > FEW_ROWS:
        solve_rows(ctx, False, n, lower, stride, count, rows, n)
        return
    for c in range(count):
        row = rows + c * n
        for i in range(n):
            row[i] = (row[i] - dot(i, lower + i * stride, row)) / lower[i * (stride + 1)]


cdef void add_pull(Context* ctx, const BondSystem* system, const ExpiryLoadings* loadings, int m,
                   const double* matrix, const double* mean, double* out) noexcept nogil:
    """out (m × columns) −= 2·matrixᵀ·mean, for P or its derivative."""
    cdef int columns = loadings.past_nodes * system.setting.weight.dim
    cdef int observed = loadings.past_nodes * system.setting.weight.rank
    gemm(ctx, False, False, m, columns, observed, -2, mean, observed, matrix, system.columns, 1, out, columns)


cdef int add_offsets(Context* ctx, const BondSystem* system, const ExpiryLoadings* loadings, int m, Means means,
                     OffsetParts* parts, double* out) noexcept nogil:
    """Add the a that goes with these means. It is linear in them."""
    cdef int rows = loadings.rows, columns = loadings.past_nodes * system.setting.weight.dim
    parts.direct, parts.drift = means.future, zeros(ctx, <Py_ssize_t> m * columns)
    if ctx.status:
        return ctx.status
    add_pull(ctx, system, loadings, m, system.value.past, means.past, parts.drift)
    solve_leading(ctx, columns, system.value.past_factor, system.columns, m, parts.drift)
    if not system.compounded:
        solve_leading(ctx, rows, system.value.future_factor, system.rows, m, parts.direct)
    axpy(<Py_ssize_t> m * rows, 1, parts.direct, out)
    gemm(ctx, False, True, m, rows, columns, 1, parts.drift, columns, system.value.loadings, system.columns, 1,
         out, rows)
    return ctx.status


cdef int add_offset_derivative(Context* ctx, const BondSystem* system, const ExpiryLoadings* loadings, int m,
                               const SystemMatrices* derivative, const double* past_mean, OffsetParts parts,
                               double* out) noexcept nogil:
    """Add what the matrices' derivatives do to a, with the means held."""
    cdef int rows = loadings.rows, columns = loadings.past_nodes * system.setting.weight.dim
    cdef double* drift = zeros(ctx, <Py_ssize_t> m * columns)
    if ctx.status:
        return ctx.status
    add_pull(ctx, system, loadings, m, derivative.past, past_mean, drift)
    solve_leading(ctx, columns, system.value.past_factor, system.columns, m, drift)
    gemm(ctx, False, True, m, columns, columns, -1, parts.drift, columns, derivative.past_factor, system.columns,
         1, drift, columns)
    gemm(ctx, False, True, m, rows, columns, 1, drift, columns, system.value.loadings, system.columns, 1, out,
         rows)
    gemm(ctx, False, True, m, rows, columns, 1, parts.drift, columns, derivative.loadings, system.columns, 1, out,
         rows)
    gemm(ctx, False, True, m, rows, rows, -1, parts.direct, rows, derivative.future_factor, system.rows, 1, out,
         rows)
    return ctx.status


cdef int expiry_offsets(Context* ctx, const BondSystem* system, const Curve* curve, Py_ssize_t scenario,
                        ExpiryLoadings* loadings) noexcept nogil:
    cdef const MeshSetting* setting = system.setting
    cdef const Directions* directions = system.directions
    cdef int m = curve.columns
    cdef Py_ssize_t size = <Py_ssize_t> m * loadings.rows, entries = curve_basis_size(curve) * curve.rows * m, k
    cdef const double* values = curve.values + scenario * entries
    cdef MeshCurve bases[2]
    cdef Means means, moved
    cdef OffsetParts parts, unused
    loadings.offsets = zeros(ctx, (1 + derivative_count(directions)) * size)
    cdef double* unit = zeros(ctx, entries if directions.curve_entries else 0)
    cdef double* out
    if (mesh_curve(ctx, setting, &system.past, loadings.expiry, loadings.past_nodes, curve, &bases[0])
            or mesh_curve(ctx, setting, &system.future, loadings.expiry, loadings.future_nodes, curve, &bases[1])
            or weighted_means(ctx, setting, setting.weight.root, bases, m, values, &means)
            or add_offsets(ctx, system, loadings, m, means, &parts, loadings.offsets)):
        return ctx.status
    loadings.future_means = means.future
    cdef Mark start = mark(ctx)
    for k in range(directions.count):
        out = loadings.offsets + (1 + k) * size
        add_offset_derivative(ctx, system, loadings, m, system.derivatives + k, means.past, parts, out)
        if directions.moves[k].root != NULL:
            weighted_means(ctx, setting, directions.moves[k].root, bases, m, values, &moved)
            add_offsets(ctx, system, loadings, m, moved, &unused, out)
        release(ctx, start)
    for k in range(directions.curve_entries):
        unit[k] = 1
        weighted_means(ctx, setting, setting.weight.root, bases, m, unit, &moved)
        add_offsets(ctx, system, loadings, m, moved, &unused, loadings.offsets + (1 + directions.count + k) * size)
        unit[k] = 0
        release(ctx, start)
        if interrupted(ctx):
            break
    return ctx.status
