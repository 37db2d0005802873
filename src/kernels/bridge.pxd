from context cimport Context
from kernel cimport Kernel

cdef extern int brownian_bridge(Context* ctx, Kernel* kernel, double pin, double scale) noexcept nogil
