# Swaps on the integrated variance V = ∫₀ᵀ variance ds in the Stein–Stein model.
from context cimport Context
from stein_stein cimport Engine

cdef extern int variance_mean(Context* ctx, Engine* engine, double T, double rtol, double* mean,
                              double* error) noexcept nogil
# E (offset + V)^q, for q ≤ 1.
cdef extern int variance_moment(Context* ctx, Engine* engine, double q, double T, double offset, double rtol,
                                double* value, double* error) noexcept nogil
