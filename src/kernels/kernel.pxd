# A kernel is a vector of named parameters, some facts about itself, and a table of operations that its own file
# fills in. Kernels made of others form a tree. Constructors neither copy nor own what they are pointed to.
# Throughout, τ is the lag t − s.
from context cimport Context

cdef enum:
    MAX_DIMENSION = 128
    MAX_ORDERS = 24
    MAX_DEPTH = 64
    MAX_PARAMETERS = 4  # of one kernel, apart from those of its parts; each may be an array

cdef enum Homogeneity:
    INHOMOGENEOUS = 0
    PURE_POWER = 1             # K = scale·τ^(hurst − ½)/Γ(hurst + ½)
    STATIONARY_INCREMENTS = 2  # from time 0, Var(X_u − X_s) = scale²·|u − s|^(2·hurst)

# How a kernel stands to the Riccati representation. A combination has the largest class among its parts.
cdef enum MarkovClass:
    FINITE_STATE = 0  # it has finitely many states as it is
    MIXTURE = 1       # it needs approximating by exponentials
    NO_STATE = 2

# The cheapest exact way to draw paths.
cdef enum SamplingRoute:
    BY_COVARIANCE = 0  # factorise the covariance on the grid
    BY_RECURSION = 1   # step the states of `exact_states(kernel)`
    BY_CIRCULANT = 2   # embed the stationary increments, if the grid is uniform

# The values that each entry of a parameter may take. They are always finite.
cdef struct Domain:
    double low, high
    bint open_low, open_high

cdef struct Parameter:
    const char* name
    Domain domain
    Py_ssize_t size
    const double* array  # its entries in row-major order, or NULL for a single number
    double value         # that number

# How fast K varies on some span of time, which is what a quadrature needs to size itself.
cdef struct Variation:
    double fastest         # 1 ÷ the width of the narrowest layer at lag 0, or 0 if there is none
    double frequency       # the largest angular frequency at which it oscillates, or 0
    double ringing         # for how long a lag it keeps that up
    int breaks             # lags where a convolution jumps, kinks or has a narrow feature: integrate between them
    const double* lags     # those, ascending
    double cancellation    # the size of K's terms ÷ the size of K, at least 1
    double relative_error  # of K's values, in L²: rounding, inner quadrature, and features that were not resolved
    double span            # the longest lag that all this covers

# K(s + τ, s) ~ Σ coefficient_i·τ^(order_i − 1)/Γ(order_i) as τ → 0, with coefficients that do not depend on s.
# A convolution's symbol is then Σ coefficient_i·(iξ)^(−order_i) at frequencies ξ well above `fastest`.
cdef struct Expansion:
    int terms             # exponentials or atoms
    bint matrix_on_right
    double order[MAX_ORDERS]  # ascending and distinct
    double* coefficients      # terms × dim × dim
    double complete           # no term of an order under this is missing; 0 if nothing is known

# A kernel with finitely many states: dY = −rate·Y dt + noise dW and X = g + output·Y, so that
# k(τ) = output·exp(−rate·τ)·noise. For a sum of exponentials, Y stacks the terms of the sum, as in the paper.
cdef struct StateSpace:
    int states, dim
    double* rate    # states × states
    double* noise   # states × dim
    double* output  # dim × states

cdef struct Kernel

# A scalar mixture of exponentials: k(τ) = exp(−tempering·τ)·∫ exp(−xτ) μ(dx), and perhaps an oscillation.
cdef struct Measure:
    # μ's density, given x and, to full accuracy, x − peak. NULL if μ is given as atoms.
    double (*density)(const Kernel* kernel, double x, double offset) noexcept nogil
    # Set if μ has infinite mass near 0, so that k is a constant less a mixture. It gives ∫ k over [0, span].
    double (*integral)(const Kernel* kernel, double span) noexcept nogil
    # Optional: μ's mass and first moment on [low, high], for a measure that the atoms only approximate.
    int (*cell)(Context* ctx, const Kernel* kernel, double low, double high, double* moments) noexcept nogil
    double power        # the density is O(x^(power − 1)) at 0
    double peak, width  # where it has a narrow peak and the relative width to resolve, or 0 and 0
    double angle        # |arg x| of the pole that makes that peak
    double tempering
    double reach        # the highest frequency that matters to a transform with the given weight
    bint single         # μ is one atom at 0, of this mass
    double mass
    int atoms
    const double* rates
    const double* masses
    bint oscillates
    double oscillation[4]  # rate, frequency, phase and scale

# K = mix·Diagonal(blocks): each block is driven by its own, consecutive rows of W.
cdef struct Factors:
    int count
    const Kernel** blocks
    double* mix  # dim × dim

# Only `evaluate` is required. Where another is NULL, the module named beside it has a generic default.
# Code outside this folder calls those modules, and not the table.
cdef struct Operations:
    # out (n × dim × dim) = K(s_i + lag_i, s_i). Lags are passed apart so that tiny ones keep their digits.
    # `s` may be NULL for a convolution. An `inexact` kernel adds each value's error to `errors`, if given.
    int (*evaluate)(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s, const double* lag,
                    double* out, double* errors) noexcept nogil
    # covariance: out (n × dim × dim) = C_t(s_i, u_i), for t < s_i ≤ u_i. See also `covariance_from_zero`.
    int (*covariance)(Context* ctx, const Kernel* kernel, double t, Py_ssize_t n, const double* s,
                      const double* u, double* out) noexcept nogil
    # covariance_grid: where `covariance` applies, a faster way to its lower triangle at ascending times.
    int (*covariance_grid)(Context* ctx, const Kernel* kernel, int n, const double* times,
                           double* out) noexcept nogil
    # kernel_projection. `moments` and `trace` may decline a span, by returning False.
    int (*project)(Context* ctx, const Kernel* kernel, double t, double T, int size, double* matrix,
                   double* trace) noexcept nogil
    bint (*moments)(Context* ctx, const Kernel* kernel, double span, int count, double* out) noexcept nogil
    bint (*trace)(Context* ctx, const Kernel* kernel, double span, double* out) noexcept nogil
    # kernel_expansion: add the terms of order under `expansion.complete`, or lower that.
    int (*expand)(Context* ctx, const Kernel* kernel, Expansion* expansion) noexcept nogil
    # kernel_expansion: out (n × dim × dim) = ∫ k(τ)·exp(−iξτ) dτ in closed form, if `closed_symbol` is set.
    int (*symbol)(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* frequencies,
                  double complex* out) noexcept nogil
    # kernel_variation: add the oscillations and breaks on [t, T]. The default measures an untrusted kernel.
    int (*vary)(Context* ctx, const Kernel* kernel, double t, double T, Variation* variation) noexcept nogil
    # measure: fill in a cleared Measure, for a leaf of class MIXTURE or a scalar sum of exponentials.
    void (*measure)(const Kernel* kernel, double weight, Measure* measure) noexcept nogil
    # state_space: the number of states when each mixture takes `factors`, and filling in the cleared matrices.
    double (*count_states)(const Kernel* kernel, int factors) noexcept nogil
    int (*state_space)(Context* ctx, const Kernel* kernel, StateSpace* system) noexcept nogil
    # kernel: append the independent blocks and write the mixing matrix. The default is one block.
    int (*split)(Context* ctx, const Kernel* kernel, Factors* factors, double* mix) noexcept nogil
    # kernel_parameters: construct `out` from the parameters, parts and table of `model`, which may have been
    # changed. The default copies the struct, which suits a kernel that has none of those.
    int (*copy)(Context* ctx, const Kernel* model, Kernel* out) noexcept nogil
    # kernel_parameters: `evaluate` for ∂K/∂p, with p entry `index` of the flat vector. By default, differences.
    int (*differentiate)(Context* ctx, const Kernel* kernel, Py_ssize_t index, Py_ssize_t n, const double* s,
                         const double* lag, double* out, double* errors) noexcept nogil

# out (n × dim × dim) = K(first_i, second_i), or k(first_i) with second = NULL. Non-zero means failure.
ctypedef int (*KernelFunction)(void* user, Py_ssize_t n, const double* first, const double* second,
                               double* out) noexcept nogil

cdef struct Kernel:
    Operations operations
    int parameters
    Parameter parameter[MAX_PARAMETERS]
    int count             # of its parts
    const Kernel** parts
    int depth
    bint additive         # it is a scalar kernel, and `scale` times the sum of its parts
    double gain           # about how much it multiplies the variance of its parts

    int dim
    bint convolution      # K(t, s) depends on t − s alone
    bint trusted          # K is known to be smooth and not to oscillate off the diagonal, so no check is run
    bint inexact          # its values can be off by more than a few roundings
    bint dear             # a value costs many times an interpolation
    bint covariance_only  # no kernel at all: a process known by its covariance, at t = 0
    bint covariance_from_zero  # the closed covariance holds at t = 0 only
    bint closed_symbol
    bint multiplies_parts  # it is linear in each of its parts
    Homogeneity homogeneity
    MarkovClass markov
    SamplingRoute route
    double scale          # of a homogeneous or additive kernel
    double horizon        # the last time at which K is defined
    double origin         # K(t, s)² = O(s^(origin − 1)) as s → 0

    # K(s + τ, s) is a sum of τ^(order − 1) × smooth functions. Ascending, and hurst is order[0] − ½.
    int orders
    double order[MAX_ORDERS]
    double hurst
    double floor          # lags under this, times s for a non-convolution callback, follow the power law
    double fastest        # 1 ÷ the width of the narrowest layer at lag 0 that it knows of
    bint known_layers     # there is no narrower one

    # For the kernel's own file.
    int terms             # exponentials or atoms
    bint matrix_on_right
    const double* matrix
    const double* rates
    const double* table   # numbers that are not parameters, which a deep copy takes along
    Py_ssize_t table_size
    KernelFunction function
    void* user
    const Kernel* original  # of a derivative, and which entry of its vector moves
    Py_ssize_t entry

# Start an untrusted convolution with one order, no parameters and no operations.
cdef extern int kernel_init(Context* ctx, Kernel* kernel, int dim, double order) noexcept nogil
cdef extern void kernel_add_order(Kernel* kernel, double order) noexcept nogil
# Fails unless 0 ≤ t ≤ T ≤ horizon, the last up to rounding.
cdef extern int check_times(Context* ctx, const Kernel* kernel, double t, double T) noexcept nogil
# K(t_i, s_i), which is 0 for s > t, and their largest error relative to K's size.
cdef extern int kernel_values(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* t,
                              const double* s, double* out, double* relative_error) noexcept nogil
# Append a kernel's blocks to `factors`, and write its own mixing matrix.
cdef extern int split_kernel(Context* ctx, const Kernel* kernel, Factors* factors, double* mix) noexcept nogil
# Split into independent blocks, in scratch memory.
cdef extern int kernel_factors(Context* ctx, const Kernel* kernel, Factors* factors) noexcept nogil


cdef inline int evaluate_with_errors(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s,
                                     const double* lag, double* out, double* errors) noexcept nogil:
    return ctx.status or kernel.operations.evaluate(ctx, kernel, n, s, lag, out, errors)


cdef inline int evaluate(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s,
                         const double* lag, double* out) noexcept nogil:
    """For a quadrature, which takes the error of these values from `Variation.relative_error`."""
    return evaluate_with_errors(ctx, kernel, n, s, lag, out, NULL)


cdef inline double before(double time, double end) noexcept nogil:
    """A quadrature node kept a few ulps short of its interval's end, where a user's kernel may be 0/0."""
    return min(time, end * (1 - 4e-15))


cdef inline bint is_random(const Kernel* kernel, double t, double time) noexcept nogil:
    """Whether X at `time` can still vary, given F_t."""
    return time > t or kernel.covariance_only


cdef inline bint is_pure_power(const Kernel* kernel) noexcept nogil:
    return kernel.homogeneity == PURE_POWER


cdef inline SamplingRoute sampling_route(const Kernel* kernel, double t) noexcept nogil:
    if kernel.route == BY_CIRCULANT and t > 0:
        return BY_COVARIANCE
    return kernel.route


cdef inline bint has_closed_covariance(const Kernel* kernel, double t) noexcept nogil:
    return kernel.operations.covariance != NULL and (t == 0 or not kernel.covariance_from_zero)


cdef inline int closed_covariance(Context* ctx, const Kernel* kernel, double t, Py_ssize_t n, const double* s,
                                  const double* u, double* out) noexcept nogil:
    return ctx.status or kernel.operations.covariance(ctx, kernel, t, n, s, u, out)
