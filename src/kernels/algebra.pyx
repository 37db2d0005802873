from context cimport (
    INVALID, TOO_LARGE, Mark, doubles, fail, fail_with, interrupted, mark, release,
)
from graded cimport Rule, graded_rule, rule_end
from kernel cimport (
    DIAGONAL, LEFT_PRODUCT, MAX_DEPTH, RIEMANN_LIOUVILLE, RIGHT_PRODUCT, STAR, evaluate, kernel_add_order,
    kernel_init,
)
from linalg cimport all_finite, axpy, clear, copy

cdef enum:
    STAR_TILE = 64  # lags whose quadratures are evaluated together


cdef void add_product(int d, double factor, const double* a, const double* b, double* out) noexcept nogil:
    """out += factor·a·b, where a structural zero times an infinite value is zero."""
    cdef int i, j, k
    for i in range(d):
        for k in range(d):
            if a[i * d + k] != 0:
                for j in range(d):
                    if b[k * d + j] != 0:
                        out[i * d + j] += factor * a[i * d + k] * b[k * d + j]


cdef int combined_values(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s,
                         const double* lag, double* out) noexcept nogil:
    cdef int d = kernel.dim, offset = 0, size, j, row
    cdef Mark start = mark(ctx)
    cdef double* part = doubles(ctx, n * d * d)
    cdef Py_ssize_t i
    clear(n * d * d, out)
    for j in range(kernel.count):
        size = kernel.parts[j].dim
        if evaluate(ctx, kernel.parts[j], n, s, lag, part):
            return ctx.status
        if kernel.kind != DIAGONAL:
            axpy(n * d * d, 1, part, out)
            continue
        for i in range(n):
            for row in range(size):
                copy(size, part + (i * size + row) * size, out + (i * d + offset + row) * d + offset)
        offset += size
    release(ctx, start)
    return ctx.status


cdef int product_values(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s,
                        const double* lag, double* out) noexcept nogil:
    cdef int d = kernel.dim, size = d * d, inner = kernel.parts[0].dim, j
    cdef Mark start = mark(ctx)
    cdef double* part = doubles(ctx, n * inner * inner)
    cdef Py_ssize_t i
    if evaluate(ctx, kernel.parts[0], n, s, lag, part):
        return ctx.status
    clear(n * size, out)
    for i in range(n):
        if inner == 1:
            for j in range(size):
                out[i * size + j] = kernel.matrix[j] * part[i] if kernel.matrix[j] else 0
        elif kernel.kind == LEFT_PRODUCT:
            add_product(d, 1, kernel.matrix, part + i * size, out + i * size)
        else:
            add_product(d, 1, part + i * size, kernel.matrix, out + i * size)
    release(ctx, start)
    return ctx.status


cdef inline double star_layers(const Kernel* part) noexcept nogil:
    return 1 if part.kind == RIEMANN_LIOUVILLE else 1 / (1e8 + 100 * part.fastest)


cdef int star_values(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s, const double* lag,
                     double* out) noexcept nogil:
    # ∫ K₁(s + lag, z)·K₂(z, s) dz, with K₂ singular at z = s and K₁ at z = s + lag.
    cdef const Kernel* outer = kernel.parts[0]
    cdef const Kernel* inner = kernel.parts[1]
    cdef int d = kernel.dim, size = d * d
    cdef Mark start = mark(ctx)
    cdef Rule rule
    cdef Py_ssize_t first, i, j, k, count
    if graded_rule(ctx, 24, rule_end(inner.order[0], star_layers(inner)),
                   rule_end(outer.order[0], star_layers(outer)), 1, &rule):
        return ctx.status
    count = min(n, <Py_ssize_t> STAR_TILE) * rule.size
    cdef double* starts = doubles(ctx, count)
    cdef double* lags = doubles(ctx, count)
    cdef double* left = doubles(ctx, count * size)
    cdef double* right = doubles(ctx, count * size)
    clear(n * size, out)
    for first from 0 <= first < n by STAR_TILE:
        if interrupted(ctx):
            return ctx.status
        count = min(n - first, <Py_ssize_t> STAR_TILE)
        for k in range(count * rule.size):
            i, j = first + k // rule.size, k % rule.size
            starts[k], lags[k] = s[i] if s != NULL else 0, max(lag[i], 1e-150) * rule.nodes[j]
        evaluate(ctx, inner, count * rule.size, starts, lags, right)
        for k in range(count * rule.size):
            starts[k] += lags[k]
            lags[k] = max(lag[first + k // rule.size], 1e-150) * rule.rest[k % rule.size]
        if evaluate(ctx, outer, count * rule.size, starts, lags, left):
            return ctx.status
        for k in range(count * rule.size):
            i, j = first + k // rule.size, k % rule.size
            add_product(d, lag[i] * rule.weights[j], left + k * size, right + k * size, out + i * size)
    release(ctx, start)
    return ctx.status


cdef int inherit(Context* ctx, Kernel* kernel, int count, const Kernel** parts) noexcept nogil:
    cdef const Kernel* part
    cdef int i, j
    kernel.count, kernel.parts, kernel.orders = count, parts, 0
    for i in range(count):
        part = parts[i]
        kernel.convolution &= part.convolution
        kernel.trusted &= part.trusted
        kernel.fastest = max(kernel.fastest, part.fastest)
        kernel.horizon, kernel.origin = min(kernel.horizon, part.horizon), min(kernel.origin, part.origin)
        kernel.depth, kernel.floor = max(kernel.depth, part.depth + 1), max(kernel.floor, part.floor)
        for j in range(part.orders):
            kernel_add_order(kernel, part.order[j])
    kernel.hurst = kernel.order[0] - 0.5
    if kernel.depth > MAX_DEPTH:
        fail_with(ctx, TOO_LARGE, "kernels can be nested at most %g deep", MAX_DEPTH, 0, 0)
    return ctx.status


cdef int combine_kernels(Context* ctx, Kernel* kernel, int kind, int count,
                         const Kernel** parts) noexcept nogil:
    cdef int d = 0, i, j
    if count < 1 or (kind == STAR and count != 2):
        return fail_with(ctx, INVALID, "cannot combine %g kernels", count, 0, 0)
    for i in range(count):
        if kind != DIAGONAL and parts[i].dim != parts[0].dim:
            return fail_with(ctx, INVALID, "the kernels must have the same dimension, got %g and %g",
                             parts[0].dim, parts[i].dim, 0)
        d = d + parts[i].dim if kind == DIAGONAL else parts[i].dim
    if kernel_init(ctx, kernel, kind, d, 1) or inherit(ctx, kernel, count, parts):
        return ctx.status
    kernel.evaluate = star_values if kind == STAR else combined_values
    if kind == STAR:
        kernel.orders = 0
        for i in range(parts[0].orders):
            for j in range(parts[1].orders):
                kernel_add_order(kernel, parts[0].order[i] + parts[1].order[j])
        kernel.hurst = kernel.order[0] - 0.5
    return ctx.status


cdef int multiply_kernel(Context* ctx, Kernel* kernel, const Kernel** part, int dim, const double* matrix,
                         bint on_left) noexcept nogil:
    if kernel_init(ctx, kernel, LEFT_PRODUCT if on_left or part[0].dim == 1 else RIGHT_PRODUCT, dim, 1):
        return ctx.status
    if part[0].dim != 1 and part[0].dim != dim:
        return fail_with(ctx, INVALID, "matrix must be %g by %g like the kernel, got %g rows", part[0].dim,
                         part[0].dim, dim)
    if not all_finite(dim * dim, matrix):
        return fail(ctx, INVALID, "matrix must be finite")
    kernel.matrix, kernel.evaluate = matrix, product_values
    return inherit(ctx, kernel, 1, part)
