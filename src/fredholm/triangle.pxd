# Projections by quadrature over the triangle r < s, for kernels that are not convolutions.
from context cimport Context
from graded cimport Rule
from kernel cimport Kernel

# The rule for r over [t, T] that goes with polynomials of `resolution` terms.
cdef extern int noise_rule(Context* ctx, const Kernel* kernel, double t, double T, int resolution,
                           double density, Rule* rule) noexcept nogil
# How the noise of [t, T] enters the coefficients of X on [low, high], which is [t, T] or starts at T:
#     out[(k, a), (i, b)] = √(weight_i·(T − t)) · ∫ K(s, r_i)[a, b]·e_k(s) ds,
# with e_k orthonormal on [low, high], k < count, and r_i the nodes of `rule`.
# `trace` (dim × dim) receives ∫∫ K·Kᵀ over the same region.
cdef extern int noise_loadings(Context* ctx, const Kernel* kernel, double t, double T, const Rule* rule,
                               double low, double high, int count, int resolution, double density,
                               double* out, double* trace) noexcept nogil
# For a process given by its covariance: ⟨e_j, C e_k⟩ on [0, T], ∫ C(s, s) ds, and ∫∫ |C|².
cdef extern int project_covariance(Context* ctx, const Kernel* kernel, double T, int count, int resolution,
                                   double density, double* out, double* trace, double* square) noexcept nogil
