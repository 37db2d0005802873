# With increments, X is its regression on W's steps plus a remainder that is independent of them.
#
# data: the factor of X, or of that remainder, then the regression; each as strips.
# index: the order of the factor's rows, then the index of each of the two.
from libc.float cimport DBL_EPSILON
from libc.math cimport sqrt
from libc.string cimport memcpy, memset

from context cimport INVALID, TOO_LARGE, Mark, doubles, fail, fail_with, integers, interrupted, mark, release
from covariance_grid cimport cell_matrix, covariance_matrix
from linalg cimport cholesky, clear, copy, dot, gram, pivoted_cholesky, rescale
from path_rows cimport LANES, padded
from route cimport FACTORED, route_open, take_normals
from strips cimport (
    STRIP_RANK, Strips, strips_at, strips_data_size, strips_index_size, strips_multiply,
    strips_multiply_transposed, strips_store,
)

cdef enum:
    ROWS_BETWEEN_POLLS = 256

cdef const double LEAST_DEVIATION = 1e-150  # derived: products of two inverses stay finite
# How far a factor may overshoot a correlation of 1. A convention: far over rounding, and under any sampling noise.
cdef const double INDEFINITE = 1e-7


cdef int to_correlations(Context* ctx, int n, double* matrix, const double* variances) noexcept nogil:
    """Divide the lower triangle by the deviations, and keep a copy of it above the diagonal."""
    cdef double* inverses = doubles(ctx, n)
    cdef double* row
    cdef Py_ssize_t i, j
    for i in range(n):
        if ctx.status or (i % ROWS_BETWEEN_POLLS == ROWS_BETWEEN_POLLS - 1 and interrupted(ctx)):
            return ctx.status
        if variances[i] < 0:
            return fail(ctx, INVALID, "covariance must be positive semidefinite, got a negative variance")
        inverses[i] = 1 / sqrt(variances[i]) if sqrt(variances[i]) > LEAST_DEVIATION else 0
        row = matrix + i * n
        for j in range(i + 1):
            matrix[j * n + i] = row[j] = row[j] * inverses[i] * inverses[j]
    return ctx.status


cdef int semidefinite_factor(Context* ctx, int n, double* matrix, const double* variances, int* order,
                             int* rank) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double* diagonal = doubles(ctx, n)
    cdef double* row
    cdef Py_ssize_t i, j, length
    if to_correlations(ctx, n, matrix, variances):
        return ctx.status
    for i in range(n):
        order[i], diagonal[i] = i, matrix[i * (n + 1)]
    rank[0] = n
    if not cholesky(ctx, n, matrix, n) and not ctx.status:
        for i in range(n):
            for j in range(i):
                matrix[i * n + j] = matrix[j * n + i]
            matrix[i * (n + 1)] = diagonal[i]
        # A pivot is what is left of 1 after n subtractions, whose roundings add like a random walk.
        pivoted_cholesky(ctx, n, matrix, n, (8 + sqrt(n)) * DBL_EPSILON, order, rank)
    if ctx.status:
        return ctx.status
    for i in range(n):
        row, length = matrix + i * n, min(i + 1, <Py_ssize_t> rank[0])
        if dot(length, row, row) > diagonal[order[i]] + INDEFINITE:
            return fail(ctx, INVALID, "covariance must be positive semidefinite, but its matrix is indefinite")
        rescale(length, sqrt(variances[order[i]]), row)
        clear(n - length, row + length)
    release(ctx, start)
    return ctx.status


cdef int factored_plan(Context* ctx, Route* route, const Kernel* kernel, const Grid* grid,
                       StripAccuracy accuracy, double* error) noexcept nogil:
    if <Py_ssize_t> grid.n * kernel.dim > MAX_FACTORED:
        return fail_with(ctx, TOO_LARGE, "{times} is limited to %g points for exact paths of this kernel, got %g; "
                         "the hybrid scheme takes long uniform grids", MAX_FACTORED // kernel.dim, grid.n, 0)
    cdef int d = kernel.dim, rows = grid.n * d, matrices = 2 if grid.increments else 1, rank, i
    cdef Py_ssize_t area = <Py_ssize_t> rows * rows, index_length = rows + 2 * strips_index_size(rows), length
    cdef Mark start = mark(ctx)
    cdef double* matrix = doubles(ctx, matrices * area)
    cdef double* variances = doubles(ctx, rows)
    cdef double* reordered = doubles(ctx, rows)
    cdef double* data = doubles(ctx, matrices * strips_data_size(rows))
    cdef int* index = integers(ctx, index_length)
    cdef double own_error
    cdef Strips strips
    if ctx.status or covariance_matrix(ctx, kernel, grid.t, grid.n, grid.times, matrix, &own_error):
        return ctx.status
    error[0] = max(error[0], own_error)
    for i in range(rows):
        variances[i] = matrix[<Py_ssize_t> i * (rows + 1)]
    cdef double* regression = matrix + area
    if grid.increments:
        if cell_matrix(ctx, kernel, grid.t, grid.n, grid.times, NULL, regression):
            return ctx.status
        gram(ctx, False, rows, rows, -1, regression, rows, 1, matrix, rows)
    memset(index, 0, index_length * sizeof(int))
    if ctx.status or semidefinite_factor(ctx, rows, matrix, variances, index, &rank):
        return ctx.status

    for i in range(rows):
        reordered[i] = variances[index[i]]
    strips = strips_at(rows, 1, data, index + rows)
    length = strips_store(ctx, &strips, rank, matrix, reordered, accuracy)
    if grid.increments:
        strips = strips_at(rows, d, data + length, index + rows + strips_index_size(rows))
        length += strips_store(ctx, &strips, rows, regression, variances, accuracy)
    if route_open(ctx, route, FACTORED, d, length, index_length):
        return ctx.status
    route.normals = rank + rows if grid.increments else rank
    route.work = padded(rows) + rows + STRIP_RANK
    copy(length, data, route.tables.data)
    memcpy(route.tables.index, index, index_length * sizeof(int))
    release(ctx, start)
    return ctx.status


cdef void factored_draw(const Route* route, int n, Source* source, double* work, Drawn out) noexcept nogil:
    cdef int rows = n * route.dim, i
    cdef const int* order = route.tables.index
    cdef double* permuted = work + padded(rows) * LANES
    cdef double* scratch = permuted + rows * LANES
    cdef Strips factor = strips_at(rows, 1, route.tables.data, route.tables.index + rows)
    cdef Strips regression = strips_at(rows, route.dim, NULL, factor.index + strips_index_size(rows))
    take_normals(source, factor.index[0], work)
    clear(rows * LANES, permuted)
    regression.data = strips_multiply(&factor, work, scratch, permuted)
    for i in range(rows):
        copy(LANES, permuted + i * LANES, out.values + order[i] * LANES)
    if regression.index[0] > 0:
        take_normals(source, rows, work)
        strips_multiply(&regression, work, scratch, out.values)
        if out.noise != NULL:
            copy(rows * LANES, work, out.noise)


cdef void factored_transpose(const Route* route, int n, Drawn weights, double* work,
                             double* normals) noexcept nogil:
    cdef int rows = n * route.dim, i
    cdef const int* order = route.tables.index
    cdef double* scratch = work + rows * LANES
    cdef Strips factor = strips_at(rows, 1, route.tables.data, route.tables.index + rows)
    cdef Strips regression = strips_at(rows, route.dim, NULL, factor.index + strips_index_size(rows))
    cdef double* steps = normals + factor.index[0] * LANES
    for i in range(rows):
        copy(LANES, weights.values + order[i] * LANES, work + i * LANES)
    regression.data = strips_multiply_transposed(&factor, work, scratch, normals)
    if regression.index[0] > 0:
        if weights.noise != NULL:
            copy(rows * LANES, weights.noise, steps)
        strips_multiply_transposed(&regression, weights.values, scratch, steps)
