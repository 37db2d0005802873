from context cimport Context
from kernel cimport Kernel, KernelFunction

cdef extern from *:
    const double SMALLEST_LAG "1e-40"  # that a function is asked for
    const double LAG_RATIO "256.0"     # of the two lags at which its roughness is measured

# A kernel given by the user's function, declared to behave as τ^(hurst − ½) at τ = 0.
cdef extern int callback_kernel(Context* ctx, Kernel* kernel, int dim, bint convolution, double hurst,
                                KernelFunction function, void* user) noexcept nogil
# A process given by its covariance function C(s, u), which is only called with s ≤ u.
cdef extern int covariance_process(Context* ctx, Kernel* kernel, int dim, double hurst,
                                   KernelFunction function, void* user) noexcept nogil
# Lower the Hurst index if K's sizes at two such lags show that it is rougher than declared.
cdef extern int note_roughness(Context* ctx, Kernel* kernel, double nearer, double farther) noexcept nogil
