# C_t(s, u) = ∫ K(s, r)·K(u, r)ᵀ dr over [t, min(s, u)], for any kernel.
# `error` receives an estimate of the largest absolute error, relative to the largest entry. It is 0 for
# closed forms, and tells when a user's function is not smooth.
from context cimport Context
from graded cimport End, rule_end
from kernel cimport Kernel

cdef extern from *:
    const double COVARIANCE_TOLERANCE "1e-9"  # the `error` beyond which callers report it

# out (n × dim × dim) = C_t(s_i, u_i).
cdef extern int covariance_values(Context* ctx, const Kernel* kernel, double t, Py_ssize_t n, const double* s,
                                  const double* u, double* out, double* error) noexcept nogil
# The lower triangle of the (n·dim) × (n·dim) matrix of C_t at ascending times ≥ t; rows run by time first.
cdef extern int covariance_matrix(Context* ctx, const Kernel* kernel, double t, int n, const double* times,
                                  double* out, double* error) noexcept nogil
# By quadrature on each cell between consecutive times, one of two (n·dim)² matrices; pass NULL for the other.
# `out` is the covariance's lower triangle, and `averages` is Cov(X_i, ΔW_j)/√Δt_j.
cdef extern int cell_matrix(Context* ctx, const Kernel* kernel, double t, int n, const double* times,
                            double* out, double* averages) noexcept nogil
# The absolute error in a variance from taking K(time + τ, time) to be one power of τ under the kernel's floor.
cdef extern int variance_blur(Context* ctx, const Kernel* kernel, double time, double* blur) noexcept nogil


cdef inline End square_end(const Kernel* kernel, double layers) noexcept nogil:
    """How K·Kᵀ behaves at lag 0."""
    return rule_end(1 if kernel.order[0] == 1 else 2 * kernel.hurst, layers)


cdef inline End start_end(const Kernel* kernel, double t, double span) noexcept nogil:
    """How K(·, r)·K(·, r)ᵀ behaves at the start of [t, t + span]."""
    if kernel.convolution:
        return rule_end(1, 1)
    return rule_end(kernel.origin, 1e-4) if t == 0 else rule_end(1, min(t / span, 1.0))
