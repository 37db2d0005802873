from libc.math cimport exp, sqrt

from path_rows cimport LANES
from quad cimport QUAD, quad, quad_load, quad_store, quad_zero

cdef extern from *:
    """
    VW_CLONES void series_add_product(Py_ssize_t, double, const double *, const double *, double *);
    VW_CLONES void series_dot(Py_ssize_t, const double *, const double *, double *);
    VW_CLONES void series_axpy(Py_ssize_t, const double *, const double *, double *);
    VW_CLONES void series_sqrt(Py_ssize_t, double *);
    VW_CLONES void series_compound(Py_ssize_t, double, double *);
    """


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


cdef void series_compound(Py_ssize_t n, double start, double* x) noexcept nogil:
    cdef Py_ssize_t k
    for k from LANES <= k < n * LANES by QUAD:
        quad_store(x + k, quad_load(x + k) + quad_load(x + k - LANES))
    for k in range(n * LANES):
        x[k] = start * exp(x[k])
