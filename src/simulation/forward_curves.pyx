# Every point that is still to come loads on the state, a vector of independent standard normals. A step appends
# its own normals. The loadings then have a numerical rank well under their number of columns, and a rotation onto
# their row space gives the next state.
#
# data: for each time, the new state from the old one and from the step's normals, then the points from the new
# state.
# index: for each time, the size of the new state and the number of normals.
from libc.math cimport sqrt

from context cimport (
    NUMERICAL, TOO_LARGE, Mark, allocate, doubles, fail, fail_with, integers, interrupted, mark, mark_of, release,
    release_to,
)
from covariance cimport covariance_values, relative_gap
from covariance_grid cimport is_uniform
from kernel cimport Variation
from kernel_variation cimport kernel_variation
from linalg cimport all_finite, clear, copy, dot, gemm, gram, pivoted_cholesky, rescale
from path_rows cimport LANES, multiply_lanes, multiply_lanes_transposed, pack, packed_size, padded
from route cimport FORWARD_CURVES, route_open, step_start, take_normals
from row_basis cimport orthonormalise_row
from step_noise cimport Step, StepNoise, step_noise

# Of the largest column's variance over all points. Derived: some tens of the roundings in their Gram matrix.
cdef const double DROPPED = 1e-14
# A point with less than this share of the variance of X is resolved as if it had that much. A convention.
cdef const double FAINT = 1e-4

# The loadings of the points to come. It lives in kept memory, which is given back when planning ends.
cdef struct Future:
    int rank
    Py_ssize_t capacity
    double* loadings    # rows × rank, each row divided by its deviation
    double* deviations

# One time's part of the route, until the size of the whole is known.
cdef struct Stage:
    int rank, normals
    Py_ssize_t length
    double* data


cdef double* join(Context* ctx, Future* future, Py_ssize_t first, Py_ssize_t rows, int d,
                  const StepNoise* noise) noexcept nogil:
    """How the rows from `first` load on the old state and the new normals, divided by their new deviations."""
    cdef int rank = future.rank, columns = rank + noise.columns, k
    cdef double* joined = doubles(ctx, rows * columns)
    cdef const double* old
    cdef const double* new
    cdef double variance, least = 1e-300, deviation, inverse
    cdef Py_ssize_t i
    if ctx.status:
        return NULL
    for i in range(rows):
        old, new = future.loadings + (first + i) * rank, noise.loadings + i * noise.columns
        deviation = future.deviations[first + i]
        variance = deviation * deviation * dot(rank, old, old) + dot(noise.columns, new, new)
        if i < d:
            least = max(least, FAINT * variance)
        future.deviations[first + i] = sqrt(max(variance, least))
        inverse = 1 / future.deviations[first + i]
        for k in range(rank):
            joined[i * columns + k] = old[k] * (deviation * inverse)
        for k in range(noise.columns):
            joined[i * columns + rank + k] = new[k] * inverse
    if not all_finite(rows, future.deviations + first):
        fail(ctx, NUMERICAL, "the covariance overflows")
    return joined


cdef double* row_space(Context* ctx, Py_ssize_t rows, int columns, const double* matrix, int* rank) noexcept nogil:
    """rank × columns, with orthonormal rows."""
    cdef double* products = doubles(ctx, <Py_ssize_t> columns * columns)
    cdef double* basis = doubles(ctx, <Py_ssize_t> columns * columns)
    cdef int* order = integers(ctx, columns)
    cdef double largest = 0
    cdef double* row
    cdef Py_ssize_t i, k
    if ctx.status:
        return NULL
    gram(ctx, True, columns, rows, 1, matrix, columns, 0, products, columns)
    for i in range(columns):
        largest = max(largest, products[i * (columns + 1)])
    if ctx.status or pivoted_cholesky(ctx, columns, products, columns, DROPPED * largest, order, rank):
        return NULL
    for k in range(rank[0]):
        row = basis + k * columns
        clear(columns, row)
        for i in range(k, columns):
            row[order[i]] = products[i * columns + k]
        orthonormalise_row(columns, k, basis, row)
    return basis


cdef int advance(Context* ctx, Future* future, Py_ssize_t first, Py_ssize_t total, int d, int width,
                 const StepNoise* noise, Stage* stage) noexcept nogil:
    """Take one step, whose own points are the `width` rows from `first`."""
    cdef int old = future.rank, columns = old + noise.columns, rank = 0, i
    cdef Py_ssize_t rows = total - first
    cdef const double* joined = join(ctx, future, first, rows, d, noise)
    cdef const double* rotation = row_space(ctx, rows, columns, joined, &rank)
    if total * rank > future.capacity:
        future.capacity = 2 * total * rank
        future.loadings = <double*> allocate(ctx, &ctx.kept, future.capacity * sizeof(double))
    stage.rank, stage.normals = rank, noise.columns
    stage.length = packed_size(rank, columns) + packed_size(width, rank)
    stage.data = <double*> allocate(ctx, &ctx.kept, stage.length * sizeof(double))
    cdef double* points = doubles(ctx, <Py_ssize_t> width * rank)
    if ctx.status:
        return ctx.status
    future.rank = rank
    gemm(ctx, False, True, rows, rank, columns, 1, joined, columns, rotation, columns, 0,
         future.loadings + first * rank, rank)
    copy(<Py_ssize_t> width * rank, future.loadings + first * rank, points)
    for i in range(width):
        rescale(rank, future.deviations[first + i], points + <Py_ssize_t> i * rank)
    pack(rank, old, rotation, columns, 1, stage.data)
    pack(rank, noise.columns, rotation + old, columns, 1, stage.data + packed_size(rank, old))
    pack(width, rank, points, rank, 1, stage.data + packed_size(rank, columns))
    return ctx.status


cdef int check_last_variances(Context* ctx, const Kernel* kernel, const Grid* grid, const Future* future,
                              Py_ssize_t first, double* error) noexcept nogil:
    """Compare those of X, whose rows start at `first`, with one quadrature over the whole interval."""
    cdef int d = kernel.dim, a
    cdef double* direct = doubles(ctx, d * d)
    cdef double* built = doubles(ctx, d)
    cdef const double* last = grid.times + grid.n - 1
    cdef const double* row
    cdef double own_error
    if ctx.status or covariance_values(ctx, kernel, grid.t, 1, last, last, direct, &own_error):
        return ctx.status
    for a in range(d):
        row = future.loadings + (first + a) * future.rank
        built[a], direct[a] = future.deviations[first + a] ** 2 * dot(future.rank, row, row), direct[a * (d + 1)]
    error[0] = max(error[0], own_error + relative_gap(d, direct, built))
    return ctx.status


cdef int plan_stages(Context* ctx, const Kernel* kernel, const Grid* grid, Stage* stages,
                     double* error) noexcept nogil:
    cdef int d = kernel.dim, points = 1 + grid.tenor_count, width = points * d, j
    cdef Py_ssize_t count = <Py_ssize_t> grid.n * points, i
    cdef double* targets = doubles(ctx, count)
    cdef Variation variation
    cdef Future future
    cdef Step step
    cdef StepNoise noise
    future.rank, future.capacity, future.loadings = 0, 0, NULL
    future.deviations = doubles(ctx, count * d)
    if ctx.status:
        return ctx.status
    clear(count * d, future.deviations)
    for i in range(grid.n):
        targets[i * points] = grid.times[i]
        for j in range(grid.tenor_count):
            targets[i * points + 1 + j] = min(grid.times[i] + grid.tenors[j], kernel.horizon)
    if kernel_variation(ctx, kernel, grid.t, targets[count - 1], &variation):
        return ctx.status

    # On equal steps a convolution's later steps do to the points after them what the first did.
    cdef bint repeats = kernel.convolution and is_uniform(grid.t, grid.n, grid.times)
    cdef Mark start = mark(ctx)
    for i in range(grid.n):
        if i == 0 or not repeats:
            step.start, step.end = step_start(grid, i), grid.times[i]
            step.count, step.targets = count - i * points, targets + i * points
            if step_noise(ctx, kernel, &variation, &step, &noise):
                return ctx.status
            error[0] = max(error[0], noise.error)
            if repeats:
                start = mark(ctx)
        if interrupted(ctx) or advance(ctx, &future, i * width, count * d, d, width, &noise, stages + i):
            return ctx.status
        release(ctx, start)
    return check_last_variances(ctx, kernel, grid, &future, count * d - width, error)


cdef int forward_curves_plan(Context* ctx, Route* route, const Kernel* kernel, const Grid* grid,
                             double* error) noexcept nogil:
    cdef double points = (1.0 + grid.tenor_count) * grid.n * kernel.dim
    if points > MAX_POINTS:
        return fail_with(ctx, TOO_LARGE, "the forward curves are limited to %g points in all, got %g", MAX_POINTS,
                         points, 0)
    cdef Mark start = mark(ctx), kept = mark_of(&ctx.kept)
    cdef Stage* stages = <Stage*> allocate(ctx, &ctx.scratch, grid.n * sizeof(Stage))
    cdef Py_ssize_t length = 0, at = 0, i
    if ctx.status or plan_stages(ctx, kernel, grid, stages, error):
        return ctx.status
    for i in range(grid.n):
        length += stages[i].length
    cdef double* data = doubles(ctx, length)
    if ctx.status:
        return ctx.status
    for i in range(grid.n):
        copy(stages[i].length, stages[i].data, data + at)
        at += stages[i].length
    release_to(&ctx.kept, kept)

    if route_open(ctx, route, FORWARD_CURVES, kernel.dim, length, 2 * <Py_ssize_t> grid.n):
        return ctx.status
    copy(length, data, route.tables.data)
    for i in range(grid.n):
        route.tables.index[2 * i], route.tables.index[2 * i + 1] = stages[i].rank, stages[i].normals
        route.size = max(route.size, stages[i].rank)
        route.normals += stages[i].normals
    route.points, route.work = 1 + grid.tenor_count, 2 * route.size + padded(route.normals)
    release(ctx, start)
    return ctx.status


cdef void forward_curves_apply(const Route* route, int n, const double* normals, int points, double* work,
                               double* values) noexcept nogil:
    cdef int width = points * route.dim, old = 0, rank, count
    cdef double* state = work
    cdef double* before = work + route.size * LANES
    cdef const double* data = route.tables.data
    cdef Py_ssize_t i
    for i in range(n):
        rank, count = route.tables.index[2 * i], route.tables.index[2 * i + 1]
        state, before = before, state
        clear(rank * LANES, state)
        clear(width * LANES, values + i * width * LANES)
        multiply_lanes(rank, old, data, before, state)
        multiply_lanes(rank, count, data + packed_size(rank, old), normals, state)
        data += packed_size(rank, old + count)
        multiply_lanes(width, rank, data, state, values + i * width * LANES)
        data += packed_size(route.points * route.dim, rank)
        normals += count * LANES
        old = rank


cdef void forward_curves_transpose(const Route* route, int n, const double* weights, double* work,
                                   double* normals) noexcept nogil:
    cdef int d = route.dim, old, rank, count
    cdef double* gradient = work  # in the state
    cdef double* earlier = work + route.size * LANES
    cdef const double* data = route.tables.data + route.tables.length
    cdef Py_ssize_t i
    normals += route.normals * LANES
    clear(route.size * LANES, gradient)
    for i in range(n - 1, -1, -1):
        rank, count = route.tables.index[2 * i], route.tables.index[2 * i + 1]
        old = route.tables.index[2 * i - 2] if i > 0 else 0
        data -= packed_size(route.points * d, rank)
        multiply_lanes_transposed(d, rank, data, weights + i * d * LANES, gradient)
        data -= packed_size(rank, old + count)
        normals -= count * LANES
        multiply_lanes_transposed(rank, count, data + packed_size(rank, old), gradient, normals)
        clear(old * LANES, earlier)
        multiply_lanes_transposed(rank, old, data, gradient, earlier)
        gradient, earlier = earlier, gradient


cdef void forward_curves_set_noise(const Route* route, int n, const double* noise, double* normals) noexcept nogil:
    cdef Py_ssize_t each = route.dim * LANES, i
    for i in range(n):
        if noise == NULL:
            clear(each, normals)
        else:
            copy(each, noise + i * each, normals)
        normals += route.tables.index[2 * i + 1] * LANES


cdef void forward_curves_draw(const Route* route, int n, Source* source, double* work, Drawn out) noexcept nogil:
    cdef double* normals = work + 2 * route.size * LANES
    cdef Py_ssize_t each = route.dim * LANES, i
    take_normals(source, route.normals, normals)
    forward_curves_apply(route, n, normals, route.points, work, out.values)
    if out.noise != NULL:
        for i in range(n):
            copy(each, normals, out.noise + i * each)
            normals += route.tables.index[2 * i + 1] * LANES
