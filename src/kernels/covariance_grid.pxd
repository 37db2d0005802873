# The covariance on a grid of times. `error` is as in covariance.pxd.
from context cimport Context
from kernel cimport Kernel

# The lower triangle of the (n·dim) × (n·dim) matrix of C_t at ascending times ≥ t; rows run by time first.
cdef extern int covariance_matrix(Context* ctx, const Kernel* kernel, double t, int n, const double* times,
                                  double* out, double* error) noexcept nogil
# By quadrature on each cell between consecutive times, one of two (n·dim)² matrices; pass NULL for the other.
# `out` is the covariance's lower triangle, and `averages` is Cov(X_i, ΔW_j)/√Δt_j.
cdef extern int cell_matrix(Context* ctx, const Kernel* kernel, double t, int n, const double* times,
                            double* out, double* averages) noexcept nogil
# Whether the times are t + k·step for k = 1…n, up to rounding.
cdef extern bint is_uniform(double t, int n, const double* times) noexcept nogil
