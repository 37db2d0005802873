from context cimport Context

# out (n × n) = exp(factor·a) − I, which keeps its digits when factor·a is small.
cdef extern int matrix_expm1(Context* ctx, int n, const double* a, double factor, double* out) noexcept nogil
