from libc.math cimport fabs, pow, sqrt

from context cimport INVALID, Mark, allocate, doubles, fail, kept_doubles, mark, release
from convolution cimport convolution_matrix, convolution_moments
from covariance cimport variance_blur
from graded cimport Rule
from kernel cimport BRIDGE, COVARIANCE, FRACTIONAL_BROWNIAN, Factors, kernel_factors
from ladder cimport RUNGS, Powers, extrapolate, ladder_build, powers_add
from linalg cimport cholesky, copy, gram, rescale
from self_similar cimport (
    is_self_similar, self_similar_matrix, self_similar_overlap, self_similar_scale, self_similar_trace,
)
from triangle cimport noise_loadings, noise_rule, project_covariance

cdef enum:
    PROBE = 4  # terms that a second quadrature recomputes

cdef const double OTHER_DENSITY = 1.37


cdef int projection_open(Context* ctx, Projection* projection, const Kernel* kernel,
                         double t) noexcept nogil:
    cdef int d = kernel.dim, offset = 0, i, j
    cdef Mark start = mark(ctx)
    cdef Factors factors
    cdef Block* block
    cdef bint all_similar = True
    projection.kernel, projection.t, projection.T, projection.frozen = kernel, t, -1, False
    projection.largest, projection.overlaps = 2048, NULL
    for i in range(3):
        projection.ladders[i].size[0] = 0
    projection.blocks = <Block*> allocate(ctx, &ctx.kept, d * sizeof(Block))
    projection.mix = kept_doubles(ctx, d * d)
    if kernel_factors(ctx, kernel, &factors):
        return ctx.status
    projection.count = factors.count
    copy(d * d, factors.mix, projection.mix)
    for i in range(factors.count):
        block = projection.blocks + i
        block.kernel, block.source, block.offset = factors.blocks[i], block, offset
        block.self_similar, block.root_scale = is_self_similar(block.kernel, t), 1
        block.size, block.capacity, block.square, block.defect = 0, 0, -1, 0
        block.trace = kept_doubles(ctx, block.kernel.dim * block.kernel.dim)
        offset += block.kernel.dim
        all_similar &= block.self_similar
        for j in range(i - 1, -1, -1):
            if factors.blocks[j] == block.kernel:
                block.source = projection.blocks + j
        if not (block.self_similar or block.kernel.kind == BRIDGE):
            projection.largest = min(projection.largest, 1024 if block.kernel.convolution else 512,
                                     max(32, 2048 // block.kernel.dim))
    release(ctx, start)
    if all_similar:
        projection.overlaps = kept_doubles(ctx, d * d)
    for i in range(d if all_similar and not ctx.status else 0):
        for j in range(i + 1):
            projection.overlaps[i * d + j] = projection.overlaps[j * d + i] = self_similar_overlap(
                projection.blocks[i].kernel, projection.blocks[j].kernel)
    return ctx.status


cdef double total_gap(Py_ssize_t n, const double* x, const double* y) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(n):
        total += fabs(x[i] - y[i])
    return total


cdef int assemble_bridge(Context* ctx, Block* block, double t, double T, double* work) noexcept nogil:
    """Brownian motion's covariance, less (s − t)(u − t)/(pin − t)."""
    cdef double span = T - t, share = span / (block.kernel.horizon - t)
    cdef double factor = (block.kernel.scale * span) ** 2
    self_similar_matrix(block.kernel, block.size, block.matrix, work)
    block.matrix[0] -= share / 4
    block.matrix[block.size] -= share / (4 * sqrt(3.0))
    block.matrix[block.size + 1] -= share / 12
    cdef Py_ssize_t j
    for j in range(block.size):
        rescale(j + 1, factor, block.matrix + j * block.size)
    block.trace[0] = factor * (0.5 - share / 3)
    return ctx.status


cdef int assemble_convolution(Context* ctx, Block* block, double span) noexcept nogil:
    # K*e_k has a power singularity at T, so its Gram matrix needs several times as many terms.
    cdef int d = block.kernel.dim, size = d * d, p = block.size, q = 8 * p if p * d <= 256 else 4 * p, a
    cdef double* moments = doubles(ctx, <Py_ssize_t> (p + q + 1) * size)
    cdef double* factor = doubles(ctx, <Py_ssize_t> p * q * size)
    cdef double* probe = doubles(ctx, (PROBE + 1) * size)
    cdef double trace = 0
    if (ctx.status or convolution_moments(ctx, block.kernel, span, p + q + 1, p + q, 1, moments, block.trace)
            or convolution_matrix(ctx, d, moments, p, q, factor)
            or convolution_moments(ctx, block.kernel, span, PROBE, p + q, OTHER_DENSITY, probe + size, probe)):
        return ctx.status
    gram(ctx, False, p * d, q * d, 1, factor, q * d, 0, block.matrix, p * d)
    for a in range(d):
        trace += block.trace[a * d + a]
    block.defect = total_gap(size, block.trace, probe) + sqrt(trace) * total_gap(PROBE * size, moments,
                                                                                 probe + size)
    return ctx.status


cdef int by_triangle(Context* ctx, const Kernel* kernel, double t, double T, int count, int resolution,
                     double density, double* matrix, double* trace, double* square) noexcept nogil:
    cdef int d = kernel.dim
    cdef Rule rule
    if kernel.kind == COVARIANCE:
        return project_covariance(ctx, kernel, T, count, resolution, density, matrix, trace, square)
    if noise_rule(ctx, kernel, t, T, resolution, density, &rule):
        return ctx.status
    cdef double* loadings = doubles(ctx, <Py_ssize_t> count * rule.size * d * d)
    if not (ctx.status or noise_loadings(ctx, kernel, t, T, &rule, t, T, count, resolution, density,
                                         loadings, trace)):
        gram(ctx, False, count * d, rule.size * d, 1, loadings, rule.size * d, 0, matrix, count * d)
    return ctx.status


cdef int assemble_triangle(Context* ctx, Block* block, double t, double T) noexcept nogil:
    cdef int d = block.kernel.dim, n = PROBE * d, j
    cdef double* probe = doubles(ctx, n * n + d * d)
    cdef double unused
    if ctx.status or by_triangle(ctx, block.kernel, t, T, block.size, block.size, 1, block.matrix,
                                 block.trace, &block.square):
        return ctx.status
    if block.kernel.trusted or by_triangle(ctx, block.kernel, t, T, PROBE, block.size, OTHER_DENSITY,
                                           probe + d * d, probe, &unused):
        return ctx.status
    block.defect = total_gap(d * d, block.trace, probe)
    for j in range(n):
        block.defect += total_gap(j + 1, block.matrix + <Py_ssize_t> j * block.size * d, probe + d * d + j * n)
    return ctx.status


cdef int check_positive(Context* ctx, const Block* block) noexcept nogil:
    cdef int d = block.kernel.dim, n = block.size * d
    cdef double* matrix = doubles(ctx, <Py_ssize_t> n * n)
    cdef double slack = block.defect + 1e-300
    cdef Py_ssize_t i
    if ctx.status:
        return ctx.status
    copy(<Py_ssize_t> n * n, block.matrix, matrix)
    for i in range(d):
        slack += 1e-9 * fabs(block.trace[i * (d + 1)])
    for i in range(n):
        matrix[i * (n + 1)] += slack
    if not cholesky(ctx, n, matrix, n):
        fail(ctx, INVALID, "covariance must be positive semidefinite, but it has a negative eigenvalue")
    return ctx.status


cdef int assemble(Context* ctx, Block* block, double t, double T, int size) noexcept nogil:
    cdef const Kernel* kernel = block.kernel
    cdef Mark start = mark(ctx)
    cdef double* work = doubles(ctx, 4 * size)
    cdef double blur = 0
    if size > block.capacity:
        block.matrix = kept_doubles(ctx, (<Py_ssize_t> size * kernel.dim) * size * kernel.dim)
        block.capacity = size
    block.size, block.defect = size, 0
    if ctx.status:
        return ctx.status
    if block.self_similar:
        self_similar_matrix(kernel, size, block.matrix, work)
        block.trace[0] = self_similar_trace(kernel)
    elif kernel.kind == BRIDGE:
        assemble_bridge(ctx, block, t, T, work)
    else:
        if kernel.convolution:
            assemble_convolution(ctx, block, T - t)
        else:
            assemble_triangle(ctx, block, t, T)
        if kernel.kind != COVARIANCE:
            variance_blur(ctx, kernel, 0.5 * (t + T), &blur)
        # Two rules that are each off by e can differ by much less than e.
        block.defect = 8 * block.defect + 2 * blur * (T - t)
        if kernel.kind == COVARIANCE:
            check_positive(ctx, block)
    release(ctx, start)
    return ctx.status


cdef int projection_reach(Context* ctx, Projection* projection, double T, int size) noexcept nogil:
    cdef Block* block
    cdef int i
    if projection.frozen:
        return ctx.status
    for i in range(projection.count):
        block = projection.blocks + i
        if block.self_similar and T != projection.T:
            block.root_scale = self_similar_scale(block.kernel) * pow(T - projection.t, block.kernel.hurst + 0.5)
        if block.source == block and (block.size < size or (T != projection.T and not block.self_similar)):
            if assemble(ctx, block, projection.t, T, size):
                return ctx.status
    projection.T = T
    return ctx.status


cdef void add_block_powers(Powers* powers, const Kernel* kernel, double t) noexcept nogil:
    cdef int j
    for j in range(1, kernel.orders):
        powers_add(powers, False, kernel.order[j] - kernel.order[0])
    if t == 0 and (kernel.kind in (FRACTIONAL_BROWNIAN, COVARIANCE) or kernel.origin < 1):
        powers_add(powers, True, 8 * kernel.order[0] - 2)
    if kernel.kind == COVARIANCE:
        powers_add(powers, True, 4 * kernel.order[0])


cdef double unexplained_trace(const Block* block, double t, int size) noexcept nogil:
    cdef int d = block.kernel.dim, rung = 1
    cdef double gaps[RUNGS]
    cdef double missed = 0, seen = 0, error
    cdef Py_ssize_t k
    cdef Powers powers
    cdef Ladder ladder
    if block.self_similar or block.kernel.kind == BRIDGE:
        return 0
    powers.seeds = powers.steps = 0
    powers_add(&powers, True, 2 * block.kernel.order[0] - 1)
    powers_add(&powers, False, 1)
    add_block_powers(&powers, block.kernel, t)
    ladder_build(&ladder, size, &powers)
    for k in range(size * d - 1, -1, -1):
        seen += block.matrix[k * (block.size * d + 1)]
        if rung < ladder.rungs and k == ladder.size[rung] * d:
            gaps[rung], rung = seen, rung + 1
    for k in range(d):
        missed += block.trace[k * (d + 1)]
    return min(fabs(missed - seen + extrapolate(&ladder, gaps, &error)), fabs(missed - seen))


cdef const Ladder* projection_ladder(Projection* projection, int purpose, int size) noexcept nogil:
    # The symbol of C falls as ξ^(−2α), so the tail of tr Cʲ is of order size^(1 − 2jα). Legendre polynomials
    # resolve 1/size² at the ends, so a term x^γ in the eigenfunctions costs size^(−2 − 4γ).
    cdef Ladder* ladder = &projection.ladders[purpose]
    cdef double alpha = projection.kernel.order[0]
    cdef const Kernel* kernel
    cdef Powers powers
    cdef int i
    if ladder.size[0] == size:
        return ladder
    powers.seeds = powers.steps = 0
    if purpose == MEAN_TERM:
        powers_add(&powers, True, 2 + 4 * alpha)
    else:
        powers_add(&powers, True, (4 if purpose == AFTER_TRACE else 6) * alpha - 1)
    powers_add(&powers, False, 1)
    powers_add(&powers, False, 2 * alpha)
    for i in range(projection.count):
        kernel = projection.blocks[i].kernel
        powers_add(&powers, False, 2 * (kernel.order[0] - alpha))
        add_block_powers(&powers, kernel, projection.t)
    ladder_build(ladder, size, &powers)
    return ladder
