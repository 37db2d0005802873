# The route's own X is A·u, for its normals u. Then u + Aᵀ(AAᵀ)⁻¹(x − A·u) has their law given that X is x. W's
# steps are themselves among the normals, so where they are shared they are copied, and A leaves them out.
#
# data of `guidance`: 1 ÷ the deviation of each pivot, then the rows of the Cholesky factor of their correlations.
# index: the entries of `Header`, then the row of X that each pivot is.
from libc.math cimport sqrt

from context cimport Mark, doubles, integers, interrupted, mark, release
from forward_curves cimport forward_curves_apply, forward_curves_set_noise, forward_curves_transpose
from lane_series cimport series_dot
from linalg cimport clear, copy, pivoted_cholesky
from path_rows cimport LANES, padded, tables_open
from quad cimport QUAD, quad, quad_load, quad_store
from route cimport route_draw, take_normals

cdef extern from *:
    """
    VW_CLONES static void solve_both_ways(int, const double *, double *);
    """

cdef enum Header:
    SHARES_STEPS = 0
    POINTS_OF_X = 1  # at each time: 2 if the first tenor is 0
    RANK = 2
    HEADER = 3

# A value is left to follow from the others when they leave it less than this share of its variance. Derived: the
# two routes' covariances differ by about 1e-14, which must be small beside it.
cdef const double IMPLIED = 1e-11


cdef int own_covariance(Context* ctx, const Route* route, int n, bint increments, double* matrix,
                        double* variances) noexcept nogil:
    """AAᵀ, and the whole variance of each row of X."""
    cdef Py_ssize_t rows = <Py_ssize_t> n * route.dim, first, i
    cdef double* normals = doubles(ctx, route.normals * LANES)
    cdef double* values = doubles(ctx, rows * LANES)
    cdef double* work = doubles(ctx, route.work * LANES)
    cdef double squares[LANES]
    cdef int count, lane
    for first from 0 <= first < rows by LANES:
        if ctx.status or interrupted(ctx):
            return ctx.status
        count = min(rows - first, <Py_ssize_t> LANES)
        clear(rows * LANES, values)
        for lane in range(count):
            values[(first + lane) * LANES + lane] = 1
        clear(route.normals * LANES, normals)
        forward_curves_transpose(route, n, values, work, normals)
        clear(LANES, squares)
        series_dot(route.normals, normals, normals, squares)
        copy(count, squares, variances + first)
        if increments:
            forward_curves_set_noise(route, n, NULL, normals)
        forward_curves_apply(route, n, normals, 1, work, values)
        for lane in range(count):
            for i in range(rows):
                matrix[(first + lane) * rows + i] = values[i * LANES + lane]
    return ctx.status


cdef int guided_plan(Context* ctx, Route* route, Route* guide, int n, const Grid* grid) noexcept nogil:
    cdef Py_ssize_t rows = <Py_ssize_t> n * route.dim, i, j
    cdef Mark start = mark(ctx)
    cdef double* matrix = doubles(ctx, rows * rows)
    cdef double* scales = doubles(ctx, rows)
    cdef int* order = integers(ctx, rows)
    cdef int rank = 0
    if ctx.status or own_covariance(ctx, route, n, grid.increments, matrix, scales):
        return ctx.status
    for i in range(rows):
        scales[i] = 1 / sqrt(scales[i]) if scales[i] > 1e-290 else 0
        for j in range(i + 1):
            matrix[i * rows + j] *= scales[i] * scales[j]
    if pivoted_cholesky(ctx, rows, matrix, rows, IMPLIED, order, &rank):
        return ctx.status
    if tables_open(ctx, &route.guidance, rank + <Py_ssize_t> rank * (rank + 1) // 2, HEADER + rank):
        return ctx.status
    route.guidance.index[<int> SHARES_STEPS], route.guidance.index[<int> RANK] = grid.increments, rank
    route.guidance.index[<int> POINTS_OF_X] = 2 if grid.tenor_count > 0 and grid.tenors[0] == 0 else 1
    for i in range(rank):
        route.guidance.index[HEADER + i], route.guidance.data[i] = order[i], scales[order[i]]
        copy(i + 1, matrix + i * rows, route.guidance.data + rank + i * (i + 1) // 2)
    route.guide = guide
    route.work = padded(route.normals) + 4 * rows + max(route.work, guide.work)
    release(ctx, start)
    return ctx.status


cdef void solve_both_ways "solve_both_ways"(int n, const double* lower, double* rows) noexcept nogil:
    """rows = (L·Lᵀ)⁻¹·rows, for a triangle that is stored row after row."""
    cdef const double* row
    cdef quad value
    cdef Py_ssize_t i, j
    cdef int k
    for k from 0 <= k < LANES by QUAD:
        for i in range(n):
            row, value = lower + i * (i + 1) // 2, quad_load(rows + i * LANES + k)
            for j in range(i):
                value -= row[j] * quad_load(rows + j * LANES + k)
            quad_store(rows + i * LANES + k, (1 / row[i]) * value)
        for i in range(n - 1, -1, -1):
            row = lower + i * (i + 1) // 2
            value = (1 / row[i]) * quad_load(rows + i * LANES + k)
            quad_store(rows + i * LANES + k, value)
            for j in range(i):
                quad_store(rows + j * LANES + k, quad_load(rows + j * LANES + k) - row[j] * value)


cdef void weigh_gap(const Route* route, int n, const double* wanted, double* values, double* work) noexcept nogil:
    """Replace the route's own `values` by (AAᵀ)⁻¹(wanted − values)."""
    cdef const double* scales = route.guidance.data
    cdef const int* pivots = route.guidance.index + <int> HEADER
    cdef int rank = route.guidance.index[<int> RANK], lane
    cdef Py_ssize_t i, at
    for i in range(rank):
        for lane in range(LANES):
            at = pivots[i] * LANES + lane
            work[i * LANES + lane] = scales[i] * (wanted[at] - values[at])
    solve_both_ways(rank, scales + rank, work)
    clear(<Py_ssize_t> n * route.dim * LANES, values)
    for i in range(rank):
        for lane in range(LANES):
            values[pivots[i] * LANES + lane] = scales[i] * work[i * LANES + lane]


cdef void guided_draw(const Route* route, int n, Source* source, double* work, Drawn out) noexcept nogil:
    cdef Py_ssize_t each = route.dim * LANES, length = n * each, i, point
    cdef bint increments = route.guidance.index[<int> SHARES_STEPS]
    cdef double* normals = work
    cdef double* own = normals + padded(route.normals) * LANES
    cdef double* gap = own + length
    cdef double* scratch = gap + 3 * length
    cdef Drawn wanted = Drawn(values=gap + length, noise=gap + 2 * length, states=NULL)
    route_draw(route.guide, n, source, scratch, wanted)
    take_normals(source, route.normals, normals)
    if increments:
        forward_curves_set_noise(route, n, wanted.noise, normals)
    forward_curves_apply(route, n, normals, 1, scratch, own)
    weigh_gap(route, n, wanted.values, own, gap)
    forward_curves_transpose(route, n, own, scratch, normals)
    if increments:
        forward_curves_set_noise(route, n, wanted.noise, normals)
    forward_curves_apply(route, n, normals, route.points, scratch, out.values)
    for i in range(n):
        for point in range(route.guidance.index[<int> POINTS_OF_X]):
            copy(each, wanted.values + i * each, out.values + (i * route.points + point) * each)
    if out.noise != NULL:
        copy(length, wanted.noise, out.noise)
