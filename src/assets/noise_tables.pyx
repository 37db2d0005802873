from libc.math cimport INFINITY, sqrt
from libc.string cimport memset

from complex_ldl cimport packed_row
from complex_math cimport norm
from context cimport Mark, allocate, doubles, integers, kept_doubles, mark, release
from kernel cimport INHOMOGENEOUS
from kernel_expansion cimport kernel_symbol
from kernel_matrix cimport may_have_spike
from kernel_variation cimport kernel_variation, oscillation_degree
from ladder cimport Powers, ladder_build, ladder_build_for_slopes
from linalg cimport clear, copy, gram, mirror
from noise_images cimport Images, add_determinant_powers, add_mean_powers, block_images, unexplained_images
from tail_rule cimport TAIL_NODES, tail_rule_build

cdef enum:
    # Limits on memory and time.
    MAX_UNKNOWNS = 1024
    FEW_TERMS = 32            # up to which twice as many unknowns are allowed
    MAX_ENTRIES = 1 << 25
    MAX_TRIANGLE_SIZE = 128   # for a kernel that is not a convolution
    MAX_KINKED_SIZE = 128     # for one with kinks or jumps, where more terms gain little
    # The terms of an image for each polynomial. What they miss is measured, and counted as a defect.
    CONVOLUTION_LENGTH = 8
    TRIANGLE_LENGTH = 4

# Derived: the lowest rung is 0.4 of the size, and the symbol's frequencies must start above a resonance.
cdef const double ABOVE_RESONANCE = 2.7

cdef struct Strided:
    const double* values
    Py_ssize_t row, column


cdef int first_alike(const NoiseBasis* basis, int block) noexcept nogil:
    cdef int first = 0
    while basis.blocks[first] != basis.blocks[block]:
        first += 1
    return first


cdef int noise_basis_open(Context* ctx, NoiseBasis* basis, int count, const Kernel** blocks,
                          double horizon) noexcept nogil:
    cdef Pattern* pattern = &basis.pattern
    cdef int block, noise, first = 0
    basis.count, basis.blocks, basis.homogeneous, pattern.dim, pattern.most = count, blocks, True, 0, 1
    memset(basis.levels, 0, sizeof(basis.levels))
    for block in range(count):
        pattern.dim, pattern.most = pattern.dim + blocks[block].dim, max(pattern.most, blocks[block].dim)
        basis.homogeneous &= blocks[block].homogeneity != INHOMOGENEOUS
    basis.variations = <Variation*> allocate(ctx, &ctx.scratch, count * sizeof(Variation))
    basis.block_of = integers(ctx, pattern.dim)
    pattern.first, pattern.slots = integers(ctx, pattern.dim), integers(ctx, pattern.dim)
    for block in range(count):
        if ctx.status:
            break
        if first_alike(basis, block) == block:
            kernel_variation(ctx, blocks[block], 0, horizon, basis.variations + block)
        else:
            basis.variations[block] = basis.variations[first_alike(basis, block)]
        for noise in range(first, first + blocks[block].dim):
            basis.block_of[noise], pattern.first[noise], pattern.slots[noise] = block, first, blocks[block].dim
        first += blocks[block].dim
    return ctx.status


cdef bint all_convolutions(const NoiseBasis* basis) noexcept nogil:
    cdef int block
    for block in range(basis.count):
        if not basis.blocks[block].convolution:
            return False
    return True


cdef bint level_fits(const NoiseBasis* basis, int level) noexcept nogil:
    if level >= LEVELS:
        return False
    cdef int size = level_size(level), unknowns = size * basis.pattern.dim, most = basis.pattern.most, block
    for block in range(basis.count):
        if size > MAX_KINKED_SIZE and basis.variations[block].breaks > 0:
            return False
    if size > MAX_TRIANGLE_SIZE and not all_convolutions(basis):
        return False
    if unknowns > (2 * MAX_UNKNOWNS if size <= FEW_TERMS else MAX_UNKNOWNS):
        return False
    return packed_row(unknowns) * most * (most + 2) <= MAX_ENTRIES


cdef int first_level(const NoiseBasis* basis, double T) noexcept nogil:
    cdef int level = 0, degree = 0, block
    for block in range(basis.count):
        degree = max(degree, oscillation_degree(basis.variations + block, T))
    while level_size(level) < ABOVE_RESONANCE * degree and level_fits(basis, level + 1):
        level += 1
    return level


cdef void build_ladder(const NoiseBasis* basis, int size, const Powers* powers, Ladder* ladder) noexcept nogil:
    if basis.moves_orders:
        ladder_build_for_slopes(ladder, size, powers)
    else:
        ladder_build(ladder, size, powers)


cdef int build_ladders(Context* ctx, const NoiseBasis* basis, Tables* tables) noexcept nogil:
    cdef double order = INFINITY
    cdef Powers powers
    cdef int block
    powers.seeds = powers.steps = 0
    for block in range(basis.count):
        order = min(order, basis.blocks[block].order[0])
    for block in range(basis.count):
        add_mean_powers(&powers, basis.blocks[block], order)
    build_ladder(basis, tables.size, &powers, &tables.mean_ladder)
    for block in range(basis.count):
        add_determinant_powers(ctx, &powers, basis.blocks[block], order)
    build_ladder(basis, tables.size, &powers, &tables.ladder)
    tail_rule_build(&tables.tail, &tables.ladder, order)
    return ctx.status


cdef Tables* open_tables(Context* ctx, const NoiseBasis* basis, int size) noexcept nogil:
    cdef const Pattern* pattern = &basis.pattern
    cdef int dim = pattern.dim, noise, earlier, block
    cdef Tables* tables = <Tables*> allocate(ctx, &ctx.kept, sizeof(Tables))
    cdef int* start = <int*> allocate(ctx, &ctx.kept, dim * sizeof(int))
    cdef int* spiked = <int*> allocate(ctx, &ctx.kept, dim * sizeof(int))
    if ctx.status:
        return NULL
    tables.size, tables.unknowns, tables.T, tables.start, tables.width = size, size * dim, -1, start, 0
    tables.length = size * (CONVOLUTION_LENGTH if all_convolutions(basis) else TRIANGLE_LENGTH)
    tables.terms = pattern.most * (pattern.most + 2)
    tables.spikes, tables.spiked = 0, spiked
    for noise in range(dim):  # blocks that are alike share their images
        block, earlier = first_alike(basis, basis.block_of[noise]), 0
        while basis.block_of[earlier] != block:
            earlier += 1
        if earlier == noise:
            start[noise], tables.width = tables.width, tables.width + size * pattern.slots[noise] ** 2
        start[noise] = start[earlier] + noise - pattern.first[noise]
        if may_have_spike(basis.blocks[block]):
            spiked[tables.spikes], tables.spikes = noise, tables.spikes + 1
            if earlier == noise:
                tables.width += 1
    if tables.spikes:
        tables.overlaps = kept_doubles(ctx, <Py_ssize_t> dim * tables.width)
        tables.root_masses = kept_doubles(ctx, dim * RUNGS)
    tables.images = kept_doubles(ctx, <Py_ssize_t> tables.length * tables.width)
    tables.entries = kept_doubles(ctx, packed_row(tables.unknowns) * tables.terms)
    tables.trace, tables.missed = kept_doubles(ctx, dim * dim), kept_doubles(ctx, dim * dim * RUNGS)
    tables.crossed = kept_doubles(ctx, (dim * pattern.most) ** 2 * RUNGS)
    tables.symbols = <double complex*> kept_doubles(ctx, 2 * TAIL_NODES * dim * dim)
    tables.remainders = <Remainder*> allocate(ctx, &ctx.kept, dim * sizeof(Remainder))
    if ctx.status or build_ladders(ctx, basis, tables):
        return NULL
    return tables


cdef inline double layer_frequency(int size) noexcept nogil:
    """1 ÷ the thinnest layer at an end of the unit interval that the lowest rung resolves."""
    return 0.25 * size * size


cdef Remainder block_remainder(const Kernel* kernel, const Variation* variation, double T, const Images* images,
                               const double complex* layer_symbol) noexcept nogil:
    cdef int d = kernel.dim, width = images.size * d, row, i
    cdef Remainder remainder = Remainder(edge=0, layer=0, defect=images.defect, unexplained=0)
    for row in range(images.length * d):
        for i in range(width - d, width):
            remainder.edge += images.values[<Py_ssize_t> row * width + i] ** 2
    if variation.fastest * T > layer_frequency(images.size):
        for i in range(d * d):
            remainder.layer += norm(layer_symbol[i])
    # A resonance above the lowest rung is too narrow for the symbol's few frequencies.
    cdef bint symbol_serves = kernel.closed_symbol and ABOVE_RESONANCE * variation.frequency * T <= 2 * images.size
    if kernel.homogeneity == INHOMOGENEOUS and not symbol_serves:
        remainder.unexplained = unexplained_images(kernel, images)
    return remainder


cdef void place_spike(const Images* images, int noise, Tables* tables) noexcept nogil:
    cdef double mass = images.first_square
    cdef int degree = 0, rung, i
    for i in range(tables.length):
        tables.images[<Py_ssize_t> i * tables.width + profile_column(tables, noise)] = images.profile[i]
    for rung in range(tables.ladder.rungs - 1, -1, -1):
        while degree < tables.ladder.size[rung]:
            mass, degree = mass - images.values[degree] ** 2, degree + 1
        tables.root_masses[noise * RUNGS + rung] = sqrt(max(mass, 0.0))


cdef int assemble_block(Context* ctx, const NoiseBasis* basis, int block, double T, Tables* tables) noexcept nogil:
    """Fill in the images, trace, symbols and remainders of this block and of those like it."""
    cdef const Kernel* kernel = basis.blocks[block]
    cdef int d = kernel.dim, dim = basis.pattern.dim, each = tables.size * d * d, noise, first, i, a
    cdef Mark start = mark(ctx)
    cdef double complex* symbols = <double complex*> doubles(ctx, 2 * (TAIL_NODES + 1) * d * d)
    cdef double frequencies[TAIL_NODES + 1]
    cdef Images images
    images.size, images.length = tables.size, tables.length
    for i in range(TAIL_NODES):
        frequencies[i] = tables.tail.frequencies[i] / T
    frequencies[TAIL_NODES] = layer_frequency(tables.size) / T
    if (ctx.status or kernel_symbol(ctx, kernel, TAIL_NODES + 1, frequencies, symbols)
            or block_images(ctx, kernel, basis.variations + block, T, &images)):
        return ctx.status
    cdef Remainder remainder = block_remainder(kernel, basis.variations + block, T, &images,
                                               symbols + TAIL_NODES * d * d)
    for noise in range(dim):
        if basis.blocks[basis.block_of[noise]] != kernel:
            continue
        first, tables.remainders[noise] = basis.pattern.first[noise], remainder
        a = noise - first
        copy(d, images.trace + a * d, tables.trace + noise * dim + first)
        for i in range(TAIL_NODES):
            copy(2 * d, <double*> (symbols + (i * d + a) * d),
                 <double*> (tables.symbols + (i * dim + noise) * dim + first))
        if images.profile != NULL:
            place_spike(&images, noise, tables)
        if basis.block_of[noise] == block and a == 0:
            for i in range(tables.length):
                copy(each, images.values + <Py_ssize_t> i * each,
                     tables.images + <Py_ssize_t> i * tables.width + tables.start[noise])
    release(ctx, start)
    return ctx.status


cdef void fill_pair(const Pattern* pattern, const double* products, int left, int right,
                    Tables* tables) noexcept nogil:
    """The entries between two noises."""
    cdef int dim = pattern.dim, most = pattern.most, j, k, s, t
    cdef Py_ssize_t width = tables.width
    cdef const double* row
    cdef double* entry
    for j in range(tables.size):
        for k in range(j + 1 if right <= left else j):
            entry = tables.entries + (packed_row(j * dim + left) + k * dim + right) * tables.terms
            for t in range(pattern.slots[right]):
                entry[t] = tables.images[j * width + image_column(tables, pattern, right, t, k)]
            for s in range(pattern.slots[left]):
                entry[most + s] = tables.images[k * width + image_column(tables, pattern, left, s, j)]
                row = products + image_column(tables, pattern, left, s, j) * width
                for t in range(pattern.slots[right]):
                    entry[(2 + s) * most + t] = row[image_column(tables, pattern, right, t, k)]


cdef inline Strided entry_of(const Tables* tables, const Pattern* pattern, int noise, int slot) noexcept nogil:
    """The projection of one entry of K."""
    return Strided(values=tables.images + image_column(tables, pattern, noise, slot, 0), row=tables.width,
                   column=pattern.slots[noise])


cdef inline Strided transposed(Strided a) noexcept nogil:
    return Strided(values=a.values, row=a.column, column=a.row)


cdef inline double product_at(Strided a, Strided b, int j, int k) noexcept nogil:
    return a.values[j * a.row + k * a.column] * b.values[j * b.row + k * b.column]


cdef void add_leading_sums(const Tables* tables, Strided a, Strided b, double factor, double* out) noexcept nogil:
    """out[rung] += factor·Σ a[j, k]·b[j, k] over the rung's square."""
    cdef int rung = tables.ladder.rungs - 1, j, k
    cdef double total = 0
    for j in range(tables.size):
        for k in range(j):
            total += product_at(a, b, j, k) + product_at(a, b, k, j)
        total += product_at(a, b, j, j)
        if j + 1 == tables.ladder.size[rung]:
            out[rung] += factor * total
            rung -= 1


cdef void fill_traces(const Pattern* pattern, Tables* tables) noexcept nogil:
    cdef int dim = pattern.dim, most = pattern.most, left, right, s, t, i
    cdef double* missed
    cdef Strided a
    for i in range(dim * dim * RUNGS):
        tables.missed[i] = tables.trace[i // RUNGS]
    clear((dim * most) ** 2 * RUNGS, tables.crossed)
    for left in range(dim):
        for s in range(pattern.slots[left]):
            a = entry_of(tables, pattern, left, s)
            missed = tables.missed + ((pattern.first[left] + s) * dim + pattern.first[left]) * RUNGS
            for t in range(pattern.slots[left]):
                add_leading_sums(tables, a, entry_of(tables, pattern, left, t), -1, missed + t * RUNGS)
            for right in range(dim):
                for t in range(pattern.slots[right]):
                    add_leading_sums(tables, a, transposed(entry_of(tables, pattern, right, t)), 1,
                                     tables.crossed + (((left * most + s) * dim + right) * most + t) * RUNGS)


cdef int assemble_tables(Context* ctx, const NoiseBasis* basis, double T, Tables* tables) noexcept nogil:
    cdef int dim = basis.pattern.dim, block, left, right, i
    cdef Mark start = mark(ctx)
    tables.T, tables.is_stiff = -1, False
    clear(dim * dim, tables.trace)
    clear(2 * TAIL_NODES * dim * dim, <double*> tables.symbols)
    for block in range(basis.count):
        tables.is_stiff |= basis.variations[block].fastest * T > tables.ladder.size[tables.ladder.rungs - 1]
        if first_alike(basis, block) == block and assemble_block(ctx, basis, block, T, tables):
            return ctx.status
    cdef double* products = doubles(ctx, <Py_ssize_t> tables.width * tables.width)
    if ctx.status:
        return ctx.status
    gram(ctx, True, tables.width, tables.length, 1, tables.images, tables.width, 0, products, tables.width)
    if ctx.status:
        return ctx.status
    mirror(tables.width, products, tables.width)
    clear(packed_row(tables.unknowns) * tables.terms, tables.entries)
    for left in range(dim):
        for right in range(dim):
            fill_pair(&basis.pattern, products, left, right, tables)
    for i in range(tables.spikes):
        copy(tables.width, products + <Py_ssize_t> profile_column(tables, tables.spiked[i]) * tables.width,
             tables.overlaps + <Py_ssize_t> tables.spiked[i] * tables.width)
    fill_traces(&basis.pattern, tables)
    tables.T = T
    release(ctx, start)
    return ctx.status


cdef const Tables* tables_at(Context* ctx, NoiseBasis* basis, int level, double T) noexcept nogil:
    cdef double span = 1 if basis.homogeneous else T
    if basis.levels[level] == NULL:
        basis.levels[level] = open_tables(ctx, basis, level_size(level))
    if ctx.status or (basis.levels[level].T != span and assemble_tables(ctx, basis, span, basis.levels[level])):
        return NULL
    return basis.levels[level]
