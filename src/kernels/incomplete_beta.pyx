# Up to z = ½ a series in z. Beyond, B(½) plus the integral from ½ term by term in y. The three terms whose
# exponent b + k can vanish (H near 0, ½ or 1) go through expm1, so nothing cancels there.
from libc.math cimport M_LN2, exp, expm1, fabs, log, pow

cdef extern from *:
    """
    #include "simd.h"
    VW_CLONES static void both_series(const void *, double, int, const double *, const double *, double *,
                                      double *, double *);
    """

cdef enum:
    TILE = 32
    FEW_TERMS = 12

cdef const double SMALL_ARGUMENT = 0.01  # derived: under it, the terms past FEW_TERMS are under rounding


cdef void beta_prepare(Beta* beta, double a, double b) noexcept nogil:
    cdef double low = 1, high = 1, half = 1, at_half = 0, beyond = 0, half_b = pow(0.5, b)
    cdef int k
    beta.a, beta.b = a, b
    for k in range(BETA_TERMS):
        beta.low[k] = low / (a + k)
        at_half += beta.low[k] * half
        if k < 3:
            beta.high[k], beta.half_powers[k] = 0, high * half * half_b
        else:
            beta.high[k] = high / (b + k)
            beyond += beta.high[k] * half
        low *= (k + 1 - b) / (k + 1)
        high *= (k + 1 - a) / (k + 1)
        half *= 0.5
    beta.constant = pow(0.5, a) * at_half + half_b * beyond


cdef void both_series "both_series"(const void* prepared, double weight, int n, const double* z,
                                    const double* y, double* series, double* log_y,
                                    double* factor) noexcept nogil:
    """The series that applies with its leading power, log y, and y^weight."""
    cdef const Beta* beta = <const Beta*> prepared
    cdef double low[TILE]
    cdef double high[TILE]
    cdef double x[TILE]
    cdef double a = beta.a, b = beta.b, largest = 0
    cdef int terms = BETA_TERMS, i, k
    for i in range(n):
        x[i], low[i], high[i] = min(z[i], y[i]), 0, 0
    for i in range(n):
        largest = max(largest, x[i])
    if largest < SMALL_ARGUMENT:
        terms = FEW_TERMS
    for k in range(terms - 1, -1, -1):
        for i in range(n):
            low[i] = low[i] * x[i] + beta.low[k]
            high[i] = high[i] * x[i] + beta.high[k]
    for i in range(n):
        low[i] = low[i] if z[i] <= y[i] else -high[i]
        high[i] = a if z[i] <= y[i] else b
    for i in range(n):
        series[i] = low[i] * pow(x[i], high[i])
    for i in range(n):
        log_y[i] = log(y[i])
    for i in range(n):
        factor[i] = exp(weight * log_y[i])


cdef inline double beyond_half(const Beta* beta, double weight, double y, double log_y,
                               double factor) noexcept nogil:
    """y^weight times the first three terms of the integral from ½."""
    cdef double total = 0, log_ratio = log_y + M_LN2, exponent, rise
    cdef double power = exp(beta.b * log_ratio + weight * log_y)
    cdef int k
    for k in range(3):
        exponent = beta.b + k
        rise = exponent * log_ratio
        if fabs(rise) > 0.5:
            total += beta.half_powers[k] * (factor - power) / exponent
        else:
            total -= beta.half_powers[k] * factor * (expm1(rise) / exponent if exponent else log_ratio)
        power *= 2 * y
    return total


cdef void beta_values(const Beta* beta, double weight, Py_ssize_t n, const double* z, const double* y,
                      double* out) noexcept nogil:
    cdef double series[TILE]
    cdef double log_y[TILE]
    cdef double factor[TILE]
    cdef Py_ssize_t first, i, j
    cdef int size
    for first from 0 <= first < n by TILE:
        size = min(n - first, <Py_ssize_t> TILE)
        both_series(beta, weight, size, z + first, y + first, series, log_y, factor)
        for i in range(size):
            j = first + i
            if z[j] <= y[j]:
                out[j] = factor[i] * series[i]
            elif y[j] == 0:
                out[j] = -1 / beta.b if beta.b + weight == 0 else 0
            else:
                out[j] = beyond_half(beta, weight, y[j], log_y[i], factor[i])
                if y[j] > 1e-100:  # below, y^b could overflow where the series is negligible
                    out[j] += factor[i] * series[i]
                out[j] += factor[i] * beta.constant
