# The far past acts on the future through few directions, so below its diagonal blocks a Cholesky factor has low
# rank. Each strip of columns is stored as a product, which cuts the work for a path several times over.
#
# index: the order of the rows, then for each triangular factor its columns and each strip's rank (−1 if dense).
from libc.float cimport DBL_EPSILON
from libc.math cimport sqrt

from context cimport INVALID, TOO_LARGE, Mark, doubles, fail, fail_with, integers, interrupted, mark, release
from covariance_grid cimport cell_matrix, covariance_matrix
from linalg cimport axpy, cholesky, clear, copy, dot, gram, pivoted_cholesky, rescale
from normals cimport draw_normals
from route cimport FACTORED, LANES, multiply_lanes, pack, packed_size, padded, route_open

cdef enum:
    STRIP = 96
    BAND = 16  # rows of a diagonal block that are stored together
    MAX_RANK = 40

cdef const double DROPPED = 1e-13  # of a row's standard deviation, from each strip


cdef int semidefinite_factor(Context* ctx, int n, double* matrix, const double* variances, int* order,
                             int* rank) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double* scales = doubles(ctx, 3 * n)
    cdef double* inverses = scales + n
    cdef double* diagonal = scales + 2 * n
    cdef double* row
    cdef Py_ssize_t i, j
    for i in range(0 if ctx.status else n):
        scales[i], order[i], row = sqrt(max(variances[i], 0.0)), i, matrix + i * n
        inverses[i] = 1 / scales[i] if scales[i] > 1e-150 else 0
        if variances[i] < 0:
            fail(ctx, INVALID, "covariance must be positive semidefinite, got a negative variance")
        for j in range(i + 1):
            matrix[j * n + i] = row[j] = row[j] * inverses[i] * inverses[j]
        diagonal[i] = row[i]
    if ctx.status:
        return ctx.status
    rank[0] = n
    if not cholesky(ctx, n, matrix, n):
        for i in range(n):
            for j in range(i):
                matrix[i * n + j] = matrix[j * n + i]
            matrix[i * n + i] = diagonal[i]
        if pivoted_cholesky(ctx, n, matrix, n, (8 + sqrt(n)) * DBL_EPSILON, order, rank):
            return ctx.status
    for i in range(n):
        row, j = matrix + i * n, min(i + 1, <Py_ssize_t> rank[0])
        if dot(j, row, row) > diagonal[order[i]] + 1e-7:
            return fail(ctx, INVALID, "covariance must be positive semidefinite, but its matrix is indefinite")
        rescale(j, scales[order[i]], row)
        clear(n - j, row + j)
    release(ctx, start)
    return ctx.status


cdef int compress(int rows, int columns, double* residual, const double* floors, double* left,
                  double* right) noexcept nogil:
    """residual ≈ leftᵀ·right by Gram–Schmidt on its largest rows. Returns the rank, or −1 if it is too high."""
    cdef Py_ssize_t i, best
    cdef double worst, excess
    cdef double* direction
    cdef int rank, k
    for rank in range(MAX_RANK + 1):
        best, worst = -1, 1
        for i in range(rows):
            excess = dot(columns, residual + i * columns, residual + i * columns) / floors[i]
            if excess > worst:
                best, worst = i, excess
        if best < 0:
            return rank
        if rank == MAX_RANK or (rank + 1.0) * (rows + columns) >= <double> rows * columns:
            break
        direction = right + rank * columns
        copy(columns, residual + best * columns, direction)
        for k in range(rank):
            axpy(columns, -dot(columns, direction, right + k * columns), right + k * columns, direction)
        rescale(columns, 1 / sqrt(dot(columns, direction, direction)), direction)
        for i in range(rows):
            left[rank * rows + i] = dot(columns, direction, residual + i * columns)
            axpy(columns, -left[rank * rows + i], direction, residual + i * columns)
    return -1


cdef inline int band_columns(int row, int width, int dim) noexcept nogil:
    """The columns of a diagonal block that its rows from `row` on can use."""
    return min(width, row + BAND + dim - 1)


cdef Py_ssize_t store(Context* ctx, int n, int dim, int columns, const double* lower, const double* floors,
                      double* data, int* index) noexcept nogil:
    """Write a factor that is lower triangular in blocks of `dim`, and return how much data it took."""
    cdef Mark start = mark(ctx)
    cdef int strip = max(STRIP // dim, 1) * dim, first = 0, width, below, row, count, rank
    cdef double* residual = doubles(ctx, <Py_ssize_t> n * strip)
    cdef double* left = doubles(ctx, <Py_ssize_t> n * MAX_RANK)
    cdef double* right = doubles(ctx, strip * MAX_RANK)
    cdef const double* corner
    cdef Py_ssize_t at = 0
    index[0] = columns
    while first < columns and not interrupted(ctx):
        width, corner = min(strip, columns - first), lower + <Py_ssize_t> first * (n + 1)
        for row from 0 <= row < width by BAND:
            count = min(<int> BAND, width - row)
            pack(count, band_columns(row, width, dim), corner + <Py_ssize_t> row * n, n, 1, data + at)
            at += packed_size(count, band_columns(row, width, dim))
        below, corner = n - first - width, corner + <Py_ssize_t> width * n
        for row in range(below):
            copy(width, corner + <Py_ssize_t> row * n, residual + <Py_ssize_t> row * width)
        rank = index[1 + first // strip] = compress(below, width, residual, floors + first + width, left, right)
        if rank < 0:
            pack(below, width, corner, n, 1, data + at)
            at += packed_size(below, width)
        else:
            pack(rank, width, right, width, 1, data + at)
            pack(below, rank, left, 1, below, data + at + packed_size(rank, width))
            at += packed_size(rank, width) + packed_size(below, rank)
        first += width
    release(ctx, start)
    return at


cdef const double* apply(int n, int dim, const double* data, const int* index, const double* normals,
                         double* reduced, double* out) noexcept nogil:
    """out += factor·normals. Returns the end of the factor's data."""
    cdef int strip = max(STRIP // dim, 1) * dim, first = 0, width, below, row, count, rank
    cdef const double* x
    while first < index[0]:
        width, x = min(strip, index[0] - first), normals + first * LANES
        for row from 0 <= row < width by BAND:
            count = min(<int> BAND, width - row)
            multiply_lanes(count, band_columns(row, width, dim), data, x, out + (first + row) * LANES)
            data += packed_size(count, band_columns(row, width, dim))
        below, rank = n - first - width, index[1 + first // strip]
        first += width
        if rank >= 0:
            clear(rank * LANES, reduced)
            multiply_lanes(rank, width, data, x, reduced)
            data, x, width = data + packed_size(rank, width), reduced, rank
        multiply_lanes(below, width, data, x, out + first * LANES)
        data += packed_size(below, width)
    return data


cdef inline int index_stride(int rows) noexcept nogil:
    return 2 + 2 * rows // STRIP


cdef int factored_plan(Context* ctx, Route* route, const Kernel* kernel, double t, int n,
                       const double* times, bint increments, double* error) noexcept nogil:
    if <Py_ssize_t> n * kernel.dim > MAX_FACTORED:
        return fail_with(ctx, TOO_LARGE, "times is limited to %g points for exact paths of this kernel, got %g; "
                         "the hybrid scheme takes long uniform grids", MAX_FACTORED // kernel.dim, n, 0)
    cdef int d = kernel.dim, rows = n * d, rank, i
    cdef Py_ssize_t area = <Py_ssize_t> rows * rows, length
    cdef Mark start = mark(ctx)
    cdef double* matrix = doubles(ctx, area)
    cdef double* averages = doubles(ctx, area if increments else 0)
    cdef double* variances = doubles(ctx, 3 * rows)
    cdef double* data = doubles(ctx, (1 + increments) * (area // 2 + 200 * <Py_ssize_t> (rows + 8)))
    cdef int* index = integers(ctx, rows + 2 * index_stride(rows))
    cdef double own
    if ctx.status or covariance_matrix(ctx, kernel, t, n, times, matrix, &own):
        return ctx.status
    error[0] = max(error[0], own)
    for i in range(rows):
        variances[i] = matrix[<Py_ssize_t> i * (rows + 1)]
    if increments and not cell_matrix(ctx, kernel, t, n, times, NULL, averages):
        gram(ctx, False, rows, rows, -1, averages, rows, 1, matrix, rows)
    if ctx.status or semidefinite_factor(ctx, rows, matrix, variances, index, &rank):
        return ctx.status
    for i in range(rows):
        variances[rows + i] = DROPPED * DROPPED * variances[index[i]] + 1e-300
        variances[2 * rows + i] = DROPPED * DROPPED * variances[i] + 1e-300
    for i in range(2 * index_stride(rows)):
        index[rows + i] = 0
    length = store(ctx, rows, 1, rank, matrix, variances + rows, data, index + rows)
    if increments:
        length += store(ctx, rows, d, rows, averages, variances + 2 * rows, data + length,
                        index + rows + index_stride(rows))
    if route_open(ctx, route, FACTORED, d, length, rows + 2 * index_stride(rows)):
        return ctx.status
    route.work = padded(rows) + rows + MAX_RANK
    copy(length, data, route.data)
    for i in range(route.index_length):
        route.index[i] = index[i]
    release(ctx, start)
    return ctx.status


cdef void factored_draw(const Route* route, int n, Stream* stream, double* work, Drawn out) noexcept nogil:
    cdef int rows = n * route.dim, i
    cdef double* permuted = work + padded(rows) * LANES
    cdef double* reduced = permuted + rows * LANES
    cdef const int* index = route.index + rows
    draw_normals(stream, index[0] * LANES, work)
    clear(rows * LANES, permuted)
    cdef const double* data = apply(rows, 1, route.data, index, work, reduced, permuted)
    for i in range(rows):
        copy(LANES, permuted + i * LANES, out.values + route.index[i] * LANES)
    index += index_stride(rows)
    if index[0]:
        draw_normals(stream, rows * LANES, work)
        apply(rows, route.dim, data, index, work, reduced, out.values)
        if out.noise != NULL:
            copy(rows * LANES, work, out.noise)
