# The steps of log S for one group of paths, given the volatility's noise: what that noise decides, and how the
# rest loads on normals that are independent of it. Every array is a list of series, as in lane_series.pxd.
from asset_scheme cimport MAX_GRIDS, AssetScheme
from context cimport Context
from path_groups cimport PathColumn, PathGroup

# One factor's noise.
cdef struct FactorNoise:
    PathColumn column
    double* deviations[MAX_GRIDS]  # of X from its mean on each grid: dim × columns series
    double* correlated     # the part of ΔB/√Δt that W makes: a series for each column

cdef struct AssetSteps:
    const AssetScheme* model
    FactorNoise* noise
    bint pooled          # one asset's independent noises are added in variance, and so need only one normal
    int normals          # independent ones in each step: that one, or one for each column of X
    double* moves        # dim series, with the drift that keeps S a martingale
    double* loadings     # dim × normals series
    double* variances    # dim series over all times: the diagonal of X·Xᵀ
    double* volatility   # dim × columns series over all times: X of the last Gaussian factor
    double* work

# The first asset's return given the volatility's noise, as so many rows.
cdef enum:
    CENTRE = 0                # the mean of log(S_T/S_t)
    INDEPENDENT_VARIANCE = 1  # and its variance
    CORRELATED = 2            # M, the part that this noise makes. If every factor is Gaussian, it and
    CORRELATED_SQUARE = 3     # M² − ⟨M⟩ have the mean 0 on any grid.
    SUMMARY = 4

# Allocate in scratch memory.
cdef extern int asset_steps_open(Context* ctx, const AssetScheme* model, AssetSteps* steps) noexcept nogil
# Draw every factor's noise. Returns the first channel of the stream that is left unused.
cdef extern int asset_noise_draw(const AssetSteps* steps, const PathGroup* group) noexcept nogil
# Fill in the steps on one of the grids, for that noise times `sign`.
cdef extern void asset_steps_fill(const AssetSteps* steps, int level, double sign) noexcept nogil
# Write that summary of the filled steps for each of the group's paths.
cdef extern void asset_steps_summarise(const AssetSteps* steps, const PathGroup* group, double* out) noexcept nogil


cdef inline double sign_of(int version) noexcept nogil:
    """Version 0 of a path is as it was drawn, and version 1 its mirror image."""
    return 1 if version == 0 else -1
