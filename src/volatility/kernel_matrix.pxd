# A scalar kernel itself in the Legendre basis on [0, T], where projection.pxd has only its covariance.
from context cimport Context
from kernel cimport Kernel, Variation

# out (size × size) = ⟨e_j, K e_k⟩. `defect` is as in kernel_projection.pxd for a convolution. Otherwise it is 0:
# the kernel is trusted, or the rule is the covariance's, which is checked there.
cdef extern int kernel_matrix(Context* ctx, const Kernel* kernel, const Variation* variation, double T, int size,
                              double* out, double* defect) noexcept nogil
# For K(t, s) ~ profile(t)·s^((origin − 1)/2) as s → 0: the profile's coefficients, over the first of them.
cdef extern int origin_profile(Context* ctx, const Kernel* kernel, double T, int size, double* out) noexcept nogil
# Whether the kernel is scalar, and so singular at s = 0 that K*·v has a spike there which is worth eliminating.
cdef extern bint may_have_spike(const Kernel* kernel) noexcept nogil
# Whether the first polynomial sees enough of this profile to size the spike. Not if it is all zeros.
cdef extern bint is_usable_profile(int size, const double* profile) noexcept nogil
