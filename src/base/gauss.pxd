# Gauss–Legendre nodes, ascending, and weights, in O(n).
from context cimport Context

# On [−1, 1].
cdef extern void gauss_legendre(Py_ssize_t n, double* nodes, double* weights) noexcept nogil
# The same, for a rule so large that the host may want to interrupt it.
cdef extern int gauss_legendre_polled(Context* ctx, Py_ssize_t n, double* nodes, double* weights) noexcept nogil
# On [0, 1].
cdef extern void gauss_unit(Py_ssize_t n, double* nodes, double* weights) noexcept nogil
