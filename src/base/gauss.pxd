# Gauss–Legendre nodes, ascending, and weights, in O(n).

# On [−1, 1].
cdef extern void gauss_legendre(Py_ssize_t n, double* nodes, double* weights) noexcept nogil
# On [0, 1].
cdef extern void gauss_unit(Py_ssize_t n, double* nodes, double* weights) noexcept nogil
