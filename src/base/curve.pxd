# A batch of matrix-valued, piecewise polynomial functions of absolute time that share their knots.
from context cimport Context

cdef enum:
    MAX_TERMS = 16

cdef enum:
    CONSTANT_CURVE = 0  # one basis function, and no knots
    LINEAR_CURVE = 1    # continuous; the basis is the hat function at each knot
    LEGENDRE_CURVE = 2  # the basis is e_0 … e_(terms − 1) on each piece; with one term, a step curve

cdef struct Curve:
    int kind
    int pieces
    int terms             # basis functions that are non-zero on a piece: the degree plus one
    int rows, columns     # d and m
    Py_ssize_t batch
    const double* knots   # pieces + 1, increasing
    const double* values  # batch × basis × rows × columns

# The piece that holds `time`; the first or last one outside the knots.
cdef extern int curve_piece(const Curve* curve, double time) noexcept nogil
# The piece's `terms` basis functions at `time`. Returns the index of the first of them.
cdef extern Py_ssize_t curve_basis_at(const Curve* curve, int piece, double time, double* out) noexcept nogil
# out (n × rows × columns): one scenario's values.
cdef extern void curve_evaluate(const Curve* curve, Py_ssize_t scenario, Py_ssize_t n, const double* times,
                                double* out) noexcept nogil
# The same at dates that a user gave, where a time that only rounding puts before a jump comes after it.
cdef extern void curve_sample(const Curve* curve, Py_ssize_t scenario, Py_ssize_t n, const double* times,
                              double* out) noexcept nogil
# Make a curve hold its i-th value from times[i] to the next time, and its last value for ever. `knots` receives
# n + 1 numbers, and must live as long as the curve.
cdef extern void curve_make_steps(Curve* curve, int n, const double* times, double* knots) noexcept nogil
# Widen a curve of numbers, or of single columns, to rows × columns by repeating its values, in kept memory.
cdef extern int curve_widen(Context* ctx, Curve* curve, int rows, int columns) noexcept nogil
# Fails unless the knots span [start, end], up to rounding. The message names {the curve}.
cdef extern int curve_check_span(Context* ctx, const Curve* curve, double start, double end) noexcept nogil
# The largest size among one scenario's values, or 1 if they are all 0.
cdef extern double curve_scale(const Curve* curve) noexcept nogil
# ∫ over [start, end] of the first entry of the first scenario.
cdef extern double curve_integral(const Curve* curve, double start, double end) noexcept nogil


cdef inline Py_ssize_t curve_basis_size(const Curve* curve) noexcept nogil:
    return curve.pieces + 1 if curve.kind == LINEAR_CURVE else <Py_ssize_t> curve.pieces * curve.terms


cdef inline Curve constant_curve(int rows, int columns, const double* values) noexcept nogil:
    cdef Curve curve
    curve.kind, curve.pieces, curve.terms, curve.batch = CONSTANT_CURVE, 1, 1, 1
    curve.rows, curve.columns, curve.knots, curve.values = rows, columns, NULL, values
    return curve


cdef inline void curve_overlap(const Curve* curve, int piece, double start, double end, double* low,
                               double* high) noexcept nogil:
    """The part of [start, end] that `piece` covers; empty when high ≤ low."""
    low[0] = start if piece == 0 else max(start, curve.knots[piece])
    high[0] = end if piece == curve.pieces - 1 else min(end, curve.knots[piece + 1])
