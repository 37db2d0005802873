from context cimport Context
from kernel cimport Kernel

# The sum of parts of one dimension, which share their noise.
cdef extern int sum_of_kernels(Context* ctx, Kernel* kernel, int count, const Kernel** parts) noexcept nogil
