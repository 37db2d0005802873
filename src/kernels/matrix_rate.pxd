from context cimport Context
from kernel cimport Kernel

# exp(−rate·τ)·scale for a dim × dim rate. `scale` has `scale_size` entries: dim × dim, or one number.
cdef extern int matrix_exponential_kernel(Context* ctx, Kernel* kernel, int dim, const double* rate,
                                          Py_ssize_t scale_size, const double* scale) noexcept nogil
