# ∫ K₁(s + lag, z)·K₂(z, s) dz, with the inner K₂ singular at z = s and the outer K₁ at z = s + lag.
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, frexp, ldexp, sqrt

from algebra cimport add_product
from context cimport NUMERICAL, Mark, doubles, fail, interrupted, mark, release, zeros
from covariance cimport OTHER_DENSITY
from graded cimport End, Rule, graded_rule, rule_end, split_rule
from kernel cimport Variation, evaluate_with_errors
from kernel_variation cimport insert_in_order, lag_layers, oscillation_degree, shape_variation
from linalg cimport all_finite, clear, dot

cdef enum:
    SMOOTH_DEGREE = 24  # what a rule gives to the smooth factors of the two parts
    TILE_LAGS = 64
    TILE_VALUES = 8192  # of a part, that are evaluated together

cdef const double SHORTEST_LAG = 1e-150   # so that its product with a node does not underflow
cdef const double UNKNOWN_LAYERS = 1e-8   # as a share of the lag, in a part that does not know its own
cdef const double SUM_ROUNDINGS = 64.0    # two rules that differ by fewer roundings than this agree
cdef const double GAP_MARGIN = 4.0        # an empirical margin on that difference, which the sweep checks

cdef struct Star:
    const Kernel* outer
    const Kernel* inner
    Variation outer_variation, inner_variation
    double density

# Lags whose nodes are evaluated together.
cdef struct Tile:
    int count
    Py_ssize_t nodes
    const double* s
    const double* lag
    Rule rules[TILE_LAGS]


cdef End part_end(const Kernel* part, const Variation* variation, double lag) noexcept nogil:
    cdef double layers = lag_layers(part, variation, lag)
    if not part.known_layers:
        layers = min(UNKNOWN_LAYERS, 1 / (1 + 100 * lag * variation.fastest))
    return rule_end(part.order[0], layers)


cdef int rule_for(Context* ctx, const Star* star, double lag, Rule* rule) noexcept nogil:
    """Without breaks, it serves any shorter lag too."""
    cdef const Variation* inner = &star.inner_variation
    cdef const Variation* outer = &star.outer_variation
    cdef int degree = SMOOTH_DEGREE + oscillation_degree(inner, lag) + oscillation_degree(outer, lag), count = 0, i
    cdef End left = part_end(star.inner, inner, lag), right = part_end(star.outer, outer, lag)
    if inner.breaks + outer.breaks == 0:
        return graded_rule(ctx, degree, left, right, star.density, rule)
    cdef double* cuts = doubles(ctx, inner.breaks + outer.breaks)
    if ctx.status:
        return ctx.status
    for i in range(inner.breaks):
        if inner.lags[i] < lag:
            insert_in_order(inner.lags[i] / lag, &count, cuts)
    for i in range(outer.breaks - 1, -1, -1):
        if outer.lags[i] < lag:
            insert_in_order(1 - outer.lags[i] / lag, &count, cuts)
    return split_rule(ctx, degree, left, right, count, cuts, star.density, rule)


cdef int plan_tile(Context* ctx, const Star* star, Py_ssize_t available, Tile* tile) noexcept nogil:
    """Choose how many lags to take, and a rule for each. Neighbours in one octave share theirs."""
    cdef bint broken = star.inner_variation.breaks + star.outer_variation.breaks > 0
    cdef int size = star.inner.dim * star.inner.dim, octave, previous = 0
    cdef double fastest = max(star.inner_variation.fastest + star.inner_variation.frequency,
                              star.outer_variation.fastest + star.outer_variation.frequency)
    cdef double settled = 0.01 / fastest if fastest > 0 else star.inner_variation.span  # no shorter lag differs
    cdef double lag
    tile.count, tile.nodes = 0, 0
    while tile.count < min(available, <Py_ssize_t> TILE_LAGS) and tile.nodes * size < TILE_VALUES:
        lag = max(tile.lag[tile.count], SHORTEST_LAG)
        frexp(max(lag, settled), &octave)
        if broken:
            rule_for(ctx, star, lag, &tile.rules[tile.count])
        elif tile.count and octave == previous:
            tile.rules[tile.count] = tile.rules[tile.count - 1]
        else:
            rule_for(ctx, star, min(ldexp(1, octave), star.inner_variation.span), &tile.rules[tile.count])
        if ctx.status:
            return ctx.status
        tile.nodes += tile.rules[tile.count].size
        tile.count, previous = tile.count + 1, octave
    return ctx.status


cdef int integrate_tile(Context* ctx, const Star* star, const Tile* tile, double* out,
                        double* errors) noexcept nogil:
    """The errors are those that the parts' values and rounding cause."""
    cdef int d = star.inner.dim, size = d * d, i, j
    cdef double* starts = doubles(ctx, tile.nodes)
    cdef double* lags = doubles(ctx, tile.nodes)
    cdef double* left = doubles(ctx, tile.nodes * size)
    cdef double* right = doubles(ctx, tile.nodes * size)
    cdef double* left_errors = zeros(ctx, tile.nodes) if errors != NULL else NULL
    cdef double* right_errors = zeros(ctx, tile.nodes) if errors != NULL else NULL
    cdef double unresolved = star.inner_variation.relative_error + star.outer_variation.relative_error
    cdef double left_size, right_size, lag
    cdef Rule rule
    cdef Py_ssize_t first = 0, k
    if ctx.status:
        return ctx.status
    for i in range(tile.count):
        rule, lag = tile.rules[i], max(tile.lag[i], SHORTEST_LAG)
        for j in range(rule.size):
            starts[first + j], lags[first + j] = tile.s[i] if tile.s != NULL else 0, lag * rule.nodes[j]
        first += rule.size
    evaluate_with_errors(ctx, star.inner, tile.nodes, starts, lags, right, right_errors)
    first = 0
    for i in range(tile.count):
        rule, lag = tile.rules[i], max(tile.lag[i], SHORTEST_LAG)
        for j in range(rule.size):
            starts[first + j] += lags[first + j]
            lags[first + j] = lag * rule.rest[j]
        first += rule.size
    if evaluate_with_errors(ctx, star.outer, tile.nodes, starts, lags, left, left_errors):
        return ctx.status
    clear(tile.count * size, out)
    first = 0
    for i in range(tile.count):
        rule = tile.rules[i]
        if d == 1:
            for j in range(rule.size):
                lags[j] = tile.lag[i] * rule.weights[j] * left[first + j]
            out[i] = dot(rule.size, lags, right + first) if tile.lag[i] > 0 else 0
        else:
            for j in range(rule.size):
                k = (first + j) * size
                add_product(d, tile.lag[i] * rule.weights[j], left + k, right + k, out + i * size)
        if errors != NULL and tile.lag[i] > 0:
            for j in range(rule.size):
                k = first + j
                left_size = sqrt(dot(size, left + k * size, left + k * size))
                right_size = sqrt(dot(size, right + k * size, right + k * size))
                errors[i] += tile.lag[i] * rule.weights[j] * (left_errors[k] * right_size + left_size * (
                    right_errors[k] + (DBL_EPSILON + unresolved) * right_size))
        first += rule.size
    return ctx.status


cdef int integrate(Context* ctx, const Star* star, Py_ssize_t n, const double* s, const double* lag, double* out,
                   double* errors) noexcept nogil:
    cdef Py_ssize_t size = star.inner.dim * star.inner.dim, first = 0
    cdef Mark start = mark(ctx)
    cdef bint convolution = star.inner.convolution and star.outer.convolution
    cdef Tile tile
    while first < n:
        tile.s, tile.lag = NULL, lag + first
        if s != NULL:
            tile.s = s + first
        if (interrupted(ctx) or plan_tile(ctx, star, n - first, &tile)
                or integrate_tile(ctx, star, &tile, out + first * size, errors)):
            return ctx.status
        # Any other kernel may be infinite at s = 0.
        if convolution and not all_finite(tile.count * size, out + first * size):
            return fail(ctx, NUMERICAL, "the kernel overflows")
        if errors != NULL:
            errors += tile.count
        first += tile.count
        release(ctx, start)
    return ctx.status


cdef int integrate_and_check(Context* ctx, Star* star, Py_ssize_t n, const double* s, const double* lag,
                             double* out, double* errors) noexcept nogil:
    cdef Py_ssize_t size = star.inner.dim * star.inner.dim, i, j
    cdef double* rounding = zeros(ctx, n)
    cdef double* check = doubles(ctx, n * size)
    cdef double gap
    if ctx.status or integrate(ctx, star, n, s, lag, out, rounding):
        return ctx.status
    star.density = OTHER_DENSITY
    if integrate(ctx, star, n, s, lag, check, NULL):
        return ctx.status
    for i in range(n):
        gap = 0
        for j in range(i * size, (i + 1) * size):
            gap = max(gap, fabs(out[j] - check[j]))
        errors[i] += rounding[i] + GAP_MARGIN * max(gap - SUM_ROUNDINGS * rounding[i], 0.0)
    return ctx.status


cdef int star_by_quadrature(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s, const double* lag,
                            double* out, double* errors) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double t = INFINITY, T = SHORTEST_LAG, time
    cdef Star star
    cdef Py_ssize_t i
    for i in range(n):
        time = 0 if kernel.convolution else s[i]
        t, T = min(t, time), max(T, time + lag[i])
    star.outer, star.inner, star.density = kernel.parts[0], kernel.parts[1], 1
    if (n == 0 or shape_variation(ctx, star.outer, t, T, &star.outer_variation)
            or shape_variation(ctx, star.inner, t, T, &star.inner_variation)):
        return ctx.status
    if errors == NULL or kernel.trusted:
        integrate(ctx, &star, n, s, lag, out, errors)
    else:
        integrate_and_check(ctx, &star, n, s, lag, out, errors)
    release(ctx, start)
    return ctx.status
