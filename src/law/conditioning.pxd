# The mean of X given its values at some times: g0(s) + Σ_j C(s, t_j)·a_j, where the loads a solve C·a = X − g0.
from context cimport Context
from kernel cimport Kernel

cdef enum:
    MAX_OBSERVATIONS = 16384  # times × d

cdef extern from *:
    # The `relative_error` beyond which callers report it. Observations seldom have more digits than this leaves.
    const double CONDITIONING_TOLERANCE "1e-6"

cdef struct History:
    int count
    const double* times   # increasing, from 0 on
    Py_ssize_t batch
    int columns           # m
    const double* values  # batch × count × d × m

cdef struct Conditioned:
    const Kernel* kernel
    History history
    double* loads          # batch × m × (count·d)
    double* zigzag         # the loads of the rounding error that extrapolates worst: count·d, or NULL if harmless
    double size            # of the observations
    double amplification   # from the covariance's relative error to that of the mean, over `size`
    double covariance_error  # relative, as in covariance.pxd

# In kept memory. `g0` (count × d × m) holds the unconditional mean at the times.
cdef extern int condition(Context* ctx, Conditioned* conditioned, const Kernel* kernel, History history,
                          const double* g0) noexcept nogil
# Add to `out` (batch × count × d × m) what the history moves the mean by at each s ≥ 0.
# `covariance_error` is raised to that of the covariances that were used.
cdef extern int add_conditional_shift(Context* ctx, const Conditioned* conditioned, Py_ssize_t count,
                                      const double* s, double* out, double* covariance_error) noexcept nogil
# The error of the mean over the size of the observations, given the relative error of the covariances.
cdef extern double conditioning_error(const Conditioned* conditioned, double covariance_error) noexcept nogil
# Away from the observations a smooth process magnifies the rounding of the loads. This is the largest such error
# at the times s, over the size of the observations. It adds to `conditioning_error`.
cdef extern double extrapolation_error(Context* ctx, const Conditioned* conditioned, Py_ssize_t count,
                                       const double* s) noexcept nogil
# The same over an interval.
cdef extern double extrapolation_error_between(Context* ctx, const Conditioned* conditioned, double start,
                                               double end) noexcept nogil
