from libc.math cimport fma, sqrt

from complex_math cimport make
from context cimport INVALID, TOO_LARGE, Mark, allocate, doubles, fail, fail_with, integers, mark, release, zeros
from curve cimport curve_basis_size
from kernel cimport Factors, is_pure_power, kernel_factors
from kernel_parameters cimport same_kernel
from linalg cimport all_finite, axpy, copy, dot, eigh, gemm, gram, rescale

cdef enum:
    MAX_NOISES = 128  # in one cluster

cdef const double NORM_ROUNDING = 1e-12  # how far above 1 rounding may leave a norm that is meant to be 1
cdef const double DEPENDENT = 1e-14      # what rounding leaves of a row that lies in the span of the others

# The noise of one column of X that reaches the chosen assets.
cdef struct Noise:
    int dim, count
    const Kernel** blocks
    double* directions  # dim × d, orthonormal
    double* loading     # assets × dim


cdef double largest_square(Context* ctx, int rows, int columns, const double* matrix) noexcept nogil:
    """The square of the largest singular value."""
    cdef Mark start = mark(ctx)
    cdef double* products = doubles(ctx, <Py_ssize_t> rows * rows)
    cdef double* values = doubles(ctx, rows)
    if ctx.status:
        return 0
    gram(ctx, False, rows, columns, 1, matrix, columns, 0, products, rows)
    if ctx.status or eigh(ctx, rows, products, rows, values, False):
        return 0
    cdef double largest = max(values[rows - 1], 0.0)
    release(ctx, start)
    return largest


cdef int check_assets(Context* ctx, const Assets* model) noexcept nogil:
    cdef int d = model.kernel.dim, m = model.g0.columns
    cdef double square
    if model.kernel.covariance_only:
        return fail(ctx, INVALID, "kernel must be a kernel, not a covariance")
    if model.g0.rows != d or model.g0.batch != 1:
        return fail_with(ctx, INVALID, "g0 must be one curve with %g rows, got %g with %g", d, model.g0.batch,
                         model.g0.rows)
    if model.leverage != NULL:
        square = dot(d, model.leverage, model.leverage)
    elif not all_finite(<Py_ssize_t> m * d * m, model.rho):
        return fail(ctx, INVALID, "rho must be finite")
    else:
        square = largest_square(ctx, m, d * m, model.rho)
    if not sqrt(square) <= 1 + NORM_ROUNDING:
        fail_with(ctx, INVALID, "leverage or rho must have a norm of at most 1, got %g", sqrt(square), 0, 0)
    return ctx.status


cdef int orthonormal_rows(int count, int length, const double* rows, double* out) noexcept nogil:
    """An orthonormal basis of the rows' span, by Gram–Schmidt done twice. Returns its size."""
    cdef int rank = 0, i, j
    cdef double* row
    cdef double before, after
    for i in range(count):
        if rank == length:
            break
        row = out + <Py_ssize_t> rank * length
        copy(length, rows + <Py_ssize_t> i * length, row)
        before = sqrt(dot(length, row, row))
        for _ in range(2):
            for j in range(rank):
                axpy(length, -dot(length, out + <Py_ssize_t> j * length, row), out + <Py_ssize_t> j * length, row)
        after = sqrt(dot(length, row, row))
        if after > DEPENDENT * before:
            rescale(length, 1 / after, row)
            rank += 1
    return rank


cdef double ratio_of(const Kernel* kernel, const Kernel* other) noexcept nogil:
    """The number that takes the scalar kernel `other` to `kernel`, or 0 if none is known to."""
    if same_kernel(kernel, other):
        return 1
    if is_pure_power(kernel) and is_pure_power(other) and kernel.hurst == other.hurst and other.scale != 0:
        return kernel.scale / other.scale
    return 0


cdef void add_scalar_noise(const Factors* factors, int first, int offset, int assets, int d, double* mix,
                           double* rows, Noise* noise) noexcept nogil:
    """The blocks that share a scalar kernel reach the assets through at most `assets` rotated directions.

    Their columns of `mix` are cleared, so that they are not added again.
    """
    cdef double ratio
    cdef int i, a, rank
    for i in range(assets * d):
        rows[i] = 0
    for i in range(first, factors.count):
        ratio = ratio_of(factors.blocks[i], factors.blocks[first])
        if ratio != 0:
            for a in range(assets):
                rows[a * d + offset], mix[a * d + offset] = ratio * mix[a * d + offset], 0
        offset += factors.blocks[i].dim
    rank = orthonormal_rows(assets, d, rows, noise.directions + noise.dim * d)
    for _ in range(rank):
        for a in range(assets):
            noise.loading[a * d + noise.dim] = dot(d, rows + a * d, noise.directions + noise.dim * d)
        noise.blocks[noise.count] = factors.blocks[first]
        noise.count, noise.dim = noise.count + 1, noise.dim + 1


cdef void add_matrix_noise(const Kernel* block, int offset, int assets, int d, const double* mix,
                           Noise* noise) noexcept nogil:
    cdef double square = 0
    cdef int i, a
    for a in range(assets):
        square += dot(block.dim, mix + a * d + offset, mix + a * d + offset)
    if square == 0:
        return
    for i in range(block.dim):
        for a in range(d):
            noise.directions[(noise.dim + i) * d + a] = 1 if a == offset + i else 0
    for a in range(assets):
        copy(block.dim, mix + a * d + offset, noise.loading + a * d + noise.dim)
    noise.blocks[noise.count] = block
    noise.count, noise.dim = noise.count + 1, noise.dim + block.dim


cdef int find_noise(Context* ctx, const Kernel* kernel, int assets, const int* chosen,
                    Noise* noise) noexcept nogil:
    """The rows of `noise.loading` are d apart."""
    cdef int d = kernel.dim, offset = 0, i
    cdef double* mix = doubles(ctx, assets * d)
    cdef double* rows = doubles(ctx, assets * d)
    cdef Factors factors
    noise.dim = noise.count = 0
    noise.blocks = <const Kernel**> allocate(ctx, &ctx.scratch, d * sizeof(void*))
    noise.directions, noise.loading = doubles(ctx, (d + 1) * d), doubles(ctx, assets * d)
    if ctx.status or kernel_factors(ctx, kernel, &factors):
        return ctx.status
    for i in range(assets):
        copy(d, factors.mix + chosen[i] * d, mix + i * d)
    for i in range(factors.count):
        if factors.blocks[i].dim == 1:
            add_scalar_noise(&factors, i, offset, assets, d, mix, rows, noise)
        else:
            add_matrix_noise(factors.blocks[i], offset, assets, d, mix, noise)
        offset += factors.blocks[i].dim
    return ctx.status


cdef inline double correlation_of(const Assets* model, int asset_noise, int row, int column) noexcept nogil:
    """Of B's entry `asset_noise` with W[row, column]."""
    if model.leverage != NULL:
        return model.leverage[row] if column == asset_noise else 0
    return model.rho[(<Py_ssize_t> asset_noise * model.kernel.dim + row) * model.g0.columns + column]


cdef bint are_coupled(const Assets* model, int j, int k) noexcept nogil:
    cdef int row
    for row in range(model.kernel.dim):
        if correlation_of(model, j, row, k) != 0 or correlation_of(model, k, row, j) != 0:
            return True
    return False


cdef int coupled_columns(const Assets* model, int first, int* taken, int* columns) noexcept nogil:
    """List the columns that are coupled to `first`, directly or not, and return how many there are."""
    cdef int width = 1, visited = 0, k
    columns[0], taken[first] = first, True
    while visited < width and model.leverage == NULL:
        for k in range(first + 1, model.g0.columns):
            if not taken[k] and are_coupled(model, columns[visited], k):
                columns[width], taken[k] = k, True
                width += 1
        visited += 1
    return width


cdef bint is_copy(const Assets* model, int column, int first) noexcept nogil:
    """Whether a column is coupled to no other, and has the correlation that `first` has."""
    cdef int row, k
    if model.leverage != NULL:
        return True
    for row in range(model.kernel.dim):
        if correlation_of(model, column, row, column) != correlation_of(model, first, row, first):
            return False
    for k in range(model.g0.columns):
        if k != column and are_coupled(model, column, k):
            return False
    return True


cdef int fill_mean(Context* ctx, const Curve* g0, const int* chosen, const int* columns,
                   Cluster* cluster) noexcept nogil:
    cdef Py_ssize_t basis = curve_basis_size(g0), rows = basis * cluster.outputs, i
    cdef int copies = cluster.copies, output, which, rank
    cdef double* values = doubles(ctx, rows * copies)
    if ctx.status:
        return ctx.status
    for i in range(rows):
        output = i % cluster.outputs
        for which in range(copies):
            values[i * copies + which] = g0.values[
                (i // cluster.outputs * g0.rows + chosen[output % cluster.assets]) * g0.columns
                + columns[which + output // cluster.assets]]
    cluster.mean = g0[0]
    cluster.mean.rows, cluster.mean.columns, cluster.mean.values = cluster.outputs, copies, values
    if copies <= rows:
        return ctx.status
    # A rotation of the copies leaves a mean to only as many of them as there are rows.
    cdef double* directions = zeros(ctx, (rows + 1) * copies)
    cdef double* rotated = doubles(ctx, rows * rows)
    if ctx.status:
        return ctx.status
    rank = max(orthonormal_rows(rows, copies, values, directions), 1)
    gemm(ctx, False, True, rows, rank, copies, 1, values, copies, directions, copies, 0, rotated, rank)
    cluster.mean.columns, cluster.mean.values = rank, rotated
    return ctx.status


cdef int fill_noise(Context* ctx, const Assets* model, const Noise* noise, const int* columns,
                    Cluster* cluster) noexcept nogil:
    cdef int d = model.kernel.dim, width = cluster.width, j, k, i, row
    cdef double* correlation
    cluster.dim, cluster.count = noise.dim * width, noise.count * width
    if cluster.dim > MAX_NOISES:
        return fail_with(ctx, TOO_LARGE, "the columns that rho couples may hold %g noises, got %g; leverage "
                         "couples none", MAX_NOISES, cluster.dim, 0)
    cluster.blocks = <const Kernel**> allocate(ctx, &ctx.scratch, cluster.count * sizeof(void*))
    cluster.loading = zeros(ctx, cluster.outputs * cluster.dim)
    cluster.correlation, cluster.slack = zeros(ctx, cluster.dim * width), zeros(ctx, width * width)
    if ctx.status:
        return ctx.status
    for k in range(width):
        cluster.slack[k * width + k] = 1
        for i in range(noise.count):
            cluster.blocks[k * noise.count + i] = noise.blocks[i]
        for i in range(cluster.assets):
            copy(noise.dim, noise.loading + i * d,
                 cluster.loading + (k * cluster.assets + i) * cluster.dim + k * noise.dim)
    for i in range(cluster.dim):
        correlation = cluster.correlation + i * width
        for j in range(width):
            for row in range(d):
                correlation[j] += (noise.directions[i % noise.dim * d + row]
                                   * correlation_of(model, columns[j], row, columns[i // noise.dim]))
        for j in range(width):
            axpy(width, -correlation[j], correlation, cluster.slack + j * width)
    return ctx.status


cdef bint rows_agree(int length, const double* first) noexcept nogil:
    """A row and the one after it."""
    cdef double gap = 0
    cdef int i
    for i in range(length):
        gap += (first[i] - first[length + i]) ** 2
    return gap <= DEPENDENT ** 2 * dot(length, first, first)


cdef bint are_twins(const Cluster* cluster) noexcept nogil:
    cdef int columns = cluster.mean.columns
    cdef Py_ssize_t i
    for i in range(cluster.width):
        if not rows_agree(cluster.dim, cluster.loading + i * cluster.assets * cluster.dim):
            return False
    for i in range(curve_basis_size(&cluster.mean) * cluster.width):
        if not rows_agree(columns, cluster.mean.values + i * cluster.assets * columns):
            return False
    return True


cdef int find_clusters(Context* ctx, const Assets* model, int assets, const int* chosen, int* count,
                       Cluster** clusters) noexcept nogil:
    cdef int m = model.g0.columns, most = 1 if model.leverage != NULL else m, first, k
    cdef int* taken = integers(ctx, m)
    cdef int* columns = integers(ctx, m)
    cdef Cluster* cluster
    cdef Noise noise
    count[0], clusters[0] = 0, <Cluster*> allocate(ctx, &ctx.scratch, most * sizeof(Cluster))
    if ctx.status or find_noise(ctx, model.kernel, assets, chosen, &noise):
        return ctx.status
    for k in range(m):
        taken[k] = False
    for first in range(m):
        if taken[first]:
            continue
        cluster = clusters[0] + count[0]
        cluster.assets, cluster.copies, cluster.width = assets, 1, coupled_columns(model, first, taken, columns)
        cluster.outputs = assets * cluster.width
        for k in range(first + 1, m):
            if cluster.width == 1 and not taken[k] and is_copy(model, k, first):
                columns[cluster.copies], taken[k] = k, True
                cluster.copies += 1
        if fill_noise(ctx, model, &noise, columns, cluster) or fill_mean(ctx, model.g0, chosen, columns, cluster):
            break
        cluster.has_twins, cluster.shear = assets == 2 and are_twins(cluster), 0
        count[0] += 1
    return ctx.status


cdef inline double complex exponent(const Cluster* cluster, const Argument* at, int asset) noexcept nogil:
    """The entry of u that multiplies an asset's row, as the shear has left it."""
    if cluster.shear == 0 or asset != cluster.larger:
        return at.u[asset]
    cdef double complex own = at.u[asset], other = at.u[1 - asset]
    return make(fma(cluster.shear, other.real, own.real), fma(cluster.shear, other.imag, own.imag))


cdef double complex diagonal_weight(const Cluster* cluster, const Argument* at, int a, int b) noexcept nogil:
    """An entry of diag u, as the shear has left it."""
    if cluster.shear == 0:
        if a == b:
            return at.u[a]
        return 0
    cdef double complex smaller = at.u[1 - cluster.larger]
    if a != b:
        return cluster.shear * smaller
    if a == cluster.larger:
        return exponent(cluster, at, a) + cluster.shear * (cluster.shear - 1) * smaller
    return smaller


cdef double complex variance_weight(const Cluster* cluster, const Argument* at, int a, int b) noexcept nogil:
    """The same for w."""
    cdef double complex weight = at.w[a * cluster.assets + b]
    if cluster.shear == 0:
        return weight
    cdef int smaller = 1 - cluster.larger
    if a == cluster.larger:
        weight += cluster.shear * at.w[2 * smaller + b]
    if b == cluster.larger:
        weight += cluster.shear * at.w[2 * a + smaller]
    if a == cluster.larger and b == cluster.larger:
        weight += cluster.shear ** 2 * at.w[3 * smaller]
    return weight


cdef void fill_weights(const Cluster* cluster, const Argument* at, const double* slack,
                       double complex* out) noexcept nogil:
    """diag u − 2w on each column, less u·uᵀ times `slack` between columns. NULL stands for the identity."""
    cdef int r = cluster.assets, j, k, a, b
    cdef double complex* row
    cdef double share
    for j in range(cluster.width):
        for a in range(r):
            row = out + (j * r + a) * cluster.outputs
            for k in range(cluster.width):
                share = 1 if j == k else 0
                if slack != NULL:
                    share = slack[j * cluster.width + k]
                for b in range(r):
                    row[k * r + b] = -share * exponent(cluster, at, a) * exponent(cluster, at, b)
            for b in range(r):
                row[j * r + b] += diagonal_weight(cluster, at, a, b)
                if at.w != NULL:
                    row[j * r + b] -= 2 * variance_weight(cluster, at, a, b)


cdef void fill_penalty(const Cluster* cluster, const Argument* at, double complex* out) noexcept nogil:
    fill_weights(cluster, at, cluster.slack, out)


cdef void fill_killing(const Cluster* cluster, const Argument* at, double complex* out) noexcept nogil:
    fill_weights(cluster, at, NULL, out)


cdef void fill_feedback(const Cluster* cluster, const Argument* at, double complex* out) noexcept nogil:
    cdef int i, a
    for i in range(cluster.dim * cluster.width):
        for a in range(cluster.assets):
            out[i * cluster.assets + a] = cluster.correlation[i] * exponent(cluster, at, a)
