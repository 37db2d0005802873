# Fractional Brownian motion given its path up to t > 0.
from context cimport Context
from kernel cimport STATIONARY_INCREMENTS, Kernel
from projection cimport Block

# Fill in the block's matrix, trace, square and errors.
cdef extern int project_conditioned_brownian(Context* ctx, double t, double T, int size,
                                             Block* block) noexcept nogil


cdef inline bint is_conditioned_brownian(const Kernel* kernel, double t) noexcept nogil:
    # A convention: the rules grow with log(T/t), and under this t the general quadrature is the cheaper.
    return kernel.homogeneity == STATIONARY_INCREMENTS and t > 1e-30
