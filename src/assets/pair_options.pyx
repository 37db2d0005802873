from libc.math cimport INFINITY, fabs, isfinite

from context cimport INVALID, allocate, doubles, fail, fail_with, interrupted
from joint cimport Joint, joint_open, run_end
from linalg cimport clear
from pair_parts cimport Expiry, price_expiry
from plane_put cimport OF_MAXIMUM, OF_MINIMUM, OF_SUM
from recipe cimport Recipe, larger_forward, recipe_for

# The assets whose weights are not 0.
cdef struct Pair:
    int count
    int assets[2]


cdef int choose_pair(Context* ctx, int d, const PairOptions* options, Pair* pair) noexcept nogil:
    cdef double weight
    cdef int a
    pair.count = 0
    if options.on != OF_SUM and options.on != OF_MAXIMUM and options.on != OF_MINIMUM:
        return fail(ctx, INVALID, "on must be the sum, the maximum or the minimum")
    for a in range(d):
        weight = options.weights[a]
        if not isfinite(weight) or (weight < 0 and options.on != OF_SUM):
            return fail_with(ctx, INVALID, "weights must be finite, and at least 0 for a maximum or a minimum, "
                             "got %g", weight, 0, 0)
        if weight == 0:
            continue
        if pair.count == 2:
            return fail(ctx, INVALID, "weights may have one or two entries that are not 0; basket_option "
                        "simulates a basket of more")
        pair.assets[pair.count] = a
        pair.count += 1
    if pair.count == 0:
        return fail(ctx, INVALID, "weights must have an entry that is not 0")
    return ctx.status


cdef int write_recipes(Context* ctx, int d, const PairOptions* options, const Pair* pair,
                       Recipe* recipes) noexcept nogil:
    cdef Combination on = options.on if pair.count == 2 else OF_SUM
    cdef double[2] amounts = [0, 0]
    cdef double forward
    cdef Py_ssize_t i
    cdef int a
    for i in range(options.count):
        if not isfinite(options.strike[i]):
            return fail_with(ctx, INVALID, "strike must be finite, got %g", options.strike[i], 0, 0)
        for a in range(pair.count):
            forward = options.forward[i * d + pair.assets[a]]
            amounts[a] = options.weights[pair.assets[a]] * forward
            if not (forward > 0 and 0 < fabs(amounts[a]) < INFINITY):
                return fail_with(ctx, INVALID, "forward must be positive and finite, also times its weight, "
                                 "got %g", forward, 0, 0)
        recipes[i] = recipe_for(on, options.is_call, amounts[0], amounts[1], options.strike[i])
    return ctx.status


cdef void write_deltas(int d, const PairOptions* options, const Pair* pair, const double* exposures,
                       double* deltas) noexcept nogil:
    cdef Py_ssize_t i, at
    cdef int a
    clear(options.count * d, deltas)
    for i in range(options.count):
        for a in range(pair.count):
            at = i * d + pair.assets[a]
            deltas[at] = exposures[2 * i + a] / options.forward[at]


cdef int pair_prices(Context* ctx, const Assets* model, const PairOptions* options, Moves moves, double tolerance,
                     PairResults results) noexcept nogil:
    cdef Recipe* recipes = <Recipe*> allocate(ctx, &ctx.scratch, options.count * sizeof(Recipe))
    cdef double* exposures = doubles(ctx, 2 * options.count)
    cdef int d = model.kernel.dim
    cdef Py_ssize_t first = 0, i
    cdef Expiry expiry
    cdef Joint joint
    cdef Pair pair
    if (ctx.status or choose_pair(ctx, d, options, &pair) or write_recipes(ctx, d, options, &pair, recipes)
            or joint_open(ctx, &joint, model, pair.count, pair.assets, moves, options.count, options.T)):
        return ctx.status
    while first < options.count:
        expiry = Expiry(joint=&joint, T=options.T[first], count=run_end(options.count, options.T, first) - first,
                        recipes=recipes + first, tolerance=tolerance, values=results.values + first,
                        errors=results.errors + first, exposures=NULL, slopes=results.slopes + first * moves.count)
        if results.deltas != NULL:
            expiry.exposures = exposures + 2 * first
        if interrupted(ctx) or price_expiry(ctx, &expiry):
            return ctx.status
        first += expiry.count
    for i in range(options.count):
        results.scales[i] = larger_forward(recipes + i)
    if results.deltas != NULL:
        write_deltas(d, options, &pair, exposures, results.deltas)
    return ctx.status
