from libc.math cimport INFINITY, M_LOG2E, sqrt

from float_bits cimport from_bits, to_bits
from path_rows cimport LANES
from quad cimport QUAD, quad, quad_load, quad_store, quad_zero

cdef extern from *:
    """
    #include "widest_clones.h"
    VW_CLONES void series_add_product(Py_ssize_t, double, const double *, const double *, double *);
    VW_CLONES void series_dot(Py_ssize_t, const double *, const double *, double *);
    VW_CLONES void series_axpy(Py_ssize_t, const double *, const double *, double *);
    VW_CLONES void series_sqrt(Py_ssize_t, double *);
    VW_CLONES void series_accumulate(Py_ssize_t, double *);
    VW_CLONES void series_exp(Py_ssize_t, double, double *);
    """

cdef const double ROUNDER = 6755399441055744.0  # 1.5·2⁵²: adding it leaves the nearest integer in the last bits
cdef const double LN2_HIGH = 0.6931471803691238  # log 2 to 32 bits, so that its multiples are exact
cdef const double LN2_LOW = 1.9082149292705877e-10
cdef const double LARGEST_EXPONENT = 708.0       # beyond it either way, 2ⁿ is no normal number


cdef void series_add_product(Py_ssize_t n, double factor, const double* x, const double* y,
                             double* out) noexcept nogil:
    cdef Py_ssize_t k
    for k from 0 <= k < n * LANES by QUAD:
        quad_store(out + k, quad_load(out + k) + factor * quad_load(x + k) * quad_load(y + k))


cdef void series_dot(Py_ssize_t n, const double* x, const double* y, double* out) noexcept nogil:
    cdef quad low, high
    cdef Py_ssize_t i
    cdef int k
    for k from 0 <= k < 4 by QUAD:
        low = high = quad_zero()
        if y == NULL:
            for i from k <= i < n * LANES by LANES:
                low += quad_load(x + i)
                high += quad_load(x + i + 4)
        else:
            for i from k <= i < n * LANES by LANES:
                low += quad_load(x + i) * quad_load(y + i)
                high += quad_load(x + i + 4) * quad_load(y + i + 4)
        quad_store(out + k, quad_load(out + k) + low)
        quad_store(out + k + 4, quad_load(out + k + 4) + high)


cdef void series_axpy(Py_ssize_t n, const double* factors, const double* x, double* y) noexcept nogil:
    cdef Py_ssize_t i
    cdef int k
    for i from 0 <= i < n * LANES by LANES:
        for k from 0 <= k < LANES by QUAD:
            quad_store(y + i + k, quad_load(y + i + k) + quad_load(factors + k) * quad_load(x + i + k))


cdef void series_sqrt(Py_ssize_t n, double* x) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(n * LANES):
        x[k] = sqrt(x[k])


cdef void series_accumulate(Py_ssize_t n, double* x) noexcept nogil:
    cdef Py_ssize_t k
    for k from LANES <= k < n * LANES by QUAD:
        quad_store(x + k, quad_load(x + k) + quad_load(x + k - LANES))


cdef void series_exp(Py_ssize_t n, double factor, double* x) noexcept nogil:
    # The C library's vector exp looks up a table, which takes four times as long as this series.
    cdef double shifted, whole, r, r2, r4, value
    cdef Py_ssize_t k
    for k in range(n * LANES):
        shifted = x[k] * M_LOG2E + ROUNDER
        whole = shifted - ROUNDER
        r = (x[k] - whole * LN2_HIGH) - whole * LN2_LOW  # at most ½·log 2, where thirteen terms reach rounding
        r2 = r * r
        r4 = r2 * r2
        value = 1 + (r + r2 * (
            ((0.5 + r * (1.0 / 6)) + r2 * (1.0 / 24 + r * (1.0 / 120)))
            + r4 * (((1.0 / 720 + r * (1.0 / 5040)) + r2 * (1.0 / 40320 + r * (1.0 / 362880)))
                    + r4 * ((1.0 / 3628800 + r * (1.0 / 39916800)) + r2 * (1.0 / 479001600)))))
        value *= from_bits((to_bits(shifted) + 1023) << 52)
        if x[k] < -LARGEST_EXPONENT:
            value = 0
        if x[k] > LARGEST_EXPONENT:
            value = INFINITY
        x[k] = factor * value
