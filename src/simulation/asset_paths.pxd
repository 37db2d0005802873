# Paths of asset prices.
from asset_scheme cimport AssetScheme
from context cimport Context
from path_groups cimport PathRange

# The last three arrays may be NULL.
cdef struct AssetArrays:
    int versions        # 2 to add each path's mirror image
    const double* spot  # dim
    double* prices      # grids × versions × paths × times × dim
    double* summaries   # grids × versions × paths × SUMMARY, as in asset_steps.pxd
    double* matrices    # paths × times × dim × columns: X, of a model with one Gaussian factor
    double* deviations  # paths × times × dim: the square root of each asset's variance

cdef extern int draw_asset_paths(Context* ctx, const AssetScheme* model, const PathRange* paths,
                                 const AssetArrays* out) noexcept nogil
