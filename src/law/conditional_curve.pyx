from libc.math cimport floor, pow

from conditioning cimport History, add_conditional_shift, conditioning_error
from context cimport Mark, doubles, mark, release
from curve cimport CONSTANT_CURVE, curve_check_span, curve_evaluate
from kernel cimport Kernel, check_times
from linalg cimport axpy, clear
from resolver cimport Allowance, resolve_between
from time_function cimport TimeFunction

cdef enum:
    MAX_LAYERS = 32  # Derived: 4^−32 of a span is under the rounding of its times.

# The mean goes as (s − t)^(2H) after the last observation. Derived: on pieces that end GRADING times as far from t
# as they begin, sixteen terms leave 3^−16 of a coefficient of order 1/100. So they meet CURVE_RTOL as they are,
# and what they drop is orthogonal to anything smooth.
cdef const double GRADING = 4
cdef const double CURVE_RTOL = 1e-10
cdef const double FIRST_PIECE = 1e-7  # Derived: the first piece's misfit is 1e-3 of its share to the power 1 + 2H.
cdef const double EXACT_RTOL = 1e-12  # for a sum of polynomials, which any piece fits to rounding

cdef struct Shift:
    const Conditioned* conditioned
    double covariance_error


cdef int shift_values(Context* ctx, void* job, Py_ssize_t n, const double* times, double* out) noexcept nogil:
    cdef Shift* shift = <Shift*> job
    clear(n * shift.conditioned.kernel.dim * shift.conditioned.history.columns, out)
    return add_conditional_shift(ctx, shift.conditioned, n, times, out, &shift.covariance_error)


cdef bint has_power_singularity(const Kernel* kernel) noexcept nogil:
    cdef int k
    for k in range(kernel.orders):
        if kernel.order[k] != floor(kernel.order[k]):
            return True
    return False


cdef Py_ssize_t first_knots(const Conditioned* conditioned, Span span, double* knots) noexcept nogil:
    """The observations inside the span, and layers after the last one. Returns their number."""
    cdef const History* history = &conditioned.history
    cdef double last = history.times[history.count - 1], reach = span.end - last, thinnest, previous = span.start
    cdef Py_ssize_t count = 0
    cdef int j, layers = 0
    for j in range(history.count):
        if span.start < history.times[j] < span.end:
            knots[count], previous, count = history.times[j], history.times[j], count + 1
    if reach <= 0 or not has_power_singularity(conditioned.kernel):
        return count
    thinnest = span.shortest * pow(FIRST_PIECE, 0.5 / conditioned.kernel.order[0])
    while layers < MAX_LAYERS and reach > thinnest:
        reach, layers = reach / GRADING, layers + 1
    for _ in range(layers):
        if previous < last + reach < span.end:
            knots[count], previous, count = last + reach, last + reach, count + 1
        reach *= GRADING
    return count


cdef int sum_values(Context* ctx, void* job, Py_ssize_t n, const double* times, double* out) noexcept nogil:
    cdef const Curve* pair = <const Curve*> job
    cdef Py_ssize_t size = n * pair.rows * pair.columns
    cdef Mark start = mark(ctx)
    cdef double* second = doubles(ctx, size)
    if not ctx.status:
        curve_evaluate(pair, 0, n, times, out)
        curve_evaluate(pair + 1, 0, n, times, second)
        axpy(size, 1, second, out)
    release(ctx, start)
    return ctx.status


cdef int add_curves(Context* ctx, const Curve* resolved, const Curve* other, Span span, Curve* curve,
                    double* relative_error) noexcept nogil:
    """The sum of a curve on the span and one that covers it, on the knots of both."""
    cdef Curve pair[2]
    cdef TimeFunction function = TimeFunction(resolved.rows, resolved.columns, sum_values, &pair[0])
    cdef double* knots = doubles(ctx, <Py_ssize_t> resolved.pieces + other.pieces)
    cdef Py_ssize_t count = 0
    cdef int i, j = 1
    if ctx.status:
        return ctx.status
    pair[0], pair[1] = resolved[0], other[0]
    for i in range(1, resolved.pieces + 1):
        while other.kind != CONSTANT_CURVE and j < other.pieces and other.knots[j] < resolved.knots[i]:
            if other.knots[j] > resolved.knots[i - 1]:
                knots[count], count = other.knots[j], count + 1
            j += 1
        if i < resolved.pieces:
            knots[count], count = resolved.knots[i], count + 1
    return resolve_between(ctx, &function, span, count, knots, Allowance(EXACT_RTOL, 0, 0), curve,
                           relative_error)


cdef int conditional_curve(Context* ctx, const Conditioned* conditioned, const Curve* g0, Span span, Curve* curve,
                           double* covariance_error, double* relative_error) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Shift job = Shift(conditioned, conditioned.covariance_error)
    cdef TimeFunction function = TimeFunction(g0.rows, g0.columns, shift_values, &job)
    cdef double* knots = doubles(ctx, conditioned.history.count + MAX_LAYERS)
    # No piece fits better than its values are known.
    cdef double noise = conditioning_error(conditioned, 0) * conditioned.size, sum_error = 0
    cdef Curve shift
    if (ctx.status or check_times(ctx, conditioned.kernel, span.start, span.end)
            or curve_check_span(ctx, g0, span.start, span.end)):
        return ctx.status
    if not resolve_between(ctx, &function, span, first_knots(conditioned, span, knots), knots,
                           Allowance(CURVE_RTOL, conditioned.size, noise), &shift, relative_error):
        add_curves(ctx, &shift, g0, span, curve, &sum_error)
        covariance_error[0], relative_error[0] = job.covariance_error, relative_error[0] + sum_error
    release(ctx, start)
    return ctx.status
