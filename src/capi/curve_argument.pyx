from context cimport INVALID, TOO_LARGE, fail, fail_with
from curve cimport LINEAR_CURVE, constant_curve
from interface cimport MAX_COUNT, need, need_array
from linalg cimport all_finite
from transform cimport MAX_COLUMNS

cdef extern from *:
    """
    static const double VW_ZEROS[128] = {0}; /* one for each row of the largest kernel */
    """
    const double* VW_ZEROS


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
    return ctx.status


cdef int read_curve(Context* ctx, const vw_curve* given, int rows, double t, bint single,
                    Curve* curve) noexcept nogil:
    cdef Py_ssize_t count, i
    if given == NULL and t > 0:
        fail(ctx, INVALID, "forward is required when t > 0")
    if read_curve_sizes(ctx, given, rows, curve) or given == NULL:
        return ctx.status
    count = given.scenarios * given.knots * rows * given.columns
    if need_array(ctx, given.values, count, "a curve's values") or (
            given.knots > 1 and need(ctx, given.times, "a curve's times")):
        return ctx.status
    if single and curve.batch != 1:
        return fail_with(ctx, INVALID, "the curve must have one scenario here, got %g", curve.batch, 0, 0)
    if not all_finite(count, given.values) or (given.knots > 1 and not all_finite(given.knots, given.times)):
        return fail(ctx, INVALID, "a curve's times and values must be finite")
    for i in range(1, given.knots):
        if given.times[i] <= given.times[i - 1]:
            return fail(ctx, INVALID, "a curve's times must increase strictly")
    return ctx.status
