# The positive semidefinite matrix w of a quadratic functional, as R·Rᵀ.
from context cimport Context

cdef struct Weight:
    int dim, rank
    double* root  # Rᵀ, rank × dim

# Check that w is symmetric positive semidefinite up to rounding, and factorise it in scratch memory.
cdef extern int weight_root(Context* ctx, int dim, const double* w, Weight* weight) noexcept nogil
# tr w
cdef extern double weight_size(const Weight* weight) noexcept nogil
