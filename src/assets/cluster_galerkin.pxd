# A cluster's share of the joint transform by Galerkin's method on the noise, where nothing needs to commute.
# With K the loaded kernel and g a column of the mean,
#     A = −b·K − K*·bᵀ + K*·c·K,   h = b·g − K*·c·g,
#     log E = Σ [½⟨h, (I + A)⁻¹h⟩ − ½⟨g, c·g⟩] − (copies/2)·[log det₂(I + A) + tr K*·c·K].
from assets_model cimport Argument, Cluster
from cluster_mean cimport MeanTables
from context cimport Context
from ladder cimport RUNGS
from noise_tables cimport NoiseBasis, Tables

# log E at each size of a ladder. All but the last four members are linear in it, so that a difference between two
# models can be extrapolated as one quantity.
cdef struct Rungs:
    double complex determinant[RUNGS]
    double complex mean[RUNGS]
    double rounding
    double error    # what no rung shows: quadrature, and scales too short for them all; or +∞
    double edge     # about the largest eigenvalue of A that is missed
    double missed   # the size of the terms of ⟨g, a·g⟩ beyond the top rung
    bint is_finite  # False if the mean is known to be infinite

# For up to LANES points that share their T.
cdef extern int cluster_rungs(Context* ctx, const Cluster* cluster, const NoiseBasis* basis, const Tables* tables,
                              const MeanTables* mean, int count, const Argument* points,
                              Rungs* rungs) noexcept nogil
cdef extern double complex rungs_limit(const Tables* tables, const Rungs* rungs, double* error) noexcept nogil
