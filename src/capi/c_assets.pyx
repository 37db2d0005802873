# Several assets.
from assets_argument cimport read_assets, vw_assets
from assets_model cimport Assets
from assets_transform cimport assets_transform
from context cimport INVALID, Context, allocate, doubles, fail, fail_with
from curve cimport Curve
from european cimport CALL, PUT, Contracts, Results
from exchange cimport ratio_volatilities
from interface cimport Entry, enter, errors_or_scratch, leave, need, need_array, vw_context
from pair_options cimport PairOptions, PairResults, pair_prices
from plane_put cimport Combination
from nearby_models cimport OF_CORRELATION, Move, Moves, entry_count
from ranges cimport check_range

cdef extern from "vwishart.h" nogil:
    enum:
        VW_ASSETS_KERNEL, VW_ASSETS_G0, VW_ASSETS_CORRELATION

    ctypedef struct vw_pair_options:
        size_t size
        int quote, on
        const double* weights
        ptrdiff_t count
        const double* strike
        const double* T
        const double* forward


cdef int read_parts(Context* ctx, const Assets* model, int parts, Moves* moves) noexcept nogil:
    """One move for each entry of the owners whose bits are set."""
    cdef Py_ssize_t count = 0, owner, index
    if not 0 <= parts <= VW_ASSETS_KERNEL + VW_ASSETS_G0 + VW_ASSETS_CORRELATION:
        return fail_with(ctx, INVALID, "parts must be a sum of distinct VW_ASSETS_ flags, got %g", parts, 0, 0)
    for owner in range(OF_CORRELATION + 1):
        if parts & (1 << owner):
            count += entry_count(model, owner)
    cdef Move* move = <Move*> allocate(ctx, &ctx.scratch, count * sizeof(Move))
    moves.count, moves.moves = count, move
    for owner in range(OF_CORRELATION + 1):
        if parts & (1 << owner) and not ctx.status:
            for index in range(entry_count(model, owner)):
                move[0] = Move(owner=owner, index=index, count=1)
                move += 1
    return ctx.status


cdef int need_tolerance(Context* ctx, double tolerance) noexcept nogil:
    if not 0 < tolerance < 1:
        fail_with(ctx, INVALID, "tolerance must be in (0, 1), got %g", tolerance, 0, 0)
    return ctx.status


cdef void note_misses(Entry* entry, Py_ssize_t count, const double* errors, double tolerance) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        entry.inaccurate |= not errors[i] <= tolerance


cdef public int vw_assets_parameter_count(vw_context* context, const vw_assets* model, int parts,
                                          ptrdiff_t* count) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef Assets assets
    cdef Curve g0
    cdef Moves moves
    if not (need(ctx, count, "count") or read_assets(ctx, model, &assets, &g0)
            or read_parts(ctx, &assets, parts, &moves)):
        count[0] = moves.count
    return leave(&entry)


cdef public int vw_assets_transform(vw_context* context, const vw_assets* model, ptrdiff_t count, const double* u,
                                    const double* w, const double* T, double tolerance, double* values,
                                    double* errors) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef Assets assets
    cdef Curve g0
    if (need_array(ctx, u, count, "u") or need_array(ctx, T, count, "T")
            or need_array(ctx, values, count, "values") or need_tolerance(ctx, tolerance)
            or read_assets(ctx, model, &assets, &g0)):
        return leave(&entry)
    errors = errors_or_scratch(ctx, errors, count, 1)
    if not (ctx.status or assets_transform(ctx, &assets, count, <const double complex*> u,
                                           <const double complex*> w, T, tolerance, <double complex*> values,
                                           errors)):
        note_misses(&entry, count, errors, tolerance)
    return leave(&entry)


cdef int read_pair_options(Context* ctx, const vw_pair_options* given, PairOptions* options) noexcept nogil:
    if need(ctx, given, "options"):
        return ctx.status
    if given.size < sizeof(vw_pair_options):
        return fail(ctx, INVALID, "options must start from VW_PAIR_OPTIONS_INIT")
    if given.quote != CALL and given.quote != PUT:
        return fail(ctx, INVALID, "quote must be VW_CALL or VW_PUT")
    options[0] = PairOptions(on=<Combination> given.on, is_call=given.quote == CALL, weights=given.weights,
                             count=given.count, strike=given.strike, T=given.T, forward=given.forward)
    return (need(ctx, given.weights, "weights") or need_array(ctx, given.strike, given.count, "strike")
            or need_array(ctx, given.T, given.count, "T")
            or need_array(ctx, given.forward, given.count, "forward"))


cdef public int vw_assets_prices(vw_context* context, const vw_assets* model, const vw_pair_options* options,
                                 int parts, double tolerance, double* values, double* errors, double* deltas,
                                 double* jacobian) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef Assets assets
    cdef Curve g0
    cdef Moves moves
    cdef PairOptions pair
    cdef Py_ssize_t i
    if (read_assets(ctx, model, &assets, &g0) or read_parts(ctx, &assets, parts, &moves)
            or read_pair_options(ctx, options, &pair) or need_tolerance(ctx, tolerance)
            or check_range(ctx, "weights", assets.kernel.dim, pair.weights)
            or need_array(ctx, values, pair.count, "values")
            or need_array(ctx, jacobian, pair.count * moves.count, "jacobian")):
        return leave(&entry)
    cdef PairResults results = PairResults(values=values, errors=errors_or_scratch(ctx, errors, pair.count, 1),
                                           scales=doubles(ctx, pair.count), deltas=deltas, slopes=jacobian)
    if ctx.status or pair_prices(ctx, &assets, &pair, moves, tolerance, results):
        return leave(&entry)
    for i in range(pair.count):
        note_misses(&entry, 1, results.errors + i, tolerance * results.scales[i])
    return leave(&entry)


cdef public int vw_assets_implied_vols(vw_context* context, const vw_assets* model, int asset, int per,
                                       ptrdiff_t count, const double* strike, const double* T,
                                       const double* forward, int parts, double tolerance, double* values,
                                       double* errors, double* jacobian) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef Assets assets
    cdef Curve g0
    cdef Moves moves
    if (need_array(ctx, strike, count, "strike") or need_array(ctx, T, count, "T")
            or need_array(ctx, forward, count, "forward") or need_array(ctx, values, count, "values")
            or need_tolerance(ctx, tolerance) or read_assets(ctx, model, &assets, &g0)
            or read_parts(ctx, &assets, parts, &moves)
            or need_array(ctx, jacobian, count * moves.count, "jacobian")):
        return leave(&entry)
    cdef Results results = Results(values=values, errors=errors_or_scratch(ctx, errors, count, 1),
                                   excess=doubles(ctx, count), slopes=jacobian)
    if not (ctx.status or ratio_volatilities(ctx, &assets, asset, per, moves,
                                             Contracts(count=count, strike=strike, forward=forward), T, tolerance,
                                             results)):
        note_misses(&entry, count, results.errors, tolerance)
    return leave(&entry)
