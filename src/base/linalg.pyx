# LAPACK sees the transpose of a row-major matrix, so our lower triangle is its upper one.
from context cimport NUMERICAL, Mark, doubles, fail, integers, mark, release
from quad cimport QUAD, quad, quad_load, quad_store, quad_zero

cdef extern from *:
    """
    VW_CLONES double dot(Py_ssize_t, const double *, const double *);
    VW_CLONES void axpy(Py_ssize_t, double, const double *, double *);
    VW_CLONES int all_finite(Py_ssize_t, const double *);
    """


cdef inline char* flag(bint transpose) noexcept nogil:
    return <char*> "T" if transpose else <char*> "N"


cdef double dot(Py_ssize_t n, const double* x, const double* y) noexcept nogil:
    cdef quad first = quad_zero(), second = quad_zero()
    cdef double parts[4]
    cdef double total = 0
    cdef Py_ssize_t i = 0
    while i + 2 * QUAD <= n:
        first += quad_load(x + i) * quad_load(y + i)
        second += quad_load(x + i + QUAD) * quad_load(y + i + QUAD)
        i += 2 * QUAD
    if i + QUAD <= n:
        first += quad_load(x + i) * quad_load(y + i)
        i += QUAD
    while i < n:
        total += x[i] * y[i]
        i += 1
    quad_store(parts, first + second)
    return total + (parts[0] if QUAD == 1 else (parts[0] + parts[2]) + (parts[1] + parts[3]))


cdef void axpy(Py_ssize_t n, double alpha, const double* x, double* y) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        y[i] += alpha * x[i]


cdef bint all_finite(Py_ssize_t n, const double* x) noexcept nogil:
    cdef Py_ssize_t i, bad = 0
    for i in range(n):
        bad |= x[i] - x[i] != 0
    return bad == 0


cdef void gemm(Context* ctx, bint transpose_a, bint transpose_b, int m, int n, int k, double alpha,
               const double* a, int lda, const double* b, int ldb, double beta, double* c,
               int ldc) noexcept nogil:
    if m > 0 and n > 0:
        lda, ldb = max(lda, 1), max(ldb, 1)
        ctx.lapack.dgemm(flag(transpose_b), flag(transpose_a), &n, &m, &k, &alpha, <double*> b, &ldb,
                         <double*> a, &lda, &beta, c, &ldc)


cdef void gram(Context* ctx, bint transpose, int n, int k, double alpha, const double* a, int lda,
               double beta, double* c, int ldc) noexcept nogil:
    # OpenBLAS wakes its threads from about n²·k = 4e5, where they only cost time. So a small job goes in slices.
    cdef int depth = 400000 // (n * n + n) if 0 < n <= 96 and k <= 4096 else k, done = 0
    lda = max(lda, 1)
    while n > 0:
        depth = min(depth, k - done)
        ctx.lapack.dsyrk("U", flag(not transpose), &n, &depth, &alpha,
                         <double*> a + done * (<Py_ssize_t> lda if transpose else 1), &lda, &beta, c, &ldc)
        done, beta = done + depth, 1
        if done == k:
            break


cdef void mirror(int n, double* a, int lda) noexcept nogil:
    cdef Py_ssize_t i, j, tile
    for tile in range(0, n, 16):
        for i in range(tile + 1, n):
            for j in range(tile, min(i, tile + 16)):
                a[j * lda + i] = a[i * lda + j]


cdef bint cholesky(Context* ctx, int n, double* a, int lda) noexcept nogil:
    cdef int info = 0
    if n > 0:
        ctx.lapack.dpotrf("U", &n, a, &lda, &info)
    return info == 0


cdef int pivoted_cholesky(Context* ctx, int n, double* a, int lda, double threshold, int* order,
                          int* rank) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double* work = doubles(ctx, 2 * n)
    cdef double largest = 0
    cdef int i, info = 0
    rank[0] = 0
    if ctx.status or n == 0:
        return ctx.status
    for i in range(n):
        order[i], largest = i + 1, max(largest, a[<Py_ssize_t> i * (lda + 1)])
    if largest > threshold:  # dpstrf would take its first pivot whatever the threshold
        ctx.lapack.dpstrf("U", &n, a, &lda, order, rank, &threshold, work, &info)
    for i in range(n):
        order[i] -= 1
    release(ctx, start)
    return ctx.status


cdef void solve_rows(Context* ctx, bint transpose, int n, const double* lower, int ldl, int count,
                     double* b, int ldb) noexcept nogil:
    cdef double one = 1
    if n > 0 and count > 0:
        ctx.lapack.dtrsm("L", "U", flag(not transpose), "N", &n, &count, &one, <double*> lower, &ldl, b, &ldb)


cdef void multiply_rows(Context* ctx, bint transpose, int n, const double* lower, int ldl, int count,
                        double* b, int ldb) noexcept nogil:
    cdef double one = 1
    if n > 0 and count > 0:
        ctx.lapack.dtrmm("L", "U", flag(not transpose), "N", &n, &count, &one, <double*> lower, &ldl, b, &ldb)


cdef int lu_factor(Context* ctx, int n, double* a, int lda, int* pivots) noexcept nogil:
    cdef int info = 0
    if n > 0:
        ctx.lapack.dgetrf(&n, &n, a, &lda, pivots, &info)
    if info:
        fail(ctx, NUMERICAL, "a matrix is singular to working precision")
    return ctx.status


cdef void lu_solve_rows(Context* ctx, int n, const double* lu, int lda, const int* pivots, int count,
                        double* b, int ldb) noexcept nogil:
    # LAPACK factorised aᵀ = P·L·U, so a⁻¹ = P·L⁻ᵀ·U⁻ᵀ.
    cdef double one = 1
    cdef double* row
    cdef Py_ssize_t i, r
    if n == 0 or count == 0:
        return
    solve_rows(ctx, False, n, lu, lda, count, b, ldb)
    ctx.lapack.dtrsm("L", "L", "T", "U", &n, &count, &one, <double*> lu, &lda, b, &ldb)
    for r in range(count):
        row = b + r * ldb
        for i in range(n - 1, -1, -1):
            row[i], row[pivots[i] - 1] = row[pivots[i] - 1], row[i]


cdef int eigh(Context* ctx, int n, double* a, int lda, double* values, bint vectors) noexcept nogil:
    cdef Mark start = mark(ctx)
    # dsyevd's documented minimum, plus room for blocked reduction.
    cdef int size = 1 + 70 * n + (2 * n * n if vectors else 0), integer_size = 3 + 5 * n, info = 0
    cdef double* work = doubles(ctx, size)
    cdef int* integer_work = integers(ctx, integer_size)
    if ctx.status or n == 0:
        return ctx.status
    ctx.lapack.dsyevd(<char*> "V" if vectors else <char*> "N", "U", &n, a, &lda, values, work, &size,
                      integer_work, &integer_size, &info)
    release(ctx, start)
    if info:
        fail(ctx, NUMERICAL, "the symmetric eigenvalue problem did not converge")
    return ctx.status
