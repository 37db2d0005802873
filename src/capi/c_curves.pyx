# Curves that the library evaluates or makes, and conditioning.
from libc.math cimport INFINITY

from conditional_curve cimport conditional_curve
from conditioning cimport (
    CONDITIONING_TOLERANCE, MAX_OBSERVATIONS, Conditioned, History, add_conditional_shift, condition,
    conditioning_error, extrapolation_error, extrapolation_error_between,
)
from context cimport (
    HOST_ERROR, INVALID, TOO_LARGE, Context, allocate, context_close, doubles, fail, fail_with, name_argument,
)
from covariance cimport COVARIANCE_TOLERANCE
from curve cimport Curve, curve_check_span, curve_sample
from curve_argument cimport VW_PIECES_LEGENDRE, read_curve, vw_curve, vw_piecewise
from interface cimport MAX_COUNT, Entry, enter, hand_over, leave, need, need_array, vw_context
from kernel cimport MAX_DIMENSION, Kernel
from kernel_argument cimport read_kernel, vw_kernel
from linalg cimport all_finite
from resolver cimport RESOLVER_TOLERANCE, Span, resolve_function
from time_function cimport TimeFunction
from transform cimport MAX_COLUMNS

cdef extern from "vwishart.h" nogil:
    ctypedef int (*vw_curve_function)(void*, ptrdiff_t, const double*, double*) noexcept nogil

    ctypedef struct vw_history:
        size_t size
        ptrdiff_t scenarios, count
        const double* times
        const double* values

cdef const double DAY = 1.0 / 365  # the shortest interval on which a made curve keeps its accuracy

cdef struct OwnedCurve:
    vw_piecewise piecewise
    Context memory

cdef struct UserFunction:
    vw_curve_function function
    void* user
    Py_ssize_t width


cdef int check_rows(Context* ctx, int rows) noexcept nogil:
    if not 1 <= rows <= MAX_DIMENSION:
        fail_with(ctx, INVALID, "rows must be from 1 to %g, got %g", MAX_DIMENSION, rows, 0)
    return ctx.status


cdef int sample(Context* ctx, const Curve* curve, Py_ssize_t copies, Py_ssize_t count, const double* times,
                double* values) noexcept nogil:
    """Each scenario's values at the times, or `copies` of them if the curve has only one."""
    cdef Py_ssize_t size = count * curve.rows * curve.columns, i
    if <double> copies * count * curve.rows * curve.columns > MAX_COUNT:
        return fail(ctx, TOO_LARGE, "a result is limited to 2^30 values")
    if need_array(ctx, values, copies * size, "the result"):
        return ctx.status
    if not all_finite(count, times):
        return fail(ctx, INVALID, "times must be finite")
    for i in range(count):
        if curve_check_span(ctx, curve, times[i], times[i]):
            return ctx.status
    for i in range(copies):
        curve_sample(curve, min(i, curve.batch - 1), count, times, values + i * size)
    return ctx.status


cdef public int vw_curve_values(vw_context* context, const vw_curve* curve, int rows, ptrdiff_t count,
                                const double* times, double* values) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef Curve own
    if not (check_rows(ctx, rows) or need_array(ctx, times, count, "times")
            or read_curve(ctx, curve, rows, 0, False, &own)):
        sample(ctx, &own, own.batch, count, times, values)
    return leave(&entry)


cdef int read_span(Context* ctx, double start, double end, Span* span) noexcept nogil:
    span[0] = Span(start, end, min(end - start, DAY))
    if not 0 <= start < end < INFINITY:
        fail_with(ctx, INVALID, "end must be finite and after the start, which must be at least 0; got [%g, %g]",
                  start, end, 0)
    return ctx.status


cdef int deliver(Entry* entry, const Curve* curve, vw_curve** out) noexcept nogil:
    """Unless the call has failed, hand a resolved curve and the call's memory to the caller. Then leave."""
    cdef OwnedCurve* own = <OwnedCurve*> allocate(&entry.ctx, &entry.ctx.kept, sizeof(OwnedCurve))
    if out != NULL:
        out[0] = <vw_curve*> own
    if own != NULL:
        own.piecewise.curve = vw_curve(sizeof(vw_piecewise), 1, curve.pieces + 1, curve.columns, curve.knots,
                                       curve.values)
        own.piecewise.kind, own.piecewise.terms = VW_PIECES_LEGENDRE, curve.terms
        hand_over(entry, &own.memory)
    return leave(entry)


cdef public void vw_curve_destroy(vw_curve* curve) noexcept nogil:
    cdef Context memory
    if curve != NULL:
        memory = (<OwnedCurve*> curve).memory  # a copy, since the curve lives in that memory
        context_close(&memory)


cdef int user_values(Context* ctx, void* job, Py_ssize_t n, const double* times, double* out) noexcept nogil:
    cdef const UserFunction* user = <const UserFunction*> job
    if user.function(user.user, n, times, out):
        fail(ctx, HOST_ERROR, "the curve's function reported a failure")
    elif not all_finite(n * user.width, out):
        fail(ctx, INVALID, "function must give finite values")
    return ctx.status


cdef public int vw_curve_from_function(vw_context* context, vw_curve_function function, void* user, int rows,
                                       int columns, double start, double end, vw_curve** curve) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef UserFunction job = UserFunction(function, user, <Py_ssize_t> rows * columns)
    cdef TimeFunction source = TimeFunction(rows, columns, user_values, &job)
    cdef double relative_error = 0
    cdef Curve resolved
    cdef Span span
    if not 1 <= columns <= MAX_COLUMNS:
        fail_with(ctx, INVALID, "columns must be from 1 to 2^20, got %g", columns, 0, 0)
    if not (need(ctx, <void*> function, "function") or need(ctx, curve, "curve") or check_rows(ctx, rows)
            or read_span(ctx, start, end, &span)):
        resolve_function(ctx, &source, span, &resolved, &relative_error)
    entry.inaccurate = relative_error > RESOLVER_TOLERANCE
    return deliver(&entry, &resolved, curve)


cdef int read_history(Context* ctx, const vw_kernel* given_kernel, const vw_curve* given_g0,
                      const vw_history* given, Curve* g0, Conditioned* conditioned) noexcept nogil:
    cdef const Kernel* kernel = read_kernel(ctx, given_kernel)
    name_argument(ctx, "the curve", "g0")
    if need(ctx, given, "history") or read_curve(ctx, given_g0, kernel.dim, 0, True, g0):
        return ctx.status
    if given.size < sizeof(vw_history) or given.scenarios < 0 or given.count < 1:
        return fail(ctx, INVALID, "history must start from VW_HISTORY_INIT, and have a count of at least 1")
    if (given.count > MAX_OBSERVATIONS
            or max(<double> given.scenarios, 1.0) * given.count * g0.rows * g0.columns > MAX_COUNT):
        return fail(ctx, TOO_LARGE, "history is limited to 2^14 times and 2^30 values")
    cdef Py_ssize_t size = given.count * g0.rows * g0.columns
    cdef double* means = doubles(ctx, size)
    if (need(ctx, given.times, "history's times")
            or need_array(ctx, given.values, given.scenarios * size, "history's values")
            or sample(ctx, g0, 1, given.count, given.times, means)):
        return ctx.status
    if not all_finite(given.scenarios * size, given.values):
        return fail(ctx, INVALID, "history's values must be finite")
    return condition(ctx, conditioned, kernel,
                     History(given.count, given.times, given.scenarios, g0.columns, given.values), means)


cdef bint is_inaccurate(const Conditioned* conditioned, double covariance_error,
                        double extrapolated) noexcept nogil:
    return not (max(covariance_error, conditioned.covariance_error) <= COVARIANCE_TOLERANCE
                and conditioning_error(conditioned, covariance_error) + extrapolated <= CONDITIONING_TOLERANCE)


cdef public int vw_conditional_mean(vw_context* context, const vw_kernel* kernel, const vw_curve* g0,
                                    const vw_history* history, ptrdiff_t count, const double* s,
                                    double* means) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef double covariance_error = 0, extrapolated
    cdef Conditioned conditioned
    cdef Curve mean
    if not (need_array(ctx, s, count, "s") or read_history(ctx, kernel, g0, history, &mean, &conditioned)
            or sample(ctx, &mean, history.scenarios, count, s, means)
            or add_conditional_shift(ctx, &conditioned, count, s, means, &covariance_error)):
        extrapolated = extrapolation_error(ctx, &conditioned, count, s)
        entry.inaccurate = is_inaccurate(&conditioned, covariance_error, extrapolated)
    return leave(&entry)


cdef public int vw_forward_curve(vw_context* context, const vw_kernel* kernel, const vw_curve* g0,
                                 const vw_history* history, double end, vw_curve** curve) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef double covariance_error = 0, relative_error = 0, extrapolated
    cdef Conditioned conditioned
    cdef Curve mean, resolved
    cdef Span span
    if history != NULL and history.scenarios != 1:
        fail(ctx, INVALID, "history must have one scenario here")
    if not (need(ctx, curve, "curve") or read_history(ctx, kernel, g0, history, &mean, &conditioned)
            or read_span(ctx, history.times[history.count - 1], end, &span)):
        name_argument(ctx, "T", "end")
        if not conditional_curve(ctx, &conditioned, &mean, span, &resolved, &covariance_error, &relative_error):
            extrapolated = extrapolation_error_between(ctx, &conditioned, span.start, span.end)
            entry.inaccurate = (is_inaccurate(&conditioned, covariance_error, extrapolated)
                                or relative_error > RESOLVER_TOLERANCE)
    return deliver(&entry, &resolved, curve)
