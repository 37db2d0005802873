# log E exp(uᵀ·log(S_T/F) + ∫tr(w·XXᵀ) ds) for some of the assets, and its derivatives in parameters.
from assets_model cimport Argument, Assets
from cluster_sum cimport ClusterSum
from context cimport Context
from marginal cimport Node
from noise_tables cimport NoiseBasis
from stein_stein cimport Engine
from nearby_models cimport Moves

cdef enum:
    # A derivative is refined to this many times its value's tolerance, and one error stands for both: the
    # derivative's counts over this.
    SLOPE_LOSS = 100

cdef struct SharedBasis:
    NoiseBasis basis
    SharedBasis* next

# What the transforms of one model share. It lives in both arenas, and serves one thread at a time.
cdef struct Joint:
    int assets
    const int* chosen
    double horizon
    int slopes
    ClusterSum* sums  # the value's, then each derivative's
    SharedBasis* bases
    Engine* scalar    # for the value, if it is that of one Stein–Stein factor; else NULL

# For the assets listed in `chosen`, and for each of the `count` expiries T, which it checks.
cdef extern int joint_open(Context* ctx, Joint* joint, const Assets* model, int assets, const int* chosen,
                           Moves moves, Py_ssize_t count, const double* T) noexcept nogil
# Evaluate nodes as marginal.pxd describes, at points that share their T. A node's own u and w are not read.
cdef extern int joint_evaluate(Context* ctx, Joint* joint, int count, const Argument* points,
                               Node* nodes) noexcept nogil


cdef inline Py_ssize_t run_end(Py_ssize_t count, const double* T, Py_ssize_t first) noexcept nogil:
    """The end of the run of equal expiries that starts at `first`."""
    cdef Py_ssize_t end = first + 1
    while end < count and T[end] == T[first]:
        end += 1
    return end
