# European options in the Stein–Stein model, undiscounted.
from context cimport Context
from stein_stein cimport Engine

cdef enum:  # the public header has the first five
    CALL = 0
    PUT = 1
    DIGITAL_CALL = 2
    DIGITAL_PUT = 3
    IMPLIED_VOLATILITY = 4
    DENSITY = 5  # of log S_T at the log strike

cdef extern int check_contracts(Context* ctx, Py_ssize_t n, const double* strike, const double* T,
                                const double* forward, double tolerance) noexcept nogil
# `tolerance` is relative to the forward for calls and puts. Quotes with equal T that follow one another share
# their work.
cdef extern int option_quotes(Context* ctx, Engine* engine, int quote, Py_ssize_t n, const double* strike,
                              const double* T, const double* forward, double tolerance, double* values,
                              double* errors) noexcept nogil
