from libc.math cimport INFINITY

from complex_ldl cimport ldl_factorise, ldl_forward, ldl_is_positive, ldl_open, packed_row
from context cimport Mark, mark, release
from lane_logarithms cimport add_log_det2
from lanes cimport (
    LANES, lanes_add_product, lanes_add_scaled, lanes_all, lanes_multiply, lanes_scale, lanes_subtract,
)
from noise_tables cimport image_column, profile_column
from symbol_tail cimport Pattern, new_lanes


cdef inline double root_mass(const Tables* tables, int spike, int rung) noexcept nogil:
    return tables.root_masses[tables.spiked[spike] * RUNGS + rung]


cdef inline int padded(int count) noexcept nogil:
    """A factorisation's size is even."""
    return count + count % 2


cdef void fill_column(const Tables* tables, const Couplings* couplings, int spiked, Lanes* column) noexcept nogil:
    """A between the polynomials and one noise's spike. K·e_j is smooth at 0, so the spike misses it."""
    cdef const Pattern* pattern = couplings.pattern
    cdef const double* overlaps = tables.overlaps + <Py_ssize_t> spiked * tables.width
    cdef const double* profile = tables.images + profile_column(tables, spiked)
    cdef int dim = pattern.dim, degree, noise, slot
    cdef Lanes total
    for degree in range(tables.size):
        for noise in range(dim):
            total = lanes_scale(-profile[degree * tables.width], couplings.B[noise * dim + spiked])
            for slot in range(pattern.slots[noise]):
                total = lanes_add_scaled(total, overlaps[image_column(tables, pattern, noise, slot, degree)],
                                         couplings.C[(pattern.first[noise] + slot) * dim + spiked])
            column[degree * dim + noise] = total


cdef void add_products(const Spikes* spikes, int first, int end, const Lanes* solved, int count,
                       Lanes* products) noexcept nogil:
    """What these rows add to xᵀ(I + A)⁻¹·column for the first `count` spikes, where `solved` is L⁻¹x."""
    cdef Py_ssize_t unknowns = spikes.tables.unknowns
    cdef Lanes scaled
    cdef int row, spike
    for row in range(first, end):
        scaled = lanes_multiply(solved[row], spikes.factor.inverses[row])
        for spike in range(count):
            products[spike] = lanes_add_product(products[spike], scaled, spikes.solved[spike * unknowns + row])


cdef Lanes second_order(const Spikes* spikes, int spike, int rung) noexcept nogil:
    """‖b·K·e‖² on the rung's polynomials, for a mass of 1. The bracket has it already, among what is missed."""
    cdef const Tables* tables = spikes.tables
    cdef int dim = spikes.couplings.pattern.dim, noise = tables.spiked[spike], i
    cdef const Lanes* B = spikes.couplings.B + noise
    cdef const double* profile = tables.images + profile_column(tables, noise)
    cdef Lanes square = lanes_all(0, 0)
    cdef double length = 0
    for i in range(dim):
        square = lanes_add_product(square, B[i * dim], B[i * dim])
    for i in range(tables.ladder.size[rung]):
        length += profile[i * tables.width] ** 2
    return lanes_scale(length, square)


cdef int add_complement(Context* ctx, Spikes* spikes, int rung, const Lanes* products,
                        Lanes* bracket) noexcept nogil:
    """`products` is the packed triangle of columnᵀ(I + A)⁻¹·column at this rung."""
    cdef const Tables* tables = spikes.tables
    cdef ComplexFactor* complement = &spikes.complements[rung]
    cdef int dim = spikes.couplings.pattern.dim, size = padded(tables.spikes), left, right, i, j
    cdef Lanes own
    if ldl_open(ctx, complement, size):
        return ctx.status
    for i in range(packed_row(size)):
        complement.lower[i] = lanes_all(0, 0)
    for i in range(tables.spikes):
        for j in range(i + 1):
            left, right = tables.spiked[i], tables.spiked[j]
            own = lanes_scale(tables.overlaps[<Py_ssize_t> left * tables.width + profile_column(tables, right)],
                              spikes.couplings.C[left * dim + right])
            complement.lower[packed_row(i) + j] = lanes_scale(
                root_mass(tables, i, rung) * root_mass(tables, j, rung),
                lanes_subtract(own, products[packed_row(i) + j]))
        bracket[0] = lanes_add_scaled(bracket[0], root_mass(tables, i, rung) ** 2,
                                      lanes_subtract(second_order(spikes, i, rung), products[packed_row(i) + i]))
    if not ldl_factorise(ctx, complement):
        add_log_det2(complement, 0, size, bracket)
    return ctx.status


cdef int add_spike_determinants(Context* ctx, Spikes* spikes, Lanes* brackets, double* errors) noexcept nogil:
    cdef const Tables* tables = spikes.tables
    cdef Py_ssize_t unknowns = tables.unknowns
    cdef Lanes* products = new_lanes(ctx, packed_row(tables.spikes))
    cdef int first = 0, end, rung, spike, lane
    spikes.solved = new_lanes(ctx, tables.spikes * unknowns)
    if ctx.status:
        return ctx.status
    for spike in range(tables.spikes):
        fill_column(tables, spikes.couplings, tables.spiked[spike], spikes.solved + spike * unknowns)
        ldl_forward(spikes.factor, spikes.solved + spike * unknowns)
    for rung in range(tables.ladder.rungs - 1, -1, -1):
        end = tables.ladder.size[rung] * spikes.couplings.pattern.dim
        for spike in range(tables.spikes):
            add_products(spikes, first, end, spikes.solved + spike * unknowns, spike + 1,
                         products + packed_row(spike))
        if add_complement(ctx, spikes, rung, products, brackets + rung):
            return ctx.status
        for lane in range(LANES):
            if not ldl_is_positive(&spikes.complements[rung], lane):
                errors[lane] = INFINITY
        first = end
    return ctx.status


cdef Lanes pulled_mean(const Spikes* spikes, const MeanTables* mean, int spike, int column,
                       int columns) noexcept nogil:
    """A spike's entry of h, for a mass of 1."""
    cdef int outputs = spikes.couplings.outputs, noise = spikes.tables.spiked[spike], a
    cdef const double* row = mean.pulled + <Py_ssize_t> profile_column(spikes.tables, noise) * outputs * columns
    cdef Lanes total = lanes_all(0, 0)
    for a in range(outputs):
        total = lanes_add_scaled(total, -row[a * columns + column], spikes.couplings.pull[noise * outputs + a])
    return total


cdef int add_spike_forms(Context* ctx, const Spikes* spikes, const MeanTables* mean, int column, int columns,
                         const Lanes* solved, Lanes* forms) noexcept nogil:
    cdef const Tables* tables = spikes.tables
    cdef Mark start = mark(ctx)
    cdef Lanes* products = new_lanes(ctx, tables.spikes)
    cdef Lanes* rest = new_lanes(ctx, padded(tables.spikes))
    cdef Lanes share
    cdef int first = 0, end, rung, spike
    if ctx.status:
        return ctx.status
    for rung in range(tables.ladder.rungs - 1, -1, -1):
        end = tables.ladder.size[rung] * spikes.couplings.pattern.dim
        add_products(spikes, first, end, solved, tables.spikes, products)
        for spike in range(tables.spikes):
            rest[spike] = lanes_scale(root_mass(tables, spike, rung), lanes_subtract(
                pulled_mean(spikes, mean, spike, column, columns), products[spike]))
        ldl_forward(&spikes.complements[rung], rest)
        for spike in range(tables.spikes):
            share = lanes_multiply(rest[spike], spikes.complements[rung].inverses[spike])
            forms[rung] = lanes_add_product(forms[rung], share, lanes_scale(0.5, rest[spike]))
        first = end
    release(ctx, start)
    return ctx.status
