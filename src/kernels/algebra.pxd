# Kernels made of other kernels.
from context cimport Context
from kernel cimport Kernel

# `kind` is SUM, DIAGONAL or STAR.
cdef extern int combine_kernels(Context* ctx, Kernel* kernel, int kind, int count,
                                const Kernel** parts) noexcept nogil
# matrix·part or part·matrix, for a dim × dim matrix and a part of that dimension or a scalar one.
cdef extern int multiply_kernel(Context* ctx, Kernel* kernel, const Kernel** part, int dim,
                                const double* matrix, bint on_left) noexcept nogil
