# The Fredholm representation to a tolerance.
from context cimport Context
from curve cimport Curve
from projection cimport Projection
from weight cimport Weight

# log L and its error for each scenario, with at most `limit` unknowns. `size` holds the number of terms to
# start from, or 0, and receives the number used.
cdef extern int galerkin_transform(Context* ctx, Projection* projection, const Weight* weight, double T,
                                   const Curve* curve, double rtol, int limit, double* values, double* errors,
                                   int* size) noexcept nogil
# The size to try first.
cdef extern int first_size(const Projection* projection) noexcept nogil
# The most terms that a projection allows with this rank of w.
cdef extern int largest_size(const Projection* projection, int rank, int limit) noexcept nogil
# The size to try after one whose error was `excess` times too large.
cdef extern int next_size(int size, double excess, int largest) noexcept nogil
# The same, and enough for the kernel's oscillation. The projection must have reached its T.
cdef extern int next_resolving_size(const Projection* projection, int size, double excess,
                                    int largest) noexcept nogil
# In doubles, for a projection that has `size` terms already.
cdef extern double galerkin_workspace(const Curve* curve, double size) noexcept nogil
# `size`, or more if the quadrature of a user's covariance is so coarse there that I + A may not be positive.
cdef extern int factorable_size(Context* ctx, Projection* projection, const Weight* weight, double T, int size,
                                int largest) noexcept nogil
