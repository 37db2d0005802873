from libc.math cimport INFINITY, log

from context cimport INVALID, Mark, doubles, fail, fail_with, mark, release
from fourier cimport DIGITAL, LOG_DENSITY, TIME_VALUE, one_maturity
from implied cimport implied_smile


cdef int check_contracts(Context* ctx, Py_ssize_t n, const double* strike, const double* T,
                         const double* forward, double tolerance) noexcept nogil:
    cdef Py_ssize_t i
    if not 0 < tolerance < 1:
        return fail_with(ctx, INVALID, "tolerance must be in (0, 1), got %g", tolerance, 0, 0)
    for i in range(n):
        if not (0 < forward[i] < INFINITY and 1e-300 < strike[i] / forward[i] < 1e300):
            return fail_with(ctx, INVALID, "strike and forward must be positive and finite, got %g and %g",
                             strike[i], forward[i], 0)
        if not 0 <= T[i] < INFINITY:
            return fail_with(ctx, INVALID, "T must be finite and at least 0, got %g", T[i], 0, 0)
    return ctx.status


cdef int option_quotes(Context* ctx, Engine* engine, int quote, Py_ssize_t n, const double* strike,
                       const double* T, const double* forward, double tolerance, double* values,
                       double* errors) noexcept nogil:
    cdef int kind = TIME_VALUE if quote <= PUT else LOG_DENSITY if quote == DENSITY else DIGITAL
    cdef Mark start = mark(ctx)
    cdef double* k = doubles(ctx, n)
    cdef Py_ssize_t first = 0, end, i
    if not CALL <= quote <= DENSITY:
        fail(ctx, INVALID, "quote is not a known kind")
    check_contracts(ctx, n, strike, T, forward, tolerance)
    while first < n and not ctx.status:
        end = first
        while end < n and T[end] == T[first]:
            k[end] = log(strike[end] / forward[end])
            end += 1
        if quote == IMPLIED_VOLATILITY:
            implied_smile(ctx, engine, end - first, k + first, T[first], tolerance, values + first, errors + first)
        else:
            one_maturity(ctx, engine, kind, end - first, k + first, T[first], tolerance, values + first,
                         errors + first)
        first = end
    for i in range(0 if ctx.status else n):
        if quote == DIGITAL_PUT:
            values[i] = 1 - values[i]
        elif quote <= PUT:
            values[i] = forward[i] * values[i] + max((forward[i] - strike[i]) * (1 if quote == CALL else -1), 0.0)
            errors[i] *= forward[i]
    release(ctx, start)
    return ctx.status
