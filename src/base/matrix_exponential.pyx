# Scaling, a Taylor polynomial, then squaring in the form E ← 2E + E².
from libc.math cimport fabs, floor, frexp, isfinite, ldexp

from context cimport NUMERICAL, Mark, doubles, fail, mark, release
from linalg cimport axpy, clear, copy, gemm

cdef extern from *:
    """
    VW_CLONES static void horner_row(Py_ssize_t, Py_ssize_t, const double *, const double *, double *);
    VW_CLONES static void add_where(Py_ssize_t, const double *, const double *, double *);
    """

cdef enum:
    FLOW_TERMS = 14  # derived: with |a|·step ≤ ¼, the next term is under 5e-20


cdef double row_norm(int n, const double* a, double factor) noexcept nogil:
    cdef double norm = 0, row
    cdef int i, j
    for i in range(n):
        row = 0
        for j in range(n):
            row += fabs(factor * a[i * n + j])
        norm = max(norm, row)
    return norm


cdef int matrix_expm1(Context* ctx, int n, const double* a, double factor, double* out) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double* work = doubles(ctx, n * n)
    cdef double norm = row_norm(n, a, factor), term
    cdef int j, squarings = 0, degree = 1
    if ctx.status:
        return ctx.status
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


cdef int flow_open(Context* ctx, Flow* flow, int n, const double* a, double longest) noexcept nogil:
    cdef double norm = row_norm(n, a, 1)
    cdef double* change
    cdef int top, level
    if not isfinite(4 * norm * longest):
        return fail(ctx, NUMERICAL, "a matrix exponential overflows")
    frexp(longest, &top)  # so longest < 2^top
    flow.n, flow.a, flow.levels = n, a, 0
    if longest > 0 and ldexp(norm, top) > 0.25:
        frexp(ldexp(4 * norm, top), &flow.levels)
    flow.step = ldexp(1, top - flow.levels) if longest > 0 else 0
    flow.changes = doubles(ctx, <Py_ssize_t> flow.levels * n * n)
    if ctx.status or flow.levels == 0 or matrix_expm1(ctx, n, a, -flow.step, flow.changes):
        return ctx.status
    for level in range(1, flow.levels):
        change = flow.changes + <Py_ssize_t> (level - 1) * n * n
        copy(n * n, change, change + n * n)
        gemm(ctx, False, False, n, n, n, 1, change, n, change, n, 2, change + n * n, n)
    return ctx.status


cdef void horner_row "horner_row"(Py_ssize_t count, Py_ssize_t stride, const double* coefficients,
                                  const double* x, double* out) noexcept nogil:
    cdef Py_ssize_t i, k
    cdef double coefficient
    for i in range(count):
        out[i] = 0
    for k in range(FLOW_TERMS - 1, -1, -1):
        coefficient = coefficients[k * stride]
        for i in range(count):
            out[i] = out[i] * x[i] + coefficient


cdef void add_where "add_where"(Py_ssize_t count, const double* chosen, const double* x, double* y) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        y[i] += x[i] if chosen[i] != 0 else 0


cdef int flow_apply(Context* ctx, const Flow* flow, int columns, const double* start, Py_ssize_t count,
                    const double* lags, double* out) noexcept nogil:
    # A lag is a whole number of steps and a remainder. The remainder goes by Taylor, and the steps bit by bit.
    cdef int n = flow.n, size = n * columns, k, level
    cdef Mark before = mark(ctx)
    cdef double* taylor = doubles(ctx, FLOW_TERMS * size)
    cdef double* steps = doubles(ctx, count)
    cdef double* share = doubles(ctx, count)
    cdef double* change = doubles(ctx, size * count)
    cdef double inverse = 1 / flow.step if flow.step > 0 else 0, half, odd
    cdef Py_ssize_t i
    if ctx.status:
        return ctx.status
    copy(size, start, taylor)
    for k in range(1, FLOW_TERMS):
        gemm(ctx, False, False, n, columns, n, -flow.step / k, flow.a, n, taylor + (k - 1) * size, columns, 0,
             taylor + k * size, columns)
    for i in range(count):
        steps[i] = floor(lags[i] * inverse)
        share[i] = lags[i] * inverse - steps[i]
    for k in range(size):
        horner_row(count, size, taylor + k, share, out + k * count)
    for level in range(flow.levels):
        odd = 0
        for i in range(count):
            half = floor(0.5 * steps[i])
            share[i], steps[i] = steps[i] - 2 * half, half
            odd += share[i]
        if odd:
            gemm(ctx, False, False, n, columns * count, n, 1, flow.changes + <Py_ssize_t> level * n * n, n, out,
                 columns * count, 0, change, columns * count)
            for k in range(size):
                add_where(count, share, change + k * count, out + k * count)
    release(ctx, before)
    return ctx.status
