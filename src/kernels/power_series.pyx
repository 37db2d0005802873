from libc.math cimport fabs

from legendre cimport end_value
from linalg cimport dot

cdef extern from *:
    """
    #include "simd.h"
    VW_CLONES static double sum_and_advance(int, double, const double *, double *);
    """

# The sum of the terms' sizes may be this many times the result: four digits lost leave twelve.
cdef const double LARGEST_CANCELLATION = 1e4
cdef const double NEGLIGIBLE = 1e-19  # of the first moment


cdef double sum_and_advance "sum_and_advance"(int n, double k, const double* power, double* moment) noexcept nogil:
    """The sum of the moments ∫ x^power·P_k, which then move on to degree k + 1. n is a multiple of 4."""
    cdef double lanes[4]
    cdef int i, j
    for j in range(4):
        lanes[j] = 0
    for i in range(0, n, 4):
        for j in range(4):
            lanes[j] += moment[i + j]
    for i in range(n):
        moment[i] *= (power[i] - k) / (power[i] + k + 2)
    return (lanes[0] + lanes[1]) + (lanes[2] + lanes[3])


cdef bint series_moments(const PowerSeries* series, double span, int count, double* out) noexcept nogil:
    cdef double power[MAX_SERIES_TERMS]
    cdef double moment[MAX_SERIES_TERMS]
    cdef double size = 0, total = 0, negligible
    cdef int n = (series.count + 3) // 4 * 4, i, k
    for i in range(n):
        power[i] = series.first + i * series.step - 1
        moment[i] = span * series.terms[i] / (power[i] + 1) if i < series.count else 0
        size, total = size + fabs(moment[i]), total + moment[i]
    if size > LARGEST_CANCELLATION * fabs(total):
        return False
    negligible = NEGLIGIBLE * fabs(total)
    for k in range(count):
        out[k] = end_value(k) * sum_and_advance(n, k, power, moment)
        # No moment ever grows, and those of the high powers fall fastest.
        while n > 4 and (fabs(moment[n - 1]) + fabs(moment[n - 2]) + fabs(moment[n - 3]) + fabs(moment[n - 4])
                         < negligible):
            n -= 4
    return True


cdef bint series_trace(const PowerSeries* series, double span, double* out) noexcept nogil:
    cdef double reverse[MAX_SERIES_TERMS]
    cdef double size = 0, total = 0, power, term
    cdef int count = series.count, n, low
    for n in range(count):
        reverse[n] = series.terms[count - 1 - n]
    for n in range(2 * count - 1):  # the terms of k², against 1 − x
        low, power = max(n - count + 1, 0), 2 * series.first - 1 + n * series.step
        term = dot(n + 1 - 2 * low, series.terms + low, reverse + count - 1 - n + low) / (power * (power + 1))
        size, total = size + fabs(term), total + term
    out[0] = span * span * total
    return size <= LARGEST_CANCELLATION * total
