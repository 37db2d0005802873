from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, log

from chebyshev_table cimport Panel, Table, panel_error, panel_values, table_append, table_open, table_refine
from context cimport INVALID, Mark, doubles, fail, fail_with, mark, name_argument, release
from curve cimport curve_check_span, curve_integral, curve_sample
from forward_rates cimport FORWARD_RATE_TOLERANCE, quadratic_forward_rates
from gauss cimport gauss_unit
from kernel cimport check_times
from linalg cimport clear, dot
from quadratic_rate cimport QuadraticRate, mean_rate_integrals, mean_rates, quadratic_open
from transform cimport Cases, log_transform

cdef enum:
    SHORT_NODES = 7    # derived: a series falls by 4/SHORT_SPAN a term, since time 0 is its nearest singularity
    SHORT_PANELS = 32  # a convention: enough halvings to corner a jump in g0

# A convention: of t. Over a shorter span a difference would ask the transform for two more digits.
cdef const double SHORT_SPAN = 0.02
cdef const double SHARE = 0.2  # a convention: of the tolerance, for a table's samples and again for its truncation

# The forward rate of a fit from t to `last`.
cdef struct ShortSpans:
    QuadraticRate rate
    double t, last, rtol
    double level  # the largest rate that has been sampled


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
    """out += sign·∂ log P(0, time)/∂ log(discount factors). It is linear between pillars, and beyond them."""
    cdef int later = 0
    while later < pillars - 1 and maturities[later] < time:
        later += 1
    cdef double start = maturities[later - 1] if later > 0 else 0
    cdef double share = (time - start) / (maturities[later] - start)
    out[later] += sign * share
    if later > 0:
        out[later - 1] += sign * (1 - share)


cdef void pillar_loadings(int pillars, const double* maturities, const double* discount_factors, double t,
                          Py_ssize_t count, const double* T, double* out) noexcept nogil:
    cdef Py_ssize_t i
    cdef int k
    clear(count * pillars, out)
    for i in range(count):
        add_pillar_shares(pillars, maturities, T[i], 1, out + i * pillars)
        add_pillar_shares(pillars, maturities, t, -1, out + i * pillars)
        for k in range(pillars):
            out[i * pillars + k] /= discount_factors[k]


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


cdef double shift_known_value(const Shift* shift, double date) noexcept nogil:
    cdef double total = 0, value
    cdef int i
    for i in range(shift.curve_count):
        curve_sample(shift.curves + i, 0, 1, &date, &value)
        total += value
    for i in range(shift.fit_count):
        curve_sample(shift.fits[i].market, 0, 1, &date, &value)
        total += value
    return total


cdef int fit_rates(Context* ctx, const Fit* fit, double tolerance, Py_ssize_t count, const double* dates,
                   Estimates out) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef QuadraticRate rate
    cdef Py_ssize_t i
    for i in range(count):
        if check_times(ctx, fit.kernel, 0, dates[i]) or curve_check_span(ctx, fit.mean, 0, dates[i]):
            return ctx.status
    if not quadratic_open(ctx, &rate, fit.kernel, fit.Q, 0, fit.mean):
        quadratic_forward_rates(ctx, &rate, tolerance, count, dates, out.values, out.errors)
    release(ctx, start)
    return ctx.status


cdef int sample_random_rates(Context* ctx, void* job, int n, const double* offsets, double* values,
                             double* errors) noexcept nogil:
    cdef ShortSpans* spans = <ShortSpans*> job
    cdef double dates[SHORT_NODES]
    cdef double known[SHORT_NODES]
    cdef int j
    for j in range(SHORT_NODES):
        dates[j] = min(spans.t + offsets[j], spans.last)
    if quadratic_forward_rates(ctx, &spans.rate, SHARE * spans.rtol, n, dates, values, errors):
        return ctx.status
    mean_rates(&spans.rate, n, dates, known)
    for j in range(n):
        spans.level = max(spans.level, values[j])
        values[j] -= known[j]
    return ctx.status


cdef double random_rate_allowance(const Table* table, const Panel* panel, int column) noexcept nogil:
    cdef const ShortSpans* spans = <const ShortSpans*> table.job
    return SHARE * spans.rtol * spans.level * (spans.last - spans.t) / (SHORT_PANELS * (panel.high - panel.low))


cdef void integrate_rates(Context* ctx, const ShortSpans* spans, const Table* table, double T, double* value,
                          double* error) noexcept nogil:
    cdef double nodes[SHORT_NODES]
    cdef double weights[SHORT_NODES]
    cdef double x[SHORT_NODES]
    cdef double rates[SHORT_NODES]
    cdef const Panel* panel
    cdef double length
    cdef int p, j
    gauss_unit(SHORT_NODES, nodes, weights)
    mean_rate_integrals(&spans.rate, spans.t, 1, &T, value)
    error[0] = 0
    for p in range(table.count):
        panel = table.panels + p
        length = min(panel.high, T - spans.t) - panel.low
        if length <= 0:
            break
        for j in range(SHORT_NODES):
            x[j] = panel.low + length * nodes[j]
        panel_values(ctx, table, panel, SHORT_NODES, x, rates)
        value[0] += length * dot(SHORT_NODES, weights, rates)
        error[0] += length * panel_error(panel, 0)


cdef inline bint needs_rates(double rtol, double t, double T, double value, double error) noexcept nogil:
    return t < T < t * (1 + SHORT_SPAN) and error > rtol * value


cdef int mend_short_spans(Context* ctx, const Fit* fit, double rtol, double t, Py_ssize_t count, const double* T,
                          Estimates out) noexcept nogil:
    """Soon after t the two transforms from time 0 cancel, so integrate the forward rate instead."""
    cdef Mark start = mark(ctx)
    cdef ShortSpans spans
    cdef Table table
    cdef double value, error
    cdef Py_ssize_t i
    spans.t, spans.last, spans.rtol, spans.level = t, t, rtol, 0
    for i in range(count):
        if needs_rates(rtol, t, T[i], out.values[i], out.errors[i]):
            spans.last = max(spans.last, T[i])
    if (spans.last == t or quadratic_open(ctx, &spans.rate, fit.kernel, fit.Q, 0, fit.mean)
            or table_open(ctx, &table, SHORT_NODES, 1, sample_random_rates, &spans)
            or table_append(ctx, &table, 0, spans.last - t)
            or table_refine(ctx, &table, random_rate_allowance, SHORT_PANELS)):
        return ctx.status
    for i in range(count):
        if needs_rates(rtol, t, T[i], out.values[i], out.errors[i]):
            integrate_rates(ctx, &spans, &table, T[i], &value, &error)
            if error < out.errors[i]:
                out.values[i], out.errors[i] = value, error
    release(ctx, start)
    return ctx.status


cdef double difference_rtol(double rtol, double t, Py_ssize_t count, const double* T) noexcept nogil:
    """What transforms from time 0 need, for their differences over the spans that are not short to meet `rtol`."""
    cdef double share = 1
    cdef Py_ssize_t i
    for i in range(count):
        if t > 0 and T[i] >= t * (1 + SHORT_SPAN):
            share = min(share, (T[i] - t) / (T[i] + t))
    return share * rtol


cdef int fit_integrals(Context* ctx, const Fit* fit, const Method* method, double t, Py_ssize_t count,
                       const double* T, Estimates out) noexcept nogil:
    cdef double start = 0, start_error = 0
    cdef Method finer = method[0]
    cdef Cases cases = Cases(count=1, T=&t, T_step=1, w=fit.Q, w_step=0)
    cdef Py_ssize_t i
    finer.rtol = difference_rtol(method.rtol, t, count, T)
    if t > 0 and log_transform(ctx, fit.kernel, &finer, NULL, 0, &cases, fit.mean, &start, &start_error):
        return ctx.status
    cases.count, cases.T = count, T
    if log_transform(ctx, fit.kernel, &finer, NULL, 0, &cases, fit.mean, out.values, out.errors):
        return ctx.status
    for i in range(count):
        if T[i] > t:
            out.values[i] = start - out.values[i]
            out.errors[i] += start_error + 2 * DBL_EPSILON * fabs(start)
        else:
            out.values[i] = out.errors[i] = 0
    return mend_short_spans(ctx, fit, method.rtol, t, count, T, out)


cdef int shift_values(Context* ctx, const Shift* shift, Py_ssize_t count, const double* dates,
                      Estimates out) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Estimates own = estimates(doubles(ctx, count), doubles(ctx, count), NULL)
    cdef Py_ssize_t i
    cdef int k
    clear_estimates(out, count)
    for i in range(count):
        add_term(out, i, shift_known_value(shift, dates[i]), 0)
    for k in range(shift.fit_count):
        if ctx.status or fit_rates(ctx, shift.fits + k, FORWARD_RATE_TOLERANCE, count, dates, own):
            return ctx.status
        for i in range(count):
            add_term(out, i, -own.values[i], own.errors[i])
    release(ctx, start)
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
