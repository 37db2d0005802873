from context cimport Context
from stein_stein cimport Engine

# Implied volatilities, refined until their errors are under `tolerance` if they can be. Where a price is too
# small to resolve, the result is the volatility of the nearest strike that is resolved, with an infinite error.
cdef extern int implied_smile(Context* ctx, Engine* engine, Py_ssize_t n, const double* k, double T,
                              double tolerance, double* values, double* errors) noexcept nogil
