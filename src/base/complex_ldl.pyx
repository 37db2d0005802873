# All the cubic work is in products of two rows with two rows, which fill the registers and halve the loads.
from complex_math cimport complex_log1p, make, norm, reciprocal
from context cimport Mark, allocate, interrupted, mark, release
from lanes cimport (
    lane_value, lanes_add, lanes_add_product, lanes_all, lanes_multiply, lanes_reciprocal, lanes_subtract,
    lanes_subtract_product,
)

cdef extern from *:
    """
    #include "lanes.h"
    VW_CLONES static void products_of_pairs(int, const Lanes *, const Lanes *, const Lanes *, const Lanes *,
                                            Lanes *);
    VW_CLONES static void eliminate_pair(int, Lanes *, Lanes *, Lanes *, Lanes *, Lanes *);
    VW_CLONES static void substitute_forward(int, const Lanes *, Lanes *);
    VW_CLONES static void invert_pair(int, int, const Lanes *, Lanes *, Lanes *);
    VW_CLONES static void weigh_pair(int, int, const Lanes *, const Lanes *, Lanes *, Lanes *);
    """

cdef enum:
    POLLED_ROWS = 128  # from this row on, a pair of rows takes long enough to look for an interrupt

cdef const double SERIES_BELOW = 0.04        # |x|² under which log(1 + x) − x would lose more than a digit
cdef const double SHORT_SERIES_BELOW = 1e-3  # |x|² under which four terms of its series reach rounding


cdef void products_of_pairs "products_of_pairs"(int count, const Lanes* a0, const Lanes* a1, const Lanes* b0,
                                                const Lanes* b1, Lanes* out) noexcept nogil:
    """out = a0·b0, a0·b1, a1·b0 and a1·b1, each a sum over `count` entries."""
    cdef Lanes first = lanes_all(0, 0)
    cdef Lanes second = first, third = first, fourth = first
    cdef Py_ssize_t k
    for k in range(count):
        first = lanes_add_product(first, a0[k], b0[k])
        second = lanes_add_product(second, a0[k], b1[k])
        third = lanes_add_product(third, a1[k], b0[k])
        fourth = lanes_add_product(fourth, a1[k], b1[k])
    out[0] = first
    out[1] = second
    out[2] = third
    out[3] = fourth


cdef void eliminate_pair "eliminate_pair"(int i, Lanes* lower, Lanes* inverses, Lanes* excess, Lanes* shortfall,
                                          Lanes* work) noexcept nogil:
    """Rows i and i + 1 of L, and their pivots. `work` holds the same rows of L·D."""
    cdef Lanes* upper_row = lower + packed_row(i)
    cdef Lanes* lower_row = lower + packed_row(i + 1)
    cdef Lanes* upper_scaled = work
    cdef Lanes* lower_scaled = work + i
    cdef const Lanes* earlier
    cdef Lanes sums[4]
    cdef Lanes link, one = lanes_all(1, 0)
    cdef int j
    for j in range(0, i, 2):
        earlier = lower + packed_row(j)
        products_of_pairs(j, upper_scaled, lower_scaled, earlier, earlier + j + 1, sums)
        link = earlier[2 * j + 1]
        upper_scaled[j] = lanes_subtract(upper_row[j], sums[0])
        lower_scaled[j] = lanes_subtract(lower_row[j], sums[2])
        upper_scaled[j + 1] = lanes_subtract_product(lanes_subtract(upper_row[j + 1], sums[1]), upper_scaled[j],
                                                     link)
        lower_scaled[j + 1] = lanes_subtract_product(lanes_subtract(lower_row[j + 1], sums[3]), lower_scaled[j],
                                                     link)
    for j in range(i):
        upper_row[j] = lanes_multiply(upper_scaled[j], inverses[j])
        lower_row[j] = lanes_multiply(lower_scaled[j], inverses[j])
    products_of_pairs(i, upper_scaled, lower_scaled, upper_row, lower_row, sums)
    shortfall[i] = sums[0]
    excess[i] = lanes_subtract(upper_row[i], sums[0])
    inverses[i] = lanes_reciprocal(lanes_add(one, excess[i]))
    link = lanes_subtract(lower_row[i], sums[2])
    lower_row[i] = lanes_multiply(link, inverses[i])
    shortfall[i + 1] = lanes_add_product(sums[3], link, lower_row[i])
    excess[i + 1] = lanes_subtract(lower_row[i + 1], shortfall[i + 1])
    inverses[i + 1] = lanes_reciprocal(lanes_add(one, excess[i + 1]))


cdef int ldl_open(Context* ctx, ComplexFactor* factor, int size) noexcept nogil:
    factor.size = size
    factor.inverses = <Lanes*> allocate(ctx, &ctx.scratch, (3 * size + packed_row(size)) * sizeof(Lanes))
    if ctx.status:
        return ctx.status
    factor.excess = factor.inverses + size
    factor.shortfall = factor.excess + size
    factor.lower = factor.shortfall + size
    return ctx.status


cdef int ldl_factorise(Context* ctx, ComplexFactor* factor) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Lanes* work = <Lanes*> allocate(ctx, &ctx.scratch, 2 * factor.size * sizeof(Lanes))
    cdef int i
    for i in range(0, factor.size, 2):
        if ctx.status or (i >= POLLED_ROWS and interrupted(ctx)):
            break
        eliminate_pair(i, factor.lower, factor.inverses, factor.excess, factor.shortfall, work)
    release(ctx, start)
    return ctx.status


cdef bint ldl_is_positive(const ComplexFactor* factor, int lane) noexcept nogil:
    cdef int k
    for k in range(factor.size):
        if not lane_value(factor.excess + k, lane).real > -1:
            return False
    return True


cdef inline double complex log1p_minus_argument(double complex x) noexcept nogil:
    """log(1 + x) − x, by log(1 + x) = 2·artanh(x/(2 + x)) where that would cancel."""
    if not norm(x) <= SERIES_BELOW:
        return complex_log1p(x) - x
    cdef double complex y = x * reciprocal(2 + x), square = y * y, series = 0
    cdef int terms = 4 if norm(x) < SHORT_SERIES_BELOW else 8, k
    for k in range(terms, 0, -1):
        series = square * make(series.real + 2.0 / (2 * k + 1), series.imag)
    return y * (series - x)


cdef double complex ldl_log_det2(const ComplexFactor* factor, int lane, int first, int end) noexcept nogil:
    # Two pivots with positive real parts have a product whose principal logarithm is the sum of theirs.
    cdef double complex total = 0, upper, lower, product
    cdef int k
    for k in range(first, end, 2):
        upper, lower = lane_value(factor.excess + k, lane), lane_value(factor.excess + k + 1, lane)
        product = upper * lower
        if norm(product) < 1:
            total += log1p_minus_argument(upper + lower + product) + product
        else:
            total += complex_log1p(upper + lower + product) - upper - lower
        total -= lane_value(factor.shortfall + k, lane) + lane_value(factor.shortfall + k + 1, lane)
    return total


cdef void substitute_forward "substitute_forward"(int size, const Lanes* lower, Lanes* x) noexcept nogil:
    cdef const Lanes* row
    cdef Lanes first, second
    cdef int i, k
    for i in range(0, size, 2):
        row = lower + packed_row(i)
        first = x[i]
        second = x[i + 1]
        for k in range(i):
            first = lanes_subtract_product(first, row[k], x[k])
            second = lanes_subtract_product(second, row[i + 1 + k], x[k])
        x[i] = first
        x[i + 1] = lanes_subtract_product(second, row[2 * i + 1], first)


cdef void ldl_forward(const ComplexFactor* factor, Lanes* x) noexcept nogil:
    substitute_forward(factor.size, factor.lower, x)


cdef void invert_pair "invert_pair"(int j, int size, const Lanes* lower, Lanes* left,
                                    Lanes* right) noexcept nogil:
    """Columns j and j + 1 of L⁻¹, from row j on."""
    cdef const Lanes* row
    cdef Lanes sums[4]
    cdef Lanes link, zero = lanes_all(0, 0)
    cdef int i
    left[j] = lanes_all(1, 0)
    left[j + 1] = lanes_subtract(zero, lower[packed_row(j + 1) + j])
    right[j] = zero
    right[j + 1] = left[j]
    for i in range(j + 2, size, 2):
        row = lower + packed_row(i)
        products_of_pairs(i - j, row + j, row + i + 1 + j, left + j, right + j, sums)
        link = row[2 * i + 1]
        left[i] = lanes_subtract(zero, sums[0])
        right[i] = lanes_subtract(zero, sums[1])
        left[i + 1] = lanes_subtract(lanes_multiply(link, sums[0]), sums[2])
        right[i + 1] = lanes_subtract(lanes_multiply(link, sums[1]), sums[3])


cdef int ldl_invert(Context* ctx, const ComplexFactor* factor, Lanes* columns, int stride) noexcept nogil:
    cdef Lanes* left
    cdef int j
    for j in range(0, factor.size, 2):
        if factor.size - j > POLLED_ROWS and interrupted(ctx):
            break
        left = columns + <Py_ssize_t> j * stride
        invert_pair(j, factor.size, factor.lower, left, left + stride)
    return ctx.status


cdef void weigh_pair "weigh_pair"(int i, int stride, const Lanes* columns, const Lanes* weights, Lanes* work,
                                  Lanes* out) noexcept nogil:
    """Rows i and i + 1 of the weighted sum, to which no l_k before k = i contributes."""
    cdef int count = stride - i, j, k
    cdef const Lanes* column = columns + <Py_ssize_t> i * stride + i
    cdef Lanes* upper_row = out + packed_row(i)
    cdef Lanes* lower_row = out + packed_row(i + 1)
    cdef Lanes sums[4]
    for k in range(count):
        work[k] = lanes_multiply(weights[i + k], column[k])
        work[count + k] = lanes_multiply(weights[i + k], column[stride + k])
    for j in range(0, i + 2, 2):
        column = columns + <Py_ssize_t> j * stride + i
        products_of_pairs(count, work, work + count, column, column + stride, sums)
        upper_row[j] = sums[0]
        if j < i:
            upper_row[j + 1] = sums[1]
        lower_row[j] = sums[2]
        lower_row[j + 1] = sums[3]


cdef int ldl_weighted_sum(Context* ctx, int size, const Lanes* columns, int stride, const Lanes* weights,
                          Lanes* out) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Lanes* work = <Lanes*> allocate(ctx, &ctx.scratch, 2 * stride * sizeof(Lanes))
    cdef int i
    for i in range(0, size, 2):
        if ctx.status or (i >= POLLED_ROWS and interrupted(ctx)):
            break
        weigh_pair(i, stride, columns, weights, work, out)
    release(ctx, start)
    return ctx.status
