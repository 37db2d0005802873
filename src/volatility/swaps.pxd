from context cimport Context
from stein_stein cimport Engine

# E (offset + ∫₀ᵀ X² ds)^q in the Stein–Stein model, for q ≤ 1.
cdef extern int variance_moment(Context* ctx, Engine* engine, double q, double T, double offset, double rtol,
                                double* value, double* error) noexcept nogil
