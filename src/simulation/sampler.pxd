# A kernel on a grid, ready to draw from: a route for each independent block, and the matrix that mixes them.
from context cimport Context
from kernel cimport Kernel
from leading cimport Leading
from route cimport Grid, Route

cdef enum:
    MAX_TIMES = 1 << 24

# What is asked of a sampler beyond its grid.
cdef struct SamplerOptions:
    bint hybrid        # the near-linear scheme, for blocks that have no exact route as fast
    bint states        # the states of the kernel will be read
    bint for_euler     # the paths feed Euler's scheme, and so need not be right to rounding
    int sobol_columns  # the columns of X, if Sobol points are to lead them; else 0

cdef struct Sampler:
    int dim
    int times
    int known        # 1 if the grid starts at t, where X is not random; else 0
    int points       # of the forward curve at each time: X itself, then one for each tenor
    int count        # of routes, which is 0 if no time is random
    Route* routes
    double* mix      # dim × dim
    double* roots    # √Δt for each time, when increments are planned; else NULL
    # A "channel" is one route in one column of X. Component j of channel k takes the Sobol coordinate
    # j·led_channels + k, for the first `led_channels` of them.
    Leading* leading  # one for each route, or NULL
    int led_channels, sobol_dimensions
    double covariance_error  # as in covariance.pxd
    double lost_share        # the largest share of a variance that the hybrid scheme leaves out
    double* lost_variances   # dim: their averages over the grid, before mixing

# Plan in kept memory. Here the grid's times increase strictly from t on, and the first may be t itself.
cdef extern int sampler_plan(Context* ctx, Sampler* sampler, const Kernel* kernel, const Grid* grid,
                             SamplerOptions options) noexcept nogil
# Make a sampler that was planned with tenors draw the same X, and steps of W, as one without them. The other
# arguments are those that it was planned with. On a grid too long for its covariance to be factorised it does
# nothing.
cdef extern int sampler_guide(Context* ctx, Sampler* sampler, const Kernel* kernel, const Grid* grid,
                              SamplerOptions options) noexcept nogil
# The states of all routes together, or 0 unless every one is a recursion.
cdef extern int sampler_states(const Sampler* sampler) noexcept nogil


cdef inline SamplerOptions exact_options() noexcept nogil:
    cdef SamplerOptions options
    options.hybrid = options.states = options.for_euler = False
    options.sobol_columns = 0
    return options
