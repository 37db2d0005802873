from libc.math cimport INFINITY, log

from context cimport INVALID, Mark, doubles, fail, fail_with, mark, name_argument, release
from curve cimport curve_check_span, curve_integral
from linalg cimport clear
from transform cimport Cases, log_transform


cdef int market_rates(Context* ctx, int pillars, const double* maturities, const double* discount_factors,
                      double* starts, double* rates) noexcept nogil:
    cdef double start = 0, earlier = 1
    cdef int i
    if pillars < 1:
        return fail(ctx, INVALID, "maturities must have at least one entry")
    for i in range(pillars):
        if not start < maturities[i] < INFINITY:
            return fail_with(ctx, INVALID, "maturities must be positive and increasing, got %g after %g",
                             maturities[i], start, 0)
        if not 0 < discount_factors[i] < INFINITY:
            return fail_with(ctx, INVALID, "discount_factors must be positive and finite, got %g",
                             discount_factors[i], 0, 0)
        starts[i], rates[i] = start, (log(earlier) - log(discount_factors[i])) / (maturities[i] - start)
        start, earlier = maturities[i], discount_factors[i]
    return ctx.status


cdef void add_pillar_shares(int pillars, const double* maturities, double time, double sign,
                            double* out) noexcept nogil:
    """out += sign·∂ log P(0, time)/∂(zero rates). The log price is linear between pillars, and beyond the last."""
    cdef int later = 0
    while later < pillars - 1 and maturities[later] < time:
        later += 1
    cdef double start = maturities[later - 1] if later > 0 else 0
    cdef double share = (time - start) / (maturities[later] - start)
    out[later] -= sign * share * maturities[later]
    if later > 0:
        out[later - 1] -= sign * (1 - share) * start


cdef void pillar_loadings(int pillars, const double* maturities, double t, Py_ssize_t count,
                          const double* T, double* out) noexcept nogil:
    cdef Py_ssize_t i
    clear(count * pillars, out)
    for i in range(count):
        add_pillar_shares(pillars, maturities, T[i], 1, out + i * pillars)
        add_pillar_shares(pillars, maturities, t, -1, out + i * pillars)


cdef int shift_check(Context* ctx, const Shift* shift, double t, double T) noexcept nogil:
    cdef int i
    name_argument(ctx, "the curve", "shift")
    for i in range(shift.curve_count):
        curve_check_span(ctx, shift.curves + i, t, T)
    name_argument(ctx, "the curve", "the curve")
    return ctx.status


cdef double shift_known_integral(const Shift* shift, double t, double T) noexcept nogil:
    cdef double total = 0
    cdef int i
    if T <= t:
        return 0
    for i in range(shift.curve_count):
        total += curve_integral(shift.curves + i, t, T)
    for i in range(shift.fit_count):
        total += curve_integral(shift.fits[i].market, t, T)
    return total


cdef int fit_integrals(Context* ctx, const Fit* fit, const Method* method, double t, Py_ssize_t count,
                       const double* T, Estimates out) noexcept nogil:
    cdef double start = 0, start_error = 0
    cdef Cases cases
    cdef Py_ssize_t i
    cases.count, cases.T, cases.T_step, cases.w, cases.w_step = 1, &t, 1, fit.Q, 0
    if t > 0 and log_transform(ctx, fit.kernel, method, NULL, 0, &cases, fit.mean, &start, &start_error):
        return ctx.status
    cases.count, cases.T = count, T
    if log_transform(ctx, fit.kernel, method, NULL, 0, &cases, fit.mean, out.values, out.errors):
        return ctx.status
    for i in range(count):
        if T[i] > t:
            out.values[i], out.errors[i] = start - out.values[i], start_error + out.errors[i]
        else:
            out.values[i] = out.errors[i] = 0
    return ctx.status


cdef int shift_integrals(Context* ctx, const Shift* shift, const Method* method, double t,
                         Py_ssize_t count, const double* T, Estimates out) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Estimates own = estimates(doubles(ctx, count), doubles(ctx, count), NULL)
    cdef Py_ssize_t i
    cdef int k
    clear_estimates(out, count)
    for i in range(count):
        add_term(out, i, shift_known_integral(shift, t, T[i]), 0)
    for k in range(shift.fit_count):
        if ctx.status or fit_integrals(ctx, shift.fits + k, method, t, count, T, own):
            return ctx.status
        for i in range(count):
            add_term(out, i, -own.values[i], own.errors[i])
    release(ctx, start)
    return ctx.status
