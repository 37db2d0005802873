from context cimport Context

# The eigenvalues of a general real n × n matrix, in no order. The LAPACK table has no routine for them.
cdef extern int complex_eigenvalues(Context* ctx, int n, const double* a, double complex* values) noexcept nogil
