# Asset prices dS = diag(S)·X dB on equal steps, planned for drawing. One asset may have several independent
# factors, whose variances add. Each path can also be stepped on coarser grids, from the same noise, to show the
# grid's bias.
from context cimport Context
from feedback cimport Feedback
from kernel cimport Kernel
from path_rows cimport Tables
from sampler cimport Sampler
from square_root cimport SquareRoot

cdef enum:
    FINE = 0  # the grid that was asked for; the others are coarser
    MAX_GRIDS = 3
    USUAL_STRIDES = 1  # a value of `coarse`

cdef enum FactorKind:
    BY_LEVERAGE = 0     # B = Wᵀ·leverage + independent noise
    BY_CORRELATIONS = 1  # Bʲ = tr(W·ρⱼᵀ) + independent noise
    SQUARE_ROOT = 2     # a variance, and no X

# X at every `stride`-th time, as far as any step starts from one: mean + feedback·noise.
cdef struct FactorGrid:
    int stride
    Tables mean  # times × dim × columns
    Feedback feedback

cdef struct AssetFactor:
    FactorKind kind
    int columns
    Sampler sampler  # of the noise, with W's steps
    FactorGrid grids[MAX_GRIDS]
    # The leverage (dim) and then the size of the independent noise; or the ρⱼ (columns × dim × columns) and then
    # the matrix that mixes that noise (columns × columns).
    Tables correlation
    SquareRoot variance

cdef struct AssetOptions:
    bint hybrid, sobol
    # 0 for no coarser grid, and USUAL_STRIDES for those that suit the steps. A number over 2 asks for two
    # grids, with the stride 2 and with that one, to show the bias of the coarser. It is stepped as a fine one is.
    int coarse

cdef struct AssetScheme:
    AssetOptions options
    int dim, steps
    double t, step
    int count
    AssetFactor* factors
    int grids
    double orders[2]       # the powers of the step in the two leading terms of the bias
    double coarseness      # over 1 where a step is too long for the bias to follow those powers
    int waves              # Sobol coordinates for each asset's independent noise
    int sobol_dimensions
    double covariance_error

cdef struct SteinSteinFactor:
    const Kernel* kernel
    const double* x0        # at the steps + 1 times
    const double* averages  # as in coarse_mean.pxd
    double theta, kappa, nu, rho, degrees

# The volatility X of several assets. One of `leverage` and `rho` is NULL.
cdef struct MatrixFactor:
    const Kernel* kernel
    int columns
    const double* mean      # (steps + 1) × dim × columns
    const double* averages  # as in coarse_mean.pxd
    const double* leverage
    const double* rho

# Both plan in kept memory, on `steps` equal steps up to T, or on none if T is the start.
cdef extern int plan_one_asset(Context* ctx, AssetScheme* model, int count, const SteinSteinFactor* factors,
                               double T, int steps, AssetOptions options) noexcept nogil
cdef extern int plan_several_assets(Context* ctx, AssetScheme* model, const MatrixFactor* factor, double t,
                                    double T, int steps, AssetOptions options) noexcept nogil
# Weights on what each coarser grid adds to the fine one. `leading` gives the bias if it has only its first term.
# With three grids, `correction` gives what its second term changes, and is the noisier of the two.
# For a stride that was asked for, `leading` gives the whole bias of that grid, and there is no correction.
cdef extern void bias_weights(const AssetScheme* model, double* leading, double* correction) noexcept nogil
