# A gradient of log L from differences of accurate values. It is for kernels too stiff, and weights too large, for
# a projection, where the Riccati equations are still exact.
from context cimport Context
from gradient cimport Gradient

# Improve the entries that miss their aim.
cdef extern int bumped_gradient(Context* ctx, Gradient* gradient) noexcept nogil
