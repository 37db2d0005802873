from context cimport INVALID, allocate, fail, kept_doubles, name_argument
from curve cimport Curve, constant_curve, curve_make_steps
from curve_argument cimport read_curve
from interface cimport errors_or_scratch, keep, need, need_array
from kernel cimport check_times
from kernel_argument cimport read_kernel
from ranges cimport check_range
from rate_model cimport rate_model_check
from same_time cimport not_after, not_before
from shift cimport Fit, estimates, market_rates
from weight cimport Weight, weight_root


cdef Curve* kept_curve(Context* ctx, const vw_curve* given, int rows, double t, bint single) noexcept nogil:
    cdef Curve* curve = <Curve*> allocate(ctx, &ctx.kept, sizeof(Curve))
    if curve != NULL:
        read_curve(ctx, given, rows, t, single, curve)
    return curve


cdef int read_shift(Context* ctx, const vw_curve* given, Shift* shift) noexcept nogil:
    shift[0] = Shift(curve_count=1, curves=kept_curve(ctx, given, 1, 0, True), fit_count=0, fits=NULL)
    if not ctx.status and shift.curves.columns != 1:
        fail(ctx, INVALID, "shift must have one column")
    return ctx.status


cdef int check_rate_weight(Context* ctx, const Kernel* kernel, const double* Q) noexcept nogil:
    return ctx.status or check_range(ctx, "Q", kernel.dim * kernel.dim, Q)


cdef int read_fit(Context* ctx, const vw_rate_model* given, const Curve* mean, RateModel* model) noexcept nogil:
    if (need_array(ctx, given.maturities, given.pillars, "maturities")
            or need_array(ctx, given.discount_factors, given.pillars, "discount_factors") or given.pillars == 0):
        return ctx.status
    cdef Fit* fit = <Fit*> allocate(ctx, &ctx.kept, sizeof(Fit))
    cdef Curve* market = <Curve*> allocate(ctx, &ctx.kept, sizeof(Curve))
    cdef double* starts = kept_doubles(ctx, given.pillars)
    cdef double* rates = kept_doubles(ctx, given.pillars)
    cdef double* knots = kept_doubles(ctx, given.pillars + 1)
    if ctx.status or market_rates(ctx, given.pillars, given.maturities, given.discount_factors, starts, rates):
        return ctx.status
    market[0] = constant_curve(1, 1, rates)
    curve_make_steps(market, given.pillars, starts, knots)
    fit[0] = Fit(kernel=model.kernel, Q=model.Q, mean=mean, market=market)
    model.shift.fit_count, model.shift.fits = 1, fit
    return check_times(ctx, model.kernel, 0, given.maturities[given.pillars - 1])


cdef int read_rate_model(Context* ctx, const vw_rate_model* given, RateModel* model) noexcept nogil:
    cdef Weight weight
    if need(ctx, given, "model"):
        return ctx.status
    if given.size < sizeof(vw_rate_model):
        return fail(ctx, INVALID, "model must start from VW_RATE_MODEL_INIT")
    model.kernel, model.Q, model.t = read_kernel(ctx, given.kernel), given.Q, given.t
    name_argument(ctx, "w", "Q")
    if (ctx.status or need(ctx, given.Q, "Q") or check_rate_weight(ctx, model.kernel, given.Q)
            or weight_root(ctx, model.kernel.dim, given.Q, &weight)
            or check_times(ctx, model.kernel, given.t, given.t)):
        return ctx.status
    cdef const Curve* mean = kept_curve(ctx, given.g0, model.kernel.dim, 0, True)
    if given.forward == NULL and given.t == 0:
        model.forward = mean
    else:
        model.forward = kept_curve(ctx, given.forward, model.kernel.dim, given.t, False)
    if ctx.status or read_shift(ctx, given.shift, &model.shift) or read_fit(ctx, given, mean, model):
        return ctx.status
    if (given.g0 != NULL or given.pillars > 0) and model.forward.columns != mean.columns:
        fail(ctx, INVALID, "forward must have as many columns as g0")
    return ctx.status


cdef const double* read_dates(Context* ctx, const RateModel* model, Py_ssize_t count,
                              const double* T) noexcept nogil:
    cdef Py_ssize_t i
    if need_array(ctx, T, count, "T"):
        return NULL
    cdef double* dates = keep(ctx, T, count)
    if ctx.status:
        return NULL
    for i in range(count):
        dates[i] = not_after(not_before(T[i], model.t), model.kernel.horizon)
    rate_model_check(ctx, model, count, dates)
    return dates


cdef Estimates read_outputs(Context* ctx, Py_ssize_t count, Py_ssize_t scenarios, double* values,
                            double* errors) noexcept nogil:
    errors = errors_or_scratch(ctx, errors, count, scenarios)
    need_array(ctx, values, count * scenarios, "values")
    return estimates(values, errors, errors_or_scratch(ctx, NULL, count, scenarios))
