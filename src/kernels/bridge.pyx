from libc.math cimport INFINITY

from context cimport INVALID, fail_with
from kernel cimport BRIDGE, check_scale, kernel_init


cdef int values(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s, const double* lag,
                double* out) noexcept nogil:
    cdef double left
    cdef Py_ssize_t i
    for i in range(n):
        left = kernel.horizon - s[i]
        out[i] = kernel.scale * (left - lag[i]) / left if left > lag[i] else 0
    return ctx.status


cdef int covariance(Context* ctx, const Kernel* kernel, double t, Py_ssize_t n, const double* s,
                    const double* u, double* out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = kernel.scale ** 2 * (s[i] - t) * (kernel.horizon - u[i]) / (kernel.horizon - t)
    return ctx.status


cdef int brownian_bridge(Context* ctx, Kernel* kernel, double pin, double scale) noexcept nogil:
    kernel_init(ctx, kernel, BRIDGE, 1, 1)
    kernel.convolution, kernel.horizon, kernel.scale = False, pin, scale
    kernel.evaluate, kernel.covariance = values, covariance
    if not 0 < pin < INFINITY:
        fail_with(ctx, INVALID, "pin must be finite and positive, got %g", pin, 0, 0)
    return check_scale(ctx, scale)
