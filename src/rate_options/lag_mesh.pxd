# Piecewise polynomials in the lag, which is the distance from an expiry, on one side of it. Panels shrink towards
# the expiry and end at given dates, so a leading part of the basis spans the time up to each date.
from libc.math cimport acosh

from context cimport Context
from kernel cimport Kernel, Variation
from nodal_basis cimport NodalRules
from weight cimport Weight

cdef enum:
    MESH_LEVELS = 7

cdef enum TimeSide:
    BEFORE_EXPIRY = -1
    AFTER_EXPIRY = 1

# What all the meshes of one call share.
cdef struct MeshSetting:
    const Kernel* kernel
    Variation variation
    Weight weight
    NodalRules* rules
    double t
    bint smooth     # the kernel is smooth at lag 0, and so is each derivative of it that is wanted
    bint piecewise  # the forward curve has knots
    double slack    # every tolerance is this many times the usual
    bint checks_derivatives  # they too are refined, and have their errors estimated
    int level       # under MESH_LEVELS; each level has more nodes on every panel than the one before

cdef struct MeshRequest:
    TimeSide side
    double expiry
    int dates
    const double* lags  # of the dates: positive and increasing
    int other_dates
    const double* other_lags  # the same on the other side, which may have none
    int extra_nodes     # on a panel that matters in full
    bint divided        # only the last date is a payment, so a short panel matters less

cdef struct LagPanel:
    double low, high
    int first, size     # its nodes
    double folds        # it aims at a relative error of exp(−folds)
    double clearance    # from a singularity, beyond which its nodes are a good enough quadrature rule
    bint follows_waves  # it has nodes for the kernel's oscillation
    bint at_origin      # it starts at time 0, where K may be infinite, and its nodes are crowded there

cdef struct LagMesh:
    TimeSide side
    double expiry
    double radius  # K is as smooth as if it had a singularity at the lag −radius
    double damping  # the largest τ·|Rᵀ·K(τ)|, or 1: by about this much discounting shrinks X's response to noise
    int count, size
    LagPanel* panels
    int* ends      # the number of nodes up to each date
    double* lags   # of the nodes
    double* times
    double* roots  # of their weights
    double* origin_slopes  # NULL, or how each root's logarithm moves with the kernel's `origin`

# Build it in scratch memory.
cdef extern int lag_mesh_build(Context* ctx, const MeshSetting* setting, const MeshRequest* request,
                               LagMesh* mesh) noexcept nogil
# How many Gauss nodes integrate the product of two waves that each turn through `angle` radians.
cdef extern double nodes_for_waves(double angle, double folds) noexcept nogil


cdef inline double nodes_for_singularity(double width, double distance, double folds) noexcept nogil:
    """Gauss rules gain twice the logarithm of the Bernstein ellipse's parameter with each node."""
    return folds / (2 * acosh(1 + 2 * distance / width))
