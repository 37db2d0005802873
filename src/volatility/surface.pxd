# European quotes in the Stein–Stein model, at any expiries in any order.
from context cimport Context
from european cimport Contracts, Quote, Results
from stein_stein cimport Engine

# Fails unless the contracts and the tolerance are valid. `horizon` receives the last expiry.
cdef extern int check_contracts(Context* ctx, Contracts contracts, const double* T, double tolerance,
                                double* horizon) noexcept nogil
# For checked contracts, on the terms of european.pxd. Quotes of one expiry share their work.
cdef extern int surface_quotes(Context* ctx, Engine* engine, Quote quote, Contracts contracts, const double* T,
                               double tolerance, Results results) noexcept nogil
# The doubles of scratch memory that it takes, apart from the transform's own.
cdef extern Py_ssize_t surface_workspace(Py_ssize_t count, int slopes) noexcept nogil
