from context cimport Context
from kernel cimport Kernel

# The hypergeometric kernel of fractional Brownian motion, with Var X_t = scale²·t^(2H).
cdef extern int fractional_brownian(Context* ctx, Kernel* kernel, double hurst, double scale) noexcept nogil
