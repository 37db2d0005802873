# Prices and normal volatilities of options on rates, to a tolerance, with their derivatives.
from libc.math cimport fabs

from context cimport Context
from option_claim cimport NORMAL_VOL_RTOL, OPTION_FLOOR, OPTION_RTOL
from option_setting cimport WantedDerivatives
from rate_contract cimport RateContract
from rate_model cimport RateModel

cdef enum QuoteUnit:
    AS_PRICE = 0
    AS_NORMAL_VOL = 1  # not for a bond option

cdef enum QuoteState:
    QUOTED = 0
    OUT_OF_REACH = 1  # no rate of the model passes the strike, so the time value and the volatility are 0
    TOO_SMALL = 2     # the time value underflows, so the volatility is NaN

cdef struct OptionQuotes:
    double* values
    double* errors
    int* states
    double* slopes       # ∂/∂ log P(t, date), for each date of each contract in turn
    double* derivatives  # contracts × wanted, with today's bonds held
    double* excess       # of each contract: the errors of those two ÷ what is allowed. NULL leaves them unchecked.
    double* slope_errors       # those errors themselves, for checked prices; both may be NULL
    double* derivative_errors

cdef struct QuoteRequest:
    QuoteUnit unit
    double slack  # 1, or how many times the tolerance a search can bear
    const WantedDerivatives* wanted  # may be NULL

cdef extern int quote_rate_options(Context* ctx, const RateModel* model, Py_ssize_t count,
                                   const RateContract* contracts, QuoteRequest request,
                                   OptionQuotes out) noexcept nogil


cdef inline double quote_tolerance(QuoteUnit unit, double value) noexcept nogil:
    if unit == AS_NORMAL_VOL:
        return NORMAL_VOL_RTOL * value
    return max(OPTION_RTOL * fabs(value), OPTION_FLOOR)
