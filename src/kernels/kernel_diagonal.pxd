from context cimport Context
from kernel cimport Kernel

# The parts down the diagonal, each with noise of its own.
cdef extern int diagonal_of_kernels(Context* ctx, Kernel* kernel, int count, const Kernel** parts) noexcept nogil
