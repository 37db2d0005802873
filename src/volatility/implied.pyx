from libc.math cimport INFINITY, exp, fabs, pow, sqrt

from black cimport black_deviation, black_vega
from context cimport INVALID, fail
from fourier cimport TIME_VALUE, one_maturity

cdef enum:
    HELPERS = 24  # strikes towards the money, for a volatility that cannot be resolved

cdef const double FINEST = 1e-12  # tolerance on a price, over the forward


cdef int resolve_smile(Context* ctx, Engine* engine, Py_ssize_t n, const double* k, double T, double tolerance,
                       double* values, double* errors) noexcept nogil:
    """Volatilities and their errors, which are infinite where the price is mostly noise."""
    cdef double wanted = 1e-3 * tolerance * min(sqrt(T), 1.0), needed, vega
    cdef Py_ssize_t i
    while not one_maturity(ctx, engine, TIME_VALUE, n, k, T, wanted, values, errors):
        needed = INFINITY
        for i in range(n):
            if not 4 * errors[i] < min(values[i], exp(min(k[i], 0.0)) - values[i]) and (errors[i] or values[i]):
                values[i], errors[i], needed = 0, INFINITY, min(needed, 1e-3 * wanted)
                continue
            values[i] = black_deviation(k[i], values[i])
            vega = black_vega(k[i], values[i]) * sqrt(T)
            values[i], errors[i] = values[i] / sqrt(T), errors[i] / vega if errors[i] else 0
            if errors[i] > tolerance:
                needed = min(needed, 0.5 * tolerance * vega, 0.3 * wanted)
        if needed == INFINITY or wanted <= FINEST:
            break
        wanted = max(needed, FINEST)
    return ctx.status


cdef int carry_outwards(Context* ctx, Engine* engine, Py_ssize_t n, const double* k, double T, double* values,
                        const double* errors) noexcept nogil:
    """Give each unresolved strike the volatility of the farthest resolved one on its side."""
    cdef double strikes[HELPERS]
    cdef double found[HELPERS]
    cdef double doubts[HELPERS]
    cdef double nearest, volatility
    cdef Py_ssize_t i
    cdef int side, j
    for side in range(2):
        nearest, volatility = INFINITY, 0
        for i in range(n):
            if errors[i] == INFINITY and (k[i] > 0) == side:
                nearest = min(nearest, fabs(k[i]))
        if nearest == INFINITY:
            continue
        for j in range(HELPERS):
            strikes[j] = (nearest if side else -nearest) * pow(0.8, HELPERS - j) if j else 0
        if resolve_smile(ctx, engine, HELPERS, strikes, T, 1e-2, found, doubts):
            break
        for j in range(HELPERS):
            volatility = found[j] if doubts[j] <= 1e-2 else volatility
        for i in range(n):
            if errors[i] == INFINITY and (k[i] > 0) == side:
                values[i] = volatility
    return ctx.status


cdef int implied_smile(Context* ctx, Engine* engine, Py_ssize_t n, const double* k, double T,
                       double tolerance, double* values, double* errors) noexcept nogil:
    if not T > 0:
        return fail(ctx, INVALID, "T must be positive for an implied volatility, got 0")
    return (resolve_smile(ctx, engine, n, k, T, tolerance, values, errors)
            or carry_outwards(ctx, engine, n, k, T, values, errors))
