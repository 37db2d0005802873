# The eigenvalues of a symmetric matrix, and the coordinates of a few vectors in its eigenvectors. Those are never
# formed, which makes this several times faster than `eigh`, and it can be interrupted at any size.
from context cimport Context

# `values` receives the descending eigenvalues of the lower triangle of a, which is overwritten.
# Row i of `vectors` (n × count) holds entry i of each vector, and becomes its coordinate along eigenvector i.
cdef extern int eigen_coordinates(Context* ctx, int n, double* a, int lda, double* values, int count,
                                  double* vectors) noexcept nogil
