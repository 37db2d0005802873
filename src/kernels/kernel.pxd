# A kernel is a tree of these structs. Constructors fill one in, and neither copy nor own what it points to.
from context cimport Context

cdef enum:
    MAX_DIMENSION = 128
    MAX_ORDERS = 24
    MAX_DEPTH = 64

cdef enum:
    EXPONENTIALS = 0         # Σ matrix[i]·exp(−rates[i]·τ), i < count; each matrix is dim × dim
    MATRIX_EXPONENTIAL = 1   # exp(−rates·τ)·matrix, both dim × dim
    RIEMANN_LIOUVILLE = 2
    TEMPERED = 3
    SHIFTED = 4
    MITTAG_LEFFLER = 5
    FRACTIONAL_BROWNIAN = 6
    BRIDGE = 7
    CALLBACK = 8
    SUM = 9                  # of `count` parts of the same dim
    DIAGONAL = 10            # `count` parts down the diagonal
    LEFT_PRODUCT = 11        # matrix·parts[0]; the part has the same dim, or dim 1
    RIGHT_PRODUCT = 12       # parts[0]·matrix; the part has the same dim
    STAR = 13                # parts[0] ⋆ parts[1]
    OSCILLATION = 14         # exp(−rate·τ)·scale·cos(frequency·τ + shift)
    COVARIANCE = 15          # no kernel at all: a process known by its covariance, at t = 0

# out (n × dim × dim) = K(first_i, second_i), or k(first_i) with second = NULL. Non-zero means failure.
ctypedef int (*KernelFunction)(void* user, Py_ssize_t n, const double* first, const double* second,
                               double* out) noexcept nogil

cdef struct Kernel:
    int kind
    int dim
    int depth
    bint convolution  # K(t, s) depends on t − s alone
    bint trusted      # K is known to be smooth and slowly varying off the diagonal, so no check is run
    double scale, hurst, rate, shift, frequency
    double floor      # lags under this, times s for a non-convolution callback, follow the power law
    double fastest    # the largest rate of an exponential in it
    double horizon    # the last time at which K is defined
    double origin     # K(t, s)² = O(s^(origin − 1)) as s → 0
    # K(s + τ, s) is a sum of τ^(order − 1) × smooth functions. Ascending, so order[0] − ½ is the Hurst index.
    int orders
    double order[MAX_ORDERS]
    int count
    const double* matrix
    const double* rates
    const Kernel** parts
    KernelFunction function
    void* user
    # out (n × dim × dim) = K(s_i + lag_i, s_i). Lags are passed apart so that tiny ones keep their digits.
    # `s` may be NULL for a convolution.
    int (*evaluate)(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s, const double* lag,
                    double* out) noexcept nogil
    # Optional closed form: out (n × dim × dim) = C_t(s_i, u_i), for t < s_i ≤ u_i.
    # It may be limited to t = 0 by `covariance_from_zero`.
    int (*covariance)(Context* ctx, const Kernel* kernel, double t, Py_ssize_t n, const double* s,
                      const double* u, double* out) noexcept nogil
    bint covariance_from_zero
    # Optional, where `covariance` applies: a faster way to its lower triangle at ascending times.
    int (*covariance_grid)(Context* ctx, const Kernel* kernel, int n, const double* times,
                           double* out) noexcept nogil

# K = mix·Diagonal(blocks): each block is driven by its own, consecutive rows of W.
cdef struct Factors:
    int count
    const Kernel** blocks
    double* mix  # dim × dim

# Start a kernel with one order and no closed-form covariance.
cdef extern int kernel_init(Context* ctx, Kernel* kernel, int kind, int dim, double order) noexcept nogil
cdef extern void kernel_add_order(Kernel* kernel, double order) noexcept nogil
cdef extern int check_hurst(Context* ctx, double hurst) noexcept nogil
cdef extern int check_scale(Context* ctx, double scale) noexcept nogil
# Fails unless 0 ≤ t ≤ T ≤ horizon.
cdef extern int check_times(Context* ctx, const Kernel* kernel, double t, double T) noexcept nogil
# K(t_i, s_i), which is 0 for s > t.
cdef extern int kernel_values(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* t,
                              const double* s, double* out) noexcept nogil
# Split into independent blocks, in scratch memory.
cdef extern int kernel_factors(Context* ctx, const Kernel* kernel, Factors* factors) noexcept nogil


cdef inline int evaluate(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s,
                         const double* lag, double* out) noexcept nogil:
    return ctx.status or kernel.evaluate(ctx, kernel, n, s, lag, out)


cdef inline double before(double time, double end) noexcept nogil:
    """A quadrature node kept a few ulps short of its interval's end, where a user's kernel may be 0/0."""
    return min(time, end * (1 - 4e-15))


cdef inline bint is_random(const Kernel* kernel, double t, double time) noexcept nogil:
    """Whether X at `time` can still vary, given F_t."""
    return time > t or kernel.kind == COVARIANCE


cdef inline bint has_closed_covariance(const Kernel* kernel, double t) noexcept nogil:
    return kernel.covariance != NULL and (t == 0 or not kernel.covariance_from_zero)
