# Where the transform is finite at the real parts of u and w, the real part of I + A is positive definite, and
# the unpivoted factorisation gives the continuous branch. What the projection misses of second order in K is
# known from ∫∫K·Kᵀ, and of higher orders from the symbol. The rest is extrapolated.
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, pow, sqrt

from assets_model cimport fill_feedback, fill_killing, fill_penalty
from complex_ldl cimport ComplexFactor, ldl_factorise, ldl_forward, ldl_is_positive, ldl_open
from complex_math cimport modulus
from context cimport Mark, allocate, doubles, mark, release, zeros
from ladder cimport extrapolate_complex
from lane_logarithms cimport add_log_det2
from lanes cimport (
    LANES, Lanes, lane_value, lanes_add, lanes_add_product, lanes_add_scaled, lanes_all, lanes_multiply,
    lanes_scale, lanes_subtract_product, set_lane,
)
from mean cimport trust_mean
from noise_spikes cimport Spikes, add_spike_determinants, add_spike_forms
from noise_tables cimport Remainder, image_column
from symbol_tail cimport Couplings, Pattern, add_jump_tail, add_symbol_tail, new_lanes

cdef extern from *:
    """
    #include "lanes.h"
    VW_CLONES static void load_matrices(const void *, const double *);
    VW_CLONES static void fill_operator(const void *, Lanes *, Lanes *);
    VW_CLONES static void second_order(const void *, Lanes *);
    VW_CLONES static void add_column(const void *, int, Lanes *, Lanes *);
    """

# Roundings that a term collects. An empirical safety factor, which the sweep checks.
cdef const double ROUNDINGS = 8.0
# The share of the rungs' spread that is added from a large `edge` on, where the ladder's expansion does not hold
# yet and its own estimate has no margin. Another such factor.
cdef const double PREMATURE = 0.1
cdef const double LARGE_EDGE = 2.0
# Two more, on the ladder's own estimate. It was found short by up to 1.1 times, and 2.8 times on stiff kernels.
cdef const double SAFETY = 1.5
cdef const double STIFF_SAFETY = 5.0
# The share of the mean's missed terms that A can move, for each unit of `edge`. Found to be under a fortieth.
cdef const double MISSED_SHARE = 0.1

# LANES points of the transform.
cdef struct Batch:
    const Cluster* cluster
    const Pattern* pattern
    const Tables* tables
    const MeanTables* mean
    Couplings small  # with the scaling of a homogeneous kernel
    Lanes* penalty   # c
    Lanes* square    # Bᵀ·B
    ComplexFactor factor
    Spikes spikes


cdef void load_matrices "load_matrices"(const void* pointer, const double* loading) noexcept nogil:
    cdef const Batch* batch = <const Batch*> pointer
    cdef int dim = batch.pattern.dim, outputs = batch.cluster.outputs, i, j, k
    cdef Lanes* pull
    cdef Lanes* B
    cdef Lanes* C
    for i in range(dim):
        pull, B, C = batch.small.pull + i * outputs, batch.small.B + i * dim, batch.small.C + i * dim
        for j in range(outputs):
            for k in range(outputs):
                pull[j] = lanes_add_scaled(pull[j], loading[k * dim + i], batch.penalty[k * outputs + j])
        for j in range(dim):
            for k in range(outputs):
                B[j] = lanes_add_scaled(B[j], loading[k * dim + j], batch.small.feedback[i * outputs + k])
                C[j] = lanes_add_scaled(C[j], loading[k * dim + j], pull[k])
        for j in range(dim):
            for k in range(dim):
                batch.square[j * dim + k] = lanes_add_product(batch.square[j * dim + k], B[j], B[k])


cdef int start_batch(Context* ctx, const NoiseBasis* basis, int count, const Argument* points,
                     Batch* batch) noexcept nogil:
    """Lanes beyond `count` are left at 0."""
    cdef const Cluster* cluster = batch.cluster
    cdef int dim = cluster.dim, outputs = cluster.outputs, lane, i, j
    cdef double complex* matrix = <double complex*> doubles(ctx, 2 * max(dim, outputs) * outputs)
    cdef double* loading = doubles(ctx, outputs * dim)
    cdef double gain = 1
    batch.small = Couplings(pattern=batch.pattern, outputs=outputs, feedback=new_lanes(ctx, dim * outputs),
                            pull=new_lanes(ctx, dim * outputs), B=new_lanes(ctx, dim * dim),
                            C=new_lanes(ctx, dim * dim))
    batch.penalty, batch.square = new_lanes(ctx, outputs * outputs), new_lanes(ctx, dim * dim)
    if ldl_open(ctx, &batch.factor, batch.tables.unknowns):
        return ctx.status
    for lane in range(count):
        fill_feedback(cluster, points + lane, matrix)
        for i in range(dim * outputs):
            set_lane(batch.small.feedback + i, lane, matrix[i])
        fill_penalty(cluster, points + lane, matrix)
        for i in range(outputs * outputs):
            set_lane(batch.penalty + i, lane, matrix[i])
    for j in range(dim):
        if basis.homogeneous:
            gain = pow(points.T, basis.blocks[basis.block_of[j]].order[0])
        for i in range(outputs):
            loading[i * dim + j] = gain * cluster.loading[i * dim + j]
    load_matrices(batch, loading)
    return ctx.status


cdef void fill_operator "fill_operator"(const void* pointer, Lanes* factors, Lanes* lower) noexcept nogil:
    """`factors` (dim × dim × terms) starts as 0, and receives what multiplies each of the tables' entries."""
    cdef const Batch* batch = <const Batch*> pointer
    cdef const Pattern* pattern = batch.pattern
    cdef int dim = pattern.dim, most = pattern.most, terms = batch.tables.terms, left, right, s, t, row, column
    cdef const double* entry = batch.tables.entries
    cdef Lanes* pair
    cdef Lanes total
    for left in range(dim):
        for right in range(dim):
            pair = factors + (left * dim + right) * terms
            for t in range(pattern.slots[right]):
                pair[t] = lanes_scale(-1, batch.small.B[left * dim + pattern.first[right] + t])
            for s in range(pattern.slots[left]):
                pair[most + s] = lanes_scale(-1, batch.small.B[right * dim + pattern.first[left] + s])
                row = pattern.first[left] + s
                for t in range(pattern.slots[right]):
                    pair[(2 + s) * most + t] = batch.small.C[row * dim + pattern.first[right] + t]
    for row in range(batch.tables.unknowns):
        left, right = row % dim, 0
        for column in range(row + 1):
            pair = factors + (left * dim + right) * terms
            total = lanes_add_scaled(lanes_add_scaled(lanes_scale(entry[0], pair[0]), entry[1], pair[1]), entry[2],
                                     pair[2])
            for t in range(3, terms):
                total = lanes_add_scaled(total, entry[t], pair[t])
            lower[column] = total
            entry += terms
            right = right + 1 if right + 1 < dim else 0
        lower += row + 1


cdef void second_order "second_order"(const void* pointer, Lanes* rungs) noexcept nogil:
    """tr K*·c·K, less the part of ½·tr (b·K + K*·bᵀ)² that each rung misses."""
    cdef const Batch* batch = <const Batch*> pointer
    cdef const Pattern* pattern = batch.pattern
    cdef int dim = pattern.dim, most = pattern.most, left, right, s, t, i, rung
    cdef Lanes product = lanes_all(0, 0)
    cdef const double* crossed
    for i in range(dim * dim):
        product = lanes_add_scaled(product, batch.tables.trace[i], batch.small.C[i])
    for rung in range(RUNGS):
        rungs[rung] = product
        for i in range(dim * dim):
            rungs[rung] = lanes_add_scaled(rungs[rung], -batch.tables.missed[i * RUNGS + rung], batch.square[i])
    for left in range(dim):
        for right in range(dim):
            for s in range(pattern.slots[left]):
                for t in range(pattern.slots[right]):
                    product = lanes_multiply(batch.small.B[left * dim + pattern.first[right] + t],
                                             batch.small.B[right * dim + pattern.first[left] + s])
                    crossed = batch.tables.crossed + (((left * most + s) * dim + right) * most + t) * RUNGS
                    for rung in range(RUNGS):
                        rungs[rung] = lanes_add_scaled(rungs[rung], crossed[rung], product)


cdef void add_column "add_column"(const void* pointer, int column, Lanes* h, Lanes* terms) noexcept nogil:
    """Add each degree's part of ⟨h, (I + A)⁻¹h⟩ − ‖b·g‖² to `terms`, for one column of the mean."""
    cdef const Batch* batch = <const Batch*> pointer
    cdef const Pattern* pattern = batch.pattern
    cdef int dim = pattern.dim, outputs = batch.cluster.outputs, columns = batch.cluster.mean.columns
    cdef Py_ssize_t each = outputs * columns
    cdef int degree, noise, slot, a
    cdef const double* row
    cdef const Lanes* pull
    cdef Lanes total
    for degree in range(batch.tables.size):
        for noise in range(dim):
            total = lanes_all(0, 0)
            if degree < batch.mean.degrees:
                row = batch.mean.coefficients + degree * each + column
                for a in range(outputs):
                    total = lanes_add_scaled(total, row[a * columns], batch.small.feedback[noise * outputs + a])
                terms[degree] = lanes_subtract_product(terms[degree], total, total)
            for slot in range(pattern.slots[noise]):
                row = batch.mean.pulled + image_column(batch.tables, pattern, noise, slot, degree) * each + column
                pull = batch.small.pull + (pattern.first[noise] + slot) * outputs
                for a in range(outputs):
                    total = lanes_add_scaled(total, -row[a * columns], pull[a])
            h[degree * dim + noise] = total
    ldl_forward(&batch.factor, h)
    for degree in range(batch.tables.size):
        for a in range(degree * dim, (degree + 1) * dim):
            terms[degree] = lanes_add_product(terms[degree], lanes_multiply(h[a], h[a]), batch.factor.inverses[a])


cdef double missed_size(const Batch* batch, int lane, const double* roots) noexcept nogil:
    """The size of A, if each row of K has the size in `roots`."""
    cdef int dim = batch.pattern.dim, i, j
    cdef double largest = 0, row
    for i in range(dim):
        row = sqrt(modulus(lane_value(batch.square + i * (dim + 1), lane))) * roots[i]
        for j in range(dim):
            row += modulus(lane_value(batch.small.C + i * dim + j, lane)) * roots[i] * roots[j]
            row += 0.5 * modulus(lane_value(batch.small.B + j * dim + i, lane)) * roots[i]
        largest = max(largest, row)
    return largest


cdef void weigh_remainders(const Batch* batch, int lane, double* roots, Rungs* rungs) noexcept nogil:
    cdef int dim = batch.pattern.dim, i, j
    cdef const Remainder* remainders = batch.tables.remainders
    cdef double half = 0.5 * batch.cluster.copies, strength, layers = 0
    for i in range(dim):
        roots[i] = sqrt(remainders[i].edge)
    rungs.edge = missed_size(batch, lane, roots)
    for i in range(dim):
        roots[i], strength = sqrt(remainders[i].layer), modulus(lane_value(batch.square + i * (dim + 1), lane))
        for j in range(dim):
            strength += modulus(lane_value(batch.small.C + i * dim + j, lane))
        rungs.error += half * strength * (remainders[i].defect + rungs.edge * remainders[i].unexplained)
        rungs.rounding += half * strength * batch.tables.trace[i * (dim + 1)]
        layers += roots[i]
    if layers > 0:  # such a layer first shows at the third order
        rungs.error += half * dim * missed_size(batch, lane, roots) ** 3


cdef double complex plain_mean(const Batch* batch, const Argument* at, double complex* killing,
                               Rungs* rungs) noexcept nogil:
    """⟨g, a·g⟩, which is all of log E when the volatility is not random."""
    cdef int outputs = batch.cluster.outputs, a, b
    cdef const MeanTables* mean = batch.mean
    cdef double complex total = 0
    cdef double size
    fill_killing(batch.cluster, at, killing)
    for a in range(outputs):
        for b in range(outputs):
            total -= 0.5 * killing[a * outputs + b] * mean.square[a * outputs + b]
            size = 0.5 * modulus(killing[a * outputs + b])
            rungs.rounding += size * sqrt(mean.square[a * (outputs + 1)] * mean.square[b * (outputs + 1)])
            rungs.missed += size * sqrt(mean.missed[a] * mean.missed[b])
    return total


cdef int sum_determinants(Context* ctx, Batch* batch, Lanes* brackets, double* errors) noexcept nogil:
    """log det₂(I + A) + tr K*·c·K at each rung, and the error of the symbol's quadrature in each lane."""
    cdef const Tables* tables = batch.tables
    cdef Lanes logdet = lanes_all(0, 0)
    cdef int row = 0, end, rung
    second_order(batch, brackets)
    for rung in range(tables.ladder.rungs - 1, -1, -1):
        end = tables.ladder.size[rung] * batch.pattern.dim
        add_log_det2(&batch.factor, row, end, &logdet)
        brackets[rung], row = lanes_add(brackets[rung], logdet), end
    batch.spikes.tables, batch.spikes.couplings, batch.spikes.factor = tables, &batch.small, &batch.factor
    if tables.spikes and add_spike_determinants(ctx, &batch.spikes, brackets, errors):
        return ctx.status
    return add_symbol_tail(ctx, &tables.tail, tables.symbols, &batch.small, brackets, errors)


cdef int sum_forms(Context* ctx, const Batch* batch, Lanes* forms) noexcept nogil:
    """Σ ½⟨h, (I + A)⁻¹h⟩ − ½‖b·g‖² over the mean's columns, at each rung."""
    cdef const Tables* tables = batch.tables
    cdef Lanes* h = <Lanes*> allocate(ctx, &ctx.scratch, tables.unknowns * sizeof(Lanes))
    cdef Lanes* terms = new_lanes(ctx, tables.size)
    cdef Lanes form = lanes_all(0, 0)
    cdef int degree = 0, columns = batch.cluster.mean.columns, column, rung
    if ctx.status:
        return ctx.status
    for column in range(columns):
        add_column(batch, column, h, terms)
        if tables.spikes and add_spike_forms(ctx, &batch.spikes, batch.mean, column, columns, h, forms):
            return ctx.status
    for rung in range(tables.ladder.rungs - 1, -1, -1):
        while degree < tables.ladder.size[rung]:
            form, degree = lanes_add_scaled(form, 0.5, terms[degree]), degree + 1
        forms[rung] = lanes_add(forms[rung], form)
    if batch.mean.has_jumps:
        add_jump_tail(ctx, tables.symbols, &batch.small, batch.mean.spectrum, forms)
    return ctx.status


cdef int cluster_rungs(Context* ctx, const Cluster* cluster, const NoiseBasis* basis, const Tables* tables,
                       const MeanTables* mean, int count, const Argument* points, Rungs* rungs) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Lanes* factors = new_lanes(ctx, cluster.dim * cluster.dim * tables.terms + 2 * RUNGS)
    cdef Lanes* brackets = factors + cluster.dim * cluster.dim * tables.terms
    cdef Lanes* forms = brackets + RUNGS
    cdef double* tail_errors = zeros(ctx, LANES)
    cdef double* work = doubles(ctx, max(2 * cluster.outputs ** 2, cluster.dim))
    cdef double half = 0.5 * cluster.copies
    cdef double complex plain
    cdef Batch batch
    cdef int lane, rung
    batch.cluster, batch.pattern, batch.tables, batch.mean = cluster, &basis.pattern, tables, mean
    if ctx.status or start_batch(ctx, basis, count, points, &batch):
        return ctx.status
    fill_operator(&batch, factors, batch.factor.lower)
    if (ldl_factorise(ctx, &batch.factor) or sum_determinants(ctx, &batch, brackets, tail_errors)
            or sum_forms(ctx, &batch, forms)):
        return ctx.status
    for lane in range(count):
        rungs[lane].error, rungs[lane].rounding, rungs[lane].missed = half * tail_errors[lane], 0, 0
        rungs[lane].is_finite = ldl_is_positive(&batch.factor, lane)
        weigh_remainders(&batch, lane, work, rungs + lane)
        plain = plain_mean(&batch, points + lane, <double complex*> work, rungs + lane)
        rungs[lane].rounding *= ROUNDINGS * DBL_EPSILON
        for rung in range(tables.ladder.rungs):
            rungs[lane].mean[rung] = plain + lane_value(forms + rung, lane)
            rungs[lane].determinant[rung] = -half * lane_value(brackets + rung, lane)
    release(ctx, start)
    return ctx.status


cdef double complex rungs_limit(const Tables* tables, const Rungs* rungs, double* error) noexcept nogil:
    cdef double spread, mean_error
    cdef double complex value = rungs.determinant[0] + rungs.mean[0]
    value += extrapolate_complex(&tables.ladder, rungs.determinant, error, &spread)
    error[0] *= STIFF_SAFETY if tables.is_stiff else SAFETY
    error[0] += PREMATURE * spread * min(rungs.edge / LARGE_EDGE, 1.0) ** 3
    cdef double complex change = extrapolate_complex(&tables.mean_ladder, rungs.mean, &mean_error, &spread)
    if trust_mean(rungs.edge, MISSED_SHARE * rungs.missed, spread, &mean_error):
        value += change
    error[0] += mean_error + rungs.error + rungs.rounding
    if not error[0] + modulus(value) < INFINITY:
        error[0] = INFINITY
    return value
