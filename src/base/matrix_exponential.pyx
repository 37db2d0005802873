# Scaling, a Taylor polynomial, then squaring in the form E ← 2E + E².
from libc.math cimport fabs, frexp, isfinite, ldexp

from context cimport NUMERICAL, Mark, doubles, fail, mark, release
from linalg cimport axpy, clear, copy, gemm


cdef int matrix_expm1(Context* ctx, int n, const double* a, double factor, double* out) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double* work = doubles(ctx, n * n)
    cdef double norm = 0, row, term
    cdef int i, j, squarings = 0, degree = 1
    if ctx.status:
        return ctx.status
    for i in range(n):
        row = 0
        for j in range(n):
            row += fabs(factor * a[i * n + j])
        norm = max(norm, row)
    if not isfinite(norm):
        return fail(ctx, NUMERICAL, "a matrix exponential overflows")
    if norm > 0.25:
        frexp(4 * norm, &squarings)
        factor, norm = ldexp(factor, -squarings), ldexp(norm, -squarings)
    term = norm / 2
    while term > 2e-17:
        degree += 1
        term *= norm / (degree + 1)

    clear(n * n, out)
    axpy(n * n, factor / degree, a, out)
    for j in range(degree - 1, 0, -1):
        copy(n * n, out, work)
        copy(n * n, a, out)
        gemm(ctx, False, False, n, n, n, factor / j, a, n, work, n, factor / j, out, n)
    for _ in range(squarings):
        copy(n * n, out, work)
        gemm(ctx, False, False, n, n, n, 1, work, n, work, n, 2, out, n)
    release(ctx, start)
    return ctx.status
