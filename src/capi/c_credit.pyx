# Credit.
from libc.math cimport exp

from context cimport INVALID, Context, fail
from credit cimport SPREAD_FLOOR, Protection, defaultable_bonds, fit_hazard_steps, par_cds_spreads
from curve_argument cimport vw_curve
from default_density cimport Hazard
from default_legs cimport DEFAULT_LEG_TOLERANCE
from interface cimport Entry, enter, errors_or_scratch, leave, need, need_array, vw_context
from method_argument cimport read_method
from ranges cimport check_range
from rate_argument cimport check_rate_weight, read_dates, read_outputs, read_rate_model, read_shift, vw_rate_model
from rate_model cimport RateModel, log_bonds
from shift cimport Estimates
from tolerance cimport worst_excess
from transform cimport Method
from weight cimport Weight, weight_root

cdef extern from "vwishart.h" nogil:
    ctypedef struct vw_credit:
        size_t size
        const double* Q
        const vw_curve* shift
        double recovery, frequency
        int accrued

# The arguments that every function here has.
cdef struct CreditCall:
    RateModel model
    Hazard hazard
    Protection terms
    Method method
    const double* dates


cdef int read_credit_call(Context* ctx, const vw_rate_model* model, const vw_credit* credit, Py_ssize_t count,
                          const double* T, CreditCall* call) noexcept nogil:
    cdef Weight weight
    if read_rate_model(ctx, model, &call.model) or need(ctx, credit, "credit"):
        return ctx.status
    if credit.size < sizeof(vw_credit):
        return fail(ctx, INVALID, "credit must start from VW_CREDIT_INIT")
    call.hazard.Q, call.dates = credit.Q, read_dates(ctx, &call.model, count, T)
    call.terms = Protection(recovery=credit.recovery, frequency=credit.frequency, accrued=credit.accrued != 0)
    return (need(ctx, credit.Q, "the credit's Q") or check_rate_weight(ctx, call.model.kernel, credit.Q)
            or check_range(ctx, "frequency", 1, &credit.frequency)
            or weight_root(ctx, call.model.kernel.dim, credit.Q, &weight)
            or read_shift(ctx, credit.shift, &call.hazard.shift) or read_method(ctx, NULL, &call.method))


cdef void judge_spreads(Entry* entry, Py_ssize_t n, const double* values, const double* errors) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        if not errors[i] <= max(DEFAULT_LEG_TOLERANCE * abs(values[i]), SPREAD_FLOOR):
            entry.inaccurate = True


cdef public int vw_survival_probabilities(vw_context* context, const vw_rate_model* model, const vw_credit* credit,
                                          ptrdiff_t count, const double* T, double* values,
                                          double* errors) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef CreditCall call
    cdef Py_ssize_t i
    if read_credit_call(ctx, model, credit, count, T, &call):
        return leave(&entry)
    cdef Py_ssize_t scenarios = call.model.forward.batch
    cdef Estimates out = read_outputs(ctx, count, scenarios, values, errors)
    call.model.Q, call.model.shift = call.hazard.Q, call.hazard.shift
    if not (ctx.status or log_bonds(ctx, &call.model, &call.method, count, call.dates, out)):
        entry.inaccurate = worst_excess(call.method.rtol, count * scenarios, out.scales, out.errors) > 1
        for i in range(count * scenarios):
            out.values[i] = exp(out.values[i])
            out.errors[i] *= out.values[i]
    return leave(&entry)


cdef public int vw_defaultable_bonds(vw_context* context, const vw_rate_model* model, const vw_credit* credit,
                                     ptrdiff_t count, const double* T, double* values,
                                     double* errors) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef CreditCall call
    if read_credit_call(ctx, model, credit, count, T, &call):
        return leave(&entry)
    cdef Estimates out = read_outputs(ctx, count, call.model.forward.batch, values, errors)
    if not (ctx.status or defaultable_bonds(ctx, &call.model, &call.hazard, &call.method, call.terms.recovery,
                                            count, call.dates, out)):
        entry.inaccurate = worst_excess(1, count * call.model.forward.batch, out.scales, out.errors) > 1
    return leave(&entry)


cdef public int vw_cds_spreads(vw_context* context, const vw_rate_model* model, const vw_credit* credit,
                               ptrdiff_t count, const double* T, double* values, double* errors) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef CreditCall call
    if read_credit_call(ctx, model, credit, count, T, &call):
        return leave(&entry)
    cdef Estimates out = read_outputs(ctx, count, call.model.forward.batch, values, errors)
    if not (ctx.status or par_cds_spreads(ctx, &call.model, &call.hazard, call.terms, count, call.dates, out)):
        judge_spreads(&entry, count * call.model.forward.batch, out.values, out.errors)
    return leave(&entry)


cdef public int vw_fit_credit(vw_context* context, const vw_rate_model* model, const vw_credit* credit,
                              ptrdiff_t count, const double* T, const double* quotes, double* levels,
                              double* errors) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef CreditCall call
    if (read_credit_call(ctx, model, credit, count, T, &call) or need_array(ctx, quotes, count, "quotes")
            or need_array(ctx, levels, count, "levels")):
        return leave(&entry)
    errors = errors_or_scratch(ctx, errors, count, 1)
    if not (ctx.status or fit_hazard_steps(ctx, &call.model, call.hazard.Q, call.terms, count, call.dates, quotes,
                                           levels, errors)):
        judge_spreads(&entry, count, quotes, errors)
    return leave(&entry)
