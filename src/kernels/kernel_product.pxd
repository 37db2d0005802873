from context cimport Context
from kernel cimport Kernel

cdef enum Side:
    MATRIX_ON_LEFT = 0
    MATRIX_ON_RIGHT = 1

# matrix·part or part·matrix, for a dim × dim matrix and a part of that dimension or a scalar one.
cdef extern int multiply_kernel(Context* ctx, Kernel* kernel, const Kernel** part, int dim, const double* matrix,
                                Side side) noexcept nogil
