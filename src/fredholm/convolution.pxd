# Projections of a convolution kernel from its moments, which kernel_projection.pxd gives.
from context cimport Context

# out[(j, a), (k, b)] = ⟨e_j, K e_k⟩[a, b] for j < rows and k < columns, from rows + columns + 1 moments.
cdef extern int convolution_matrix(Context* ctx, int dim, const double* moments, int rows, int columns,
                                   double* out) noexcept nogil
# The lower triangle of ⟨e_j, K·K* e_k⟩ for j, k < size, by degree first, from `covariance_moment_count` moments.
# `rounding` receives the error of the recurrence, as a share of the trace.
cdef extern int convolution_covariance(Context* ctx, int dim, const double* moments, int size, double* out,
                                       double* rounding) noexcept nogil
cdef extern int covariance_moment_count(int size) noexcept nogil
