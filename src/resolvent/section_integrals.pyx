from libc.math cimport acos, sqrt

from chebyshev_table cimport MAX_PANEL_NODES, Panel, Table, panel_bound, panel_error, panel_values
from context cimport Mark, doubles, mark, release, zeros
from curve cimport MAX_TERMS, curve_basis_at, curve_basis_size, curve_evaluate, curve_overlap, curve_piece
from legendre cimport legendre_moments
from linalg cimport axpy, clear, gemm, rescale
from resolvent cimport gauss_rule, on_nodes
from weight cimport Weight

cdef enum:
    # Empirical, and checked by the sweep: the nodes beyond a panel's own that a slowly turning e_k needs.
    SPARE_NODES = 6

# Derived: over an arc, e_k is a polynomial of degree about k·arc/2 or less, and a node is good for two degrees.
# The rest is margin.
cdef const double NODES_PER_RADIAN = 0.4


cdef void by_column(int size, int rank, int columns, const double* by_term, double* out) noexcept nogil:
    """From size × rank × columns to columns × size × rank."""
    cdef Py_ssize_t n = <Py_ssize_t> size * rank, k
    cdef int c
    for c in range(columns):
        for k in range(n):
            out[c * n + k] = by_term[k * columns + c]


cdef int at_nodes(Context* ctx, const Section* f, double* by_term) noexcept nogil:
    cdef const Resolvent* resolvent = f.resolvent
    cdef int n = resolvent.method.count, width = f.table.width, i
    cdef double span = resolvent.T - resolvent.t
    cdef double* offsets = doubles(ctx, n)
    cdef double* errors = doubles(ctx, <Py_ssize_t> n * width)
    if ctx.status:
        return ctx.status
    for i in range(n):
        offsets[i] = span * resolvent.method.nodes[i]
    # The table's own errors, which its caller reports, cover those of these samples.
    f.table.sampler(ctx, f.table.job, n, offsets, by_term, errors)
    for i in range(n):
        rescale(width, sqrt(span * resolvent.method.weights[i]), by_term + <Py_ssize_t> i * width)
    return ctx.status


cdef int nodes_for(const Table* table, const Panel* panel, double span, int size) noexcept nogil:
    cdef double arc = acos(max(1 - 2 * panel.high / span, -1.0)) - acos(1 - 2 * panel.low / span)
    cdef int turning = 4 * <int> (0.25 * NODES_PER_RADIAN * size * arc + 0.75)
    return table.nodes // 2 + 1 + min(turning + SPARE_NODES, size // 2)


cdef int on_terms(Context* ctx, const Section* f, int size, double* by_term) noexcept nogil:
    cdef const Table* table = &f.table
    cdef const Panel* panel
    cdef double span = f.resolvent.T - f.resolvent.t, length
    cdef Py_ssize_t total = 0, at = 0
    cdef int width = table.width, n, p, i
    for p in range(table.count):
        total += nodes_for(table, table.panels + p, span, size)
    cdef const double* rule
    cdef double* x = doubles(ctx, total)
    cdef double* values = doubles(ctx, total * width)
    if ctx.status:
        return ctx.status
    for p in range(table.count):
        panel = table.panels + p
        n, length = nodes_for(table, panel, span, size), panel.high - panel.low
        rule = gauss_rule(ctx, f.resolvent, n)
        if ctx.status:
            return ctx.status
        for i in range(n):
            x[at + i] = panel.low + length * rule[i]
        panel_values(ctx, table, panel, n, x + at, values + at * width)
        for i in range(n):
            rescale(width, length * rule[n + i] / sqrt(span), values + (at + i) * width)
        at += n
    rescale(total, 1 / span, x)
    return legendre_moments(ctx, size, total, x, width, values, by_term, width)


cdef int section_project(Context* ctx, const Section* f, int size, double* out) noexcept nogil:
    if f.series != NULL:
        by_column(size, f.resolvent.weight.rank, f.columns, f.series, out)
        return ctx.status
    cdef Mark start = mark(ctx)
    cdef double* by_term = zeros(ctx, <Py_ssize_t> size * f.table.width)
    if ctx.status:
        return ctx.status
    if on_nodes(f.resolvent):
        at_nodes(ctx, f, by_term)
    else:
        on_terms(ctx, f, size, by_term)
    by_column(size, f.resolvent.weight.rank, f.columns, by_term, out)
    release(ctx, start)
    return ctx.status


cdef void add_product_errors(const Section* f, const Panel* left, const Section* h, const Panel* right,
                             double length, double* errors) noexcept nogil:
    cdef int a, i, j, first, second
    cdef double size
    for a in range(f.resolvent.weight.rank):
        for i in range(f.columns):
            first = a * f.columns + i
            size = panel_bound(&f.table, left, first)
            for j in range(h.columns):
                second = a * h.columns + j
                errors[i * h.columns + j] += length * (size * panel_error(right, second) + panel_error(left, first)
                                                       * panel_bound(&h.table, right, second))


cdef int section_product(Context* ctx, const Section* f, const Section* h, double* out,
                         double* errors) noexcept nogil:
    cdef int n = f.table.nodes, rank = f.resolvent.weight.rank, i
    cdef const Panel* left = f.table.panels
    cdef const Panel* right = h.table.panels
    cdef const double* rule = gauss_rule(ctx, f.resolvent, n)
    cdef double x[MAX_PANEL_NODES]
    cdef double low = 0, high, span = f.resolvent.T - f.resolvent.t
    cdef Mark start = mark(ctx)
    cdef double* first = doubles(ctx, n * f.table.width)
    cdef double* second = doubles(ctx, n * h.table.width)
    if ctx.status:
        return ctx.status
    clear(f.columns * h.columns, out)
    clear(f.columns * h.columns, errors)
    while low < span:
        high = min(left.high, right.high)
        for i in range(n):
            x[i] = low + (high - low) * rule[i]
        panel_values(ctx, &f.table, left, n, x, first)
        panel_values(ctx, &h.table, right, n, x, second)
        for i in range(n):
            rescale(f.table.width, (high - low) * rule[n + i], first + i * f.table.width)
        gemm(ctx, True, False, f.columns, h.columns, n * rank, 1, first, f.columns, second, h.columns, 1, out,
             h.columns)
        add_product_errors(f, left, h, right, high - low, errors)
        if left.high == high:
            left += 1
        if right.high == high:
            right += 1
        low = high
    release(ctx, start)
    return ctx.status


cdef int basis_moments(Context* ctx, const Section* f, const Curve* curve, double* out) noexcept nogil:
    """out (basis × rank × columns) += ∫ Rᵀf times each of the curve's basis functions."""
    cdef const Resolvent* resolvent = f.resolvent
    cdef const Panel* panel = f.table.panels
    cdef int n = (f.table.nodes + curve.terms) // 2, width = f.table.width, i, j
    cdef int piece = curve_piece(curve, resolvent.t)
    cdef const double* rule = gauss_rule(ctx, f.resolvent, n)
    cdef double x[MAX_PANEL_NODES]
    cdef double basis[MAX_TERMS]
    cdef double low = 0, high, piece_start, piece_end, span = resolvent.T - resolvent.t
    cdef double* values = doubles(ctx, n * width)
    cdef Py_ssize_t first
    while low < span and not ctx.status:
        curve_overlap(curve, piece, resolvent.t, resolvent.T, &piece_start, &piece_end)
        high = min(panel.high, piece_end - resolvent.t)
        for i in range(n):
            x[i] = low + (high - low) * rule[i]
        panel_values(ctx, &f.table, panel, n, x, values)
        for i in range(n):
            first = curve_basis_at(curve, piece, resolvent.t + x[i], basis)
            for j in range(curve.terms):
                axpy(width, (high - low) * rule[n + i] * basis[j], values + i * width, out + (first + j) * width)
        if piece_end - resolvent.t == high:
            piece += 1
        if panel.high == high:
            panel += 1
        low = high
    return ctx.status


cdef int section_curve_product(Context* ctx, const Section* f, const Curve* curve,
                               double* out) noexcept nogil:
    cdef const Weight* weight = &f.resolvent.weight
    cdef int d = weight.dim, m = curve.columns, columns = f.columns
    cdef Py_ssize_t size = curve_basis_size(curve), i
    cdef Mark start = mark(ctx)
    cdef double* moments = zeros(ctx, size * f.table.width)
    cdef double* loads = doubles(ctx, size * d * columns)  # ∫ w·f times each basis function
    if ctx.status or basis_moments(ctx, f, curve, moments):
        return ctx.status
    for i in range(size):
        gemm(ctx, True, False, d, columns, weight.rank, 1, weight.root, d, moments + i * f.table.width, columns, 0,
             loads + i * d * columns, columns)
    for i in range(curve.batch):
        gemm(ctx, True, False, columns, m, size * d, 1, loads, columns, curve.values + i * size * d * m, m, 0,
             out + i * columns * m, m)
    release(ctx, start)
    return ctx.status


cdef int curve_at_nodes(Context* ctx, const Resolvent* resolvent, const Curve* curve, Py_ssize_t first,
                        int count, double* out) noexcept nogil:
    cdef int n = resolvent.method.count, d = curve.rows, m = curve.columns, rank = resolvent.weight.rank, s, i
    cdef double span = resolvent.T - resolvent.t
    cdef Mark start = mark(ctx)
    cdef double* times = doubles(ctx, n)
    cdef double* values = doubles(ctx, <Py_ssize_t> n * d * m)
    cdef double* weighted = doubles(ctx, <Py_ssize_t> n * rank * m)
    if ctx.status:
        return ctx.status
    for i in range(n):
        times[i] = min(resolvent.t + span * resolvent.method.nodes[i], resolvent.T)
    for s in range(count):
        curve_evaluate(curve, first + s, n, times, values)
        for i in range(n):
            gemm(ctx, False, False, rank, m, d, sqrt(span * resolvent.method.weights[i]), resolvent.weight.root, d,
                 values + <Py_ssize_t> i * d * m, m, 0, weighted + <Py_ssize_t> i * rank * m, m)
        by_column(n, rank, m, weighted, out + <Py_ssize_t> s * m * n * rank)
    release(ctx, start)
    return ctx.status
