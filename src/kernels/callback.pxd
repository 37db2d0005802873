from context cimport Context
from kernel cimport Kernel, KernelFunction

# A kernel given by the user's function, declared to behave as τ^(hurst − ½) at τ = 0.
cdef extern int callback_kernel(Context* ctx, Kernel* kernel, int dim, bint convolution, double hurst,
                                KernelFunction function, void* user) noexcept nogil
# A process given by its covariance function C(s, u), which is only called with s ≤ u.
cdef extern int covariance_process(Context* ctx, Kernel* kernel, int dim, double hurst,
                                   KernelFunction function, void* user) noexcept nogil
