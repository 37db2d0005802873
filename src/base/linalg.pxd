# Dense linear algebra on row-major matrices. `ld` arguments are row strides.
# A large job goes in blocks, and looks for an interrupt between them. Its result is then incomplete and the status
# is set, so check the status before keeping a result.
from libc.string cimport memcpy, memset

from context cimport Context

# c (m × n) = alpha·op(a)·op(b) + beta·c, with inner dimension k.
cdef extern void gemm(Context* ctx, bint transpose_a, bint transpose_b, int m, int n, int k, double alpha,
                      const double* a, int lda, const double* b, int ldb, double beta, double* c,
                      int ldc) noexcept nogil
# The lower triangle of c (n × n) = alpha·op(a)·op(a)ᵀ + beta·c, where op(a) is n × k.
cdef extern void gram(Context* ctx, bint transpose, int n, int k, double alpha, const double* a, int lda,
                      double beta, double* c, int ldc) noexcept nogil
# Copy the lower triangle to the upper.
cdef extern void mirror(int n, double* a, int lda) noexcept nogil
# The lower triangle becomes L, with L·Lᵀ = a. False, and no failure recorded, if a is not positive definite.
cdef extern bint cholesky(Context* ctx, int n, double* a, int lda) noexcept nogil
# Row i of the lower triangle, cut to `rank` columns, becomes row order[i] of a factor of the semidefinite a.
# Pivots under `threshold` are dropped.
cdef extern int pivoted_cholesky(Context* ctx, int n, double* a, int lda, double threshold, int* order,
                                 int* rank) noexcept nogil
# Each of the `count` rows x of b becomes op(L)⁻¹x, or op(L)x.
cdef extern void solve_rows(Context* ctx, bint transpose, int n, const double* lower, int ldl, int count,
                            double* b, int ldb) noexcept nogil
cdef extern void multiply_rows(Context* ctx, bint transpose, int n, const double* lower, int ldl, int count,
                               double* b, int ldb) noexcept nogil
# Factorise a general matrix; then each row x of b becomes a⁻¹x. The diagonal holds the pivots.
cdef extern int lu_factor(Context* ctx, int n, double* a, int lda, int* pivots) noexcept nogil
cdef extern void lu_solve_rows(Context* ctx, int n, const double* lu, int lda, const int* pivots, int count,
                               double* b, int ldb) noexcept nogil
# Ascending eigenvalues of the lower triangle. With `vectors`, row i of a becomes eigenvector i.
cdef extern int eigh(Context* ctx, int n, double* a, int lda, double* values, bint vectors) noexcept nogil
cdef extern double dot(Py_ssize_t n, const double* x, const double* y) noexcept nogil
# y += alpha·x
cdef extern void axpy(Py_ssize_t n, double alpha, const double* x, double* y) noexcept nogil
cdef extern bint all_finite(Py_ssize_t n, const double* x) noexcept nogil


cdef inline void copy(Py_ssize_t n, const double* source, double* target) noexcept nogil:
    memcpy(target, source, n * sizeof(double))


cdef inline void clear(Py_ssize_t n, double* x) noexcept nogil:
    memset(x, 0, n * sizeof(double))


cdef inline void rescale(Py_ssize_t n, double factor, double* x) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        x[i] *= factor


cdef inline void identity(int n, double* a) noexcept nogil:
    cdef Py_ssize_t i
    clear(<Py_ssize_t> n * n, a)
    for i in range(n):
        a[i * n + i] = 1


cdef inline void square_product(Context* ctx, int n, const double* a, const double* b,
                                double* c) noexcept nogil:
    gemm(ctx, False, False, n, n, n, 1, a, n, b, n, 0, c, n)
