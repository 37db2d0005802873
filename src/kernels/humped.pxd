from context cimport Context
from kernel cimport Kernel

# (level + slope·τ)·exp(−rate·τ).
cdef extern int humped(Context* ctx, Kernel* kernel, double level, double slope, double rate) noexcept nogil
