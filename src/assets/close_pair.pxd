# Two assets whose volatilities are nearly proportional have a thin law. Its transform is then asked for at huge u
# of opposite signs, where the terms of ⟨x, u·uᵀ·x⟩ cancel and leave ε·|u|² of rounding. With the smaller
# volatility replaced by what it has beyond a multiple of the larger, they cancel before they are squared.
from assets_model cimport Cluster
from context cimport Context

# Rewrite the loading and the mean in that way, if the cluster has two such assets.
cdef extern int shear_close_pair(Context* ctx, Cluster* cluster, double horizon) noexcept nogil
