from libc.math cimport fabs, pow
from libc.string cimport memset

from assembly cimport assemble_block, choose_assembly, largest_assembly
from context cimport Mark, allocate, kept_doubles, mark, release
from kernel cimport STATIONARY_INCREMENTS, Factors, kernel_factors
from ladder cimport RUNGS, extrapolate, ladder_build, powers_add
from linalg cimport copy
from self_similar cimport self_similar_overlap, self_similar_scale


cdef int fill_overlaps(Context* ctx, Projection* projection) noexcept nogil:
    cdef int d = projection.count, i, j
    cdef const Block* blocks = projection.blocks
    cdef double* overlaps
    for i in range(d):
        if blocks[i].assembly != SELF_SIMILAR:
            return ctx.status
    overlaps = kept_doubles(ctx, d * d)
    if ctx.status:
        return ctx.status
    for i in range(d):
        for j in range(i + 1):
            if i > 0 and blocks[i].source == blocks[i - 1].source:
                overlaps[i * d + j] = overlaps[(i - 1) * d + min(j, i - 1)]
            else:
                overlaps[i * d + j] = self_similar_overlap(blocks[i].kernel, blocks[j].kernel)
            overlaps[j * d + i] = overlaps[i * d + j]
    projection.overlaps = overlaps
    return ctx.status


cdef int projection_open(Context* ctx, Projection* projection, const Kernel* kernel,
                         double t) noexcept nogil:
    cdef int d = kernel.dim, offset = 0, i, j
    cdef Mark start = mark(ctx)
    cdef Factors factors
    cdef Block* block
    projection.kernel, projection.t, projection.T, projection.latest = kernel, t, -1, t
    projection.count, projection.largest, projection.overlaps, projection.frozen = 0, MAX_UNKNOWNS, NULL, False
    for i in range(3):
        projection.ladders[i].size[0] = 0
    if kernel_factors(ctx, kernel, &factors):
        return ctx.status
    projection.blocks = <Block*> allocate(ctx, &ctx.kept, factors.count * sizeof(Block))
    projection.mix = kept_doubles(ctx, d * d)
    if ctx.status:
        return ctx.status
    projection.count = factors.count
    copy(d * d, factors.mix, projection.mix)
    memset(projection.blocks, 0, factors.count * sizeof(Block))
    for i in range(factors.count):
        block = projection.blocks + i
        block.kernel, block.source, block.offset = factors.blocks[i], block, offset
        block.assembly, block.root_scale, block.square = choose_assembly(block.kernel, t), 1, -1
        block.trace = kept_doubles(ctx, block.kernel.dim * block.kernel.dim)
        offset += block.kernel.dim
        for j in range(i - 1, -1, -1):
            if factors.blocks[j] == block.kernel:
                block.source = projection.blocks + j
        projection.largest = min(projection.largest, largest_assembly(block))
    release(ctx, start)
    return ctx.status or fill_overlaps(ctx, projection)


cdef void projection_borrow(Projection* projection, const Projection* other) noexcept nogil:
    cdef int i, j
    for i in range(projection.count):
        for j in range(other.count):
            if other.blocks[j].kernel == projection.blocks[i].kernel:
                projection.blocks[i].source = other.blocks[j].source
                projection.blocks[i].square = other.blocks[j].square
                projection.blocks[i].square_error = other.blocks[j].square_error


cdef int projection_reach(Context* ctx, Projection* projection, double T, int size) noexcept nogil:
    cdef Block* block
    cdef int i
    if ctx.status or projection.frozen:
        return ctx.status
    projection.T, projection.latest = T, max(projection.latest, T)
    for i in range(projection.count):
        block = projection.blocks + i
        if block.assembly == SELF_SIMILAR and block.T != T:
            block.root_scale = self_similar_scale(block.kernel) * pow(T - projection.t, block.kernel.hurst + 0.5)
            block.T = T
        if block.source == block and (block.size < size or block.T != T):
            if assemble_block(ctx, projection, block, size):
                break
    return ctx.status


cdef double resonant_size(const Projection* projection) noexcept nogil:
    cdef double frequency = 0
    cdef int i
    for i in range(projection.count):
        frequency = max(frequency, projection.blocks[i].source.variation.frequency)
    return 0.5 * frequency * (projection.T - projection.t)


cdef void add_block_powers(Powers* powers, const Kernel* kernel, double t) noexcept nogil:
    cdef int j
    for j in range(1, kernel.orders):
        powers_add(powers, False, kernel.order[j] - kernel.order[0])
    # A covariance like s^(2H) at time 0.
    if t == 0 and (kernel.origin < 1 or kernel.covariance_only or kernel.homogeneity == STATIONARY_INCREMENTS):
        powers_add(powers, True, 8 * kernel.order[0] - 2)
    if kernel.covariance_only:
        powers_add(powers, True, 4 * kernel.order[0])


cdef double unexplained_trace(const Block* block, double t, int size) noexcept nogil:
    cdef int d = block.kernel.dim, rung = 1
    cdef double gaps[RUNGS]
    cdef double whole = 0, seen = 0, error
    cdef Py_ssize_t k
    cdef Powers powers
    cdef Ladder ladder
    if block.assembly in (SELF_SIMILAR, CLOSED_FORM):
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
        whole += block.trace[k * (d + 1)]
    return min(fabs(whole - seen + extrapolate(&ladder, gaps, &error)), fabs(whole - seen))


cdef void projection_powers(const Projection* projection, int purpose, Powers* powers) noexcept nogil:
    # The symbol of C falls as ξ^(−2α), so the tail of tr Cʲ is of order size^(1 − 2jα). Legendre polynomials
    # resolve 1/size² at the ends, so a term x^γ in the eigenfunctions costs size^(−2 − 4γ).
    cdef double alpha = projection.kernel.order[0]
    cdef const Kernel* kernel
    cdef int i
    powers.seeds = powers.steps = 0
    if purpose == MEAN_TERM:
        powers_add(powers, True, 2 + 4 * alpha)
    elif purpose == AFTER_TRACE:
        powers_add(powers, True, 4 * alpha - 1)
    else:
        powers_add(powers, True, 6 * alpha - 1)
    powers_add(powers, False, 1)
    powers_add(powers, False, 2 * alpha)
    for i in range(projection.count):
        kernel = projection.blocks[i].kernel
        powers_add(powers, False, 2 * (kernel.order[0] - alpha))
        add_block_powers(powers, kernel, projection.t)


cdef const Ladder* projection_ladder(Projection* projection, int purpose, int size) noexcept nogil:
    cdef Ladder* ladder = &projection.ladders[purpose]
    cdef Powers powers
    if ladder.size[0] != size:
        projection_powers(projection, purpose, &powers)
        ladder_build(ladder, size, &powers)
    return ladder
