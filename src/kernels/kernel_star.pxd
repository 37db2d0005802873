from context cimport Context
from kernel cimport Kernel

# ∫ K₁(t, z)·K₂(z, s) dz, for two parts of one dimension: the outer K₁, then the inner K₂.
cdef extern int star_of_kernels(Context* ctx, Kernel* kernel, int count, const Kernel** parts) noexcept nogil
