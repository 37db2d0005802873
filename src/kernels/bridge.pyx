from libc.math cimport INFINITY, sqrt

from context cimport Mark, doubles, mark, release
from kernel cimport Expansion, kernel_init
from kernel_expansion cimport add_scalar_term
from kernel_parameters cimport add_number, any_number, between, number
from linalg cimport rescale
from self_similar cimport self_similar_matrix

cdef enum:
    PIN = 0
    SCALE = 1


cdef inline double share_left(const Kernel* kernel, double s, double lag) noexcept nogil:
    cdef double left = kernel.horizon - s
    return (left - lag) / left if left > lag else 0


cdef int values(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s, const double* lag, double* out,
                double* errors) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = kernel.scale * share_left(kernel, s[i], lag[i])
    return ctx.status


cdef int differentiate(Context* ctx, const Kernel* kernel, Py_ssize_t index, Py_ssize_t n, const double* s,
                       const double* lag, double* out, double* errors) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        if index == SCALE:
            out[i] = share_left(kernel, s[i], lag[i])
        elif s[i] < kernel.horizon:
            out[i] = kernel.scale * lag[i] / (kernel.horizon - s[i]) ** 2
        else:
            out[i] = 0
    return ctx.status


cdef int covariance(Context* ctx, const Kernel* kernel, double t, Py_ssize_t n, const double* s,
                    const double* u, double* out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = 0
        if u[i] < kernel.horizon:  # rounding may put it just past the pin
            out[i] = kernel.scale ** 2 * (s[i] - t) * (kernel.horizon - u[i]) / (kernel.horizon - t)
    return ctx.status


cdef int project(Context* ctx, const Kernel* kernel, double t, double T, int size, double* matrix,
                 double* trace) noexcept nogil:
    """Brownian motion's covariance, less (s − t)(u − t)/(pin − t)."""
    cdef Mark start = mark(ctx)
    cdef double* work = doubles(ctx, 4 * size)
    cdef double span = T - t, factor = (kernel.scale * span) ** 2
    cdef double share = span / (kernel.horizon - t) if T < kernel.horizon else 1
    cdef Py_ssize_t j
    if ctx.status:
        return ctx.status
    self_similar_matrix(kernel, size, matrix, work)
    matrix[0] -= share / 4
    if size > 1:
        matrix[size] -= share / (4 * sqrt(3.0))
        matrix[size + 1] -= share / 12
    for j in range(size):
        rescale(j + 1, factor, matrix + j * size)
    trace[0] = factor * (0.5 - share / 3)
    release(ctx, start)
    return ctx.status


cdef int expand(Context* ctx, const Kernel* kernel, Expansion* expansion) noexcept nogil:
    expansion.complete = min(expansion.complete, 2.0)
    add_scalar_term(expansion, 1, kernel.scale)
    return ctx.status


cdef int copy(Context* ctx, const Kernel* model, Kernel* out) noexcept nogil:
    return brownian_bridge(ctx, out, number(model, PIN), number(model, SCALE))


cdef int brownian_bridge(Context* ctx, Kernel* kernel, double pin, double scale) noexcept nogil:
    kernel_init(ctx, kernel, 1, 1)
    add_number(ctx, kernel, "pin", between(0, INFINITY), pin)
    add_number(ctx, kernel, "scale", any_number(), scale)
    kernel.convolution, kernel.trusted, kernel.horizon, kernel.scale = False, True, pin, scale
    kernel.operations.evaluate, kernel.operations.covariance = values, covariance
    kernel.operations.project, kernel.operations.expand = project, expand
    kernel.operations.copy, kernel.operations.differentiate = copy, differentiate
    return ctx.status
