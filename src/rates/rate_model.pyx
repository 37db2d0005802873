from libc.string cimport memcmp

from context cimport Mark, doubles, mark, release
from curve cimport curve_check_span
from kernel cimport check_times
from shift cimport add_term, clear_estimates, estimates, fit_integrals, shift_check, shift_known_integral
from transform cimport Cases, check_method, log_transform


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
        if out.scales != NULL:
            for i in range(count * scenarios):
                out.scales[i] = -out.values[i]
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
