from libc.string cimport memcmp

from context cimport INVALID, Mark, doubles, fail_with, interrupted, mark, release
from curve cimport curve_check_span
from forward_moments cimport ForwardMeasures, forward_exposures, measures_open
from forward_rates cimport quadratic_forward_rates
from kernel cimport check_times
from linalg cimport rescale
from quadratic_rate cimport QuadraticRate, quadratic_open
from same_time cimport ZERO_TIME_ROUNDING, not_after
from shift cimport (
    add_term, clear_estimates, estimates, estimates_from, fit_integrals, fit_rates, measure_scales, shift_check,
    shift_known_integral, shift_known_value,
)
from transform cimport Cases, check_method, log_transform

cdef const double LOADING_SHARE = 0.2  # a convention: of the tolerance, which loadings aim for


cdef int rate_model_check(Context* ctx, const RateModel* model, Py_ssize_t count,
                          const double* T) noexcept nogil:
    cdef double last = model.t
    cdef Py_ssize_t i
    for i in range(count):
        if check_times(ctx, model.kernel, model.t, T[i]):
            return ctx.status
        last = max(last, T[i])
    return curve_check_span(ctx, model.forward, model.t, last) or shift_check(ctx, &model.shift, model.t, last)


cdef const Fit* cancelling_fit(const RateModel* model) noexcept nogil:
    cdef size_t size = model.kernel.dim * model.kernel.dim * sizeof(double)
    cdef const Fit* fit
    cdef int k
    if model.t > 0:
        return NULL
    for k in range(model.shift.fit_count):
        fit = model.shift.fits + k
        if fit.kernel == model.kernel and fit.mean == model.forward and memcmp(fit.Q, model.Q, size) == 0:
            return fit
    return NULL


cdef void add_to_scenarios(Estimates out, Py_ssize_t date, Py_ssize_t scenarios, double value,
                           double error) noexcept nogil:
    cdef Py_ssize_t s
    for s in range(scenarios):
        add_term(out, date * scenarios + s, value, error)


cdef int log_bonds(Context* ctx, const RateModel* model, const Method* method, Py_ssize_t count,
                   const double* T, Estimates out) noexcept nogil:
    cdef const Fit* cancelling = cancelling_fit(model)
    cdef Py_ssize_t scenarios = model.forward.batch, i
    cdef Mark start = mark(ctx)
    cdef Estimates own = estimates(doubles(ctx, count), doubles(ctx, count), NULL)
    cdef Cases cases
    cdef int k
    if ctx.status or rate_model_check(ctx, model, count, T) or check_method(ctx, model.kernel, method):
        return ctx.status
    clear_estimates(out, count * scenarios)
    if cancelling == NULL:
        cases.count, cases.T, cases.T_step, cases.w, cases.w_step = count, T, 1, model.Q, 0
        if log_transform(ctx, model.kernel, method, NULL, model.t, &cases, model.forward, out.values, out.errors):
            return ctx.status
        measure_scales(out, count * scenarios)
    for i in range(count):
        add_to_scenarios(out, i, scenarios, -shift_known_integral(&model.shift, model.t, T[i]), 0)
    for k in range(model.shift.fit_count):
        if model.shift.fits + k == cancelling:
            continue
        if fit_integrals(ctx, model.shift.fits + k, method, model.t, count, T, own):
            return ctx.status
        for i in range(count):
            add_to_scenarios(out, i, scenarios, own.values[i], own.errors[i])
    release(ctx, start)
    return ctx.status


cdef int model_forward_rates(Context* ctx, const RateModel* model, double tolerance, Py_ssize_t count,
                             const double* T, Estimates out) noexcept nogil:
    cdef const Fit* cancelling = cancelling_fit(model)
    cdef Py_ssize_t scenarios = model.forward.batch, i
    cdef Mark start = mark(ctx)
    cdef Estimates own = estimates(doubles(ctx, count), doubles(ctx, count), NULL)
    cdef QuadraticRate rate
    cdef int k
    if ctx.status or rate_model_check(ctx, model, count, T):
        return ctx.status
    clear_estimates(out, count * scenarios)
    if cancelling == NULL:
        if (quadratic_open(ctx, &rate, model.kernel, model.Q, model.t, model.forward)
                or quadratic_forward_rates(ctx, &rate, tolerance, count, T, out.values, out.errors)):
            return ctx.status
        measure_scales(out, count * scenarios)
    for i in range(count):
        add_to_scenarios(out, i, scenarios, shift_known_value(&model.shift, T[i]), 0)
    for k in range(model.shift.fit_count):
        if model.shift.fits + k == cancelling:
            continue
        if fit_rates(ctx, model.shift.fits + k, tolerance, count, T, own):
            return ctx.status
        for i in range(count):
            add_to_scenarios(out, i, scenarios, -own.values[i], own.errors[i])
    release(ctx, start)
    return ctx.status


cdef inline bint is_now(double t, double T) noexcept nogil:
    """Whether T is t, but for the rounding of double precision. A longer span keeps its own yield."""
    return T == t or (t > 0 and T - t <= ZERO_TIME_ROUNDING * min(t, 1.0))


cdef int yields_from_logs(Context* ctx, const RateModel* model, double rtol, Py_ssize_t count,
                          const double* T, Estimates out) noexcept nogil:
    cdef Py_ssize_t scenarios = model.forward.batch, i
    cdef Estimates row
    for i in range(count):
        row = estimates_from(out, i * scenarios)
        if is_now(model.t, T[i]):
            if model_forward_rates(ctx, model, rtol, 1, &model.t, row):
                return ctx.status
            continue
        rescale(scenarios, -1 / (T[i] - model.t), row.values)
        rescale(scenarios, 1 / (T[i] - model.t), row.errors)
        if row.scales != NULL:
            rescale(scenarios, 1 / (T[i] - model.t), row.scales)
    return ctx.status


cdef int bond_yields(Context* ctx, const RateModel* model, const Method* method, Py_ssize_t count,
                     const double* T, Estimates out) noexcept nogil:
    return log_bonds(ctx, model, method, count, T, out) or yields_from_logs(ctx, model, method.rtol, count, T, out)


cdef int yield_loadings(Context* ctx, const RateModel* model, Py_ssize_t count, const double* tenors,
                        double* values, double* errors, double* excess) noexcept nogil:
    cdef Py_ssize_t size = model.forward.batch * model.forward.rows * model.forward.columns, i
    cdef double last = model.t, horizon = model.kernel.horizon, worst = 0
    cdef Mark start = mark(ctx)
    cdef ForwardMeasures measures
    excess[0] = 0
    for i in range(count):
        if not tenors[i] > 0:
            return fail_with(ctx, INVALID, "tenors must be positive, got %g", tenors[i], 0, 0)
        last = max(last, not_after(model.t + tenors[i], horizon))
    if (measures_open(ctx, &measures, model.kernel, model.Q, model.t, last, model.forward)
            or curve_check_span(ctx, model.forward, model.t, last) or size == 0):
        return ctx.status
    for i in range(count):
        if interrupted(ctx) or forward_exposures(ctx, &measures, LOADING_SHARE * LOADING_TOLERANCE,
                                                 min(model.t + tenors[i], last), values + i * size,
                                                 errors + i * size, &worst):
            return ctx.status
        rescale(size, -2 / tenors[i], values + i * size)
        rescale(size, 2 / tenors[i], errors + i * size)
    if LOADING_SHARE * worst > 1:
        excess[0] = LOADING_SHARE * worst
    release(ctx, start)
    return ctx.status
