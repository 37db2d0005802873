from libc.math cimport fabs

from context cimport INVALID, fail_with
from gauss cimport gauss_unit
from legendre cimport legendre_values
from linalg cimport axpy, clear


cdef int curve_piece(const Curve* curve, double time) noexcept nogil:
    cdef int low = 0, high = curve.pieces - 1, middle
    while low < high:
        middle = (low + high + 1) // 2
        if curve.knots[middle] <= time:
            low = middle
        else:
            high = middle - 1
    return low


cdef Py_ssize_t curve_basis_at(const Curve* curve, int piece, double time, double* out) noexcept nogil:
    cdef double x
    if curve.kind == CONSTANT_CURVE:
        out[0] = 1
        return 0
    x = (time - curve.knots[piece]) / (curve.knots[piece + 1] - curve.knots[piece])
    x = min(max(x, 0.0), 1.0)
    if curve.kind == LINEAR_CURVE:
        out[0], out[1] = 1 - x, x
        return piece
    legendre_values(curve.terms, 1, &x, out)
    return <Py_ssize_t> piece * curve.terms


cdef void curve_evaluate(const Curve* curve, Py_ssize_t scenario, Py_ssize_t n, const double* times,
                         double* out) noexcept nogil:
    cdef double basis[MAX_TERMS]
    cdef Py_ssize_t size = <Py_ssize_t> curve.rows * curve.columns, i, j, first
    cdef const double* values = curve.values + scenario * curve_basis_size(curve) * size
    clear(n * size, out)
    for i in range(n):
        first = curve_basis_at(curve, curve_piece(curve, times[i]), times[i], basis)
        for j in range(curve.terms):
            axpy(size, basis[j], values + (first + j) * size, out + i * size)


cdef int curve_check_span(Context* ctx, const Curve* curve, double start, double end) noexcept nogil:
    cdef double slack = 1e-12 * max(fabs(start), fabs(end))
    if curve.kind == CONSTANT_CURVE:
        return ctx.status
    if start < curve.knots[0] - slack or end > curve.knots[curve.pieces] + slack:
        fail_with(ctx, INVALID, "the curve covers [%g, %g], but is needed at time %g", curve.knots[0],
                  curve.knots[curve.pieces], start if start < curve.knots[0] - slack else end)
    return ctx.status


cdef double curve_integral(const Curve* curve, double start, double end) noexcept nogil:
    cdef double nodes[MAX_TERMS]
    cdef double weights[MAX_TERMS]
    cdef double basis[MAX_TERMS]
    cdef double low, high, total = 0
    cdef Py_ssize_t size = <Py_ssize_t> curve.rows * curve.columns, first
    cdef int n = (curve.terms + 1) // 2, piece, i, j
    if curve.kind == CONSTANT_CURVE:
        return (end - start) * curve.values[0]
    gauss_unit(n, nodes, weights)
    for piece in range(curve_piece(curve, start), curve_piece(curve, end) + 1):
        curve_overlap(curve, piece, start, end, &low, &high)
        for i in range(n):
            first = curve_basis_at(curve, piece, low + (high - low) * nodes[i], basis)
            for j in range(curve.terms):
                total += (high - low) * weights[i] * basis[j] * curve.values[(first + j) * size]
    return total
