from context cimport Context
from kernel cimport Kernel

# The `evaluate` operation of a star, by quadrature that is sized to its two parts.
cdef extern int star_by_quadrature(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s,
                                   const double* lag, double* out, double* errors) noexcept nogil
