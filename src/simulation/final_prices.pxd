# What a European payoff needs of a path. Given the volatility's noise the final log prices are Gaussian. One
# direction of that law is summed over, on an even grid with a random offset, which is unbiased for any payoff. The
# rest is drawn.
from asset_scheme cimport AssetScheme
from context cimport Context
from path_groups cimport PathRange

cdef enum:
    FINAL_NODES = 48  # of that grid. A convention: it leaves under 1% of the variance even of a digital.

# The axes of each array end in (versions, paths, …).
cdef struct FinalArrays:
    int versions         # 2 to add each path's mirror image
    const double* spot   # dim
    const double* along  # dim: the direction is that which moves Σ along·log S
    double* prices       # grids × dim × versions × paths × FINAL_NODES
    double* weights      # grids × versions × paths × FINAL_NODES
    double* summaries    # grids × versions × paths × SUMMARY, as in asset_steps.pxd

cdef extern int draw_final_prices(Context* ctx, const AssetScheme* model, const PathRange* paths,
                                  const FinalArrays* out) noexcept nogil
