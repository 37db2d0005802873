# Chebyshev interpolation of log(−f) in log x, on panels that are halved until the coefficients have fallen.
from libc.math cimport INFINITY, M_PI, cos, exp, fabs, log

from context cimport Mark, allocate, doubles, interrupted, mark, release
from linalg cimport gemm

cdef extern from *:
    """
    VW_CLONES static void sum_series(int, const double *, Py_ssize_t, const double *, double *);
    """

cdef enum:
    NODES = 17
    WORTHWHILE = 26  # fewer points than this are cheaper one by one
    TILE = 64

cdef const double WIDEST = 5.0

cdef struct Batch:
    Sampler sampler
    void* job
    double rtol
    const double* x
    double* logs
    Py_ssize_t width
    double* values
    double* errors


cdef void sum_series "sum_series"(int n, const double* coefficients, Py_ssize_t stride, const double* y,
                                  double* out) noexcept nogil:
    """−exp of the Chebyshev series at each y."""
    cdef double later[TILE]
    cdef double latest[TILE]
    cdef double c
    cdef int i, k
    for i in range(n):
        later[i] = latest[i] = 0
    for k in range(NODES - 1, 0, -1):
        c = coefficients[k * stride]
        for i in range(n):
            later[i], latest[i] = c + 2 * y[i] * later[i] - latest[i], later[i]
    c = coefficients[0]
    for i in range(n):
        out[i] = -exp(c + y[i] * later[i] - latest[i])


cdef bint fit_panel(Context* ctx, const Batch* batch, double low, double high, double* coefficients,
                    double* relative) noexcept nogil:
    """Whether the series is as good as the tolerance, or as the values that it was given."""
    cdef Py_ssize_t width = batch.width, c
    cdef double* values = doubles(ctx, NODES * width)
    cdef double* errors = doubles(ctx, NODES * width)
    cdef double cosines[2 * NODES - 2]
    cdef double transform[NODES * NODES]
    cdef double x, noise, tail
    cdef int last = NODES - 1, j, k
    for j in range(2 * last):
        cosines[j] = cos(M_PI * j / last)
    for j in range(NODES):
        x = high if j == 0 else low if j == last else low * exp(0.5 * (1 + cosines[j]) * log(high / low))
        if ctx.status or batch.sampler(ctx, batch.job, x, 0.25 * batch.rtol, values + j * width,
                                       errors + j * width):
            return False
        for k in range(NODES):
            transform[k * NODES + j] = (cosines[j * k % (2 * last)] * 2 / last
                                        * (1 if j % last else 0.5) * (1 if k % last else 0.5))
    for c in range(NODES * width):
        if not values[c] < -1e-300:
            return False
        values[c], errors[c] = log(-values[c]), errors[c] / -values[c]
    gemm(ctx, False, False, NODES, width, NODES, 1, transform, NODES, values, width, 0, coefficients, width)
    for c in range(width):
        noise = tail = 0
        for j in range(NODES):
            noise = max(noise, errors[j * width + c])
        for k in range(NODES - 3, NODES):
            tail += fabs(coefficients[k * width + c])
        relative[c] = tail + 2 * noise + 4e-15 * (1 + fabs(coefficients[c]))
        if tail > max(0.4 * batch.rtol, noise):
            return False
    return True


cdef int fill(Context* ctx, const Batch* batch, Py_ssize_t count, Py_ssize_t* index) noexcept nogil:
    cdef Py_ssize_t width = batch.width, first, i, c, at, below = 0
    cdef double low = INFINITY, high = 0, centre, radius
    cdef double y[TILE]
    cdef double series[TILE]
    cdef int size
    cdef Mark start = mark(ctx)
    for i in range(count):
        low, high = min(low, batch.x[index[i]]), max(high, batch.x[index[i]])
    centre, radius = 0.5 * (log(low) + log(high)), 0.5 * log(high / low)
    if count < WORTHWHILE or radius < 1e-3:
        for i in range(count):
            at = index[i] * width
            if interrupted(ctx) or batch.sampler(ctx, batch.job, batch.x[index[i]], batch.rtol,
                                                 batch.values + at, batch.errors + at):
                break
        return ctx.status

    cdef double* coefficients = doubles(ctx, NODES * width)
    cdef double* relative = doubles(ctx, width)
    if 2 * radius <= WIDEST and fit_panel(ctx, batch, low, high, coefficients, relative):
        for first from 0 <= first < count by TILE:
            size = min(count - first, <Py_ssize_t> TILE)
            for i in range(size):
                y[i] = (batch.logs[index[first + i]] - centre) / radius
            for c in range(width):
                sum_series(size, coefficients + c, width, y, series)
                for i in range(size):
                    at = index[first + i] * width + c
                    batch.values[at], batch.errors[at] = series[i], -series[i] * relative[c]
        release(ctx, start)
        return ctx.status
    release(ctx, start)
    for i in range(count):
        if batch.logs[index[i]] < centre:
            index[i], index[below] = index[below], index[i]
            below += 1
    return ctx.status or fill(ctx, batch, below, index) or fill(ctx, batch, count - below, index + below)


cdef int interpolate(Context* ctx, Sampler sampler, void* job, double rtol, Py_ssize_t count,
                     const double* x, Py_ssize_t width, double* values, double* errors) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Py_ssize_t* index = <Py_ssize_t*> allocate(ctx, &ctx.scratch, count * sizeof(Py_ssize_t))
    cdef Py_ssize_t i, used = 0
    cdef Batch batch
    batch.sampler, batch.job, batch.rtol, batch.x, batch.width = sampler, job, rtol, x, width
    batch.logs, batch.values, batch.errors = doubles(ctx, count), values, errors
    for i in range(0 if ctx.status else count):
        if x[i] > 0:
            batch.logs[i], index[used] = log(x[i]), i
            used += 1
    if used:
        fill(ctx, &batch, used, index)
    release(ctx, start)
    return ctx.status
