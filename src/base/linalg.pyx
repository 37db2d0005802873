# LAPACK sees the transpose of a row-major matrix, so our lower triangle is its upper one.
from libc.math cimport sqrt

from context cimport NUMERICAL, Mark, doubles, fail, integers, interrupted, mark, release
from quad cimport QUAD, quad, quad_load, quad_store, quad_zero

cdef extern from *:
    """
    VW_CLONES double dot(Py_ssize_t, const double *, const double *);
    VW_CLONES void axpy(Py_ssize_t, double, const double *, double *);
    VW_CLONES static void substitute(int, const double *, Py_ssize_t, double *);
    VW_CLONES int all_finite(Py_ssize_t, const double *);
    """

# The most multiply-adds in one call to LAPACK, which cannot be interrupted: about a tenth of a second's worth.
cdef const double LARGEST_JOB = 2e9

cdef enum:
    LARGEST_FACTORISATION = 2048  # rows, for the same reason
    PANEL = 64                    # columns of a pivoted factor between updates of the rest
    # OpenBLAS wakes its threads for a Gram matrix from about this n²·k, where they only cost time. So a job with
    # at most SMALL_GRAM rows and SHALLOW_GRAM terms goes in slices under it.
    THREADED_GRAM = 400000
    SMALL_GRAM = 96
    SHALLOW_GRAM = 4096
    # dtrsm first copies the triangle, which for up to this many vectors takes longer than substituting.
    FEW_VECTORS = 2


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


cdef inline const double* entry(const double* a, int lda, bint transpose, Py_ssize_t i,
                                Py_ssize_t j) noexcept nogil:
    """Where entry (i, j) of op(a) is."""
    return a + j * lda + i if transpose else a + i * lda + j


cdef void gemm(Context* ctx, bint transpose_a, bint transpose_b, int m, int n, int k, double alpha,
               const double* a, int lda, const double* b, int ldb, double beta, double* c,
               int ldc) noexcept nogil:
    cdef int half = max(m, n, k) // 2
    if m <= 0 or n <= 0:
        return
    if <double> m * n * k <= LARGEST_JOB:
        lda, ldb = max(lda, 1), max(ldb, 1)
        ctx.lapack.dgemm(flag(transpose_b), flag(transpose_a), &n, &m, &k, &alpha, <double*> b, &ldb,
                         <double*> a, &lda, &beta, c, &ldc)
    elif interrupted(ctx):
        return
    elif m >= max(n, k):
        gemm(ctx, transpose_a, transpose_b, half, n, k, alpha, a, lda, b, ldb, beta, c, ldc)
        gemm(ctx, transpose_a, transpose_b, m - half, n, k, alpha, entry(a, lda, transpose_a, half, 0), lda, b,
             ldb, beta, c + <Py_ssize_t> half * ldc, ldc)
    elif n >= k:
        gemm(ctx, transpose_a, transpose_b, m, half, k, alpha, a, lda, b, ldb, beta, c, ldc)
        gemm(ctx, transpose_a, transpose_b, m, n - half, k, alpha, a, lda, entry(b, ldb, transpose_b, 0, half),
             ldb, beta, c + half, ldc)
    else:
        gemm(ctx, transpose_a, transpose_b, m, n, half, alpha, a, lda, b, ldb, beta, c, ldc)
        gemm(ctx, transpose_a, transpose_b, m, n, k - half, alpha, entry(a, lda, transpose_a, 0, half), lda,
             entry(b, ldb, transpose_b, half, 0), ldb, 1, c, ldc)


cdef void gram_in_slices(Context* ctx, bint transpose, int n, int k, double alpha, const double* a, int lda,
                         double beta, double* c, int ldc) noexcept nogil:
    cdef int depth = k, done = 0
    if n <= SMALL_GRAM and k <= SHALLOW_GRAM:
        depth = THREADED_GRAM // (n * n + n)
    lda = max(lda, 1)
    while True:
        depth = min(depth, k - done)
        ctx.lapack.dsyrk("U", flag(not transpose), &n, &depth, &alpha, <double*> entry(a, lda, transpose, 0, done),
                         &lda, &beta, c, &ldc)
        done, beta = done + depth, 1
        if done == k:
            break


cdef void gram(Context* ctx, bint transpose, int n, int k, double alpha, const double* a, int lda,
               double beta, double* c, int ldc) noexcept nogil:
    cdef int half = max(n, k) // 2
    cdef const double* rest
    cdef double* below
    if n <= 0:
        return
    if 0.5 * n * n * k <= LARGEST_JOB:
        gram_in_slices(ctx, transpose, n, k, alpha, a, lda, beta, c, ldc)
    elif interrupted(ctx):
        return
    elif k > n:
        gram(ctx, transpose, n, half, alpha, a, lda, beta, c, ldc)
        gram(ctx, transpose, n, k - half, alpha, entry(a, lda, transpose, 0, half), lda, 1, c, ldc)
    else:
        rest, below = entry(a, lda, transpose, half, 0), c + <Py_ssize_t> half * ldc
        gram(ctx, transpose, half, k, alpha, a, lda, beta, c, ldc)
        gemm(ctx, transpose, not transpose, n - half, half, k, alpha, rest, lda, a, lda, beta, below, ldc)
        gram(ctx, transpose, n - half, k, alpha, rest, lda, beta, below + half, ldc)


cdef void mirror(int n, double* a, int lda) noexcept nogil:
    cdef Py_ssize_t i, j, tile
    for tile in range(0, n, 16):
        for i in range(tile + 1, n):
            for j in range(tile, min(i, tile + 16)):
                a[j * lda + i] = a[i * lda + j]


cdef void substitute "substitute"(int n, const double* lower, Py_ssize_t ldl, double* x) noexcept nogil:
    """x = lower⁻¹·x, four rows at a time, so that their products do not wait for one another."""
    cdef quad sums[4]
    cdef double parts[4]
    cdef double totals[4]
    cdef const double* rows[4]
    cdef int first = 0, i, k
    while first < n:
        for i in range(4):
            rows[i], sums[i] = lower + min(first + i, n - 1) * ldl, quad_zero()
        k = 0
        while k < first:
            for i in range(4):
                sums[i] += quad_load(rows[i] + k) * quad_load(x + k)
            k += QUAD
        for i in range(4):
            quad_store(parts, sums[i])
            totals[i] = parts[0] if QUAD == 1 else (parts[0] + parts[2]) + (parts[1] + parts[3])
        for i in range(min(4, n - first)):
            for k in range(first, first + i):
                totals[i] += rows[i][k] * x[k]
            x[first + i] = (x[first + i] - totals[i]) * (1 / rows[i][first + i])
        first += 4


cdef void solve_rows(Context* ctx, bint transpose, int n, const double* lower, int ldl, int count,
                     double* b, int ldb) noexcept nogil:
    cdef int half = n // 2, i
    cdef const double* below = lower + <Py_ssize_t> half * ldl
    cdef double one = 1
    if n <= 0 or count <= 0:
        return
    if count <= FEW_VECTORS and not transpose:
        for i in range(count):
            substitute(n, lower, ldl, b + <Py_ssize_t> i * ldb)
    elif 0.5 * n * n * count <= LARGEST_JOB:
        ctx.lapack.dtrsm("L", "U", flag(not transpose), "N", &n, &count, &one, <double*> lower, &ldl, b, &ldb)
    elif interrupted(ctx):
        return
    elif transpose:
        solve_rows(ctx, True, n - half, below + half, ldl, count, b + half, ldb)
        gemm(ctx, False, False, count, half, n - half, -1, b + half, ldb, below, ldl, 1, b, ldb)
        solve_rows(ctx, True, half, lower, ldl, count, b, ldb)
    else:
        solve_rows(ctx, False, half, lower, ldl, count, b, ldb)
        gemm(ctx, False, True, count, n - half, half, -1, b, ldb, below, ldl, 1, b + half, ldb)
        solve_rows(ctx, False, n - half, below + half, ldl, count, b + half, ldb)


cdef void multiply_rows(Context* ctx, bint transpose, int n, const double* lower, int ldl, int count,
                        double* b, int ldb) noexcept nogil:
    cdef int half = count // 2
    cdef double one = 1
    if n <= 0 or count <= 0:
        return
    if 0.5 * n * n * count <= LARGEST_JOB or count == 1:
        ctx.lapack.dtrmm("L", "U", flag(not transpose), "N", &n, &count, &one, <double*> lower, &ldl, b, &ldb)
    elif not interrupted(ctx):
        multiply_rows(ctx, transpose, n, lower, ldl, half, b, ldb)
        multiply_rows(ctx, transpose, n, lower, ldl, count - half, b + <Py_ssize_t> half * ldb, ldb)


cdef bint cholesky(Context* ctx, int n, double* a, int lda) noexcept nogil:
    cdef int half = n // 2, info = 0
    cdef double* below = a + <Py_ssize_t> half * lda
    if n <= LARGEST_FACTORISATION:
        if n > 0:
            ctx.lapack.dpotrf("U", &n, a, &lda, &info)
        return info == 0
    if not cholesky(ctx, half, a, lda):
        return False
    solve_rows(ctx, False, half, a, lda, n - half, below, lda)
    gram(ctx, False, n - half, half, -1, below, lda, 1, below + half, lda)
    return not interrupted(ctx) and cholesky(ctx, n - half, below + half, lda)


cdef void swap_symmetric(int n, double* a, Py_ssize_t lda, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    """Exchange the rows and columns i < j of a lower triangle."""
    cdef Py_ssize_t k
    a[i * lda + i], a[j * lda + j] = a[j * lda + j], a[i * lda + i]
    for k in range(i):
        a[i * lda + k], a[j * lda + k] = a[j * lda + k], a[i * lda + k]
    for k in range(i + 1, j):
        a[k * lda + i], a[j * lda + k] = a[j * lda + k], a[k * lda + i]
    for k in range(j + 1, n):
        a[k * lda + i], a[k * lda + j] = a[k * lda + j], a[k * lda + i]


cdef int pivot_panel(int n, double* a, Py_ssize_t lda, int first, double threshold, int* order,
                     double* pivots) noexcept nogil:
    """Up to PANEL columns of the factor from `first`, with the rest not yet updated. Returns the rank so far."""
    cdef Py_ssize_t i, j, best
    cdef double* row
    cdef double root
    for i in range(first, n):
        pivots[i] = a[i * lda + i]
    for j in range(first, min(first + PANEL, n)):
        best = j
        for i in range(j + 1, n):
            if pivots[i] > pivots[best]:
                best = i
        if not pivots[best] > threshold:
            return j
        if best != j:
            swap_symmetric(n, a, lda, j, best)
            order[j], order[best], pivots[j], pivots[best] = order[best], order[j], pivots[best], pivots[j]
        root = sqrt(pivots[j])
        a[j * lda + j] = root
        for i in range(j + 1, n):
            row = a + i * lda
            row[j] = (row[j] - dot(j - first, row + first, a + j * lda + first)) / root
            pivots[i] -= row[j] * row[j]
    return min(first + PANEL, n)


cdef int pivot_in_panels(Context* ctx, int n, double* a, int lda, double threshold, int* order,
                         double* pivots) noexcept nogil:
    """What dpstrf does, with a look for an interrupt after each panel. Returns the rank."""
    cdef int first = 0, end = 0
    cdef double* below
    while not interrupted(ctx):
        end = pivot_panel(n, a, lda, first, threshold, order, pivots)
        if end == n or end < first + PANEL:
            break
        below = a + <Py_ssize_t> end * lda
        gram(ctx, False, n - end, PANEL, -1, below + first, lda, 1, below + end, lda)
        first = end
    return end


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
    if n > LARGEST_FACTORISATION:
        rank[0] = pivot_in_panels(ctx, n, a, lda, threshold, order, work)
    elif largest > threshold:  # dpstrf would take its first pivot whatever the threshold
        ctx.lapack.dpstrf("U", &n, a, &lda, order, rank, &threshold, work, &info)
    for i in range(n):
        order[i] -= 1
    release(ctx, start)
    return ctx.status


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
