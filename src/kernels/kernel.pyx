from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from context cimport (
    INVALID, NUMERICAL, TOO_LARGE, Mark, allocate, doubles, fail_with, interrupted, mark, release, zeros,
)
from covariance cimport COVARIANCE_TOLERANCE, VALUES_PER_POLL
from kernel_variation cimport kernel_variation
from linalg cimport clear, copy, identity
from ranges cimport LARGEST_SQUARED
from same_time cimport is_before


cdef int kernel_init(Context* ctx, Kernel* kernel, int dim, double order) noexcept nogil:
    memset(kernel, 0, sizeof(Kernel))
    kernel.dim, kernel.convolution, kernel.markov, kernel.gain = dim, True, NO_STATE, 1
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


cdef int check_times(Context* ctx, const Kernel* kernel, double t, double T) noexcept nogil:
    if not 0 <= t < INFINITY:
        fail_with(ctx, INVALID, "{t} must be finite and at least 0, got %g", t, 0, 0)
    elif not t <= T < INFINITY:
        fail_with(ctx, INVALID, "{T} must be finite and at least {t} = %g, got %g", t, T, 0)
    elif T > LARGEST_SQUARED:
        fail_with(ctx, INVALID, "{T} is limited to %g, past which a result overflows or loses its digits; got %g",
                  LARGEST_SQUARED, T, 0)
    elif is_before(kernel.horizon, T):
        fail_with(ctx, INVALID, "{T} must be at most the bridge's pin = %.9g, got %.9g", kernel.horizon, T, 0)
    return ctx.status


cdef double largest_finite(Py_ssize_t n, const double* x) noexcept nogil:
    cdef double largest = 0
    cdef Py_ssize_t i
    for i in range(n):
        if fabs(x[i]) < INFINITY:
            largest = max(largest, fabs(x[i]))
    return largest


cdef int evaluate_in_tiles(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s, const double* lag,
                           double* out, double* errors) noexcept nogil:
    cdef Py_ssize_t size = kernel.dim * kernel.dim, tile = max(VALUES_PER_POLL // size, 1), first
    for first from 0 <= first < n by tile:
        if interrupted(ctx) or evaluate_with_errors(ctx, kernel, min(tile, n - first), s + first, lag + first,
                                                    out + first * size, errors):
            break
        if errors != NULL:
            errors += tile
    return ctx.status


cdef int judge_values(Context* ctx, const Kernel* kernel, double largest, double error, double T,
                      double* relative_error) noexcept nogil:
    """Values that all lie near a zero of K are judged against its size up to T instead."""
    cdef Variation variation
    if largest > 0:
        relative_error[0] = error / largest
    if relative_error[0] > COVARIANCE_TOLERANCE and not kernel_variation(ctx, kernel, 0, T, &variation):
        relative_error[0] = min(relative_error[0], variation.relative_error)
    return ctx.status


cdef int kernel_values(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* t,
                       const double* s, double* out, double* relative_error) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double* past = doubles(ctx, n)
    cdef double* lag = doubles(ctx, n)
    cdef double* errors = zeros(ctx, n) if kernel.inexact else NULL
    cdef Py_ssize_t size = kernel.dim * kernel.dim, i, count = 0
    relative_error[0] = 0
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
    if evaluate_in_tiles(ctx, kernel, count, past, lag, out, errors):
        return ctx.status
    for i in range(count * size):
        if out[i] != out[i]:
            return fail_with(ctx, NUMERICAL, "the kernel has no value at s = %g and lag %g", past[i // size],
                             lag[i // size], 0)
    if kernel.inexact:
        judge_values(ctx, kernel, largest_finite(count * size, out), largest_finite(count, errors),
                     min(largest_finite(n, t), kernel.horizon), relative_error)
    for i in range(n - 1, -1, -1):
        if s[i] > t[i]:
            clear(size, out + i * size)
            continue
        count -= 1
        if count < i:
            copy(size, out + count * size, out + i * size)
    release(ctx, start)
    return ctx.status


cdef int split_kernel(Context* ctx, const Kernel* kernel, Factors* factors, double* mix) noexcept nogil:
    if ctx.status:
        return ctx.status
    if kernel.operations.split != NULL:
        return kernel.operations.split(ctx, kernel, factors, mix)
    factors.blocks[factors.count] = kernel
    factors.count += 1
    identity(kernel.dim, mix)
    return ctx.status


cdef int kernel_factors(Context* ctx, const Kernel* kernel, Factors* factors) noexcept nogil:
    factors.count = 0
    factors.blocks = <const Kernel**> allocate(ctx, &ctx.scratch, kernel.dim * sizeof(void*))
    factors.mix = zeros(ctx, kernel.dim * kernel.dim)
    return split_kernel(ctx, kernel, factors, factors.mix)
