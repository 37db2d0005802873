# The a and M of bond_system.pxd for one expiry, on as few normals as its rows need: M·ζ becomes W·ζ.
from bond_system cimport BondSystem
from context cimport Context
from curve cimport Curve

cdef struct ExpiryLoadings:
    double expiry
    int past_nodes, future_nodes
    int rows, normals
    double* matrix   # rows × normals, and then each direction's derivative
    double* offsets  # a (m × rows), and then its derivatives in the directions and in the curve
    const double* future_means  # Rᵀg on the mesh (m × rows), for a compounded rate

# Both work in scratch memory. The caller has set the expiry and the numbers of nodes.
cdef extern int expiry_matrix(Context* ctx, const BondSystem* system, ExpiryLoadings* loadings) noexcept nogil
cdef extern int expiry_offsets(Context* ctx, const BondSystem* system, const Curve* curve, Py_ssize_t scenario,
                               ExpiryLoadings* loadings) noexcept nogil
