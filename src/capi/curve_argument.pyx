from context cimport INVALID, TOO_LARGE, fail, fail_with, kept_doubles
from curve cimport LEGENDRE_CURVE, LINEAR_CURVE, MAX_TERMS, constant_curve, curve_basis_size, curve_make_steps
from interface cimport MAX_COUNT, need, need_array
from linalg cimport all_finite
from ranges cimport check_range
from transform cimport MAX_COLUMNS

cdef extern from *:
    """
    static const double VW_ZEROS[128] = {0}; /* one for each row of the largest kernel */
    """
    const double* VW_ZEROS


cdef const vw_piecewise* as_piecewise(const vw_curve* given) noexcept nogil:
    return <const vw_piecewise*> given if given.size == sizeof(vw_piecewise) else NULL


cdef int read_pieces(Context* ctx, const vw_piecewise* given, Curve* curve) noexcept nogil:
    if given.kind == VW_PIECES_STEP:
        if given.curve.knots > 1:
            curve.kind, curve.pieces, curve.terms = LEGENDRE_CURVE, given.curve.knots, 1
    elif given.kind != VW_PIECES_LEGENDRE:
        fail(ctx, INVALID, "a piecewise curve must have a known kind")
    elif given.curve.knots < 2 or not 1 <= given.terms <= MAX_TERMS:
        fail(ctx, INVALID, "a curve of Legendre pieces needs at least 2 knots, and from 1 to 16 terms")
    elif <double> curve.batch * curve.pieces * given.terms * curve.rows * curve.columns > MAX_COUNT:
        fail(ctx, TOO_LARGE, "a curve is limited to 2^30 values")
    else:
        curve.kind, curve.terms = LEGENDRE_CURVE, given.terms
    return ctx.status


cdef int read_curve_sizes(Context* ctx, const vw_curve* given, int rows, Curve* curve) noexcept nogil:
    curve[0] = constant_curve(rows, 1, VW_ZEROS)
    if ctx.status or given == NULL:
        return ctx.status
    if given.size < sizeof(vw_curve):
        return fail(ctx, INVALID, "a curve must start from VW_CURVE_INIT")
    if given.scenarios < 0 or given.knots < 1 or given.columns < 1:
        return fail(ctx, INVALID, "a curve needs at least 0 scenarios, 1 knot and 1 column")
    if (given.columns > MAX_COLUMNS
            or max(<double> given.scenarios, 1.0) * given.knots * given.columns * rows > MAX_COUNT):
        return fail(ctx, TOO_LARGE, "a curve is limited to 2^20 columns and 2^30 values")
    curve.columns, curve.batch, curve.values = given.columns, given.scenarios, given.values
    if given.knots > 1:
        curve.kind, curve.pieces, curve.terms, curve.knots = LINEAR_CURVE, given.knots - 1, 2, given.times
    if as_piecewise(given) != NULL:
        read_pieces(ctx, as_piecewise(given), curve)
    return ctx.status


cdef int read_curve(Context* ctx, const vw_curve* given, int rows, double t, bint single,
                    Curve* curve) noexcept nogil:
    cdef Py_ssize_t count, i
    cdef double* knots
    if given == NULL and t > 0:
        fail(ctx, INVALID, "forward is required when t > 0")
    if read_curve_sizes(ctx, given, rows, curve) or given == NULL:
        return ctx.status
    count = given.scenarios * curve_basis_size(curve) * rows * given.columns
    if need_array(ctx, given.values, count, "a curve's values") or (
            given.knots > 1 and need(ctx, given.times, "a curve's times")):
        return ctx.status
    if single and curve.batch != 1:
        return fail_with(ctx, INVALID, "{the curve} must have one scenario here, got %g", curve.batch, 0, 0)
    if not all_finite(count, given.values) or (given.knots > 1 and not all_finite(given.knots, given.times)):
        return fail(ctx, INVALID, "a curve's times and values must be finite")
    if check_range(ctx, "a curve's values", count, given.values):
        return ctx.status
    for i in range(1, given.knots):
        if given.times[i] <= given.times[i - 1]:
            return fail(ctx, INVALID, "a curve's times must increase strictly")
    if given.knots > 1 and as_piecewise(given) != NULL and as_piecewise(given).kind == VW_PIECES_STEP:
        knots = kept_doubles(ctx, given.knots + 1)
        if knots != NULL:
            curve_make_steps(curve, given.knots, given.times, knots)
    return ctx.status
