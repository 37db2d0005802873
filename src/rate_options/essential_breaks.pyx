from libc.math cimport exp, fabs, log

from context cimport Mark, doubles, interrupted, mark, release, zeros
from kernel cimport evaluate
from linalg cimport axpy, clear
from nodal_basis cimport NodalRule, nodal_rule

cdef enum:
    NODES = 16

# Derived: in the logarithm of the lag, NODES nodes integrate a power over this ratio to rounding.
cdef const double WIDEST_RATIO = 100
# Of ∫|K|. A convention: a thousandth of the options' tolerance.
cdef const double SAME_INTEGRAL = 1e-9


cdef int integrate_entries(Context* ctx, const MeshSetting* setting, double low, double high,
                           double* out) noexcept nogil:
    """The integral of each entry of K, and then that of all their sizes."""
    cdef const NodalRule* rule = nodal_rule(setting.rules, NODES)
    cdef int entries = setting.kernel.dim * setting.kernel.dim, i, k
    cdef double lags[NODES]
    cdef double width = log(high / low), term
    cdef Mark start = mark(ctx)
    cdef double* values = doubles(ctx, NODES * entries)
    for i in range(NODES):
        lags[i] = low * exp(width * rule.nodes[i])
    if interrupted(ctx) or evaluate(ctx, setting.kernel, NODES, NULL, lags, values):
        return ctx.status
    clear(entries + 1, out)
    for i in range(NODES):
        for k in range(entries):
            term = width * rule.weights[i] * lags[i] * values[i * entries + k]
            out[k] += term
            out[entries] += fabs(term)
    release(ctx, start)
    return ctx.status


cdef bint one_rule_serves(Context* ctx, const MeshSetting* setting, int count, const double* edges,
                          const double* pieces, double* work) noexcept nogil:
    """Whether one rule over `count` pieces gives the sum of their own integrals."""
    cdef int entries = setting.kernel.dim * setting.kernel.dim, k
    if integrate_entries(ctx, setting, edges[0], edges[count], work):
        return False
    cdef double allowed = SAME_INTEGRAL * work[entries]
    for k in range(count):
        axpy(entries, -1, pieces + <Py_ssize_t> k * (entries + 1), work)
    for k in range(entries):
        if not fabs(work[k]) <= allowed:
            return False
    return True


cdef int keep_essential_breaks(Context* ctx, MeshSetting* setting, double span) noexcept nogil:
    cdef Py_ssize_t step = setting.kernel.dim * setting.kernel.dim + 1
    cdef int count = 0, first = 0, kept = 0, i
    if setting.variation.breaks == 0 or not setting.kernel.convolution:
        return ctx.status
    cdef double* essential = doubles(ctx, setting.variation.breaks)
    cdef double* edges = doubles(ctx, setting.variation.breaks + 2)
    cdef double* pieces = zeros(ctx, (setting.variation.breaks + 2) * step)
    if ctx.status:
        return ctx.status
    while count < setting.variation.breaks and setting.variation.lags[count] < span:
        edges[count + 1] = setting.variation.lags[count]
        count += 1
    edges[0], edges[count + 1] = 0.5 * setting.variation.lags[0], span
    for i in range(count + 1):
        integrate_entries(ctx, setting, edges[i], edges[i + 1], pieces + i * step)
    # Join each piece in turn to those since the last break that was kept.
    for i in range(1, count + 1):
        while first < i - 1 and edges[i + 1] > WIDEST_RATIO * edges[first]:
            first += 1
        if not one_rule_serves(ctx, setting, i + 1 - first, edges + first, pieces + first * step,
                               pieces + (count + 1) * step):
            essential[kept], first = edges[i], i
            kept += 1
    setting.variation.breaks, setting.variation.lags = kept, essential
    return ctx.status
