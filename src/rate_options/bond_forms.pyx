from libc.math cimport INFINITY, log1p, pow, sqrt

from bond_system cimport derivative_count
from context cimport NUMERICAL, Mark, doubles, fail, integers, mark, release, zeros
from factorisation cimport factor_plus_identity
from linalg cimport clear, copy, dot, eigh, gemm, identity, solve_rows
from small_product cimport row_products

# The share of a bond's variance that dropped normals may hold at the first level. Derived: it moves a price by
# half as much, a fortieth of the tolerance.
cdef const double DROPPED_VARIANCE = 5e-8
cdef const double DROPPED_PER_LEVEL = 0.1
# The weight of an earlier bond's variance beside the last one's. Derived: results come from the second level on,
# where a price would be within its tolerance even if the coupons held all of its value.
cdef const double EARLIER_WEIGHT = 0.04


cdef double form_variance(const BondForms* forms, int i) noexcept nogil:
    cdef const double* square = forms.squares + <Py_ssize_t> i * square_size(forms)
    cdef const double* linear = forms.linears + i * linear_size(forms)
    return (2 * forms.columns * dot(square_size(forms), square, square)
            + 4 * dot(linear_size(forms), linear, linear))


cdef int add_earlier_variances(Context* ctx, const ExpiryLoadings* loadings, const BondForms* forms,
                               const int* ends, const double* vectors, double* variances) noexcept nogil:
    """Earlier bonds have only the leading rows of W. There a normal that the last bond hardly sees can still meet
    the offsets and the main normal, at the first order in its own size."""
    cdef int n = loadings.normals, m = forms.columns, rows = ends[forms.count - 2], k, i, c, first, length
    cdef double* images = doubles(ctx, <Py_ssize_t> n * rows)
    cdef double* linears = doubles(ctx, m)
    cdef double cross, largest
    cdef const double* own
    if ctx.status:
        return ctx.status
    gemm(ctx, False, True, n, rows, n, 1, vectors, n, loadings.matrix, n, 0, images, rows)
    for k in range(n - 1):
        own, cross, largest = images + <Py_ssize_t> k * rows, 0, 0
        clear(m, linears)
        for i in range(1, forms.count - 1):
            first, length = ends[i - 1], ends[i] - ends[i - 1]
            cross += dot(length, own + first, images + <Py_ssize_t> (n - 1) * rows + first)
            for c in range(m):
                linears[c] += dot(length, own + first, loadings.offsets + <Py_ssize_t> c * loadings.rows + first)
            largest = max(largest, 4 * (m * cross * cross + dot(m, linears, linears)))
        variances[k] += EARLIER_WEIGHT * largest
    return ctx.status


cdef int principal_normals(Context* ctx, const ExpiryLoadings* loadings, const BondForms* forms, const int* ends,
                           double dropped, double* basis, int* kept) noexcept nogil:
    """The rows of `basis` become the eigenvectors of the last bond's WᵀW that matter to any bond."""
    cdef int n = loadings.normals, m = forms.columns, rows = ends[forms.count - 1], k, c
    cdef Mark start = mark(ctx)
    cdef double* vectors = doubles(ctx, n * n)
    cdef double* variances = doubles(ctx, n)
    cdef double* linear = doubles(ctx, <Py_ssize_t> m * n)
    cdef double total = 0, lost = 0
    kept[0] = 0
    if ctx.status or n == 0:
        return ctx.status
    gemm(ctx, True, False, n, n, rows, 1, loadings.matrix, n, loadings.matrix, n, 0, vectors, n)
    gemm(ctx, False, False, m, n, rows, 1, loadings.offsets, loadings.rows, loadings.matrix, n, 0, linear, n)
    if eigh(ctx, n, vectors, n, variances, True):
        return ctx.status
    for k in range(n):
        variances[k] = 2 * m * variances[k] ** 2
        for c in range(m):
            variances[k] += 4 * dot(n, vectors + k * n, linear + <Py_ssize_t> c * n) ** 2
        total += variances[k]
    if forms.count > 2 and n > 1 and add_earlier_variances(ctx, loadings, forms, ends, vectors, variances):
        return ctx.status
    # A normal multiplies the bond by its own exponential, so however wild the others are it counts against 1.
    cdef double negligible = dropped * min(total, 1.0)
    for k in range(n):
        lost += variances[k]
        if lost > negligible:
            copy(n, vectors + k * n, basis + (n - 1 - k) * n)
            kept[0] += 1
    release(ctx, start)
    return ctx.status


cdef void add_products(int rows, int count, const double* left, int stride, int n, const double* right,
                       double* out) noexcept nogil:
    """out (count × n) += left (count × rows) times right (rows × n). Too small a job for BLAS."""
    cdef Py_ssize_t i, r, k
    for i in range(count):
        for r in range(rows):
            for k in range(n):
                out[i * n + k] += left[i * stride + r] * right[r * n + k]


cdef struct Rows:
    int stride             # of the offsets
    const double* matrix   # W or a derivative, on the kept normals; NULL if it is 0
    const double* offsets


cdef void accumulate(Context* ctx, const BondForms* forms, const int* ends, Rows left, Rows right, double* squares,
                     double* linears) noexcept nogil:
    """Add left.matrixᵀ·right.matrix and left.offsetsᵀ·right.matrix over the rows that each bond adds."""
    cdef int n = forms.normals, first, rows
    cdef Py_ssize_t i
    if right.matrix == NULL:
        return
    for i in range(1, forms.count):
        first, rows = ends[i - 1], ends[i] - ends[i - 1]
        add_products(rows, forms.columns, left.offsets + first, left.stride, n, right.matrix + first * n,
                     linears + i * linear_size(forms))
        if left.matrix == NULL:
            continue
        if n == 1:
            add_products(rows, 1, left.matrix + first, 0, 1, right.matrix + first, squares + i)
        else:
            gemm(ctx, True, False, n, n, rows, 1, left.matrix + first * n, n, right.matrix + first * n, n, 1,
                 squares + i * n * n, n)


cdef void running_sums(int count, Py_ssize_t size, double* blocks) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(size, count * size):
        blocks[i] += blocks[i - size]


cdef int fill_forms(Context* ctx, const BondSystem* system, const ExpiryLoadings* loadings, const int* ends,
                    const double* basis, BondForms* forms) noexcept nogil:
    cdef int n = forms.normals, wide = loadings.normals, rows = ends[forms.count - 1]
    cdef Mark start = mark(ctx)
    cdef double* matrices = doubles(ctx, 2 * <Py_ssize_t> rows * n)
    cdef double* turned
    cdef double* squares
    cdef double* linears
    cdef Rows value, moved
    cdef Py_ssize_t k
    if ctx.status:
        return ctx.status
    for k in range(1 + forms.derivatives):
        squares = forms.squares + k * forms.count * square_size(forms)
        linears = forms.linears + k * forms.count * linear_size(forms)
        moved.stride, moved.matrix = loadings.rows, NULL
        moved.offsets = loadings.offsets + k * forms.columns * loadings.rows
        if k <= system.directions.count:
            turned = matrices + <Py_ssize_t> rows * n if k else matrices
            gemm(ctx, False, True, rows, n, wide, 1, loadings.matrix + k * loadings.rows * wide, wide, basis, wide,
                 0, turned, n)
            moved.matrix = turned
        if k == 0:
            value = moved
        else:
            accumulate(ctx, forms, ends, moved, value, squares, linears)
        accumulate(ctx, forms, ends, value, moved, squares, linears)
        running_sums(forms.count, square_size(forms), squares)
        running_sums(forms.count, linear_size(forms), linears)
    release(ctx, start)
    return ctx.status


cdef int inverse_root(Context* ctx, int n, const double* square, double* work, double* out,
                      double* log_determinant) noexcept nogil:
    """out·outᵀ = (I + 2·square)⁻¹. `work` holds n·(n + 2) numbers."""
    cdef double* excess = work + n * n
    cdef int k
    if n == 1:
        out[0], log_determinant[0] = 1 / sqrt(1 + 2 * square[0]), log1p(2 * square[0])
        return ctx.status
    for k in range(n * n):
        work[k] = 2 * square[k]
    if not factor_plus_identity(ctx, n, work, excess, excess + n):
        return fail(ctx, NUMERICAL, "the variance of the short rate is too large for double precision")
    identity(n, out)
    solve_rows(ctx, False, n, work, n, n, out, n)
    log_determinant[0] = 0
    for k in range(n):
        log_determinant[0] += log1p(excess[k])
    return ctx.status


cdef int fill_measures(Context* ctx, BondForms* forms) noexcept nogil:
    """Bond i's measure has the precision I + 2·A_i."""
    cdef int n = forms.normals, m = forms.columns
    cdef Py_ssize_t size = linear_size(forms), i, k
    cdef Mark start = mark(ctx)
    cdef double* work = doubles(ctx, n * (n + 2))
    cdef double* whitened = doubles(ctx, size)
    cdef double* spread
    cdef double log_determinant = 0
    for i in range(forms.count):
        spread = forms.spreads + i * n * n
        if ctx.status or inverse_root(ctx, n, forms.squares + i * n * n, work, spread, &log_determinant):
            return ctx.status
        clear(size, whitened)
        add_products(n, m, forms.linears + i * size, n, n, spread, whitened)
        forms.log_means[i] = -0.5 * m * log_determinant
        for k in range(size):
            forms.log_means[i] += 2 * whitened[k] * whitened[k]
            whitened[k] *= -2
        row_products(ctx, m, n, whitened, spread, forms.means + i * size)
    release(ctx, start)
    return ctx.status


cdef void add_remainder(const ExpiryLoadings* loadings, int rows, const Remainder* remainder,
                        BondForms* forms) noexcept nogil:
    cdef const double* offsets
    cdef Py_ssize_t c
    forms.linears[(forms.count - 1) * linear_size(forms) + forms.normals - 1] = 0.5 * sqrt(remainder.variance)
    # The bond's own measure lowers a Gaussian remainder by its variance. Once that takes it under 0, the Gaussian
    # does not keep to the bound below.
    if remainder.variance > remainder.mean:
        return
    # q is the integral of a square, less these two constants.
    forms.least = -remainder.mean
    for c in range(forms.columns):
        offsets = loadings.offsets + c * loadings.rows
        forms.least -= dot(rows, offsets, offsets)


cdef int bond_forms_build(Context* ctx, const BondSystem* system, const ExpiryLoadings* loadings,
                          const int* nodes, const Remainder* remainder, BondForms* forms) noexcept nogil:
    cdef int rank = system.setting.weight.rank, wide = loadings.normals, i
    cdef double dropped = DROPPED_VARIANCE * pow(DROPPED_PER_LEVEL, system.setting.level)
    cdef double* basis = zeros(ctx, (wide + 1) * wide)
    cdef int* ends = integers(ctx, forms.count)
    if ctx.status:
        return ctx.status
    for i in range(forms.count):
        ends[i] = nodes[i] * rank
    if principal_normals(ctx, loadings, forms, ends, dropped, basis, &forms.normals):
        return ctx.status
    if remainder != NULL:
        forms.normals += 1
    forms.derivatives, forms.least = derivative_count(system.directions), -INFINITY
    forms.squares = zeros(ctx, (1 + forms.derivatives) * forms.count * square_size(forms))
    forms.linears = zeros(ctx, (1 + forms.derivatives) * forms.count * linear_size(forms))
    forms.log_means, forms.means = zeros(ctx, forms.count), zeros(ctx, forms.count * linear_size(forms))
    forms.spreads = doubles(ctx, <Py_ssize_t> forms.count * square_size(forms))
    if ctx.status or forms.normals == 0 or fill_forms(ctx, system, loadings, ends, basis, forms):
        return ctx.status
    if remainder != NULL:
        add_remainder(loadings, ends[forms.count - 1], remainder, forms)
    return fill_measures(ctx, forms)
