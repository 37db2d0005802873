from libc.math cimport cos, exp, fabs, frexp, isfinite, ldexp

from context cimport INVALID, TOO_LARGE, Mark, doubles, fail, fail_with, mark, release
from kernel cimport EXPONENTIALS, MATRIX_EXPONENTIAL, OSCILLATION, kernel_init
from linalg cimport all_finite, axpy, clear, copy, gemm
from matrix_exponential cimport matrix_expm1


cdef int sum_values(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s, const double* lag,
                    double* out) noexcept nogil:
    cdef Py_ssize_t size = kernel.dim * kernel.dim, i, j, k
    cdef double decay
    clear(n * size, out)
    for j in range(kernel.count):
        for i in range(n):
            decay = exp(-kernel.rates[j] * lag[i])
            for k in range(size):
                out[i * size + k] += decay * kernel.matrix[j * size + k]
    return ctx.status


cdef int sum_covariance(Context* ctx, const Kernel* kernel, double t, Py_ssize_t n, const double* s,
                        const double* u, double* out) noexcept nogil:
    cdef int d = kernel.dim, size = d * d, count = kernel.count, j, k
    cdef Mark start = mark(ctx)
    cdef double* overlap = doubles(ctx, size)
    cdef double* with_factor = doubles(ctx, count * size)  # Cov(X_s, term j at s)
    cdef Py_ssize_t i
    if ctx.status:
        return ctx.status
    clear(n * size, out)
    for i in range(n):
        if i == 0 or s[i] != s[i - 1]:
            for j in range(count):
                clear(size, overlap)
                for k in range(count):
                    axpy(size, decay_integral(kernel.rates[j] + kernel.rates[k], s[i] - t),
                         kernel.matrix + k * size, overlap)
                gemm(ctx, False, True, d, d, d, 1, overlap, d, kernel.matrix + j * size, d, 0,
                     with_factor + j * size, d)
        for j in range(count):
            axpy(size, exp(-kernel.rates[j] * (u[i] - s[i])), with_factor + j * size, out + i * size)
    release(ctx, start)
    return ctx.status


cdef int sum_of_exponentials(Context* ctx, Kernel* kernel, int dim, int count, const double* weights,
                             const double* rates) noexcept nogil:
    if kernel_init(ctx, kernel, EXPONENTIALS, dim, 1):
        return ctx.status
    kernel.count, kernel.matrix, kernel.rates = count, weights, rates
    kernel.evaluate, kernel.covariance = sum_values, sum_covariance
    if count < 1:
        fail(ctx, INVALID, "rates must not be empty")
    elif count > MAX_EXPONENTIALS:
        fail_with(ctx, TOO_LARGE, "rates is limited to %g entries, got %g", MAX_EXPONENTIALS, count, 0)
    elif not (all_finite(count * dim * dim, weights) and all_finite(count, rates)):
        fail(ctx, INVALID, "weights and rates must be finite")
    cdef int i
    for i in range(0 if ctx.status else count):
        kernel.fastest = max(kernel.fastest, rates[i])
    return ctx.status


cdef int linear_transition(Context* ctx, int dim, const double* rate, const double* scale, double span,
                           double* change, double* covariance) noexcept nogil:
    # A Taylor series on a short step, then doubling: G ← G + F·G·Fᵀ. No growing exponential appears.
    cdef int d = dim, size = d * d, doublings = 0, i, j, k
    cdef Mark start = mark(ctx)
    cdef double* term = doubles(ctx, size)
    cdef double* work = doubles(ctx, size)
    cdef double norm = 0
    if ctx.status:
        return ctx.status
    for i in range(size):
        norm += fabs(rate[i] * span)
    if norm > 0.125:
        frexp(8 * norm, &doublings)
    span = ldexp(span, -doublings)
    gemm(ctx, False, True, d, d, d, span, scale, d, scale, d, 0, term, d)
    copy(size, term, covariance)
    for k in range(2, 14):
        gemm(ctx, False, False, d, d, d, -span / k, rate, d, term, d, 0, work, d)
        for i in range(d):
            for j in range(d):
                term[i * d + j] = work[i * d + j] + work[j * d + i]
        axpy(size, 1, term, covariance)
    matrix_expm1(ctx, d, rate, -span, change)
    for _ in range(doublings):
        copy(size, covariance, work)
        gemm(ctx, False, False, d, d, d, 1, change, d, covariance, d, 1, work, d)
        axpy(size, 1, work, covariance)
        gemm(ctx, False, True, d, d, d, 1, work, d, change, d, 1, covariance, d)
        copy(size, change, work)
        gemm(ctx, False, False, d, d, d, 1, work, d, work, d, 2, change, d)
    release(ctx, start)
    return ctx.status


cdef int matrix_values(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s, const double* lag,
                       double* out) noexcept nogil:
    cdef int d = kernel.dim, size = d * d
    cdef Mark start = mark(ctx)
    cdef double* change = doubles(ctx, size)
    cdef Py_ssize_t i
    for i in range(n):
        if ctx.status or matrix_expm1(ctx, d, kernel.rates, -lag[i], change):
            return ctx.status
        copy(size, kernel.matrix, out + i * size)
        gemm(ctx, False, False, d, d, d, 1, change, d, kernel.matrix, d, 1, out + i * size, d)
    release(ctx, start)
    return ctx.status


cdef int matrix_covariance(Context* ctx, const Kernel* kernel, double t, Py_ssize_t n, const double* s,
                           const double* u, double* out) noexcept nogil:
    cdef int d = kernel.dim, size = d * d
    cdef Mark start = mark(ctx)
    cdef double* change = doubles(ctx, size)
    cdef double* variance = doubles(ctx, size)
    cdef Py_ssize_t i
    for i in range(n):
        if not ctx.status and (i == 0 or s[i] != s[i - 1]):
            linear_transition(ctx, d, kernel.rates, kernel.matrix, s[i] - t, change, variance)
        if ctx.status or matrix_expm1(ctx, d, kernel.rates, s[i] - u[i], change):
            return ctx.status
        copy(size, variance, out + i * size)
        gemm(ctx, False, True, d, d, d, 1, variance, d, change, d, 1, out + i * size, d)
    release(ctx, start)
    return ctx.status


cdef int matrix_exponential_kernel(Context* ctx, Kernel* kernel, int dim, const double* rate,
                                   const double* scale) noexcept nogil:
    if dim == 1:
        return sum_of_exponentials(ctx, kernel, 1, 1, scale, rate)
    if kernel_init(ctx, kernel, MATRIX_EXPONENTIAL, dim, 1):
        return ctx.status
    kernel.matrix, kernel.rates, kernel.trusted = scale, rate, False  # it may oscillate
    kernel.evaluate, kernel.covariance = matrix_values, matrix_covariance
    if not (all_finite(dim * dim, rate) and all_finite(dim * dim, scale)):
        fail(ctx, INVALID, "rate and scale must be finite")
    return ctx.status


cdef int oscillation_values(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s,
                            const double* lag, double* out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = kernel.scale * exp(-kernel.rate * lag[i]) * cos(kernel.frequency * lag[i] + kernel.shift)
    return ctx.status


cdef int damped_oscillation(Context* ctx, Kernel* kernel, double rate, double frequency, double phase,
                            double scale) noexcept nogil:
    kernel_init(ctx, kernel, OSCILLATION, 1, 1)
    kernel.rate, kernel.frequency, kernel.shift, kernel.scale = rate, frequency, phase, scale
    kernel.evaluate, kernel.trusted = oscillation_values, False  # fast oscillation needs the checks too
    if not isfinite(rate + frequency + phase + scale):
        fail(ctx, INVALID, "rate, frequency, phase and scale must be finite")
    return ctx.status
