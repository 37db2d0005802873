from context cimport Context
from kernel cimport Kernel

# scale·(τ + shift)^(α−1)/Γ(α). With a positive shift, hurst may be as low as −½.
cdef extern int shifted_fractional(Context* ctx, Kernel* kernel, double hurst, double shift,
                                   double scale) noexcept nogil
