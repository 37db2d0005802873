# Products of matrices on the few normals that move bonds, where calling BLAS costs more than the arithmetic.
from context cimport Context
from linalg cimport gemm

cdef enum:
    SMALL_PRODUCT = 300  # multiplications; about where BLAS starts to win


cdef inline void row_products(Context* ctx, int rows, int n, const double* a, const double* b,
                              double* out) noexcept nogil:
    """out (rows × n) = a (rows × n) times the transpose of b (n × n)."""
    cdef double total
    cdef int i, j, k
    if <double> rows * n * n > SMALL_PRODUCT:
        gemm(ctx, False, True, rows, n, n, 1, a, n, b, n, 0, out, n)
        return
    for i in range(rows):
        for j in range(n):
            total = 0
            for k in range(n):
                total += a[i * n + k] * b[j * n + k]
            out[i * n + j] = total
