# A square-root variance dv = (drift − reversion·v) dt + volatility·√v dW, and the part of log S that it drives.
# It steps by the quadratic-exponential scheme with its martingale correction (Andersen, 2008). That takes one
# normal for each step, on which the variance depends monotonically, so mirror images and Sobol points work as they
# do for X.

cdef struct SquareRoot:
    double start, drift, reversion, volatility
    double rho  # of W with the asset's noise

# Rows of lanes that a variance adds to. The first two have one for each step, and the last one for each time.
cdef struct VarianceTerms:
    double* moves        # of log S, with the drift that keeps S a martingale, but without the independent noise
    double* independent  # the variance of that noise
    double* variances    # v itself

# W's steps, as rows of ΔW/√Δt.
cdef struct Driver:
    int steps
    double step
    const double* noise
    double sign

# Whether the martingale correction exists for steps of this length, whatever the variance.
cdef extern bint square_root_resolves(const SquareRoot* process, double length) noexcept nogil
# Move the variance once in every `stride` steps. In between, log S follows a Brownian bridge.
cdef extern void add_square_root(const SquareRoot* process, const Driver* driver, int stride,
                                 VarianceTerms out) noexcept nogil
