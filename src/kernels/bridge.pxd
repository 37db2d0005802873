from context cimport Context
from kernel cimport Kernel

# scale·(pin − t)/(pin − s).
cdef extern int brownian_bridge(Context* ctx, Kernel* kernel, double pin, double scale) noexcept nogil
