# A convolution commutes with integration, which is tridiagonal in the Legendre basis. That gives each column
# of K from the two before. The recurrence is stable on and below the diagonal; time reversal gives the rest.
from libc.math cimport sqrt

from context cimport NUMERICAL, Mark, doubles, fail, mark, release
from covariance cimport square_end
from graded cimport Rule, graded_rule, smooth_end
from kernel cimport evaluate
from legendre cimport legendre_moments
from linalg cimport all_finite, clear, dot, rescale

cdef extern from *:
    """
    VW_CLONES static void next_column(int, int, const double *, const double *, const double *, double *);
    """


cdef int convolution_moments(Context* ctx, const Kernel* kernel, double span, int count, int resolution,
                             double density, double* moments, double* trace) noexcept nogil:
    cdef int d = kernel.dim, size = d * d, i, a, b
    cdef Mark start = mark(ctx)
    cdef Rule rule
    cdef double layers = 1 / (1e16 + 10 * span * kernel.fastest)
    if graded_rule(ctx, resolution, square_end(kernel, layers), smooth_end(), density, &rule):
        return ctx.status
    cdef double* lags = doubles(ctx, rule.size)
    cdef double* values = doubles(ctx, <Py_ssize_t> rule.size * size)
    cdef double* value
    if ctx.status:
        return ctx.status
    for i in range(rule.size):
        lags[i] = span * rule.nodes[i]
    if evaluate(ctx, kernel, rule.size, NULL, lags, values):
        return ctx.status
    clear(size, trace)
    for i in range(rule.size):
        value = values + <Py_ssize_t> i * size
        for a in range(d):
            for b in range(d):
                trace[a * d + b] += rule.weights[i] * rule.rest[i] * dot(d, value + a * d, value + b * d)
        rescale(size, span * rule.weights[i], value)
    rescale(size, span * span, trace)
    clear(<Py_ssize_t> count * size, moments)
    legendre_moments(ctx, count, rule.size, rule.nodes, size, values, moments, size)
    release(ctx, start)
    if not ctx.status and not all_finite(size, trace):
        fail(ctx, NUMERICAL, "the covariance overflows")
    return ctx.status


cdef void next_column "next_column"(int k, int end, const double* a, const double* before,
                                    const double* current, double* following) noexcept nogil:
    cdef double back = a[k - 1] if k else -0.5, inverse = 1 / a[k]
    cdef int j
    for j in range(k + 1, end):
        following[j] = (a[j - 1] * current[j - 1] - a[j] * current[j + 1] + back * before[j]) * inverse


cdef int convolution_matrix(Context* ctx, int dim, const double* moments, int rows, int columns,
                            double* out) noexcept nogil:
    cdef int count = rows + columns, size = dim * dim, entry, j, k
    cdef Py_ssize_t row_step = <Py_ssize_t> columns * size
    cdef Mark start = mark(ctx)
    cdef double* a = doubles(ctx, count + 1)  # ∫e_k = a_k·e_(k+1) − a_(k−1)·e_(k−1)
    cdef double* work = doubles(ctx, 3 * count)
    cdef double* current
    cdef double* target
    cdef const double* moment
    if ctx.status:
        return ctx.status
    for j in range(count + 1):
        a[j] = 0.5 / sqrt((2 * j + 1.0) * (2 * j + 3))
    for entry in range(size):
        moment, target = moments + entry, out + (entry // dim) * columns * dim + entry % dim
        work[0] = 0.5 * moment[0] - a[0] * moment[size]
        for j in range(1, count):
            work[j] = a[j - 1] * moment[(j - 1) * size] - a[j] * moment[(j + 1) * size]
        for k in range(min(rows, columns)):
            current = work + (k % 3) * count
            for j in range(k, rows):
                target[j * row_step + k * dim] = current[j]
            for j in range(k + 1, columns):
                target[k * row_step + j * dim] = -current[j] if (j + k) & 1 else current[j]
            next_column(k, count - k - 1, a, work + ((k + 2) % 3 if k else 0) * count, current,
                        work + ((k + 1) % 3) * count)
    release(ctx, start)
    return ctx.status
