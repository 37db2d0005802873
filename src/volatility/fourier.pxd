# European prices from the transform on the line Re u = ½, over the forward, for k = log(K/F).
from context cimport Context
from stein_stein cimport Engine

cdef enum:
    TIME_VALUE = 0  # the out-of-the-money option
    DIGITAL = 1     # P(S_T > K)
    LOG_DENSITY = 2  # of log S_T at k; its tolerance is relative to a Gaussian's peak

cdef extern int one_maturity(Context* ctx, Engine* engine, int kind, Py_ssize_t n, const double* k, double T,
                             double tolerance, double* values, double* errors) noexcept nogil
