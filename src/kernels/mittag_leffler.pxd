from context cimport Context
from kernel cimport Kernel

# scale·τ^(α−1)·E_{α,α}(−rate·τ^α).
cdef extern int mittag_leffler(Context* ctx, Kernel* kernel, double hurst, double rate,
                               double scale) noexcept nogil
