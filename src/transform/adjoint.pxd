# A gradient of log L from the Galerkin factorisation. Only the assembly of the matrix is repeated for each
# parameter.
from context cimport Context
from gradient cimport Gradient
from projection cimport Projection

# Improve the entries that miss their aim, with at most `limit` unknowns. `size` holds the number of terms to start
# from, or 0, and receives the number used.
cdef extern int adjoint_gradient(Context* ctx, Gradient* gradient, Projection* projection, int limit,
                                 int* size) noexcept nogil
