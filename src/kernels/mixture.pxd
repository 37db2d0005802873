from context cimport Context
from kernel cimport Kernel, KernelFunction

# k(τ) = ∫ exp(−xτ)·density(x) dx over [low, high], where `high` may be infinite. The density is called like a
# scalar convolution. The kernel's table is in kept memory, and `relative_error` is that of its values.
cdef extern int exponential_mixture(Context* ctx, Kernel* kernel, KernelFunction density, void* user, double low,
                                    double high, double* relative_error) noexcept nogil
