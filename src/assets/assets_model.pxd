# d assets with dS = diag(S)·X dB, for X = g0 + ∫K dW of shape d × m, and Bʲ = tr(W·ρⱼᵀ) plus independent noise.
# Given W the log prices are Gaussian, and a column x of X enters E exp(uᵀ·log(S_T/F) + ∫tr(w·XXᵀ) ds) through
#     exp(∫(b·x)ᵀ dW − ½∫xᵀ·c·x ds),   b = ρ·uᵀ,   c = bᵀ·b − 2a,   a = w + (u·uᵀ − diag u)/2.
# Columns that ρ couples are stacked into one vector x, and u and w are repeated for each.
from context cimport Context
from curve cimport Curve
from kernel cimport Kernel

cdef struct Assets:
    const Kernel* kernel
    const Curve* g0
    const double* leverage  # d numbers, for ρⱼ = leverage·eⱼᵀ; or NULL
    const double* rho       # m × d × m, read only without `leverage`

# A point of the transform, on the assets that were chosen.
cdef struct Argument:
    const double complex* u  # assets
    const double complex* w  # assets × assets and symmetric, or NULL for 0
    double T

# `copies` independent stacks of `width` columns, alike but for their means, as the chosen assets see them:
#     x = mean + loading·Diagonal(blocks) dW.
# Noise that does not reach those assets is left out.
cdef struct Cluster:
    int assets, width
    int outputs           # assets·width: the length of x, by column first
    int dim               # the length of W
    int count
    const Kernel** blocks
    double* loading       # outputs × dim
    double* correlation   # ρ: dim × width
    double* slack         # I − ρᵀ·ρ
    int copies
    Curve mean            # with `outputs` rows. Its columns have the same sum of outer products as the copies'.
    bint has_twins        # its two assets have the same volatility, up to rounding
    # Unless `shear` is 0, one of two assets has lost that multiple of the `larger` from its loading and its mean.
    double shear
    int larger

cdef extern int check_assets(Context* ctx, const Assets* model) noexcept nogil
# Split the model into independent clusters, in scratch memory, for the assets listed in `chosen`.
cdef extern int find_clusters(Context* ctx, const Assets* model, int assets, const int* chosen, int* count,
                              Cluster** clusters) noexcept nogil
# out (outputs × outputs) = c, and −2a.
cdef extern void fill_penalty(const Cluster* cluster, const Argument* at, double complex* out) noexcept nogil
cdef extern void fill_killing(const Cluster* cluster, const Argument* at, double complex* out) noexcept nogil
# out (dim × outputs) = b.
cdef extern void fill_feedback(const Cluster* cluster, const Argument* at, double complex* out) noexcept nogil
