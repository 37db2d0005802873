from libc.float cimport DBL_EPSILON
from libc.math cimport fabs

from context cimport Mark, doubles, mark, release
from curve cimport MAX_TERMS, curve_basis_at, curve_basis_size, curve_overlap, curve_piece
from gauss cimport gauss_unit
from kernel cimport MAX_DIMENSION
from linalg cimport clear, copy
from projection cimport projection_open
from transform cimport AUTOMATIC, Cases, Method, log_transform
from weight cimport weight_root


cdef int quadratic_open(Context* ctx, QuadraticRate* rate, const Kernel* kernel, const double* Q, double t,
                        const Curve* curve) noexcept nogil:
    rate.kernel, rate.Q, rate.t, rate.curve = kernel, Q, t, curve
    gauss_unit(curve.terms, rate.nodes, rate.weights)
    return weight_root(ctx, kernel.dim, Q, &rate.weight) or projection_open(ctx, &rate.projection, kernel, t)


cdef void add_mean_rates(const QuadraticRate* rate, int piece, double time, double factor,
                         double* out) noexcept nogil:
    """out (scenarios) += factor·tr(gᵀQg) at a time on the piece."""
    cdef const Curve* curve = rate.curve
    cdef int d = curve.rows, m = curve.columns, a, b, c, j
    cdef double basis[MAX_TERMS]
    cdef double g[MAX_DIMENSION]
    cdef Py_ssize_t first = curve_basis_at(curve, piece, time, basis), s
    cdef const double* values
    cdef double weighted
    for s in range(curve.batch):
        values = curve.values + (s * curve_basis_size(curve) + first) * d * m
        for c in range(m):
            for b in range(d):
                g[b] = 0
                for j in range(curve.terms):
                    g[b] += basis[j] * values[(j * d + b) * m + c]
            for a in range(rate.weight.rank):
                weighted = 0
                for b in range(d):
                    weighted += rate.weight.root[a * d + b] * g[b]
                out[s] += factor * weighted * weighted


cdef void mean_rates(const QuadraticRate* rate, Py_ssize_t count, const double* times, double* out) noexcept nogil:
    cdef Py_ssize_t scenarios = rate.curve.batch, i
    clear(count * scenarios, out)
    for i in range(count):
        add_mean_rates(rate, curve_piece(rate.curve, times[i]), times[i], 1, out + i * scenarios)


cdef void mean_rate_integrals(const QuadraticRate* rate, double start, Py_ssize_t count, const double* times,
                              double* out) noexcept nogil:
    cdef const Curve* curve = rate.curve
    cdef double low, high
    cdef double* total
    cdef Py_ssize_t i
    cdef int piece, j
    for i in range(count):
        total = out + i * curve.batch
        if i == 0:
            clear(curve.batch, total)
        else:
            copy(curve.batch, total - curve.batch, total)
        for piece in range(curve_piece(curve, start), curve_piece(curve, times[i]) + 1):
            curve_overlap(curve, piece, start, times[i], &low, &high)
            for j in range(curve.terms):
                add_mean_rates(rate, piece, low + (high - low) * rate.nodes[j], (high - low) * rate.weights[j],
                               total)
        start = times[i]


cdef int random_exponents(Context* ctx, QuadraticRate* rate, double rtol, Py_ssize_t count, const double* T,
                          double* values, double* errors) noexcept nogil:
    cdef Py_ssize_t size = count * rate.curve.batch, i
    cdef Mark start = mark(ctx)
    cdef double* known = doubles(ctx, size)
    cdef Method method = Method(kind=AUTOMATIC, rtol=rtol, count=0, restore=True, nodes=NULL, weights=NULL)
    cdef Cases cases = Cases(count=count, T=T, T_step=1, w=rate.Q, w_step=0)
    if (ctx.status or log_transform(ctx, rate.kernel, &method, &rate.projection, rate.t, &cases, rate.curve,
                                    values, errors)):
        return ctx.status
    mean_rate_integrals(rate, rate.t, count, T, known)
    for i in range(size):
        errors[i] += 4 * DBL_EPSILON * fabs(known[i])
        values[i] = -values[i] - known[i]
    release(ctx, start)
    return ctx.status
