from libc.math cimport fabs, sqrt

from context cimport NUMERICAL, Mark, doubles, fail, interrupted, mark, release
from covariance cimport (
    USUAL_NODES, add_floor_error, add_mixed, by_quadrature, cell_rule, choose_closed, relative_gap, weighted_rows,
)
from gauss cimport gauss_unit
from graded cimport Rule
from kernel cimport Factors, Variation, check_times, closed_covariance, is_random, kernel_factors
from kernel_table cimport tabulated
from kernel_variation cimport kernel_variation, oscillation_degree
from legendre cimport legendre_values
from linalg cimport all_finite, axpy, clear, copy, gemm, gram

cdef enum:
    ORDER = 12  # Legendre terms for K(s, ·) on a cell that is at least NEAR widths from its singularities
    NEAR = 3
    CELLS = 16  # cells to a rank update
    SAMPLES = 32          # entries that are checked against pointwise quadrature
    LONG_GRID = 64        # on a uniform grid this long, one cell's quadrature is faster than a closed form

# Derived: ORDER terms follow an oscillation to 1e-12 while it turns by at most this angle in a cell.
cdef const double SLOW_TURN = 2.0

cdef struct Grid:
    double t
    int n
    const double* times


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
            if ctx.status or (j == band and band and interrupted(ctx)):
                return ctx.status
            for i in range(j, n):
                s[i] = times[j]
            if is_random(kernel, t, times[j]):
                closed_covariance(ctx, kernel, t, n - j, s + j, times + j, values + ((j - band) * n + j) * d * d)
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


cdef int add_near_rows(Context* ctx, const Kernel* kernel, const Variation* variation, int near,
                       const double* times, double low, double* coefficients, int width, double* corner,
                       int stride) noexcept nogil:
    """Rows that are singular on or near the cell [low, times[0]].

    Write their Legendre coefficients, which is all that the smooth rows see of them, and add to their own
    covariance what those coefficients miss.
    """
    cdef int d = kernel.dim, j, k, a
    cdef Mark start = mark(ctx)
    cdef Rule rule
    cdef double basis[ORDER]
    if cell_rule(ctx, kernel, variation, near, times, low, times[0], 2 * ORDER, 1, &rule):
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


cdef int count_near(const Kernel* kernel, const Variation* variation, int rows, const double* times,
                    double low) noexcept nogil:
    """How many of the first rows are not polynomials of ORDER terms on the cell [low, times[0]]."""
    cdef double width = times[0] - low
    cdef int near = 1
    if variation.breaks or variation.frequency * width > SLOW_TURN:
        return rows
    if not kernel.convolution and low < NEAR * width:  # every row may be singular at time 0
        return rows
    while near < rows and times[near] - times[0] < NEAR * width:
        near += 1
    return near


cdef int by_cells(Context* ctx, const Kernel* kernel, const Variation* variation, Grid grid, double* out,
                  double* averages) noexcept nogil:
    cdef double t = grid.t
    cdef const double* times = grid.times
    cdef int n = grid.n, d = kernel.dim, stride = n * d, terms = ORDER * d
    cdef int cells = 1 if kernel.convolution and is_uniform(t, n, times) else n, width = min(cells, CELLS) * terms
    cdef int first, cell, near, j, k, a
    cdef Mark start = mark(ctx)
    cdef double* factor = doubles(ctx, <Py_ssize_t> stride * width)
    cdef double* samples = doubles(ctx, <Py_ssize_t> stride * terms)
    cdef double* projector = doubles(ctx, terms * terms)
    cdef double* target
    cdef double gauss[3][ORDER]
    cdef double basis[ORDER]
    cdef double low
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
            near = count_near(kernel, variation, n - cell, times + cell, low)
            if near > CELLS and interrupted(ctx):
                return ctx.status
            target = factor + <Py_ssize_t> (cell - first) * d * width + (cell - first) * terms
            add_near_rows(ctx, kernel, variation, near, times + cell, low, target, width,
                          out + <Py_ssize_t> cell * d * (stride + 1) if out != NULL else NULL, stride)
            if cell + near < n and not weighted_rows(ctx, kernel, n - cell - near, times + cell + near, low,
                                                     times[cell], &rule, samples, terms):
                gemm(ctx, False, False, (n - cell - near) * d, terms, terms, 1, samples, terms, projector,
                     terms, 0, target + <Py_ssize_t> near * d * width, width)
            if out == NULL:
                for j in range((n - cell) * d):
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


cdef const Kernel* tabulated_for(Context* ctx, const Kernel* kernel, Variation* variation,
                                 Grid grid) noexcept nogil:
    cdef double cells = 1 if is_uniform(grid.t, grid.n, grid.times) else grid.n
    cdef double row_nodes = ORDER + 4 * oscillation_degree(variation, variation.span / grid.n)
    cdef double checked = 0 if kernel.trusted else 2 * SAMPLES * USUAL_NODES
    return tabulated(ctx, kernel, variation, cells * (NEAR * USUAL_NODES + grid.n * row_nodes) + checked)


cdef int cell_matrix(Context* ctx, const Kernel* kernel, double t, int n, const double* times,
                     double* out, double* averages) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Grid grid = Grid(t, n, times)
    cdef Variation variation
    if not kernel_variation(ctx, kernel, t, times[n - 1], &variation):
        by_cells(ctx, tabulated_for(ctx, kernel, &variation, grid), &variation, grid, out, averages)
    release(ctx, start)
    return ctx.status


cdef int check_last_row(Context* ctx, const Kernel* kernel, const Variation* variation, Grid grid,
                        const double* matrix, double* error) noexcept nogil:
    """Compare a sample of the variances and of the last row with pointwise quadrature."""
    cdef double t = grid.t
    cdef const double* times = grid.times
    cdef int n = grid.n, d = kernel.dim, count = 0, i, j, a
    cdef Py_ssize_t stride = <Py_ssize_t> n * d, row
    cdef double s[SAMPLES]
    cdef double u[SAMPLES]
    cdef Mark start = mark(ctx)
    cdef double* sample = doubles(ctx, SAMPLES * d)
    cdef double* direct = doubles(ctx, SAMPLES * d * d)
    if ctx.status:
        return ctx.status
    for i in range(SAMPLES):
        j = (n - 1) * (i // 2) // (SAMPLES // 2 - 1)
        row = n - 1 if i % 2 else j
        if times[j] > t:
            s[count], u[count] = times[j], times[row]
            for a in range(d):
                sample[count * d + a] = matrix[(row * d + a) * stride + j * d + a]
            count += 1
    if count and not by_quadrature(ctx, kernel, variation, t, count, s, u, 1, direct):
        for i in range(count * d):
            direct[i] = direct[i * d + i % d]
        error[0] = max(error[0], relative_gap(count * d, sample, direct))
    release(ctx, start)
    return ctx.status


cdef int block_matrix(Context* ctx, const Kernel* kernel, double t, int n, const double* times, double* out,
                      double* error) noexcept nogil:
    cdef int d = kernel.dim, a, b
    cdef Py_ssize_t stride = <Py_ssize_t> n * d, i
    cdef Grid grid = Grid(t, n, times)
    cdef Variation variation
    if n > LONG_GRID and kernel.convolution and is_uniform(t, n, times):
        kernel_variation(ctx, kernel, t, times[n - 1], &variation)
    elif choose_closed(ctx, kernel, t, times[n - 1], &variation, error):
        if kernel.operations.covariance_grid != NULL:
            return kernel.operations.covariance_grid(ctx, kernel, n, times, out)
        return closed_matrix(ctx, kernel, t, n, times, out)
    if ctx.status:
        return ctx.status
    cdef const Kernel* fast = tabulated_for(ctx, kernel, &variation, grid)
    error[0] = max(error[0], 2 * variation.relative_error)
    if ctx.status or by_cells(ctx, fast, &variation, grid, out, NULL):
        return ctx.status
    for i in range(stride):  # complete the diagonal blocks
        a = i % d
        for b in range(1, d - a):
            out[i * stride + i + b] = out[(i + b) * stride + i]
    add_floor_error(ctx, kernel, 0.5 * (t + times[n - 1]), stride, out, stride + 1, error)
    if ctx.status or kernel.trusted:
        return ctx.status
    return check_last_row(ctx, fast, &variation, grid, out, error)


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
