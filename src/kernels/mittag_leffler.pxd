from context cimport Context
from kernel cimport Kernel

cdef extern int mittag_leffler(Context* ctx, Kernel* kernel, double hurst, double rate,
                               double scale) noexcept nogil
