"""Options on bonds and rates."""

from bond_forms cimport BondForms
from context cimport allocate
from future_curve cimport future_curve_forms
from linalg cimport copy
from option_claim cimport NORMAL_VOL_RTOL, OPTION_FLOOR, OPTION_RTOL
from option_quotes cimport (
    AS_NORMAL_VOL, AS_PRICE, OUT_OF_REACH, TOO_SMALL, OptionQuotes, QuoteRequest, QuoteUnit, quote_rate_options,
)
from option_setting cimport WantedDerivatives, wanted_count
from rate_contract cimport BOND_OPTION, CAP, COMPOUNDED_CAP, SWAPTION, RateContract, RateProduct

from vwishart._core.base cimport Call
from vwishart._core.rates cimport RateHandle

import numpy as np

RTOL, FLOOR, VOL_RTOL = OPTION_RTOL, OPTION_FLOOR, NORMAL_VOL_RTOL
PRODUCTS = {"bond option": BOND_OPTION, "swaption": SWAPTION, "cap": CAP, "compounded cap": COMPOUNDED_CAP}
STATES = {"out of reach": OUT_OF_REACH, "too small": TOO_SMALL}


cdef RateContract* read_contracts(Call call, contracts, Py_ssize_t scenarios) except NULL:
    """Each contract in each scenario. They point into `contracts.dates`."""
    cdef const Py_ssize_t[::1] products = contracts.products, starts = contracts.starts
    cdef const double[::1] strikes = contracts.strikes, dates = contracts.dates
    cdef const double[::1] coupons = contracts.coupons, accrued = contracts.accrued
    cdef Py_ssize_t count = products.shape[0], i
    if not count == strikes.shape[0] == coupons.shape[0] == accrued.shape[0] == starts.shape[0] - 1:
        raise ValueError("the contracts' arrays do not match")
    cdef RateContract* out = <RateContract*> allocate(&call.ctx, &call.ctx.scratch,
                                                      count * scenarios * sizeof(RateContract))
    cdef bint put = contracts.put
    call.check()
    for i in range(count * scenarios):
        if i < count:
            if not 0 <= starts[i] < starts[i + 1] <= dates.shape[0]:
                raise ValueError("the contracts' dates do not match")
            out[i].product, out[i].put, out[i].strike = <RateProduct> products[i], put, strikes[i]
            out[i].coupon, out[i].accrued = coupons[i], accrued[i]
            out[i].periods, out[i].dates = starts[i + 1] - starts[i] - 1, &dates[starts[i]]
        else:
            out[i] = out[i % count]
        out[i].scenario = i // count
    return out


def quote(RateHandle model, contracts, bint volatility, double slack, const Py_ssize_t[::1] kernel_entries,
          bint weight, bint curve, bint checked):
    """The arrays of `OptionQuotes`, by scenario and then by contract. Unless `checked`, the last three are 0."""
    cdef Call call = Call()
    cdef Py_ssize_t scenarios = model.model.forward.batch, count = scenarios * len(contracts.strikes)
    cdef RateContract* read = read_contracts(call, contracts, scenarios)
    cdef QuoteUnit unit = AS_NORMAL_VOL if volatility else AS_PRICE
    cdef WantedDerivatives wanted
    wanted.kernel_count, wanted.kernel_entries = kernel_entries.shape[0], &kernel_entries[0]
    wanted.weight, wanted.curve = weight, curve
    dates, shape = scenarios * len(contracts.dates), (count, wanted_count(&model.model, &wanted))
    result = (np.empty(count), np.empty(count), np.empty(count, np.intc), np.empty(dates), np.empty(shape),
              np.zeros(count), np.zeros(dates), np.zeros(shape))
    cdef double[::1] values = result[0], errors = result[1], slopes = result[3], excess = result[5]
    cdef double[::1] slope_errors = result[6]
    cdef int[::1] states = result[2]
    cdef double[:, ::1] derivatives = result[4], derivative_errors = result[7]
    cdef OptionQuotes out
    out.values, out.errors, out.states = &values[0], &errors[0], &states[0]
    out.slopes, out.derivatives = &slopes[0], &derivatives[0, 0]
    out.excess = out.slope_errors = out.derivative_errors = NULL
    if checked:
        out.excess, out.slope_errors = &excess[0], &slope_errors[0]
        out.derivative_errors = &derivative_errors[0, 0]
    with nogil:
        quote_rate_options(&call.ctx, &model.model, count, read, QuoteRequest(unit, slack, &wanted), out)
    call.check()
    return result


def future_curve(RateHandle model, const double[::1] dates):
    """A, b and log E exp(−q) of bond_forms.pxd, and the relative error of the variances."""
    cdef Call call = Call()
    cdef BondForms forms
    cdef double error = 0
    with nogil:
        future_curve_forms(&call.ctx, &model.model, dates.shape[0], &dates[0], &forms, &error)
    call.check()
    result = (np.zeros((forms.count, forms.normals, forms.normals)),
              np.zeros((forms.count, forms.columns, forms.normals)), np.zeros(forms.count))
    cdef double[:, :, ::1] squares = result[0], linears = result[1]
    cdef double[::1] log_means = result[2]
    if forms.normals:
        copy(result[0].size, forms.squares, &squares[0, 0, 0])
        copy(result[1].size, forms.linears, &linears[0, 0, 0])
        copy(forms.count, forms.log_means, &log_means[0])
    return *result, error
