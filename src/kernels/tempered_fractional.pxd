from context cimport Context
from kernel cimport Kernel

# scale·τ^(α−1)·exp(−rate·τ)/Γ(α).
cdef extern int tempered_fractional(Context* ctx, Kernel* kernel, double hurst, double rate,
                                    double scale) noexcept nogil
