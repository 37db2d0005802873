from context cimport Context
from kernel cimport Kernel, Variation

# The `vary` operation of a kernel that is known only by its values. It sees features that last a day, on spans of
# up to 85 years. A convolution's become frequencies or breaks. Other kernels are sampled along two edges of the
# triangle t ≤ s ≤ u ≤ T, and what is too fine there for a frequency becomes an error.
cdef extern int probe_kernel(Context* ctx, const Kernel* kernel, double t, double T,
                             Variation* variation) noexcept nogil
