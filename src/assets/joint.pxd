# log E exp(uᵀ·log(S_T/F) + ∫tr(w·XXᵀ) ds) for some of the assets, and its derivatives in parameters.
from assets_model cimport Argument, Assets
from cluster_sum cimport ClusterSum
from context cimport Context
from difference cimport Difference
from marginal cimport Node
from noise_tables cimport NoiseBasis
from stein_stein cimport Engine
from nearby_models cimport Move, Moves

cdef enum:
    # A result's derivative is refined to this many times its value's tolerance, and one error stands for both: the
    # derivative's counts over this.
    SLOPE_LOSS = 100

cdef struct SharedBasis:
    NoiseBasis basis
    SharedBasis* next

# What the transforms of one model share. It lives in both arenas, and serves one thread at a time.
cdef struct Joint:
    const Assets* model
    int assets
    const int* chosen
    double horizon
    int slopes
    const Move* moves
    ClusterSum sum    # for the value
    Difference* differences
    SharedBasis* bases
    Engine* scalar    # for the value, if it is that of one Stein–Stein factor; else NULL

# For the assets listed in `chosen`, and for each of the `count` expiries T, which it checks.
cdef extern int joint_open(Context* ctx, Joint* joint, const Assets* model, int assets, const int* chosen,
                           Moves moves, Py_ssize_t count, const double* T) noexcept nogil
# Evaluate nodes as marginal.pxd describes, but for their derivatives, at points that share their T. A node's own u
# and w are not read.
cdef extern int joint_evaluate(Context* ctx, Joint* joint, int count, const Argument* points,
                               Node* nodes) noexcept nogil
# Give such nodes the derivatives that they ask for, to `loss` times their tolerances. `errors` gets each one's
# largest.
cdef extern int joint_slopes(Context* ctx, Joint* joint, int count, const Argument* points, const Node* nodes,
                             double loss, double* errors) noexcept nogil
# Call this before each line or lattice of nodes with derivatives, so that their truncation is measured on it.
cdef extern void joint_remeasure(Joint* joint) noexcept nogil
# Shorten the steps of the derivatives whose truncation has counted, and say whether there were any.
# It takes scratch memory for as long as the joint is used.
cdef extern bint joint_shorten_steps(Context* ctx, Joint* joint) noexcept nogil


cdef inline Py_ssize_t run_end(Py_ssize_t count, const double* T, Py_ssize_t first) noexcept nogil:
    """The end of the run of equal expiries that starts at `first`."""
    cdef Py_ssize_t end = first + 1
    while end < count and T[end] == T[first]:
        end += 1
    return end
