from libc.math cimport fabs, sqrt

from context cimport NUMERICAL, Mark, doubles, fail, interrupted, mark, release
from covariance cimport add_blur, add_mixed, by_quadrature, relative_gap, square_end, start_end, weighted_rows
from gauss cimport gauss_unit
from graded cimport Rule, graded_rule
from kernel cimport Factors, check_times, has_closed_covariance, is_random, kernel_factors
from legendre cimport legendre_values
from linalg cimport all_finite, axpy, clear, copy, gemm, gram

cdef enum:
    ORDER = 12  # Legendre terms for K(s, ·) on a cell that is at least NEAR widths from its singularities
    NEAR = 3
    CELLS = 16  # cells to a rank update


cdef bint is_uniform(double t, int n, const double* times) noexcept nogil:
    cdef int i
    for i in range(n):
        if fabs(times[i] - t - (times[n - 1] - t) * (i + 1) / n) > 1e-12 * (times[i] - t) + 4e-16 * times[i]:
            return False
    return True


cdef void repeat_first_cell(int n, int d, bint accumulate, double* matrix) noexcept nogil:
    """Each step of a uniform grid does to a convolution what the first did, one place down the diagonal."""
    cdef Py_ssize_t stride = <Py_ssize_t> n * d, i, length
    for i in range(d, stride):
        length = i - d + 1 if accumulate else i - i % d
        axpy(length, 1, matrix + (i - d) * stride, matrix + i * stride + d)


cdef int closed_matrix(Context* ctx, const Kernel* kernel, double t, int n, const double* times,
                       double* out) noexcept nogil:
    cdef int d = kernel.dim, a, b
    cdef Py_ssize_t stride = <Py_ssize_t> n * d, band, i, j, last
    cdef Mark start = mark(ctx)
    cdef double* s = doubles(ctx, n)
    cdef double* values = doubles(ctx, 8 * stride * d)
    for band in range(0, n, 8):  # eight columns fill a cache line of the output
        last = min(band + 8, n)
        for j in range(band, last):
            if ctx.status:
                return ctx.status
            for i in range(j, n):
                s[i] = times[j]
            if is_random(kernel, t, times[j]):
                kernel.covariance(ctx, kernel, t, n - j, s + j, times + j,
                                  values + ((j - band) * n + j) * d * d)
            else:
                clear(stride * d, values + (j - band) * stride * d)
        for i in range(band, n):
            for j in range(band, min(last, i + 1)):
                if d == 1:
                    out[i * stride + j] = values[(j - band) * n + i]
                    continue
                for a in range(d):
                    for b in range(d):
                        out[(i * d + a) * stride + j * d + b] = values[(((j - band) * n + i) * d + b) * d + a]
    release(ctx, start)
    return ctx.status


cdef int add_near_rows(Context* ctx, const Kernel* kernel, int near, const double* times, double low,
                       double* coefficients, int width, double* corner, int stride) noexcept nogil:
    """Rows that are singular on or near the cell [low, times[0]].

    Write their Legendre coefficients, which is all that the smooth rows see of them, and add to their own
    covariance what those coefficients miss.
    """
    cdef int d = kernel.dim, j, k, a
    cdef Mark start = mark(ctx)
    cdef Rule rule
    cdef double basis[ORDER]
    if graded_rule(ctx, 2 * ORDER, start_end(kernel, low, times[0] - low), square_end(kernel, 1e-18), 1,
                   &rule):
        return ctx.status
    cdef int columns = rule.size * d
    cdef double* rows = doubles(ctx, <Py_ssize_t> near * d * columns)
    cdef double* projector = doubles(ctx, columns * ORDER * d)
    if weighted_rows(ctx, kernel, near, times, low, times[0], &rule, rows, columns):
        return ctx.status
    clear(columns * ORDER * d, projector)
    for j in range(rule.size):
        legendre_values(ORDER, 1, rule.nodes + j, basis)
        for k in range(ORDER):
            for a in range(d):
                projector[((j * d + a) * ORDER + k) * d + a] = sqrt(rule.weights[j]) * basis[k]
    gemm(ctx, False, False, near * d, ORDER * d, columns, 1, rows, columns, projector, ORDER * d, 0,
         coefficients, width)
    if corner != NULL:
        gram(ctx, False, near * d, columns, 1, rows, columns, 1, corner, stride)
        gram(ctx, False, near * d, ORDER * d, -1, coefficients, width, 1, corner, stride)
    release(ctx, start)
    return ctx.status


cdef int cell_matrix(Context* ctx, const Kernel* kernel, double t, int n, const double* times,
                     double* out, double* averages) noexcept nogil:
    cdef int d = kernel.dim, stride = n * d, terms = ORDER * d
    cdef int cells = 1 if kernel.convolution and is_uniform(t, n, times) else n, width = min(cells, CELLS) * terms
    cdef int first, cell, near, j, k, a
    cdef Mark start = mark(ctx)
    cdef double* factor = doubles(ctx, <Py_ssize_t> stride * width)
    cdef double* samples = doubles(ctx, <Py_ssize_t> stride * terms)
    cdef double* projector = doubles(ctx, terms * terms)
    cdef double* target
    cdef double gauss[3][ORDER]
    cdef double basis[ORDER]
    cdef double low, reach
    cdef Rule rule
    if ctx.status:
        return ctx.status
    rule.size, rule.nodes, rule.rest, rule.weights = ORDER, gauss[0], gauss[1], gauss[2]
    gauss_unit(ORDER, rule.nodes, rule.weights)
    clear(terms * terms, projector)
    for j in range(ORDER):
        rule.rest[j] = rule.nodes[ORDER - 1 - j]
        legendre_values(ORDER, 1, rule.nodes + j, basis)
        for k in range(ORDER):
            for a in range(d):
                projector[(j * d + a) * terms + k * d + a] = sqrt(rule.weights[j]) * basis[k]

    clear(<Py_ssize_t> stride * stride, out if out != NULL else averages)
    for first from 0 <= first < cells by CELLS:
        clear(<Py_ssize_t> (n - first) * d * width, factor)
        for cell in range(first, min(first + CELLS, cells)):
            low = times[cell - 1] if cell else t
            if times[cell] == low:
                continue
            reach = NEAR * (times[cell] - low)
            near = n - cell
            if kernel.convolution or low >= reach:
                near = 1
                while cell + near < n and times[cell + near] - times[cell] < reach:
                    near += 1
            target = factor + <Py_ssize_t> (cell - first) * d * width + (cell - first) * terms
            add_near_rows(ctx, kernel, near, times + cell, low, target, width,
                          out + <Py_ssize_t> cell * d * (stride + 1) if out != NULL else NULL, stride)
            if cell + near < n and not weighted_rows(ctx, kernel, n - cell - near, times + cell + near, low,
                                                     times[cell], &rule, samples, terms):
                gemm(ctx, False, False, (n - cell - near) * d, terms, terms, 1, samples, terms, projector,
                     terms, 0, target + <Py_ssize_t> near * d * width, width)
            for j in range((n - cell) * d if out == NULL else 0):
                copy(d, target + <Py_ssize_t> j * width,
                     averages + <Py_ssize_t> (cell * d + j) * stride + cell * d)
        if interrupted(ctx):
            return ctx.status
        if out != NULL:
            gram(ctx, False, (n - first) * d, width, 1, factor, width, 1,
                 out + <Py_ssize_t> first * d * (stride + 1), stride)
    if cells < n:
        repeat_first_cell(n, d, out != NULL, out if out != NULL else averages)
    release(ctx, start)
    return ctx.status


cdef int check_last_row(Context* ctx, const Kernel* kernel, double t, int n, const double* times,
                        const double* matrix, double* error) noexcept nogil:
    """Compare a sample of the variances and of the last row with pointwise quadrature."""
    cdef int d = kernel.dim, count = 0, i, j, a
    cdef Py_ssize_t stride = <Py_ssize_t> n * d, row
    cdef double s[32]
    cdef double u[32]
    cdef Mark start = mark(ctx)
    cdef double* sample = doubles(ctx, 32 * d)
    cdef double* direct = doubles(ctx, 32 * d * d)
    if ctx.status:
        return ctx.status
    for i in range(32):
        j = (n - 1) * (i // 2) // 15
        row = n - 1 if i % 2 else j
        if times[j] > t:
            s[count], u[count] = times[j], times[row]
            for a in range(d):
                sample[count * d + a] = matrix[(row * d + a) * stride + j * d + a]
            count += 1
    if count and not by_quadrature(ctx, kernel, t, count, s, u, 1, direct):
        for i in range(count * d):
            direct[i] = direct[i * d + i % d]
        error[0] = max(error[0], relative_gap(count * d, sample, direct))
    release(ctx, start)
    return ctx.status


cdef int block_matrix(Context* ctx, const Kernel* kernel, double t, int n, const double* times, double* out,
                      double* error) noexcept nogil:
    cdef int d = kernel.dim, a, b
    cdef Py_ssize_t stride = <Py_ssize_t> n * d, i
    if has_closed_covariance(kernel, t) and not (n > 64 and kernel.convolution and is_uniform(t, n, times)):
        if kernel.covariance_grid != NULL:
            return kernel.covariance_grid(ctx, kernel, n, times, out)
        return closed_matrix(ctx, kernel, t, n, times, out)
    if cell_matrix(ctx, kernel, t, n, times, out, NULL):
        return ctx.status
    for i in range(stride):  # complete the diagonal blocks
        a = i % d
        for b in range(1, d - a):
            out[i * stride + i + b] = out[(i + b) * stride + i]
    add_blur(ctx, kernel, 0.5 * (t + times[n - 1]), stride, out, stride + 1, error)
    return ctx.status or (0 if kernel.trusted else check_last_row(ctx, kernel, t, n, times, out, error))


cdef int covariance_matrix(Context* ctx, const Kernel* kernel, double t, int n, const double* times,
                           double* out, double* error) noexcept nogil:
    cdef int d = kernel.dim, offset = 0, size, k
    cdef Py_ssize_t stride = <Py_ssize_t> n * d, i, j
    cdef Mark start = mark(ctx), before
    cdef Factors factors
    cdef double* block = NULL
    error[0] = 0
    if n == 0 or check_times(ctx, kernel, t, times[0]) or check_times(ctx, kernel, t, times[n - 1]):
        return ctx.status
    if kernel_factors(ctx, kernel, &factors):
        return ctx.status
    before = mark(ctx)
    if factors.blocks[0] == kernel:
        block_matrix(ctx, kernel, t, n, times, out, error)
        factors.count = 0
    else:
        clear(stride * stride, out)
    for k in range(factors.count):
        size = factors.blocks[k].dim
        if k == 0 or factors.blocks[k] != factors.blocks[k - 1]:
            release(ctx, before)
            block = doubles(ctx, <Py_ssize_t> n * n * size * size)
            if ctx.status or block_matrix(ctx, factors.blocks[k], t, n, times, block, error):
                return ctx.status
        for i in range(n):
            for j in range(i + 1):
                add_mixed(d, factors.mix + offset, size, block + (i * n * size + j) * size, n * size,
                          out + (i * stride + j) * d, stride)
        offset += size
    release(ctx, start)
    for i in range(stride):
        if not ctx.status and not all_finite(1, out + i * stride + i):
            fail(ctx, NUMERICAL, "the covariance overflows")
    return ctx.status
