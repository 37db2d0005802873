# Options on bonds and rates.
from libc.string cimport memset

from context cimport INVALID, Context, allocate, doubles, fail, fail_with, integers
from interface cimport Entry, enter, leave, need, need_array, vw_context
from kernel_parameters cimport parameter_count
from linalg cimport axpy, clear, copy
from option_quotes cimport (
    AS_NORMAL_VOL, AS_PRICE, QUOTED, OptionQuotes, QuoteRequest, QuoteUnit, quote_rate_options, quote_tolerance,
)
from option_setting cimport WantedDerivatives, wanted_count
from rate_argument cimport read_outputs, read_rate_model, vw_rate_model
from rate_contract cimport BOND_OPTION, COMPOUNDED_CAP, RateContract, RateProduct
from rate_model cimport RateModel
from shift cimport Estimates, pillar_loadings

cdef extern from "vwishart.h" nogil:
    enum:
        VW_OPTION_PRICES, VW_NORMAL_VOLS

    ctypedef struct vw_rate_option:
        int product, put
        double strike
        ptrdiff_t count
        const double* dates
        double coupon, accrued

    ctypedef struct vw_rate_option_jacobian:
        size_t size
        double* kernel
        double* Q
        double* curve
        double* discount_factors
        double* log_bonds

# The caller's options, each in every scenario, and the core's quotes for them.
cdef struct Batch:
    RateModel model
    QuoteUnit unit
    Py_ssize_t count, dates
    RateContract* contracts
    OptionQuotes quotes


cdef int read_option(Context* ctx, const vw_rate_option* given, QuoteUnit unit, RateContract* out) noexcept nogil:
    if not BOND_OPTION <= given.product <= COMPOUNDED_CAP:
        return fail_with(ctx, INVALID, "an option's product is unknown: %g", given.product, 0, 0)
    if given.product == BOND_OPTION and unit == AS_NORMAL_VOL:
        return fail(ctx, INVALID, "a VW_BOND_OPTION has no normal volatility")
    if given.product == BOND_OPTION and not given.strike > 0:
        return fail_with(ctx, INVALID, "strike must be positive, got %g", given.strike, 0, 0)
    if need_array(ctx, given.dates, given.count, "dates"):
        return ctx.status
    out.product, out.put, out.strike = <RateProduct> given.product, given.put != 0, given.strike
    out.periods, out.dates, out.coupon, out.accrued = given.count - 1, given.dates, given.coupon, given.accrued
    return ctx.status


cdef int read_batch(Context* ctx, const vw_rate_model* model, Py_ssize_t count, const vw_rate_option* options,
                    int quote, Batch* batch) noexcept nogil:
    cdef Py_ssize_t scenarios, i
    if read_rate_model(ctx, model, &batch.model) or need_array(ctx, options, count, "options"):
        return ctx.status
    if quote not in (VW_OPTION_PRICES, VW_NORMAL_VOLS):
        return fail(ctx, INVALID, "quote must be VW_OPTION_PRICES or VW_NORMAL_VOLS")
    scenarios = batch.model.forward.batch
    batch.unit = AS_NORMAL_VOL if quote == VW_NORMAL_VOLS else AS_PRICE
    batch.count, batch.dates = count * scenarios, 0
    batch.contracts = <RateContract*> allocate(ctx, &ctx.scratch, batch.count * sizeof(RateContract))
    for i in range(batch.count):
        if ctx.status or read_option(ctx, options + i // scenarios, batch.unit, batch.contracts + i):
            return ctx.status
        batch.contracts[i].scenario = i % scenarios
        batch.dates += batch.contracts[i].periods + 1
    return ctx.status


cdef int quote_batch(Entry* entry, Batch* batch, const WantedDerivatives* wanted, double* values,
                     double* errors) noexcept nogil:
    cdef Context* ctx = &entry.ctx
    cdef OptionQuotes* quotes = &batch.quotes
    cdef Estimates out = read_outputs(ctx, batch.count, 1, values, errors)
    cdef Py_ssize_t i
    memset(quotes, 0, sizeof(OptionQuotes))  # an output that stays NULL is not wanted
    quotes.values, quotes.errors, quotes.states = out.values, out.errors, integers(ctx, batch.count)
    quotes.slopes = doubles(ctx, batch.dates)
    quotes.derivatives = doubles(ctx, batch.count * wanted_count(&batch.model, wanted))
    quotes.excess = doubles(ctx, batch.count) if wanted != NULL else NULL
    if ctx.status or quote_rate_options(ctx, &batch.model, batch.count, batch.contracts,
                                        QuoteRequest(batch.unit, 1, wanted), batch.quotes):
        return ctx.status
    for i in range(batch.count):
        if not quotes.errors[i] <= quote_tolerance(batch.unit, quotes.values[i]):
            entry.inaccurate = True
        if wanted != NULL and not quotes.excess[i] <= 1:
            entry.inaccurate = True
        if batch.unit == AS_NORMAL_VOL and quotes.states[i] != QUOTED:
            entry.inaccurate = True
    return ctx.status


cdef public int vw_rate_options(vw_context* context, const vw_rate_model* model, ptrdiff_t count,
                                const vw_rate_option* options, int quote, double* values,
                                double* errors) noexcept nogil:
    cdef Entry entry
    cdef Batch batch
    if not read_batch(enter(&entry, context), model, count, options, quote, &batch):
        quote_batch(&entry, &batch, NULL, values, errors)
    return leave(&entry)


cdef int read_jacobian(Context* ctx, const vw_rate_model* given, const RateModel* model,
                       const vw_rate_option_jacobian* jacobian, WantedDerivatives* wanted) noexcept nogil:
    cdef int k
    if need(ctx, jacobian, "jacobian"):
        return ctx.status
    if jacobian.size < sizeof(vw_rate_option_jacobian):
        return fail(ctx, INVALID, "jacobian must start as VW_RATE_OPTION_JACOBIAN_INIT")
    if model.forward.batch != 1:
        return fail_with(ctx, INVALID, "sensitivities take one scenario, got %g", model.forward.batch, 0, 0)
    if jacobian.discount_factors != NULL and given.pillars == 0:
        return fail(ctx, INVALID, "the model has no pillars, so jacobian.discount_factors must be NULL")
    wanted.kernel_count = parameter_count(model.kernel) if jacobian.kernel != NULL else 0
    wanted.weight, wanted.curve = jacobian.Q != NULL, jacobian.curve != NULL
    cdef Py_ssize_t* entries = <Py_ssize_t*> allocate(ctx, &ctx.scratch, wanted.kernel_count * sizeof(Py_ssize_t))
    if ctx.status:
        return ctx.status
    for k in range(wanted.kernel_count):
        entries[k] = k
    wanted.kernel_entries = entries
    return ctx.status


cdef void deal_derivatives(const Batch* batch, const WantedDerivatives* wanted,
                           const vw_rate_option_jacobian* jacobian) noexcept nogil:
    cdef Py_ssize_t width = wanted_count(&batch.model, wanted), in_kernel = wanted.kernel_count, i
    cdef Py_ssize_t in_weight = batch.model.kernel.dim * batch.model.kernel.dim if wanted.weight else 0
    cdef Py_ssize_t in_curve = width - in_kernel - in_weight
    cdef const double* row
    for i in range(batch.count):
        row = batch.quotes.derivatives + i * width
        if in_kernel:
            copy(in_kernel, row, jacobian.kernel + i * in_kernel)
        if in_weight:
            copy(in_weight, row + in_kernel, jacobian.Q + i * in_weight)
        if in_curve:
            copy(in_curve, row + in_kernel + in_weight, jacobian.curve + i * in_curve)
    if jacobian.log_bonds != NULL:
        copy(batch.dates, batch.quotes.slopes, jacobian.log_bonds)


cdef int fill_pillar_risk(Context* ctx, const vw_rate_model* given, const Batch* batch,
                          double* out) noexcept nogil:
    cdef double* loadings = doubles(ctx, given.pillars)
    cdef const double* slope = batch.quotes.slopes
    cdef double date
    cdef Py_ssize_t i
    cdef int k
    if ctx.status:
        return ctx.status
    clear(batch.count * given.pillars, out)
    for i in range(batch.count):
        for k in range(batch.contracts[i].periods + 1):
            date = max(batch.contracts[i].dates[k], given.t)
            pillar_loadings(given.pillars, given.maturities, given.discount_factors, given.t, 1, &date, loadings)
            axpy(given.pillars, slope[0], loadings, out + i * given.pillars)
            slope += 1
    return ctx.status


cdef public int vw_rate_option_sensitivities(vw_context* context, const vw_rate_model* model, ptrdiff_t count,
                                             const vw_rate_option* options, int quote, double* values,
                                             double* errors,
                                             const vw_rate_option_jacobian* jacobian) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef Batch batch
    cdef WantedDerivatives wanted
    if (read_batch(ctx, model, count, options, quote, &batch)
            or read_jacobian(ctx, model, &batch.model, jacobian, &wanted)
            or quote_batch(&entry, &batch, &wanted, values, errors)):
        return leave(&entry)
    deal_derivatives(&batch, &wanted, jacobian)
    if jacobian.discount_factors != NULL:
        fill_pillar_risk(ctx, model, &batch, jacobian.discount_factors)
    return leave(&entry)
