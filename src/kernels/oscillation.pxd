from context cimport Context
from kernel cimport Kernel

# scale·exp(−rate·τ)·cos(frequency·τ + phase).
cdef extern int damped_oscillation(Context* ctx, Kernel* kernel, double rate, double frequency, double phase,
                                   double scale) noexcept nogil
