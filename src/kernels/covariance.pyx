from libc.math cimport fabs, ldexp, log, sqrt

from context cimport NUMERICAL, Mark, doubles, fail, interrupted, mark, release
from graded cimport graded_rule
from kernel cimport Factors, before, check_times, evaluate, has_closed_covariance, is_random, kernel_factors
from linalg cimport all_finite, clear, dot, gemm


cdef int weighted_rows(Context* ctx, const Kernel* kernel, int rows, const double* times, double low,
                       double high, const Rule* rule, double* out, Py_ssize_t stride) noexcept nogil:
    cdef int d = kernel.dim, a, b
    cdef Py_ssize_t n = <Py_ssize_t> rows * rule.size, i, j
    cdef Mark start = mark(ctx)
    cdef double* s = doubles(ctx, n)
    cdef double* lag = doubles(ctx, n)
    cdef double* roots = doubles(ctx, rule.size)
    cdef double* values = doubles(ctx, n * d * d)
    if ctx.status:
        return ctx.status
    for j in range(rule.size):
        roots[j] = sqrt(high - low) * sqrt(rule.weights[j])
        for i in range(rows):
            s[i * rule.size + j] = before(low + (high - low) * rule.nodes[j], high)
            lag[i * rule.size + j] = (times[i] - high) + (high - low) * rule.rest[j]
    if evaluate(ctx, kernel, n, s, lag, values):
        return ctx.status
    for i in range(rows):
        for j in range(rule.size):
            for a in range(d):
                for b in range(d):
                    out[(i * d + a) * stride + j * d + b] = (
                        roots[j] * values[((i * rule.size + j) * d + a) * d + b])
    release(ctx, start)
    return ctx.status


cdef int by_quadrature(Context* ctx, const Kernel* kernel, double t, Py_ssize_t n, const double* s,
                       const double* u, double density, double* out) noexcept nogil:
    cdef int d = kernel.dim
    cdef Mark start = mark(ctx)
    cdef Rule rule
    cdef double times[2]
    cdef double latest = t
    cdef Py_ssize_t i
    for i in range(n):
        latest = max(latest, s[i])
    if graded_rule(ctx, 40, start_end(kernel, t, latest - t), square_end(kernel, 1e-18), density, &rule):
        return ctx.status
    cdef int width = rule.size * d
    cdef double* rows = doubles(ctx, 2 * d * width)
    for i in range(n):
        times[0], times[1] = s[i], u[i]
        if (i % 256 == 255 and interrupted(ctx)) or weighted_rows(ctx, kernel, 2, times, t, s[i], &rule, rows,
                                                                  width):
            return ctx.status
        gemm(ctx, False, True, d, d, width, 1, rows, width, rows + d * width, width, 0, out + i * d * d, d)
    release(ctx, start)
    return ctx.status


cdef int variance_blur(Context* ctx, const Kernel* kernel, double time, double* blur) noexcept nogil:
    cdef int d = kernel.dim, row, j
    cdef Mark start = mark(ctx)
    cdef double* values = doubles(ctx, 3 * d * d)
    cdef double s[3]
    cdef double lag[3]
    cdef double mass[3]
    cdef double assumed = square_end(kernel, 1).power, first, second
    blur[0] = 0
    for j in range(3):
        s[j], lag[j] = time, ldexp(kernel.floor * (time if kernel.floor > 1e-20 else 1), 4 * j)
    if evaluate(ctx, kernel, 3, s, lag, values):
        return ctx.status
    for row in range(d):
        for j in range(3):
            mass[j] = lag[j] * dot(d, values + (j * d + row) * d, values + (j * d + row) * d)
        if min(mass[0], mass[1], mass[2]) > 0:
            first = max(log(mass[1] / mass[0]) / log(16.0), 1e-9)
            second = max(log(mass[2] / mass[1]) / log(16.0), 1e-9)
            blur[0] += mass[0] * (fabs(1 / first - 1 / assumed) + fabs(1 / first - 1 / second) / first)
    release(ctx, start)
    return ctx.status


cdef int add_blur(Context* ctx, const Kernel* kernel, double time, Py_ssize_t n, const double* values,
                  Py_ssize_t stride, double* error) noexcept nogil:
    cdef double blur, largest = 0
    cdef Py_ssize_t i
    for i in range(n):
        largest = max(largest, fabs(values[i * stride]))
    if largest and not variance_blur(ctx, kernel, time, &blur):
        error[0] = max(error[0], blur / largest)
    return ctx.status


cdef double relative_gap(Py_ssize_t n, const double* x, const double* y) noexcept nogil:
    cdef double gap = 0, largest = 0
    cdef Py_ssize_t i
    for i in range(n):
        gap, largest = max(gap, fabs(x[i] - y[i])), max(largest, fabs(x[i]))
    return gap / largest if largest else 0


cdef int block_values(Context* ctx, const Kernel* kernel, double t, Py_ssize_t n, const double* s,
                      const double* u, double* out, double* error) noexcept nogil:
    cdef Py_ssize_t size = n * kernel.dim * kernel.dim
    cdef Mark start = mark(ctx)
    cdef double* check
    if has_closed_covariance(kernel, t):
        return kernel.covariance(ctx, kernel, t, n, s, u, out)
    if (by_quadrature(ctx, kernel, t, n, s, u, 1, out)
            or add_blur(ctx, kernel, 0.5 * (t + s[0]), size, out, 1, error) or kernel.trusted):
        return ctx.status
    check = doubles(ctx, size)
    if not (ctx.status or by_quadrature(ctx, kernel, t, n, s, u, 1.37, check)):
        error[0] = max(error[0], 4 * relative_gap(size, out, check))
    release(ctx, start)
    return ctx.status


cdef void add_mixed(int d, const double* mix, int size, const double* block, Py_ssize_t block_stride,
                    double* out, Py_ssize_t stride) noexcept nogil:
    cdef int i, j, a, b
    cdef double partial
    for i in range(d):
        for b in range(size):
            partial = 0
            for a in range(size):
                partial += mix[i * d + a] * block[a * block_stride + b]
            if partial:
                for j in range(d):
                    out[i * stride + j] += partial * mix[j * d + b]


cdef int covariance_values(Context* ctx, const Kernel* kernel, double t, Py_ssize_t n, const double* s,
                           const double* u, double* out, double* error) noexcept nogil:
    cdef int d = kernel.dim, offset = 0, size, a, b, k
    cdef Mark start = mark(ctx)
    cdef double* early = doubles(ctx, n)
    cdef double* late = doubles(ctx, n)
    cdef double* block = doubles(ctx, n * d * d)
    cdef double* value
    cdef Factors factors
    cdef Py_ssize_t i, count = 0
    error[0] = 0
    for i in range(n):
        if check_times(ctx, kernel, t, max(s[i], u[i], t)):
            return ctx.status
        if is_random(kernel, t, min(s[i], u[i])):
            early[count], late[count] = min(s[i], u[i]), max(s[i], u[i])
            count += 1
    clear(n * d * d, out)
    if count == 0 or kernel_factors(ctx, kernel, &factors):
        release(ctx, start)
        return ctx.status
    for k in range(factors.count):
        size = factors.blocks[k].dim
        if k == 0 or factors.blocks[k] != factors.blocks[k - 1]:
            if block_values(ctx, factors.blocks[k], t, count, early, late, block, error):
                return ctx.status
        value = block
        for i in range(n):
            if is_random(kernel, t, min(s[i], u[i])):
                add_mixed(d, factors.mix + offset, size, value, size, out + i * d * d, d)
                value += size * size
        offset += size
    for i in range(n):
        value = out + i * d * d
        for a in range(d if s[i] > u[i] else 0):
            for b in range(a):
                value[a * d + b], value[b * d + a] = value[b * d + a], value[a * d + b]
    release(ctx, start)
    if not all_finite(n * d * d, out):
        fail(ctx, NUMERICAL, "the covariance overflows")
    return ctx.status
