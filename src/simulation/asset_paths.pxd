# Paths of asset prices, or just what a European payoff needs of them.
from asset_scheme cimport AssetScheme
from context cimport Context
from path_groups cimport PathRange

# A summary of a path is dim rows, one for each asset, of these numbers and then dim covariances.
cdef enum:
    CENTRE = 0       # the mean of log(S_T/S_t) given the volatility's noise
    INDEPENDENT = 1  # what the independent noise added to that
    REALISED = 2     # Σ variance·Δt, at the start of each step
    COVARIANCES = 3  # those of the independent part, given the volatility's noise

# Any array may be NULL. The first two start with the axes (versions, grids, paths).
cdef struct AssetArrays:
    int versions        # 2 to add each path's mirror image
    const double* spot  # dim
    double* prices      # times × dim
    double* summaries   # dim × (COVARIANCES + dim)
    double* matrices    # paths × times × dim × columns: X, of a model with one Gaussian factor
    double* deviations  # paths × times × dim: the square root of each asset's variance

cdef extern int draw_asset_paths(Context* ctx, const AssetScheme* model, const PathRange* paths,
                                 const AssetArrays* out) noexcept nogil
