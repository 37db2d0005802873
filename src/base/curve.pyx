from libc.math cimport fabs

from context cimport INVALID, fail_with, kept_doubles
from gauss cimport gauss_unit
from legendre cimport legendre_values
from linalg cimport axpy, clear, copy
from same_time cimport ZERO_TIME_ROUNDING, is_before, same_time

# Where a step curve's last piece ends: past any horizon, but finite, so that its width can be computed with.
cdef const double FOR_EVER = 1e30
# A convention: a gap of this share of the interval changes no result.
cdef const double NEGLIGIBLE_GAP = 1e-12
cdef const double SPARE_BITS = 1025  # multiplying by it takes ten more bits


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


cdef inline bint is_single(double x) noexcept nogil:
    return <float> x == x


cdef bint is_at_jump(double time, double knot) noexcept nogil:
    """Single precision excuses a gap only if it can have caused it, since a wider snap would move the jump."""
    if not same_time(time, knot):
        return False
    # A knot such as 2.5 is exact in single precision, but has bits to spare, and so was not rounded to it.
    cdef bint knot_was_rounded = is_single(knot) and not is_single(SPARE_BITS * knot)
    return is_single(time) or knot_was_rounded or knot - time <= NEGLIGIBLE_GAP * fabs(knot) + ZERO_TIME_ROUNDING


cdef void curve_sample(const Curve* curve, Py_ssize_t scenario, Py_ssize_t n, const double* times,
                       double* out) noexcept nogil:
    cdef Py_ssize_t size = <Py_ssize_t> curve.rows * curve.columns, i
    cdef double time
    cdef int piece
    if curve.kind != LEGENDRE_CURVE or curve.terms > 1:
        curve_evaluate(curve, scenario, n, times, out)
        return
    for i in range(n):
        time = times[i]
        piece = curve_piece(curve, time)
        if time != curve.knots[piece] and is_at_jump(time, curve.knots[piece + 1]):
            time = curve.knots[piece + 1]
        curve_evaluate(curve, scenario, 1, &time, out + i * size)


cdef void curve_make_steps(Curve* curve, int n, const double* times, double* knots) noexcept nogil:
    copy(n, times, knots)
    knots[n] = max(FOR_EVER, 2 * times[n - 1])
    curve.kind, curve.pieces, curve.terms, curve.knots = LEGENDRE_CURVE, n, 1, knots


cdef int curve_widen(Context* ctx, Curve* curve, int rows, int columns) noexcept nogil:
    if curve.rows == rows and curve.columns == columns:
        return ctx.status
    cdef Py_ssize_t count = curve.batch * curve_basis_size(curve) * curve.rows, i, j
    cdef Py_ssize_t repeats = <Py_ssize_t> (rows // curve.rows) * columns
    cdef double* values = kept_doubles(ctx, count * repeats)
    if ctx.status:
        return ctx.status
    for i in range(count):
        for j in range(repeats):
            values[i * repeats + j] = curve.values[i]
    curve.rows, curve.columns, curve.values = rows, columns, values
    return ctx.status


cdef int curve_check_span(Context* ctx, const Curve* curve, double start, double end) noexcept nogil:
    if curve.kind == CONSTANT_CURVE:
        return ctx.status
    cdef double first = curve.knots[0], last = curve.knots[curve.pieces]
    cdef bint starts_late = is_before(start, first) and first - start > NEGLIGIBLE_GAP * fabs(end)
    if starts_late and last >= FOR_EVER:
        fail_with(ctx, INVALID, "{the curve} starts at %.9g, but is needed at time %.9g", first, start, 0)
    elif starts_late or is_before(last, end):
        fail_with(ctx, INVALID, "{the curve} covers [%.9g, %.9g], but is needed at time %.9g", first, last,
                  start if starts_late else end)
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


cdef double curve_scale(const Curve* curve) noexcept nogil:
    cdef double largest = 0
    cdef Py_ssize_t i
    for i in range(curve_basis_size(curve) * curve.rows * curve.columns):
        largest = max(largest, fabs(curve.values[i]))
    return largest if largest > 0 else 1
