from libc.math cimport INFINITY, isfinite
from libc.string cimport memset

from context cimport (
    INVALID, NUMERICAL, TOO_LARGE, Mark, allocate, doubles, fail_with, mark, release, zeros,
)
from linalg cimport clear, copy, gemm, identity


cdef int kernel_init(Context* ctx, Kernel* kernel, int kind, int dim, double order) noexcept nogil:
    memset(kernel, 0, sizeof(Kernel))
    kernel.kind, kernel.dim, kernel.convolution, kernel.trusted = kind, dim, True, True
    kernel.scale, kernel.hurst, kernel.horizon, kernel.origin = 1, order - 0.5, INFINITY, 1
    kernel.orders, kernel.order[0], kernel.floor = 1, order, 1e-150
    if dim < 1:
        fail_with(ctx, INVALID, "a kernel's dimension must be at least 1, got %g", dim, 0, 0)
    elif dim > MAX_DIMENSION:
        fail_with(ctx, TOO_LARGE, "a kernel's dimension is limited to %g, got %g", MAX_DIMENSION, dim, 0)
    return ctx.status


cdef void kernel_add_order(Kernel* kernel, double order) noexcept nogil:
    cdef int i, place = 0
    while place < kernel.orders and kernel.order[place] < order:
        place += 1
    if place == MAX_ORDERS or (place < kernel.orders and kernel.order[place] == order):
        return
    kernel.orders = min(kernel.orders + 1, <int> MAX_ORDERS)
    for i in range(kernel.orders - 1, place, -1):
        kernel.order[i] = kernel.order[i - 1]
    kernel.order[place] = order


cdef int check_hurst(Context* ctx, double hurst) noexcept nogil:
    if not 0 < hurst < 1:
        fail_with(ctx, INVALID, "hurst must be in (0, 1), got %g", hurst, 0, 0)
    return ctx.status


cdef int check_scale(Context* ctx, double scale) noexcept nogil:
    if not isfinite(scale):
        fail_with(ctx, INVALID, "scale must be finite, got %g", scale, 0, 0)
    return ctx.status


cdef int check_times(Context* ctx, const Kernel* kernel, double t, double T) noexcept nogil:
    if not 0 <= t < INFINITY:
        fail_with(ctx, INVALID, "t must be finite and at least 0, got %g", t, 0, 0)
    elif not t <= T < INFINITY:
        fail_with(ctx, INVALID, "T must be finite and at least t = %g, got %g", t, T, 0)
    elif T > kernel.horizon:
        fail_with(ctx, INVALID, "T must be at most the bridge's pin = %g, got %g", kernel.horizon, T, 0)
    return ctx.status


cdef int kernel_values(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* t,
                       const double* s, double* out) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double* past = doubles(ctx, n)
    cdef double* lag = doubles(ctx, n)
    cdef Py_ssize_t size = kernel.dim * kernel.dim, i, count = 0
    if ctx.status:
        return ctx.status
    for i in range(n):
        if not (0 <= s[i] < INFINITY and 0 <= t[i] < INFINITY):
            return fail_with(ctx, INVALID, "t and s must be finite and at least 0, got %g and %g",
                             t[i], s[i], 0)
        if s[i] <= t[i]:
            check_times(ctx, kernel, s[i], t[i])
            past[count], lag[count] = s[i], t[i] - s[i]
            count += 1
    if count and evaluate(ctx, kernel, count, past, lag, out):
        return ctx.status
    for i in range(count * size):
        if out[i] != out[i]:
            return fail_with(ctx, NUMERICAL, "the kernel has no value at s = %g and lag %g", past[i // size],
                             lag[i // size], 0)
    for i in range(n - 1, -1, -1):
        if s[i] > t[i]:
            clear(size, out + i * size)
            continue
        count -= 1
        if count < i:
            copy(size, out + count * size, out + i * size)
    release(ctx, start)
    return ctx.status


cdef int split(Context* ctx, const Kernel* kernel, Factors* factors, double* mix) noexcept nogil:
    """Append the kernel's blocks, and write its own mixing matrix."""
    cdef int d = kernel.dim, offset = 0, i, j, size
    cdef Mark start = mark(ctx)
    cdef double* inner
    if kernel.kind == DIAGONAL:
        inner = doubles(ctx, d * d)
        clear(d * d, mix)
        for i in range(kernel.count):
            size = kernel.parts[i].dim
            if ctx.status or split(ctx, kernel.parts[i], factors, inner):
                return ctx.status
            for j in range(size):
                copy(size, inner + j * size, mix + (offset + j) * d + offset)
            offset += size
    elif kernel.kind == LEFT_PRODUCT:
        # A scalar part stands for one copy of itself on each row.
        size = kernel.parts[0].dim
        inner = doubles(ctx, size * size)
        for offset in range(d // size):
            if ctx.status or split(ctx, kernel.parts[0], factors, inner):
                return ctx.status
            gemm(ctx, False, False, d, size, size, 1, kernel.matrix + offset, d, inner, size, 0,
                 mix + offset, d)
    else:
        factors.blocks[factors.count] = kernel
        factors.count += 1
        identity(d, mix)
    release(ctx, start)
    return ctx.status


cdef int kernel_factors(Context* ctx, const Kernel* kernel, Factors* factors) noexcept nogil:
    factors.count = 0
    factors.blocks = <const Kernel**> allocate(ctx, &ctx.scratch, kernel.dim * sizeof(void*))
    factors.mix = zeros(ctx, kernel.dim * kernel.dim)
    return ctx.status or split(ctx, kernel, factors, factors.mix)
