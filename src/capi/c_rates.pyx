# The term structure.
from libc.math cimport INFINITY, exp, fabs

from context cimport INVALID, Context, doubles, fail, fail_with, kept_doubles, name_argument
from curve cimport Curve, constant_curve
from curve_argument cimport read_curve, vw_curve
from forward_rates cimport FORWARD_RATE_TOLERANCE
from horizons cimport HorizonPlan, plan_horizons, run_horizons
from interface cimport Entry, enter, errors_or_scratch, leave, need_array, vw_context
from kernel_argument cimport read_kernel, vw_kernel
from linalg cimport dot
from method_argument cimport read_method, vw_method
from plan cimport BOND_PLAN, Plan, plan_begin, plan_deliver, plan_leave, vw_plan
from rate_argument cimport check_rate_weight, read_dates, read_outputs, read_rate_model, read_shift, vw_rate_model
from rate_model cimport RateModel, log_bonds, model_forward_rates, yield_loadings, yields_from_logs
from shift cimport (
    Estimates, Shift, add_term, measure_scales, pillar_loadings, shift_check, shift_known_integral,
    shift_known_value, shift_values,
)
from tolerance cimport worst_excess
from transform cimport Method

cdef extern from "vwishart.h" nogil:
    enum:
        VW_PRICES, VW_YIELDS


cdef int quote_bonds(Entry* entry, const RateModel* model, double rtol, int quote, Py_ssize_t count,
                     const double* T, Estimates out) noexcept nogil:
    """Judge log bond prices, and turn them into prices or yields."""
    cdef Py_ssize_t size = count * model.forward.batch, i
    if quote not in (VW_PRICES, VW_YIELDS):
        return fail(&entry.ctx, INVALID, "quote must be VW_PRICES or VW_YIELDS")
    if quote == VW_YIELDS and yields_from_logs(&entry.ctx, model, rtol, count, T, out):
        return entry.ctx.status
    entry.inaccurate = worst_excess(rtol, size, out.scales, out.errors) > 1
    if quote == VW_PRICES:
        for i in range(size):
            out.values[i] = exp(out.values[i])
            out.errors[i] *= out.values[i]
    return entry.ctx.status


cdef int price_bonds(Entry* entry, const RateModel* model, const vw_method* given, Py_ssize_t count,
                     const double* T, int quote, double* values, double* errors) noexcept nogil:
    cdef Context* ctx = &entry.ctx
    cdef const double* dates = read_dates(ctx, model, count, T)
    cdef Estimates out = read_outputs(ctx, count, model.forward.batch, values, errors)
    cdef Method method
    return (read_method(ctx, given, &method) or log_bonds(ctx, model, &method, count, dates, out)
            or quote_bonds(entry, model, method.rtol, quote, count, dates, out))


cdef public int vw_bonds(vw_context* context, const vw_kernel* kernel, const vw_method* method, const double* Q,
                         const vw_curve* shift, double t, ptrdiff_t count, const double* T,
                         const vw_curve* forward, int quote, double* values, double* errors) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef Curve curve
    cdef RateModel model
    model.kernel, model.Q, model.t, model.forward = read_kernel(ctx, kernel), Q, t, &curve
    name_argument(ctx, "w", "Q")
    if not (ctx.status or need_array(ctx, Q, count, "Q") or check_rate_weight(ctx, model.kernel, Q)
            or read_shift(ctx, shift, &model.shift)
            or read_curve(ctx, forward, model.kernel.dim, t, False, &curve)):
        price_bonds(&entry, &model, method, count, T, quote, values, errors)
    return leave(&entry)


cdef public int vw_rate_bonds(vw_context* context, const vw_rate_model* model, const vw_method* method,
                              ptrdiff_t count, const double* T, int quote, double* values,
                              double* errors) noexcept nogil:
    cdef Entry entry
    cdef RateModel own
    if not read_rate_model(enter(&entry, context), model, &own):
        price_bonds(&entry, &own, method, count, T, quote, values, errors)
    return leave(&entry)


cdef const double* planned_shift(Context* ctx, const vw_curve* given, const HorizonPlan* plan) noexcept nogil:
    """Its integral to each horizon, and then its value at t."""
    cdef double* values = kept_doubles(ctx, plan.count + 1)
    cdef Shift shift
    cdef Py_ssize_t i
    read_shift(ctx, given, &shift)
    for i in range(plan.count):
        if ctx.status or shift_check(ctx, &shift, plan.t, plan.horizons[i].T):
            return NULL
        values[i] = shift_known_integral(&shift, plan.t, plan.horizons[i].T)
    if not ctx.status:
        values[plan.count] = shift_known_value(&shift, plan.t)
    return values


cdef public int vw_plan_bonds(vw_context* context, const vw_kernel* kernel, const vw_method* method,
                              const double* Q, const vw_curve* shift, double t, ptrdiff_t count,
                              const double* T, const vw_curve* typical, vw_plan** plan) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    name_argument(ctx, "w", "Q")
    check_rate_weight(ctx, read_kernel(ctx, kernel), Q)
    cdef HorizonPlan* own = plan_horizons(ctx, BOND_PLAN, kernel, method, t, count, T, Q, typical)
    if not ctx.status:
        own.values = planned_shift(ctx, shift, own)
    return plan_deliver(&entry, <Plan*> own, plan)


cdef int execute_bonds(Entry* entry, const HorizonPlan* plan, const Curve* curve, int quote, double* values,
                       double* errors) noexcept nogil:
    cdef Context* ctx = &entry.ctx
    cdef Estimates out = read_outputs(ctx, plan.count, curve.batch, values, errors)
    cdef double* dates = doubles(ctx, plan.count)
    cdef Curve shift_at_t = constant_curve(1, 1, plan.values + plan.count)
    cdef RateModel model = RateModel(kernel=plan.plan.kernel, Q=plan.w, t=plan.t, forward=curve,
                                     shift=Shift(curve_count=1, curves=&shift_at_t, fit_count=0, fits=NULL))
    cdef Py_ssize_t i, s
    if ctx.status or run_horizons(ctx, plan, curve, out.values, out.errors):
        return ctx.status
    measure_scales(out, plan.count * curve.batch)
    for i in range(plan.count):
        dates[i] = plan.horizons[i].T
        for s in range(curve.batch):
            add_term(out, i * curve.batch + s, -plan.values[i], 0)
    return quote_bonds(entry, &model, plan.method.rtol, quote, plan.count, dates, out)


cdef public int vw_execute_bonds(vw_context* context, const vw_plan* plan, const vw_curve* forward, int quote,
                                 void* workspace, size_t size, double* values, double* errors) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef const HorizonPlan* own = <const HorizonPlan*> plan_begin(ctx, plan, BOND_PLAN, workspace, size)
    cdef Curve curve
    if ctx.status or read_curve(ctx, forward, own.plan.kernel.dim, own.t, False, &curve):
        return leave(&entry)
    execute_bonds(&entry, own, &curve, quote, values, errors)
    return plan_leave(&entry, &own.plan, own.count, &curve, size)


cdef public int vw_bond_pillar_risk(vw_context* context, const vw_rate_model* model, ptrdiff_t count,
                                    const double* T, double* prices, double* risk) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef RateModel own
    cdef Py_ssize_t i, k
    if read_rate_model(ctx, model, &own) or price_bonds(&entry, &own, NULL, count, T, VW_PRICES, prices, NULL):
        return leave(&entry)
    if model.pillars == 0:
        fail(ctx, INVALID, "the model must have pillars")
    cdef Py_ssize_t scenarios = own.forward.batch
    cdef double* loadings = errors_or_scratch(ctx, NULL, count, model.pillars)
    if ctx.status or need_array(ctx, risk, count * scenarios * model.pillars, "risk"):
        return leave(&entry)
    pillar_loadings(model.pillars, model.maturities, model.discount_factors, own.t, count, T, loadings)
    for i in range(count * scenarios):
        for k in range(model.pillars):
            risk[i * model.pillars + k] = prices[i] * loadings[i // scenarios * model.pillars + k]
    return leave(&entry)


cdef public int vw_forward_rates(vw_context* context, const vw_rate_model* model, ptrdiff_t count,
                                 const double* T, double* values, double* errors) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef RateModel own
    if read_rate_model(ctx, model, &own):
        return leave(&entry)
    cdef const double* dates = read_dates(ctx, &own, count, T)
    cdef Estimates out = read_outputs(ctx, count, own.forward.batch, values, errors)
    if not (ctx.status or model_forward_rates(ctx, &own, FORWARD_RATE_TOLERANCE, count, dates, out)):
        entry.inaccurate = worst_excess(FORWARD_RATE_TOLERANCE, count * own.forward.batch, out.scales,
                                        out.errors) > 1
    return leave(&entry)


cdef public int vw_rate_shift(vw_context* context, const vw_rate_model* model, ptrdiff_t count,
                              const double* times, double* values, double* errors) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef RateModel own
    cdef Py_ssize_t i
    if read_rate_model(ctx, model, &own) or need_array(ctx, times, count, "times"):
        return leave(&entry)
    cdef Estimates out = read_outputs(ctx, count, 1, values, errors)
    for i in range(count):
        if not 0 <= times[i] < INFINITY:
            fail_with(ctx, INVALID, "times must be finite and at least 0, got %g", times[i], 0, 0)
        shift_check(ctx, &own.shift, times[i], times[i])
    if not (ctx.status or shift_values(ctx, &own.shift, count, times, out)):
        entry.inaccurate = worst_excess(FORWARD_RATE_TOLERANCE, count, out.scales, out.errors) > 1
    return leave(&entry)


cdef void multiply_loadings(Py_ssize_t count, Py_ssize_t scenarios, Py_ssize_t size, Estimates loadings,
                            double* values, double* errors) noexcept nogil:
    cdef Py_ssize_t s, i, j, k, first, second, at = 0
    for s in range(scenarios):
        for i in range(count):
            for j in range(count):
                first, second = (i * scenarios + s) * size, (j * scenarios + s) * size
                values[at], errors[at] = dot(size, loadings.values + first, loadings.values + second), 0
                for k in range(size):
                    errors[at] += (fabs(loadings.values[first + k]) * loadings.errors[second + k]
                                   + loadings.errors[first + k] * fabs(loadings.values[second + k]))
                at += 1


cdef public int vw_yield_covariance(vw_context* context, const vw_rate_model* model, ptrdiff_t count,
                                    const double* tenors, double* values, double* errors) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef RateModel own
    cdef Estimates loadings
    cdef double excess
    if read_rate_model(ctx, model, &own) or need_array(ctx, tenors, count, "tenors"):
        return leave(&entry)
    cdef Py_ssize_t scenarios = own.forward.batch, size = own.forward.rows * own.forward.columns
    loadings.values = errors_or_scratch(ctx, NULL, count, scenarios * size)
    loadings.errors = errors_or_scratch(ctx, NULL, count, scenarios * size)
    errors = errors_or_scratch(ctx, errors, count, 0 if ctx.status else count * scenarios)
    if not (ctx.status or need_array(ctx, values, count * count * scenarios, "values")
            or yield_loadings(ctx, &own, count, tenors, loadings.values, loadings.errors, &excess)):
        multiply_loadings(count, scenarios, size, loadings, values, errors)
        entry.inaccurate = excess > 1
    return leave(&entry)
