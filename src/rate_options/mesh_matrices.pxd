# A kernel and a curve in the bases of lag meshes.
from context cimport Context
from curve cimport Curve
from kernel cimport Kernel
from lag_mesh cimport LagMesh, MeshSetting

# The coefficients of those basis functions of a curve that meet a mesh, in scratch memory.
cdef struct MeshCurve:
    Py_ssize_t first, count
    int nodes
    double* coefficients  # count × nodes

# out (outputs.size × noise.size × dim × dim): how the noise on one mesh moves X on another, which is the same mesh
# or a later one. `kernel` is the setting's, or one of its derivatives.
cdef extern int mesh_kernel(Context* ctx, const MeshSetting* setting, const Kernel* kernel, const LagMesh* outputs,
                            const LagMesh* noise, double* out) noexcept nogil
# Project exactly, on the panels that hold the first `nodes` nodes, with lags counted from `expiry`.
cdef extern int mesh_curve(Context* ctx, const MeshSetting* setting, const LagMesh* mesh, double expiry, int nodes,
                           const Curve* curve, MeshCurve* out) noexcept nogil
