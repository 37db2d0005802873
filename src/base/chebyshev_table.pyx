from libc.float cimport DBL_EPSILON
from libc.math cimport M_PI, cos, fabs, log, sqrt
from libc.string cimport memcpy

from context cimport Mark, allocate, doubles, interrupted, mark, release, zeros
from linalg cimport gemm

cdef enum:
    TILE = 64        # points at a time
    TAIL_TERMS = 3   # Empirical, and checked by the sweep: both parities, and one more against a chance zero.

# Derived: on a panel this many roundings wide, the nodes next to an end can no longer be told from it.
cdef const double NARROWEST = 1024 * 2.220446049250313e-16


cdef int table_open(Context* ctx, Table* table, int nodes, int width, TableSampler sampler,
                    void* job) noexcept nogil:
    cdef int last = nodes - 1, j, k
    cdef double cosines[2 * MAX_PANEL_NODES]
    cdef double weight
    table.nodes, table.width, table.sampler, table.job = nodes, width, sampler, job
    table.count, table.capacity, table.panels = 0, 0, NULL
    table.points, table.transform = doubles(ctx, nodes), doubles(ctx, nodes * nodes)
    if ctx.status:
        return ctx.status
    for j in range(nodes):
        cosines[j] = cosines[2 * last - j] = cos(M_PI * j / last)
        table.points[j] = 0.5 * (1 - cosines[j])
    for k in range(nodes):
        for j in range(nodes):
            weight = 2.0 / last
            if j == 0 or j == last:
                weight *= 0.5
            if k == 0 or k == last:
                weight *= 0.5
            table.transform[k * nodes + j] = weight * cosines[(last - j) * k % (2 * last)]
    return ctx.status


cdef int panel_fit(Context* ctx, const Table* table, double low, double high, Panel* panel) noexcept nogil:
    cdef int nodes = table.nodes, j, c
    cdef Py_ssize_t width = table.width
    cdef double x[MAX_PANEL_NODES]
    cdef double lebesgue = 1 + 2 / M_PI * log(nodes), largest
    panel.low, panel.high = low, high
    panel.coefficients = doubles(ctx, (nodes + 2) * width)
    cdef Mark start = mark(ctx)
    cdef double* values = doubles(ctx, nodes * width)
    cdef double* errors = zeros(ctx, nodes * width)
    for j in range(nodes - 1):
        x[j] = low + (high - low) * table.points[j]
    x[nodes - 1] = high
    if ctx.status or table.sampler(ctx, table.job, nodes, x, values, errors):
        return ctx.status
    gemm(ctx, False, False, nodes, width, nodes, 1, table.transform, nodes, values, width, 0, panel.coefficients,
         width)
    panel.tails = panel.coefficients + nodes * width
    panel.noise = panel.tails + width
    for c in range(width):
        panel.tails[c] = largest = 0
        for j in range(nodes - TAIL_TERMS, nodes):
            panel.tails[c] += fabs(panel.coefficients[j * width + c])
        for j in range(nodes):
            largest = max(largest, errors[j * width + c] + 4 * DBL_EPSILON * fabs(values[j * width + c]))
        panel.noise[c] = lebesgue * largest
    release(ctx, start)
    return ctx.status


cdef int reserve(Context* ctx, Table* table, int count) noexcept nogil:
    cdef Panel* panels
    if count > table.capacity:
        panels = <Panel*> allocate(ctx, &ctx.scratch, (2 * count + 14) * sizeof(Panel))
        if ctx.status:
            return ctx.status
        if table.count > 0:
            memcpy(panels, table.panels, table.count * sizeof(Panel))
        table.panels, table.capacity = panels, 2 * count + 14
    return ctx.status


cdef int table_append(Context* ctx, Table* table, double low, double high) noexcept nogil:
    if reserve(ctx, table, table.count + 1) or panel_fit(ctx, table, low, high, table.panels + table.count):
        return ctx.status
    table.count += 1
    return ctx.status


cdef bint needs_halving(const Table* table, const Panel* panel, PanelAllowance allowance) noexcept nogil:
    cdef int c
    if panel.high - panel.low <= NARROWEST * max(fabs(panel.low), fabs(panel.high)):
        return False
    for c in range(table.width):
        if panel.tails[c] > panel.noise[c] and panel.tails[c] > allowance(table, panel, c):
            return True
    return False


cdef int halve_once(Context* ctx, Table* table, PanelAllowance allowance, int most) noexcept nogil:
    """One pass over the panels, so that the limit leaves no part of the range much coarser than the rest."""
    cdef Table before = table[0]
    cdef const Panel* panel
    cdef double middle
    cdef int first = 0, i
    while first < before.count and not needs_halving(&before, before.panels + first, allowance):
        first += 1
    if first == before.count:
        return ctx.status
    table.count, table.capacity = first, 0
    if reserve(ctx, table, before.count):
        return ctx.status
    for i in range(first, before.count):
        panel = before.panels + i
        if table.count + before.count - i < most and needs_halving(&before, panel, allowance):
            middle = 0.5 * (panel.low + panel.high)
            if (interrupted(ctx) or table_append(ctx, table, panel.low, middle)
                    or table_append(ctx, table, middle, panel.high)):
                return ctx.status
        else:
            table.panels[table.count] = panel[0]
            table.count += 1
    return ctx.status


cdef int table_refine(Context* ctx, Table* table, PanelAllowance allowance, int most) noexcept nogil:
    cdef int count = 0
    while count < table.count < most and not ctx.status:
        count = table.count
        halve_once(ctx, table, allowance, most)
    return ctx.status


cdef const Panel* table_panel(const Table* table, double x) noexcept nogil:
    cdef int low = 0, high = table.count - 1, middle
    while low < high:
        middle = (low + high + 1) // 2
        if table.panels[middle].low <= x:
            low = middle
        else:
            high = middle - 1
    return table.panels + low


cdef void fill_polynomials(int nodes, const Panel* panel, int n, const double* x, double* out) noexcept nogil:
    """out[k·TILE + i] = T_k at x[i]."""
    cdef double centre = 0.5 * (panel.low + panel.high), radius = 0.5 * (panel.high - panel.low)
    cdef int i, k
    for i in range(n):
        out[i], out[TILE + i] = 1, min(max((x[i] - centre) / radius, -1.0), 1.0)
    for k in range(2, nodes):
        for i in range(n):
            out[k * TILE + i] = 2 * out[TILE + i] * out[(k - 1) * TILE + i] - out[(k - 2) * TILE + i]


cdef int panel_values(Context* ctx, const Table* table, const Panel* panel, Py_ssize_t n, const double* x,
                      double* out) noexcept nogil:
    cdef double basis[MAX_PANEL_NODES * TILE]
    cdef Py_ssize_t first
    cdef int size
    for first from 0 <= first < n by TILE:
        size = min(n - first, <Py_ssize_t> TILE)
        fill_polynomials(table.nodes, panel, size, x + first, basis)
        gemm(ctx, True, False, size, table.width, table.nodes, 1, basis, TILE, panel.coefficients, table.width, 0,
             out + first * table.width, table.width)
    return ctx.status


cdef int panel_slopes(Context* ctx, const Table* table, const Panel* panel, Py_ssize_t n, const double* x,
                      double* out) noexcept nogil:
    cdef Py_ssize_t width = table.width, c
    cdef Mark start = mark(ctx)
    cdef Panel derivative = panel[0]
    cdef double* series = zeros(ctx, (table.nodes + 1) * width)
    cdef double stretch = 2 / (panel.high - panel.low)
    cdef int k
    if ctx.status:
        return ctx.status
    for k in range(table.nodes - 1, 0, -1):
        for c in range(width):
            series[(k - 1) * width + c] = (series[(k + 1) * width + c]
                                           + 2 * k * stretch * panel.coefficients[k * width + c])
    for c in range(width):
        series[c] *= 0.5
    derivative.coefficients = series
    panel_values(ctx, table, &derivative, n, x, out)
    release(ctx, start)
    return ctx.status


cdef double slope_amplification(const Table* table, const Panel* panel, double x) noexcept nogil:
    # Bernstein's inequality inside, and Markov's next to the ends.
    cdef double radius = 0.5 * (panel.high - panel.low), y = (x - panel.low) / radius - 1
    cdef double sine = sqrt(max(1 - y * y, 0.0))
    return table.nodes / (max(sine, 1.0 / table.nodes) * radius)


cdef double panel_bound(const Table* table, const Panel* panel, int column) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t k
    for k in range(table.nodes):
        total += fabs(panel.coefficients[k * table.width + column])
    return total
