from libc.math cimport fabs, frexp, isfinite, ldexp, log1p, sqrt

from context cimport NUMERICAL, Mark, doubles, fail, integers, interrupted, mark, release, zeros
from factorisation cimport factor_plus_identity
from linalg cimport (
    axpy, clear, copy, dot, gemm, lu_factor, lu_solve_rows, pivoted_cholesky, solve_rows,
)
from matrix_exponential cimport matrix_expm1

cdef enum:
    SERIES = 9      # Derived: Taylor terms for ℓ on the first step, which FIRST_STEP brings under rounding.
    POLL_SIZE = 64

# A convention: the first step, as a share of the fastest time scale.
cdef const double FIRST_STEP = 1.0 / 64
# Derived: a pivot of a correlation matrix under this is rounding, and a deviation under this has no square.
cdef const double LEAST_PIVOT = 1e-15
cdef const double LEAST_DEVIATION = 1e-150


cdef int interval_open(Context* ctx, Interval* interval, int size) noexcept nogil:
    interval.size = size
    interval.change, interval.covariance = doubles(ctx, size * size), doubles(ctx, size * size)
    interval.cost = doubles(ctx, size * size)
    return ctx.status


cdef void symmetrise(int n, double* a) noexcept nogil:
    cdef int i, j
    for i in range(n):
        for j in range(i):
            a[i * n + j] = a[j * n + i] = 0.5 * (a[i * n + j] + a[j * n + i])


cdef int tilt_gaussian(Context* ctx, int size, const double* covariance, int stride, const double* cost,
                       Tilt* tilt) noexcept nogil:
    # Through a factor of G, so that the determinant is that of a symmetric matrix near I, and keeps its digits.
    cdef int n = size, r, i, j
    tilt.spread, tilt.pull, tilt.logdet = doubles(ctx, n * n), doubles(ctx, n * n), 0
    cdef Mark start = mark(ctx)
    cdef double* work = doubles(ctx, n * n)
    cdef double* factor = doubles(ctx, n * n)
    cdef double* scales = doubles(ctx, 3 * n)
    cdef int* order = integers(ctx, n)
    if ctx.status:
        return ctx.status
    for i in range(n):
        scales[i] = sqrt(max(covariance[i * stride + i], 0.0))
        scales[n + i] = 1 / scales[i] if scales[i] > LEAST_DEVIATION else 0
        for j in range(i + 1):
            work[i * n + j] = covariance[i * stride + j] * scales[n + i] * scales[n + j]
    if pivoted_cholesky(ctx, n, work, n, LEAST_PIVOT, order, &r):
        return ctx.status
    for i in range(n):
        for j in range(r):
            factor[order[i] * r + j] = scales[order[i]] * work[i * n + j] if j <= i else 0
    tilt.rank = r
    gemm(ctx, True, False, r, n, n, 1, factor, r, cost, n, 0, tilt.pull, n)
    gemm(ctx, False, False, r, r, n, 1, tilt.pull, n, factor, r, 0, work, r)
    if not factor_plus_identity(ctx, r, work, scales, scales + n):
        return fail(ctx, NUMERICAL, "the Riccati equations overflow")
    for i in range(r):
        tilt.logdet += log1p(scales[i])
    solve_rows(ctx, False, r, work, r, n, factor, r)
    for i in range(n):
        for j in range(r):
            tilt.spread[j * n + i] = factor[i * r + j]
    gemm(ctx, False, False, r, n, n, 1, tilt.spread, n, cost, n, 0, tilt.pull, n)
    release(ctx, start)
    return ctx.status


cdef int add_pulled_back(Context* ctx, int size, const double* change, int stride, double* middle,
                         double* out) noexcept nogil:
    cdef int n = size
    cdef Mark start = mark(ctx)
    cdef double* half = doubles(ctx, n * n)
    if ctx.status:
        return ctx.status
    copy(n * n, middle, half)
    gemm(ctx, False, False, n, n, n, 1, middle, n, change, stride, 1, half, n)
    axpy(n * n, 1, half, out)
    gemm(ctx, True, False, n, n, n, 1, change, stride, half, n, 1, out, n)
    symmetrise(n, out)
    release(ctx, start)
    return ctx.status


cdef int double_interval(Context* ctx, Interval* interval) noexcept nogil:
    """With W = (I + G·P)⁻¹ = I − Z·Zᵀ·P: F ← F·W·F, G ← G + F·W·G·Fᵀ and P ← P + Fᵀ·P·W·F."""
    cdef int n = interval.size, r
    cdef double* change = interval.change
    cdef Mark start = mark(ctx)
    cdef Tilt tilt
    cdef double* square = doubles(ctx, n * n)
    cdef double* spread = doubles(ctx, n * n)
    cdef double* pull = doubles(ctx, n * n)
    if ctx.status or tilt_gaussian(ctx, n, interval.covariance, n, interval.cost, &tilt):
        return ctx.status
    r = tilt.rank
    interval.logdet = 2 * interval.logdet + tilt.logdet
    copy(r * n, tilt.spread, spread)
    gemm(ctx, False, True, r, n, n, 1, tilt.spread, n, change, n, 1, spread, n)
    gemm(ctx, True, False, n, n, r, 1, spread, n, spread, n, 1, interval.covariance, n)
    copy(r * n, tilt.pull, pull)
    gemm(ctx, False, False, r, n, n, 1, tilt.pull, n, change, n, 1, pull, n)
    copy(n * n, interval.cost, square)
    gemm(ctx, True, False, n, n, r, -1, tilt.pull, n, tilt.pull, n, 1, square, n)
    add_pulled_back(ctx, n, change, n, square, interval.cost)
    copy(n * n, change, square)
    gemm(ctx, False, False, n, n, n, 1, square, n, square, n, 2, change, n)
    gemm(ctx, True, False, n, n, r, -1, spread, n, pull, n, 1, change, n)
    release(ctx, start)
    return ctx.status


cdef int first_logdet(Context* ctx, Interval* interval, const double* drift, int inputs, const double* noise,
                      const double* penalty, double h) noexcept nogil:
    """ℓ = ∫ tr(noiseᵀ·P·noise) by P's Taylor series. From the exponential it would be lost against h·tr drift."""
    cdef int n = interval.size, q = inputs, k, i, j
    cdef double* term = doubles(ctx, n * n)
    cdef double* product = doubles(ctx, n * n)
    cdef double* driven = doubles(ctx, SERIES * n * q)  # each term of P, times noise
    if ctx.status:
        return ctx.status
    clear(n * n, term)
    axpy(n * n, h, penalty, term)
    interval.logdet = 0
    for k in range(SERIES):
        gemm(ctx, False, False, n, q, n, 1, term, n, noise, q, 0, driven + k * n * q, q)
        interval.logdet += h * dot(n * q, noise, driven + k * n * q) / (k + 2)
        gemm(ctx, False, False, n, n, n, 1, term, n, drift, n, 0, product, n)
        for i in range(k):
            gemm(ctx, False, True, n, n, q, -0.5, driven + i * n * q, q, driven + (k - 1 - i) * n * q, q, 1,
                 product, n)
        for i in range(n):
            for j in range(n):
                term[i * n + j] = h * (product[i * n + j] + product[j * n + i]) / (k + 2)
    return ctx.status


cdef int first_interval(Context* ctx, Interval* interval, const double* drift, const double* diffusion,
                        const double* penalty, double balance, double h) noexcept nogil:
    """From Φ = exp(h·[[drift, −diffusion], [−penalty, −driftᵀ]]): F = Φ₂₂⁻ᵀ, G = −Φ₁₂·Fᵀ, P = −Fᵀ·Φ₂₁."""
    cdef int n = interval.size, wide = 2 * n, i, j
    cdef double* hamiltonian = doubles(ctx, wide * wide)
    cdef double* phi = doubles(ctx, wide * wide)
    cdef double* corner = doubles(ctx, n * n)
    cdef int* pivots = integers(ctx, n)
    if ctx.status:
        return ctx.status
    for i in range(n):
        for j in range(n):
            hamiltonian[i * wide + j] = drift[i * n + j]
            hamiltonian[i * wide + n + j] = -diffusion[i * n + j] * balance
            hamiltonian[(n + i) * wide + j] = -penalty[i * n + j] / balance
            hamiltonian[(n + i) * wide + n + j] = -drift[j * n + i]
    if matrix_expm1(ctx, wide, hamiltonian, h, phi):
        return ctx.status
    for i in range(n):
        for j in range(n):
            corner[i * n + j] = phi[(n + i) * wide + n + j]
            interval.change[j * n + i] = -phi[(n + i) * wide + n + j]
            interval.covariance[i * n + j] = -phi[i * wide + n + j] / balance
            interval.cost[i * n + j] = -phi[(n + i) * wide + j] * balance
        corner[i * n + i] += 1
    if lu_factor(ctx, n, corner, n, pivots):
        return ctx.status
    lu_solve_rows(ctx, n, corner, n, pivots, n, interval.change, n)
    copy(n * n, interval.covariance, corner)
    gemm(ctx, False, True, n, n, n, 1, corner, n, interval.change, n, 1, interval.covariance, n)
    copy(n * n, interval.cost, corner)
    gemm(ctx, True, False, n, n, n, 1, interval.change, n, corner, n, 1, interval.cost, n)
    symmetrise(n, interval.covariance)
    symmetrise(n, interval.cost)
    return ctx.status


cdef double row_norm(int n, const double* a) noexcept nogil:
    cdef double largest = 0, across, down
    cdef int i, j
    for i in range(n):
        across = down = 0
        for j in range(n):
            across, down = across + fabs(a[i * n + j]), down + fabs(a[j * n + i])
        largest = max(largest, across, down)
    return largest


cdef int interval_solve(Context* ctx, Interval* interval, const double* drift, int inputs,
                        const double* noise, int outputs, const double* cost,
                        double length) noexcept nogil:
    cdef int n = interval.size, doublings = 0
    cdef Mark start = mark(ctx)
    cdef double* diffusion = zeros(ctx, n * n)
    cdef double* penalty = zeros(ctx, n * n)
    cdef double push, drag, speed, balance
    if ctx.status:
        return ctx.status
    gemm(ctx, False, True, n, n, inputs, 1, noise, inputs, noise, inputs, 0, diffusion, n)
    gemm(ctx, True, False, n, n, outputs, 1, cost, n, cost, n, 0, penalty, n)
    push, drag = sqrt(row_norm(n, diffusion)), sqrt(row_norm(n, penalty))
    speed = (row_norm(n, drift) + push * drag) * length / FIRST_STEP
    if not isfinite(speed):
        return fail(ctx, NUMERICAL, "the Riccati equations overflow")
    if speed > 1:
        frexp(speed, &doublings)
    length = ldexp(length, -doublings)
    # Scale the two corners of the Hamiltonian to one size.
    if drag == 0:
        balance = 1
    elif push == 0:
        balance = length * drag * drag / FIRST_STEP
    else:
        balance = drag / push
    if (first_interval(ctx, interval, drift, diffusion, penalty, balance, length)
            or first_logdet(ctx, interval, drift, inputs, noise, penalty, length)):
        return ctx.status
    release(ctx, start)
    for _ in range(doublings):
        if double_interval(ctx, interval) or (n > POLL_SIZE and interrupted(ctx)):
            break
    return ctx.status


cdef double interval_workspace(double size) noexcept nogil:
    # The first step is the largest: two matrices of twice the size here, and those of their exponential.
    return (28 + SERIES) * size * size + 256
