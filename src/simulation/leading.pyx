# Sums over cells cost one pass over a path, where true principal components would cost one pass each. The
# regression is read from the route itself, through its transpose, so it is exact for the very law that is drawn.
#
# data: minus the components from the sums, then the regression on the components of X and of W's steps.
from libc.math cimport M_PI, cos, sqrt

from context cimport Mark, doubles, interrupted, mark, release, zeros
from linalg cimport clear, copy, eigh, gemm
from path_rows cimport LANES, multiply_lanes, pack, packed_size, tables_open
from quad cimport QUAD, quad, quad_load, quad_store, quad_zero
from route cimport Source, route_draw, route_transpose

cdef extern from *:
    """
    VW_CLONES static void cell_sums(int, int, int, const double *, double *);
    """

# Of the largest variance. Derived: a component this faint is still standardised to about 1e-7.
cdef const double FAINTEST = 1e-9


cdef inline Py_ssize_t cell_start(int n, int cells, int cell) noexcept nogil:
    return <Py_ssize_t> cell * n // cells


cdef void cell_sums "cell_sums"(int n, int cells, int dim, const double* rows, double* sums) noexcept nogil:
    cdef Py_ssize_t width = dim * LANES, first = 0, end, i, k
    cdef quad total
    cdef int cell
    for cell in range(cells):
        end = cell_start(n, cells, cell + 1)
        for k from 0 <= k < width by QUAD:
            total = quad_zero()
            for i in range(first, end):
                total += quad_load(rows + i * width + k)
            quad_store(sums + cell * width + k, total)
        first = end


cdef int covariances_with_sums(Context* ctx, const Leading* leading, const Route* route, int n, double* among,
                               double* with_path) noexcept nogil:
    """Those of the sums among themselves, and with X and then W's steps: a column for each sum."""
    cdef int d = route.dim, sums = leading.cells * d, first, lanes, lane, cell
    cdef Py_ssize_t rows = <Py_ssize_t> n * d, outputs = 2 * rows if leading.of_noise else rows, i
    cdef double* path = doubles(ctx, outputs * LANES)
    cdef double* normals = doubles(ctx, route.normals * LANES)
    cdef double* work = doubles(ctx, route.work * LANES)
    cdef double* totals = doubles(ctx, sums * LANES)
    cdef double* summed = path + outputs * LANES - rows * LANES
    cdef Source source
    cdef Drawn drawn
    drawn.values, drawn.states = path, NULL
    drawn.noise = summed if leading.of_noise else NULL
    for first from 0 <= first < sums by LANES:
        if interrupted(ctx):
            return ctx.status
        lanes = min(<int> LANES, sums - first)
        clear(outputs * LANES, path)
        for lane in range(lanes):
            cell = (first + lane) // d
            for i in range(cell_start(n, leading.cells, cell), cell_start(n, leading.cells, cell + 1)):
                summed[(i * d + (first + lane) % d) * LANES + lane] = 1
        route_transpose(route, n, drawn, work, normals)
        source.given = normals
        route_draw(route, n, &source, work, drawn)
        cell_sums(n, leading.cells, d, summed, totals)
        for i in range(sums):
            copy(lanes, totals + i * LANES, among + i * sums + first)
        for i in range(outputs):
            copy(lanes, path + i * LANES, with_path + i * sums + first)
    return ctx.status


cdef int principal_weights(Context* ctx, int sums, double* among, double* weights) noexcept nogil:
    """Standardised principal components of the sums, as rows. Returns how many there are."""
    cdef double* variances = doubles(ctx, sums)
    cdef int count = 0, k, j
    if ctx.status or eigh(ctx, sums, among, sums, variances, True):
        return 0
    for k in range(sums - 1, -1, -1):
        if not variances[k] > max(FAINTEST * variances[sums - 1], 1e-290):
            break
        for j in range(sums):
            weights[count * sums + j] = among[k * sums + j] / sqrt(variances[k])
        count += 1
    return count


cdef int cosine_weights(int cells, int d, const double* among, double* weights) noexcept nogil:
    """The same for independent sums: a discrete cosine transform of each component of W."""
    cdef int sums = cells * d, k, cell, a, j
    cdef double entry
    for k in range(cells):
        for cell in range(cells):
            entry = sqrt((2.0 if k > 0 else 1.0) / cells) * cos(M_PI * k * (cell + 0.5) / cells)
            for a in range(d):
                j = cell * d + a
                weights[(k * d + a) * sums + j] = entry / sqrt(among[j * (sums + 1)])
    return sums


cdef int leading_plan(Context* ctx, Leading* leading, const Route* route, int n, int cells,
                      bint of_noise) noexcept nogil:
    cdef int sums = cells * route.dim, series = 2 if of_noise else 1, count, k
    cdef Py_ssize_t rows = <Py_ssize_t> n * route.dim
    cdef Mark start = mark(ctx)
    cdef double* among = doubles(ctx, sums * sums)
    cdef double* weights = zeros(ctx, sums * sums)
    cdef double* with_path = doubles(ctx, series * rows * sums)
    cdef double* regression = doubles(ctx, rows * sums)
    leading.cells, leading.of_noise = cells, of_noise
    if ctx.status or covariances_with_sums(ctx, leading, route, n, among, with_path):
        return ctx.status
    if of_noise:
        count = cosine_weights(cells, route.dim, among, weights)
    else:
        count = principal_weights(ctx, sums, among, weights)
    leading.count = count
    if tables_open(ctx, &leading.tables, packed_size(count, sums) + series * packed_size(rows, count), 0):
        return ctx.status
    cdef double* data = leading.tables.data + packed_size(count, sums)
    for k in range(series):
        gemm(ctx, False, True, rows, count, sums, 1, with_path + k * rows * sums, sums, weights, sums, 0,
             regression, max(count, 1))
        pack(rows, count, regression, count, 1, data + k * packed_size(rows, count))
    for k in range(count * sums):
        weights[k] = -weights[k]
    pack(count, sums, weights, sums, 1, leading.tables.data)
    release(ctx, start)
    return ctx.status


cdef void leading_replace(const Leading* leading, int n, int dim, const double* normals, int step, double* work,
                          Drawn drawn) noexcept nogil:
    cdef int sums = leading.cells * dim, count = leading.count, rows = n * dim, j
    cdef double* changes = work + sums * LANES
    cdef const double* regression = leading.tables.data + packed_size(count, sums)
    cell_sums(n, leading.cells, dim, drawn.noise if leading.of_noise else drawn.values, work)
    for j in range(count):
        copy(LANES, normals + j * step * LANES, changes + j * LANES)
    multiply_lanes(count, sums, leading.tables.data, work, changes)
    multiply_lanes(rows, count, regression, changes, drawn.values)
    if leading.of_noise:
        multiply_lanes(rows, count, regression + packed_size(rows, count), changes, drawn.noise)
