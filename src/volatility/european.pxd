# European quotes at one expiry, undiscounted, from the transform of the log price.
from context cimport Context
from marginal cimport Marginal

cdef enum Quote:  # the public header has the same numbers
    CALL = 0
    PUT = 1
    DIGITAL_CALL = 2
    DIGITAL_PUT = 3
    IMPLIED_VOLATILITY = 4
    CALL_DELTA = 5
    PUT_DELTA = 6
    DIGITAL_CALL_DELTA = 7
    DIGITAL_PUT_DELTA = 8
    GAMMA = 9

cdef struct Contracts:
    Py_ssize_t count
    const double* strike
    const double* forward

cdef struct Results:
    double* values
    double* errors
    double* excess  # each error ÷ what the tolerance allows it
    double* slopes  # count × the marginal's slopes; unused if it has none

# `tolerance` is absolute for a volatility. Otherwise it is relative to the forward for a call or a put, to 1 for a
# probability or a delta, and to a Gaussian's peak for a density. A small value is also refined to a relative error
# of 1000·tolerance, down to 1e-30 of those units.
# A volatility that its price cannot resolve has an infinite error. Its value is then that of the farthest strike
# on its side that is resolved, or a lower bound if the price is at its upper bound.
cdef extern int european_quotes(Context* ctx, const Marginal* marginal, Quote quote, Contracts contracts,
                                double tolerance, Results results) noexcept nogil
# The doubles of scratch memory that it takes, apart from the transform's own.
cdef extern Py_ssize_t european_workspace(Py_ssize_t count, int slopes) noexcept nogil
