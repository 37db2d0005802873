# Projections of a convolution kernel on an interval of length `span`, from one-dimensional quadrature.
from context cimport Context
from kernel cimport Kernel

# moments (count × dim × dim) = ∫ k(τ)·e_j(τ/span) dτ, and trace (dim × dim) = ∫ C(s, s) ds.
# The rule resolves polynomials of degree `resolution`.
cdef extern int convolution_moments(Context* ctx, const Kernel* kernel, double span, int count, int resolution,
                                    double density, double* moments, double* trace) noexcept nogil
# out[(j, a), (k, b)] = ⟨e_j, K e_k⟩[a, b] for j < rows and k < columns, from rows + columns + 1 moments.
cdef extern int convolution_matrix(Context* ctx, int dim, const double* moments, int rows, int columns,
                                   double* out) noexcept nogil
# The lower triangle of ⟨e_j, K·K* e_k⟩ for j, k < size, by degree first, from `covariance_moment_count` moments.
# `rounding` receives the error of the recurrence, as a share of the trace.
cdef extern int convolution_covariance(Context* ctx, int dim, const double* moments, int size, double* out,
                                       double* rounding) noexcept nogil
cdef extern int covariance_moment_count(int size) noexcept nogil
