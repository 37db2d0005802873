from libc.math cimport fabs, floor, log2, pow, sqrt
from libc.string cimport memset

from approximation cimport count_states, exact_states
from coarse_mean cimport HeldCurve, coarse_mean
from context cimport INVALID, TOO_LARGE, Mark, allocate, doubles, fail, fail_with, mark, release
from covariance cimport covariance_values
from exponential cimport decay_integral, sum_of_exponentials
from feedback cimport FeedbackEquation, feedback_plan, no_feedback
from kernel cimport BY_RECURSION, StateSpace, Variation, sampling_route
from kernel_variation cimport shape_variation
from linalg cimport copy, dot, eigh, gemm, identity, rescale
from path_rows cimport tables_open
from route cimport Grid
from sampler cimport SamplerOptions, exact_options, sampler_plan
from square_root cimport square_root_resolves
from state_space cimport state_space

cdef enum:
    # Numbers of steps. All three are empirical, and the sweep checks the bias.
    SHORT_GRID = 8        # under it a third grid would have too few steps to follow any order
    LONG_GRID = 32        # from it the bias is read from four steps at a time and not two, which halves its noise
    VERY_LONG_GRID = 128  # from it the bias has no second term worth a third grid
    FEW_SQUARES = 8  # beyond which one square-root variance is the cheaper way to draw a sum of squares
    MAX_SQUARES = 1 << 16
    WAVES = 4        # Sobol coordinates for the independent noise of all assets, if they are fewer than this

# The weak order of the quadratic-exponential scheme on the grids where its bias can be seen. Empirical, as above.
cdef const double SQUARE_ROOT_ORDER = 2.0
cdef const double DISTINCT_ORDERS = 0.2  # a convention: closer ones would multiply the noise by over five

# The most that may happen within one step, if the bias is to be extrapolated from coarser ones. All are empirical:
# at two to four times these it was off by a factor of two. The sweep checks them.
cdef const double MOST_TURN = 0.4       # radians of a kernel's oscillation
cdef const double MOST_DECAY = 1.0      # e-foldings of a kernel that has no slower part
cdef const double MOST_PULL = 0.2       # as in feedback.pxd
cdef const double MOST_REVERSION = 0.5  # e-foldings of a square-root variance
cdef const double MOST_SCATTER = 5.0    # that variance's own variance, over its squared level
cdef const double FORGETFUL = 0.04      # a Hurst index over a step, under which X looks like white noise


cdef int open_model(Context* ctx, AssetScheme* model, int dim, int room, double t, double T, int steps,
                    AssetOptions options) noexcept nogil:
    if steps < 0 or (steps == 0 and T != t):
        return fail_with(ctx, INVALID, "steps must be at least 1, got %g", steps, 0, 0)
    memset(model, 0, sizeof(AssetScheme))
    model.options, model.dim, model.steps, model.t = options, dim, steps, t
    model.step = (T - t) / max(steps, 1)
    model.grids = 1
    if options.coarse > USUAL_STRIDES:
        model.grids = 3
    elif options.coarse and steps > 1:
        model.grids = 3 if SHORT_GRID <= steps < VERY_LONG_GRID else 2
        model.coarseness = <double> SHORT_GRID / steps
    model.orders[0], model.orders[1] = SQUARE_ROOT_ORDER, SQUARE_ROOT_ORDER + 1
    if options.sobol and steps > 0:
        model.waves = min(max(WAVES // dim, 1), steps)
        model.sobol_dimensions = model.waves * dim
    model.factors = <AssetFactor*> allocate(ctx, &ctx.kept, room * sizeof(AssetFactor))
    if not ctx.status:
        memset(model.factors, 0, room * sizeof(AssetFactor))
    return ctx.status


cdef AssetFactor* add_factor(Context* ctx, AssetScheme* model, FactorKind kind, const Kernel* kernel,
                             int columns) noexcept nogil:
    """With its noise planned."""
    cdef Mark start = mark(ctx)
    cdef AssetFactor* factor = model.factors + model.count
    cdef double* times = doubles(ctx, model.steps + 1)
    cdef SamplerOptions options = exact_options()
    cdef Grid grid
    cdef int i
    if ctx.status:
        return NULL
    for i in range(model.steps + 1):
        times[i] = model.t + i * model.step
    grid.t, grid.n, grid.times, grid.increments, grid.tenor_count = model.t, model.steps + 1, times, True, 0
    options.hybrid, options.for_euler = model.options.hybrid, True
    options.sobol_columns = columns if model.options.sobol else 0
    if sampler_plan(ctx, &factor.sampler, kernel, &grid, options):
        return NULL
    factor.kind, factor.columns = kind, columns
    model.count += 1
    model.sobol_dimensions += factor.sampler.sobol_dimensions
    model.covariance_error = max(model.covariance_error, factor.sampler.covariance_error)
    release(ctx, start)
    return factor


cdef int lower_orders(Context* ctx, AssetScheme* model, const Kernel* kernel, bint levered) noexcept nogil:
    """To those of Euler's scheme on this kernel's X. The coarseness is raised to the kernel's."""
    model.orders[0], model.orders[1] = min(model.orders[0], 1.0), min(model.orders[1], 2.0)
    if model.grids == 1:
        return ctx.status
    cdef Mark start = mark(ctx)
    cdef int d = kernel.dim, a
    cdef double* covariances = doubles(ctx, 2 * d * d)
    cdef double ends[2]
    cdef double error, hurst
    cdef Variation variation
    ends[0], ends[1] = model.t + model.step, model.t + 2 * model.step
    if ctx.status or covariance_values(ctx, kernel, model.t, 2, ends, ends, covariances, &error):
        return ctx.status
    model.covariance_error = max(model.covariance_error, error)
    if shape_variation(ctx, kernel, model.t, min(model.t + model.steps * model.step, kernel.horizon), &variation):
        return ctx.status
    if variation.ringing > model.step:
        model.coarseness = max(model.coarseness, variation.frequency * model.step / MOST_TURN)
    for a in range(d):
        if covariances[a * (d + 1)] > 0:
            # How rough X looks at the scale of a step, which a shift or a fast rate makes differ from the kernel's
            # H.
            hurst = max(0.5 * log2(covariances[d * d + a * (d + 1)] / covariances[a * (d + 1)]), 0.0)
            if hurst < FORGETFUL:
                model.coarseness = max(model.coarseness, variation.fastest * model.step / MOST_DECAY)
            # With leverage the bias has terms of the orders 3H + ½ and 1, too close to be told apart by their
            # values.
            if levered:
                model.orders[0] = min(model.orders[0], 0.5 * (3 * hurst + 0.5 + 1))
            # The next is that of the variance's own start, t^(2H), which must again be far enough from the first.
            model.orders[1] = min(model.orders[1], 1 + max(2 * hurst, DISTINCT_ORDERS))
    release(ctx, start)
    return ctx.status


cdef int open_grid(Context* ctx, const AssetScheme* model, AssetFactor* factor, int level,
                   int stride) noexcept nogil:
    cdef FactorGrid* grid = factor.grids + level
    cdef int steps = model.steps if level == FINE else (model.steps - 1) // stride
    grid.stride, grid.feedback = stride, no_feedback(steps, 1)
    return tables_open(ctx, &grid.mean, <Py_ssize_t> (steps + 1) * model.dim * factor.columns, 0)


cdef inline int stride_at(const AssetScheme* model, int level) noexcept nogil:
    if level == FINE:
        return 1
    if model.options.coarse > USUAL_STRIDES:
        return 2 if level == 1 else model.options.coarse
    cdef int first = 4 if model.steps >= LONG_GRID and model.orders[0] <= 1 else 2
    return first if level == 1 else 8 // first


cdef void hold_mean(const AssetScheme* model, HeldCurve curve, const FactorGrid* grid, double* out) noexcept nogil:
    if grid.stride == model.options.coarse:  # its own bias is wanted, so it takes the curve's own values
        curve.averages = NULL
    coarse_mean(&curve, grid.stride, grid.feedback.steps + 1, out)


cdef int set_leverage(Context* ctx, AssetFactor* factor, int d, const double* leverage) noexcept nogil:
    if not tables_open(ctx, &factor.correlation, d + 1, 0):
        copy(d, leverage, factor.correlation.data)
        factor.correlation.data[d] = sqrt(max(1 - dot(d, leverage, leverage), 0.0))
    return ctx.status


cdef int set_correlations(Context* ctx, AssetFactor* factor, int d, const double* rho) noexcept nogil:
    """The independent noise is mixed by (I − G)^½, with Gᵢⱼ = tr(ρᵢρⱼᵀ)."""
    cdef int m = factor.columns, j
    cdef Py_ssize_t size = <Py_ssize_t> m * d * m
    cdef Mark start = mark(ctx)
    cdef double* vectors = doubles(ctx, <Py_ssize_t> m * m)
    cdef double* values = doubles(ctx, m)
    if tables_open(ctx, &factor.correlation, size + <Py_ssize_t> m * m, 0):
        return ctx.status
    copy(size, rho, factor.correlation.data)
    identity(m, vectors)
    gemm(ctx, False, True, m, m, d * m, -1, rho, d * m, rho, d * m, 1, vectors, m)
    if eigh(ctx, m, vectors, m, values, True):
        return ctx.status
    for j in range(m):
        rescale(m, pow(max(values[j], 0.0), 0.25), vectors + <Py_ssize_t> j * m)
    gemm(ctx, True, False, m, m, m, 1, vectors, m, vectors, m, 0, factor.correlation.data + size, m)
    release(ctx, start)
    return ctx.status


cdef int plan_several_assets(Context* ctx, AssetScheme* model, const MatrixFactor* given, double t, double T,
                             int steps, AssetOptions options) noexcept nogil:
    cdef int d = given.kernel.dim, level
    cdef Py_ssize_t each = <Py_ssize_t> d * given.columns
    cdef HeldCurve mean = HeldCurve(steps=steps, width=each, values=given.mean, averages=given.averages)
    cdef FactorGrid* grid
    cdef bint levered
    if open_model(ctx, model, d, 1, t, T, steps, options):
        return ctx.status
    cdef AssetFactor* factor = add_factor(ctx, model, BY_LEVERAGE, given.kernel, given.columns)
    if ctx.status:
        return ctx.status
    if given.leverage != NULL:
        levered = dot(d, given.leverage, given.leverage) > 0
        set_leverage(ctx, factor, d, given.leverage)
    else:
        factor.kind, levered = BY_CORRELATIONS, dot(each * given.columns, given.rho, given.rho) > 0
        set_correlations(ctx, factor, d, given.rho)
    if ctx.status or lower_orders(ctx, model, given.kernel, levered):
        return ctx.status
    for level in range(model.grids):
        if open_grid(ctx, model, factor, level, stride_at(model, level)):
            return ctx.status
        grid = factor.grids + level
        hold_mean(model, mean, grid, grid.mean.data)
    return ctx.status


# How a Stein–Stein factor's `degrees` are shared between squares of Gaussian processes and a square-root variance.
cdef struct Division:
    int squares
    bint has_rest
    SquareRoot rest


cdef bint is_constant(int n, const double* values) noexcept nogil:
    cdef int i
    for i in range(1, n):
        if values[i] != values[0]:
            return False
    return True


cdef int divide_degrees(Context* ctx, const SteinSteinFactor* given, int steps, Division* out) noexcept nogil:
    cdef bint whole = given.degrees >= 1 and given.degrees == floor(given.degrees)
    cdef const Kernel* kernel = given.kernel
    cdef bint one_state = False
    cdef StateSpace system
    if sampling_route(kernel, 0) == BY_RECURSION:
        kernel = exact_states(ctx, kernel)
        one_state = not ctx.status and count_states(kernel, 0) == 1
    if whole and (given.degrees <= FEW_SQUARES or not one_state):
        if given.degrees > MAX_SQUARES:
            return fail_with(ctx, TOO_LARGE, "degrees is limited to %g for paths of this kernel, got %g",
                             MAX_SQUARES, given.degrees, 0)
        out.squares, out.has_rest = <int> given.degrees, False
        return ctx.status
    if not one_state:
        return fail_with(ctx, INVALID, "degrees must be a whole number for this kernel, got %g", given.degrees, 0,
                         0)
    if state_space(ctx, kernel, &system):
        return ctx.status

    cdef double scale = system.output[0] * system.noise[0], deviation = scale * given.nu
    out.has_rest, out.squares, out.rest.start = True, 1, 0
    if system.rate[0] == 0 and given.theta == 0 and is_constant(steps + 1, given.x0):
        out.squares, out.rest.start = 0, given.x0[0] ** 2  # X² is such a variance itself
    if given.degrees < out.squares:
        return fail_with(ctx, INVALID, "degrees must be at least 1 for this model, got %g", given.degrees, 0, 0)
    out.rest.drift = (given.degrees - out.squares) * deviation ** 2
    out.rest.reversion, out.rest.volatility = 2 * (system.rate[0] - scale * given.kappa), 2 * fabs(deviation)
    out.rest.rho = 0
    if deviation != 0:
        out.rest.rho = given.rho if deviation > 0 else -given.rho
    return ctx.status


cdef int add_squares(Context* ctx, AssetScheme* model, const SteinSteinFactor* given, int squares) noexcept nogil:
    """Only the first square has a mean."""
    cdef AssetFactor* factor = add_factor(ctx, model, BY_LEVERAGE, given.kernel, squares)
    cdef double* mean = doubles(ctx, model.steps + 1)
    cdef HeldCurve x0 = HeldCurve(steps=model.steps, width=1, values=given.x0, averages=given.averages)
    cdef FeedbackEquation equation
    cdef FactorGrid* grid
    cdef Py_ssize_t i
    cdef int level = FINE
    if ctx.status or set_leverage(ctx, factor, 1, &given.rho):
        return ctx.status
    equation.kernel, equation.theta, equation.kappa, equation.nu = given.kernel, given.theta, given.kappa, given.nu
    while level < model.grids:
        if open_grid(ctx, model, factor, level, stride_at(model, level)):
            return ctx.status
        grid = factor.grids + level
        equation.steps, equation.step = grid.feedback.steps, grid.stride * model.step
        hold_mean(model, x0, grid, mean)
        if feedback_plan(ctx, &grid.feedback, &equation, mean, &model.covariance_error):
            return ctx.status
        if not grid.feedback.resolved:
            if level == FINE:
                return fail_with(ctx, INVALID, "steps must be enough to resolve kappa = %g, got %g", given.kappa,
                                 model.steps, 0)
            model.grids = level
        if level == FINE:
            model.coarseness = max(model.coarseness, grid.feedback.pull / MOST_PULL)
        for i in range(equation.steps + 1):
            grid.mean.data[i * squares] = mean[i]
        level += 1
    return ctx.status


cdef double variance_coarseness(const AssetScheme* model, const SquareRoot* variance) noexcept nogil:
    cdef double memory = decay_integral(variance.reversion, model.steps * model.step)
    cdef double level = max(variance.start, variance.drift * memory)
    if level == 0:
        return 0
    return model.step * max(fabs(variance.reversion) / MOST_REVERSION,
                            variance.volatility ** 2 / level / MOST_SCATTER)


cdef int add_variance(Context* ctx, AssetScheme* model, const SquareRoot* variance) noexcept nogil:
    cdef double one = 1, zero = 0
    cdef Kernel brownian
    cdef int level
    if not square_root_resolves(variance, model.step):
        return fail_with(ctx, INVALID, "steps must be enough to keep the price a martingale at rho = %g, got %g",
                         variance.rho, model.steps, 0)
    if sum_of_exponentials(ctx, &brownian, 1, 1, &one, &zero):
        return ctx.status
    cdef AssetFactor* factor = add_factor(ctx, model, SQUARE_ROOT, &brownian, 1)
    if ctx.status:
        return ctx.status
    factor.variance = variance[0]
    model.coarseness = max(model.coarseness, variance_coarseness(model, variance))
    for level in range(model.grids):
        factor.grids[level].stride = stride_at(model, level)
        if not square_root_resolves(variance, factor.grids[level].stride * model.step):
            model.grids = min(model.grids, level)
    return ctx.status


cdef int plan_one_asset(Context* ctx, AssetScheme* model, int count, const SteinSteinFactor* factors, double T,
                        int steps, AssetOptions options) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Division* divisions = <Division*> allocate(ctx, &ctx.scratch, count * sizeof(Division))
    cdef const SteinSteinFactor* given
    cdef int k
    if ctx.status or open_model(ctx, model, 1, 2 * count, 0, T, steps, options):
        return ctx.status
    for k in range(count):  # first, because the orders set the coarse grids
        given = factors + k
        if given.kernel.dim != 1:
            return fail(ctx, INVALID, "kernel must be scalar")
        if divide_degrees(ctx, given, steps, divisions + k):
            return ctx.status
        if divisions[k].squares > 0 and lower_orders(ctx, model, given.kernel, given.rho != 0 or given.kappa != 0):
            return ctx.status
    for k in range(count):
        if divisions[k].squares > 0 and add_squares(ctx, model, factors + k, divisions[k].squares):
            return ctx.status
        if divisions[k].has_rest and add_variance(ctx, model, &divisions[k].rest):
            return ctx.status
    release(ctx, start)
    return ctx.status


cdef double added_share(const AssetScheme* model, int level, double order) noexcept nogil:
    """What a coarser grid adds to a term of the bias, as a multiple of that term."""
    # Each step contributes in proportion to its length to the power 1 + order. The last one may be short.
    cdef int stride = stride_at(model, level)
    return (model.steps // stride * pow(stride, 1 + order) + pow(model.steps % stride,
                                                                 1 + order)) / model.steps - 1


cdef void bias_weights(const AssetScheme* model, double* leading, double* correction) noexcept nogil:
    cdef double first = added_share(model, 1, model.orders[0]), second = added_share(model, 1, model.orders[1])
    cdef double other_first = added_share(model, 2, model.orders[0])
    cdef double other_second = added_share(model, 2, model.orders[1])
    leading[0], leading[1] = 1 / first, 0
    if model.options.coarse > USUAL_STRIDES:
        leading[1] = 1
    elif model.grids == 3:  # the weights under which both terms come out whole, less the leading ones
        correction[0] = (other_second - other_first) / (first * other_second - other_first * second) - leading[0]
        correction[1] = (first - second) / (first * other_second - other_first * second)
