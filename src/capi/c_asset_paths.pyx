# Paths of asset prices.
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libc.string cimport memset

from asset_paths cimport AssetArrays, draw_asset_paths
from asset_scheme cimport (
    AssetOptions, AssetScheme, MatrixFactor, SteinSteinFactor, plan_one_asset, plan_several_assets,
)
from assets_argument cimport read_assets, vw_assets
from assets_model cimport Assets, check_assets
from context cimport INVALID, Context, allocate, doubles, fail_with
from covariance cimport COVARIANCE_TOLERANCE
from curve cimport Curve, curve_check_span, curve_sample
from dynamics cimport Dynamics
from factor_argument cimport read_factors, vw_factor
from factor_routes cimport check_dynamics
from interface cimport Entry, enter, leave, need, need_array, vw_context
from kernel cimport Kernel, check_times
from path_groups cimport PathRange, path_range
from sampler cimport MAX_TIMES
from scheme_argument cimport is_hybrid


cdef int check_steps(Context* ctx, double T, int steps) noexcept nogil:
    if not 1 <= steps < MAX_TIMES:
        fail_with(ctx, INVALID, "steps must be from 1 to %g, got %g", MAX_TIMES - 1, steps, 0)
    if not T > 0:
        fail_with(ctx, INVALID, "T must be positive, got %g", T, 0, 0)
    return ctx.status


cdef const double* on_steps(Context* ctx, const Kernel* kernel, const Curve* curve, double T,
                            int steps) noexcept nogil:
    """The curve at the times of the steps, in scratch memory."""
    cdef int i
    if check_times(ctx, kernel, 0, T) or curve_check_span(ctx, curve, 0, T):
        return NULL
    cdef double* times = doubles(ctx, steps + 1)
    cdef double* values = doubles(ctx, <Py_ssize_t> (steps + 1) * curve.rows * curve.columns)
    if ctx.status:
        return NULL
    for i in range(steps + 1):
        times[i] = i * (T / steps)
    curve_sample(curve, 0, steps + 1, times, values)
    return values


cdef AssetOptions options_for(Context* ctx, int scheme) noexcept nogil:
    return AssetOptions(hybrid=is_hybrid(ctx, scheme), sobol=False, coarse=False)


cdef AssetArrays arrays_for(const double* spot, double* prices) noexcept nogil:
    cdef AssetArrays out
    memset(&out, 0, sizeof(AssetArrays))
    out.versions, out.spot, out.prices = 1, spot, prices
    return out


cdef int draw_prices(Entry* entry, const AssetScheme* scheme, PathRange paths,
                     const AssetArrays* out) noexcept nogil:
    cdef Context* ctx = &entry.ctx
    cdef int a
    if need(ctx, out.spot, "spot") or need_array(ctx, out.prices, paths.count, "prices"):
        return ctx.status
    for a in range(scheme.dim):
        if not 0 < out.spot[a] < INFINITY:
            return fail_with(ctx, INVALID, "a price at time 0 must be positive and finite, got %g", out.spot[a], 0,
                             0)
    entry.inaccurate = not scheme.covariance_error <= COVARIANCE_TOLERANCE
    return draw_asset_paths(ctx, scheme, &paths, out)


cdef SteinSteinFactor* sample_factors(Context* ctx, int n, const Dynamics* models, double T,
                                      int steps) noexcept nogil:
    cdef SteinSteinFactor* factors = <SteinSteinFactor*> allocate(ctx, &ctx.scratch, n * sizeof(SteinSteinFactor))
    cdef const Dynamics* model
    cdef int k
    for k in range(n):
        if ctx.status or check_dynamics(ctx, models + k):
            return NULL
        model = models + k
        factors[k] = SteinSteinFactor(kernel=model.kernel, x0=on_steps(ctx, model.kernel, model.x0, T, steps),
                                      theta=model.theta, kappa=model.kappa, nu=model.nu, rho=model.rho,
                                      degrees=model.degrees, averages=NULL)
    return factors


cdef public int vw_factor_paths(vw_context* context, int n, const vw_factor* factors, double forward, double T,
                                int steps, int scheme, uint64_t seed, uint64_t first, ptrdiff_t count,
                                double* prices, double* volatility) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef AssetOptions options = options_for(ctx, scheme)
    cdef AssetArrays out = arrays_for(&forward, prices)
    cdef const Dynamics* models = read_factors(ctx, n, factors)
    cdef AssetScheme planned
    if check_steps(ctx, T, steps):
        return leave(&entry)
    cdef const SteinSteinFactor* sampled = sample_factors(ctx, n, models, T, steps)
    if ctx.status or plan_one_asset(ctx, &planned, n, sampled, T, steps, options):
        return leave(&entry)
    if n == 1 and models[0].degrees == 1:
        out.matrices = volatility
    else:
        out.deviations = volatility
    draw_prices(&entry, &planned, path_range(seed, first, count), &out)
    return leave(&entry)


cdef public int vw_assets_paths(vw_context* context, const vw_assets* model, const double* spot, double T,
                                int steps, int scheme, uint64_t seed, uint64_t first, ptrdiff_t count,
                                double* prices, double* X) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef AssetOptions options = options_for(ctx, scheme)
    cdef AssetArrays out = arrays_for(spot, prices)
    cdef AssetScheme planned
    cdef MatrixFactor factor
    cdef Assets assets
    cdef Curve g0
    if read_assets(ctx, model, &assets, &g0) or check_assets(ctx, &assets) or check_steps(ctx, T, steps):
        return leave(&entry)
    factor = MatrixFactor(kernel=assets.kernel, columns=g0.columns,
                          mean=on_steps(ctx, assets.kernel, &g0, T, steps), leverage=assets.leverage,
                          rho=assets.rho, averages=NULL)
    if not (ctx.status or plan_several_assets(ctx, &planned, &factor, 0, T, steps, options)):
        out.matrices = X
        draw_prices(&entry, &planned, path_range(seed, first, count), &out)
    return leave(&entry)
