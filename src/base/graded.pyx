# The trapezoidal rule in v, for x = sin²(θ/2) and θ = h·[softplus(v) − softplus(v − π/h)]. In the middle θ
# is uniform, like a Gauss rule's. Towards each end x falls geometrically down to the narrowest layer, and
# from there double-exponentially.
from libc.math cimport M_PI, asin, ceil, exp, expm1, fabs, log, sin, sqrt

from context cimport doubles
from gauss cimport gauss_unit

cdef extern from *:
    """
    VW_CLONES static void map_nodes(const void *, int, int, double *, double *, double *, double *);
    """

cdef enum:
    TILE = 64
    GEOMETRIC_PANELS = 64  # derived: more than twice log(1/NARROWEST_PANEL)/log(PANEL_GROWTH)

cdef const double STEP = 0.16            # in v; a layer e^(−x/ε) then errs by exp(−π²/(2·STEP))
cdef const double LOG_FLOOR = -345.0     # nodes under 1e-150 are merged into one, so squares stay finite
cdef const double LOG_NEGLIGIBLE = -38.0
cdef const double LOG_TINY = -700.0      # exponents stop here, where exp is still on its fast path
cdef const double NARROWEST_PANEL = 1e-15
cdef const double PANEL_GROWTH = 4.0     # derived: n Gauss nodes on [a, 4a] miss a singularity at 0 by 9^(−n)


cdef struct Half:
    double h
    double span        # π/h
    double bend        # the v at which the double-exponential fall begins
    double other_bend  # the same for the other half
    double step
    double power
    int size


cdef Half half_rule(double h, double step, End end) noexcept nogil:
    cdef Half half
    cdef double log_layers = log(max(end.layers, 1e-100)), log_h = log(0.5 * h)
    cdef double last = 0.5 * (LOG_NEGLIGIBLE / end.power + log_layers) - log_h
    half.h, half.span, half.step, half.power = h, M_PI / h, step, end.power
    half.bend = half.other_bend = min(0.5 * log_layers - log_h, 0.0) - 3
    if last < half.bend - 1:
        last = half.bend - log(half.bend - last)
    half.size = <int> ceil((0.5 * half.span - last) / step) + 2
    return half


cdef void map_nodes "map_nodes"(const void* given, int first, int n, double* v, double* slope, double* x,
                                double* weights) noexcept nogil:
    """For n nodes from `first` on: v after the bends and its slope, the distance to the end, and the weight.

    Each loop has one call to the C library, so that it vectorises.
    """
    cdef Half half = (<const Half*> given)[0]
    cdef double fall[TILE]
    cdef double rise[TILE]
    cdef double ratio[TILE]
    cdef double length = -expm1(-half.span), near, far, sine
    cdef int i
    for i in range(n):
        v[i] = 0.5 * half.span - (first + i + 0.5) * half.step
        fall[i] = max(half.bend - v[i], LOG_TINY)
        rise[i] = max(half.other_bend - (half.span - v[i]), LOG_TINY)
    for i in range(n):
        fall[i] = exp(fall[i])
    for i in range(n):
        rise[i] = exp(rise[i])
    for i in range(n):
        slope[i] = half.step * (1 + fall[i] + rise[i])
        v[i] += rise[i] - fall[i]
        fall[i], rise[i] = max(-fabs(v[i]), LOG_TINY), max(v[i] - half.span, LOG_TINY)
    for i in range(n):
        fall[i] = exp(fall[i])
    for i in range(n):
        rise[i] = exp(rise[i])
    for i in range(n):  # θ/h = max(v, 0) + log(1 + ratio), and the weight starts as its slope
        near, far = 1 / (1 + fall[i]), 1 / (1 + rise[i])
        ratio[i] = far * (fall[i] - rise[i] if v[i] > 0 else length * fall[i])
        weights[i] = near * (1 if v[i] > 0 else fall[i]) - far * rise[i]
    for i in range(n):
        x[i] = log(1 + ratio[i])
    for i in range(n):
        x[i] += (ratio[i] - ((1 + ratio[i]) - 1)) / (1 + ratio[i])  # what rounding took from log1p
        x[i] = 0.5 * half.h * (max(v[i], 0.0) + x[i])
    for i in range(n):
        x[i] = sin(x[i])
    for i in range(n):
        sine = x[i]
        x[i] = sine * sine
        weights[i] *= sine * sqrt(1 - x[i]) * half.h * slope[i]


cdef int fill_half(const Half* half, double* near, double* far, double* weights, int direction) noexcept nogil:
    """Write nodes from the middle outwards, and return how many."""
    cdef double v[TILE]
    cdef double slope[TILE]
    cdef double x[TILE]
    cdef double mass[TILE]
    cdef double offset = log(-0.5 * half.h * expm1(-half.span)), log_x, merged = 0
    cdef int first, size, i, count = 0
    for first from 0 <= first < half.size by TILE:
        size = min(half.size - first, <int> TILE)
        map_nodes(half, first, size, v, slope, x, mass)
        for i in range(size):
            log_x = 2 * (v[i] + offset)
            if log_x > LOG_FLOOR:
                near[count * direction], far[count * direction] = x[i], 1 - x[i]
                weights[count * direction] = mass[i]
                count += 1
            else:
                merged += 2 * slope[i] * exp(LOG_FLOOR + half.power * (log_x - LOG_FLOOR))
    if merged > 0:
        near[count * direction], far[count * direction] = exp(LOG_FLOOR), 1
        weights[count * direction] = merged
        count += 1
    return count


cdef int graded_rule(Context* ctx, int degree, End left, End right, double density,
                     Rule* rule) noexcept nogil:
    # The polynomial takes 60% of the rule's bandwidth, and leaves the rest for the map and the integrand.
    cdef double h = min(0.6 * 2 * M_PI / (STEP * (degree + 12)), 1.0)
    cdef Half low = half_rule(h, STEP / density, left), high = half_rule(h, STEP / density, right)
    cdef double* nodes = doubles(ctx, low.size + high.size)
    cdef double* rest = doubles(ctx, low.size + high.size)
    cdef double* weights = doubles(ctx, low.size + high.size)
    cdef int middle = low.size, below
    if ctx.status:
        return ctx.status
    low.other_bend, high.other_bend = high.bend, low.bend
    below = fill_half(&low, nodes + middle - 1, rest + middle - 1, weights + middle - 1, -1)
    rule.size = below + fill_half(&high, rest + middle, nodes + middle, weights + middle, 1)
    rule.nodes, rule.rest = nodes + middle - below, rest + middle - below
    rule.weights = weights + middle - below
    return ctx.status


cdef inline bint is_smooth(End end) noexcept nogil:
    return end.power == 1 and end.layers >= 1


cdef int panel_edges(End left, End right, int count, const double* cuts, double* edges) noexcept nogil:
    """0, the cuts and 1, with more edges wherever a panel is wide beside its distance to a singular end.

    Returns the number of panels.
    """
    cdef int panels = 0, i
    cdef double low, high, reach
    edges[0] = 0
    for i in range(count + 1):
        high = cuts[i] if i < count else 1
        if i < count and not edges[panels] + NARROWEST_PANEL < high < 1 - NARROWEST_PANEL:
            continue
        while edges[panels] < high:
            low, reach = edges[panels], high
            if low > 0 and not is_smooth(left):
                reach = min(reach, PANEL_GROWTH * low)
            if reach < 1 and not is_smooth(right):
                reach = min(reach, 1 - (1 - low) / PANEL_GROWTH)
            panels += 1
            edges[panels] = reach
    return panels


cdef int degree_on(int degree, double low, double high) noexcept nogil:
    """The degree that follows the integrand on one panel: in proportion to its share of θ, with a margin."""
    return PANEL_DEGREE + <int> (1.25 * degree * (asin(sqrt(high)) - asin(sqrt(low))))


cdef inline int gauss_size(int degree, double low, double high, double density) noexcept nogil:
    return <int> (density * (min(degree_on(degree, low, high), degree + PANEL_DEGREE) // 2 + 4))


cdef void append_panel(const Rule* unit, double low, double high, Rule* rule) noexcept nogil:
    cdef int i
    for i in range(unit.size):
        rule.nodes[rule.size + i] = low + (high - low) * unit.nodes[i]
        rule.rest[rule.size + i] = (1 - high) + (high - low) * unit.rest[i]
        rule.weights[rule.size + i] = (high - low) * unit.weights[i]
    rule.size += unit.size


cdef int split_rule(Context* ctx, int degree, End left, End right, int count, const double* cuts, double density,
                    Rule* rule) noexcept nogil:
    cdef double* edges = doubles(ctx, count + 2 + GEOMETRIC_PANELS)
    cdef Rule first, last, inner
    cdef int panels, size, largest = 0, total = 0, i, j
    if ctx.status:
        return ctx.status
    panels = panel_edges(left, right, count, cuts, edges)
    if panels == 1:
        return graded_rule(ctx, degree + PANEL_DEGREE, left, right, density, rule)
    left.layers = min(left.layers / edges[1], 1.0)
    right.layers = min(right.layers / (1 - edges[panels - 1]), 1.0)
    graded_rule(ctx, degree_on(degree, 0, edges[1]), left, smooth_end(), density, &first)
    if graded_rule(ctx, degree_on(degree, edges[panels - 1], 1), smooth_end(), right, density, &last):
        return ctx.status
    for i in range(1, panels - 1):
        size = gauss_size(degree, edges[i], edges[i + 1], density)
        largest, total = max(largest, size), total + size
    total += first.size + last.size
    rule.nodes, rule.rest, rule.weights = doubles(ctx, total), doubles(ctx, total), doubles(ctx, total)
    inner.nodes, inner.rest, inner.weights = doubles(ctx, largest), doubles(ctx, largest), doubles(ctx, largest)
    if ctx.status:
        return ctx.status
    rule.size = inner.size = 0
    append_panel(&first, 0, edges[1], rule)
    for i in range(1, panels - 1):
        size = gauss_size(degree, edges[i], edges[i + 1], density)
        if size != inner.size:
            inner.size = size
            gauss_unit(size, inner.nodes, inner.weights)
            for j in range(size):
                inner.rest[j] = inner.nodes[size - 1 - j]
        append_panel(&inner, edges[i], edges[i + 1], rule)
    append_panel(&last, edges[panels - 1], 1, rule)
    return ctx.status
