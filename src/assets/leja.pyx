from libc.math cimport INFINITY, exp, fabs

from complex_math cimport modulus
from context cimport doubles
from linalg cimport axpy, clear, rescale

cdef enum:
    LEAST_DEGREE = 2  # a Gaussian's; below it the terms say nothing about the next ones

# The share of a term that is expected two degrees later, in case the one between vanishes by symmetry.
# An empirical safety factor, which the sweep checks.
cdef const double SKIPPED_TERM = 0.1


cdef int side_open(Context* ctx, Side* side, int points, double fall) noexcept nogil:
    cdef int x
    side.points, side.nodes, side.node[0] = points, 1, 0
    side.weight, side.basis = doubles(ctx, points), doubles(ctx, min(points, <int> MAX_NODES) * points)
    if ctx.status:
        return ctx.status
    for x in range(points):
        side.weight[x], side.basis[x] = exp(-fall * x), 1
    return ctx.status


cdef void side_extend(Side* side) noexcept nogil:
    cdef double* function = side.basis + side.nodes * side.points
    cdef const double* previous = function - side.points
    cdef int best = 0, x
    for x in range(side.points):
        function[x] = previous[x] * (x - side.node[side.nodes - 1])
        if fabs(function[x]) * side.weight[x] > fabs(function[best]) * side.weight[best]:
            best = x
    rescale(side.points, 1 / function[best], function)
    side.node[side.nodes] = best
    side.nodes += 1


cdef int interpolant_open(Context* ctx, Interpolant* fit, int layers, int columns, double column_fall,
                          int rows, double row_fall) noexcept nogil:
    cdef int i
    fit.layers = layers
    for i in range(MAX_NODES + 1):
        fit.height[i] = 0
    fit.surplus = <double complex*> doubles(ctx, 2 * layers * MAX_NODES * MAX_NODES)
    fit.impact = doubles(ctx, layers * MAX_NODES * MAX_NODES)
    return side_open(ctx, &fit.across, columns, column_fall) or side_open(ctx, &fit.up, rows, row_fall)


cdef inline bint is_candidate(const Interpolant* fit, int i) noexcept nogil:
    """Whether the term (i, height[i]) exists, and has all the terms below it and to its left."""
    if i >= fit.across.points or fit.height[i] >= fit.up.points:
        return False
    return i == 0 or fit.height[i - 1] > fit.height[i]


cdef double expected_impact(const Interpolant* fit, int layer, int i) noexcept nogil:
    """Of a candidate: that of its neighbours, and of the terms whose own successors have to wait for it."""
    cdef const double* impact = fit.impact + layer * MAX_NODES * MAX_NODES
    cdef int j = fit.height[i], other
    cdef double largest = 0
    if i + j <= LEAST_DEGREE:
        return INFINITY
    if i >= 1:
        for other in range(j, fit.height[i - 1]):
            largest = max(largest, impact[(i - 1) * MAX_NODES + other])
    if j >= 1:
        other = i
        while fit.height[other] == j:
            largest, other = max(largest, impact[other * MAX_NODES + j - 1]), other + 1
    if i >= 2:
        largest = max(largest, SKIPPED_TERM * impact[(i - 2) * MAX_NODES + j])
    if j >= 2:
        largest = max(largest, SKIPPED_TERM * impact[i * MAX_NODES + j - 2])
    return largest


cdef bint is_wanted(const Interpolant* fit, int i, double threshold, double later_threshold) noexcept nogil:
    cdef int layer
    for layer in range(fit.layers):
        if expected_impact(fit, layer, i) > (threshold if layer == 0 else later_threshold):
            return True
    return False


cdef int interpolant_wanted(Interpolant* fit, double threshold, double later_threshold,
                            int* wanted) noexcept nogil:
    cdef int count = 0, i
    for i in range(min(fit.across.nodes + 1, <int> MAX_NODES)):
        if is_candidate(fit, i) and fit.height[i] < MAX_NODES and is_wanted(fit, i, threshold, later_threshold):
            wanted[count], count = i, count + 1
            if i == fit.across.nodes:
                side_extend(&fit.across)
            if fit.height[i] == fit.up.nodes:
                side_extend(&fit.up)
    return count


cdef void interpolant_add(Interpolant* fit, int i, const double complex* values) noexcept nogil:
    cdef int j = fit.height[i], x = fit.across.node[i], y = fit.up.node[j], layer, left, below
    cdef double complex* surplus
    cdef double complex predicted, column
    for layer in range(fit.layers):
        surplus = fit.surplus + layer * MAX_NODES * MAX_NODES
        surplus[i * MAX_NODES + j] = predicted = 0
        for left in range(i + 1):
            column = 0
            for below in range(j + 1):
                column += surplus[left * MAX_NODES + below] * fit.up.basis[below * fit.up.points + y]
            predicted += column * fit.across.basis[left * fit.across.points + x]
        surplus[i * MAX_NODES + j] = values[layer] - predicted
        fit.impact[(layer * MAX_NODES + i) * MAX_NODES + j] = (modulus(values[layer] - predicted)
                                                               * fit.across.weight[x] * fit.up.weight[y])
    fit.height[i] += 1


cdef double interpolant_error(const Interpolant* fit, int layer) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(fit.across.nodes + 1):
        if is_candidate(fit, i):
            total += expected_impact(fit, layer, i)
    return total


cdef void interpolant_column(const Interpolant* fit, int layer, int column, double* real,
                             double* imaginary) noexcept nogil:
    cdef const double complex* surplus = fit.surplus + layer * MAX_NODES * MAX_NODES
    cdef int rows = fit.up.points, i, j
    cdef double complex factor
    clear(rows, real)
    clear(rows, imaginary)
    for j in range(fit.height[0]):
        factor, i = 0, 0
        while fit.height[i] > j:
            factor += surplus[i * MAX_NODES + j] * fit.across.basis[i * fit.across.points + column]
            i += 1
        axpy(rows, factor.real, fit.up.basis + j * rows, real)
        axpy(rows, factor.imag, fit.up.basis + j * rows, imaginary)
