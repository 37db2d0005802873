from context cimport NUMERICAL, Mark, allocate, doubles, fail, mark, release, zeros
from linalg cimport all_finite, axpy, cholesky, gemm, gram, solve_rows
from mesh_matrices cimport mesh_kernel


cdef void add_weighted(const MeshSetting* setting, const double* root, int outputs, int inputs,
                       const double* blocks, double* out) noexcept nogil:
    """out (outputs·rank × inputs·dim) += root times each dim × dim block."""
    cdef int d = setting.weight.dim, rank = setting.weight.rank, a, b, c
    cdef Py_ssize_t i, j
    cdef const double* source
    cdef double* row
    if d == 1:
        axpy(<Py_ssize_t> outputs * inputs, root[0], blocks, out)
        return
    for i in range(outputs):
        for a in range(rank):
            row = out + (i * rank + a) * inputs * d
            for b in range(d):
                source = blocks + (i * inputs * d + b) * d
                for c in range(d):
                    for j in range(inputs):
                        row[j * d + c] += root[a * d + b] * source[j * d * d + c]


cdef int add_moving_weights(Context* ctx, const MeshSetting* setting, double origin, const LagMesh* outputs,
                            const LagMesh* noise, double* blocks) noexcept nogil:
    """What a derivative of the kernel gains from the weights of the nodes at time 0."""
    cdef int size = setting.kernel.dim * setting.kernel.dim
    cdef Py_ssize_t pairs = <Py_ssize_t> outputs.size * noise.size, i
    cdef double* own = doubles(ctx, pairs * size)
    if ctx.status or mesh_kernel(ctx, setting, setting.kernel, outputs, noise, own):
        return ctx.status
    for i in range(pairs):
        axpy(size, origin * noise.origin_slopes[i % noise.size], own + i * size, blocks + i * size)
    return ctx.status


cdef double* weighted_kernel(Context* ctx, const MeshSetting* setting, Direction direction, const LagMesh* outputs,
                             const LagMesh* noise) noexcept nogil:
    """Rᵀ·K, with the direction's kernel or root in place of the model's."""
    cdef Py_ssize_t pairs = <Py_ssize_t> outputs.size * noise.size
    cdef const Kernel* kernel = setting.kernel if direction.kernel == NULL else direction.kernel
    cdef const double* root = direction.root
    if root == NULL:
        root = setting.weight.root
    cdef double* out = zeros(ctx, pairs * setting.weight.rank * kernel.dim)
    cdef Mark start = mark(ctx)
    cdef double* blocks = doubles(ctx, pairs * kernel.dim * kernel.dim)
    if not (ctx.status or mesh_kernel(ctx, setting, kernel, outputs, noise, blocks)):
        if direction.origin != 0 and noise.origin_slopes != NULL:
            add_moving_weights(ctx, setting, direction.origin, outputs, noise, blocks)
        add_weighted(setting, root, outputs.size, noise.size, blocks, out)
    release(ctx, start)
    return out


cdef int assemble(Context* ctx, const BondSystem* system, Direction direction, SystemMatrices* out) noexcept nogil:
    """P and J, with F in the place of M."""
    out.past = weighted_kernel(ctx, system.setting, direction, &system.past, &system.past)
    out.future = weighted_kernel(ctx, system.setting, direction, &system.future, &system.future)
    out.loadings = weighted_kernel(ctx, system.setting, direction, &system.future, &system.past)
    out.past_factor = zeros(ctx, <Py_ssize_t> system.columns * system.columns)
    out.future_factor = zeros(ctx, <Py_ssize_t> system.rows * system.rows)
    return ctx.status


cdef int factor_with_identity(Context* ctx, int n, double* matrix) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        matrix[i * (n + 1)] += 1
    if not (all_finite(<Py_ssize_t> n * n, matrix) and cholesky(ctx, n, matrix, n)):
        fail(ctx, NUMERICAL, "the variance of the short rate is too large for double precision")
    return ctx.status


cdef void transpose(int rows, int columns, const double* matrix, double* out) noexcept nogil:
    cdef Py_ssize_t i, j
    for i in range(rows):
        for j in range(columns):
            out[j * rows + i] = matrix[i * columns + j]


cdef int solve_columns(Context* ctx, int n, const double* lower, int columns, double* matrix) noexcept nogil:
    """matrix (n × columns) becomes lower⁻¹·matrix."""
    cdef Mark start = mark(ctx)
    cdef double* turned = doubles(ctx, <Py_ssize_t> n * columns)
    if ctx.status:
        return ctx.status
    transpose(n, columns, matrix, turned)
    solve_rows(ctx, False, n, lower, n, columns, turned, n)
    transpose(columns, n, turned, matrix)
    release(ctx, start)
    return ctx.status


cdef int whiten(Context* ctx, const BondSystem* system, double* cross) noexcept nogil:
    """F becomes N⁻¹·F·L⁻ᵀ."""
    solve_rows(ctx, False, system.columns, system.value.past_factor, system.columns, system.rows, cross,
               system.columns)
    if system.compounded:
        return ctx.status
    return solve_columns(ctx, system.rows, system.value.future_factor, system.columns, cross)


cdef int factor_derivative(Context* ctx, int n, const double* lower, double* matrix) noexcept nogil:
    """Given H with ∂(lower·lowerᵀ) = H + Hᵀ, leave lower⁻¹·∂lower, which is triangular."""
    cdef Py_ssize_t i, j
    solve_rows(ctx, False, n, lower, n, n, matrix, n)
    if solve_columns(ctx, n, lower, n, matrix):
        return ctx.status
    for i in range(n):
        for j in range(i):
            matrix[i * n + j] += matrix[j * n + i]
            matrix[j * n + i] = 0
    return ctx.status


cdef int differentiate(Context* ctx, const BondSystem* system, Direction direction,
                       SystemMatrices* out) noexcept nogil:
    cdef const SystemMatrices* value = &system.value
    cdef int rows = system.rows, columns = system.columns
    cdef int observed = system.past.size * system.setting.weight.rank
    cdef int inputs = system.future.size * system.setting.weight.dim
    if assemble(ctx, system, direction, out) or whiten(ctx, system, out.loadings):
        return ctx.status
    gemm(ctx, True, False, columns, columns, observed, 2, out.past, columns, value.past, columns, 0,
         out.past_factor, columns)
    factor_derivative(ctx, columns, value.past_factor, out.past_factor)
    gemm(ctx, False, True, rows, columns, columns, -1, value.loadings, columns, out.past_factor, columns, 1,
         out.loadings, columns)
    if system.compounded:
        return ctx.status
    gemm(ctx, False, True, rows, rows, inputs, 2, out.future, inputs, value.future, inputs, 0, out.future_factor,
         rows)
    factor_derivative(ctx, rows, value.future_factor, out.future_factor)
    gemm(ctx, False, False, rows, columns, rows, -1, out.future_factor, rows, value.loadings, columns, 1,
         out.loadings, columns)
    return ctx.status


cdef int bond_system_factorise(Context* ctx, BondSystem* system) noexcept nogil:
    cdef int d = system.setting.weight.dim, rank = system.setting.weight.rank, k
    cdef int inputs = system.future.size * d
    cdef SystemMatrices* value = &system.value
    cdef Direction none = Direction(kernel=NULL, root=NULL, origin=0, unit=0)
    system.rows, system.columns = system.future.size * rank, system.past.size * d
    system.derivatives = <SystemMatrices*> allocate(ctx, &ctx.scratch,
                                                    system.directions.count * sizeof(SystemMatrices))
    if assemble(ctx, system, none, value):
        return ctx.status
    gram(ctx, True, system.columns, system.past.size * rank, 2, value.past, system.columns, 0, value.past_factor,
         system.columns)
    if not system.compounded:
        gram(ctx, False, system.rows, inputs, 2, value.future, inputs, 0, value.future_factor, system.rows)
        factor_with_identity(ctx, system.rows, value.future_factor)
    if factor_with_identity(ctx, system.columns, value.past_factor) or whiten(ctx, system, value.loadings):
        return ctx.status
    for k in range(system.directions.count):
        if differentiate(ctx, system, system.directions.moves[k], system.derivatives + k):
            break
    return ctx.status
