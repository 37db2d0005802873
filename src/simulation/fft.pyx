from libc.math cimport M_PI, cos, sin

from path_rows cimport LANES
from quad cimport QUAD, quad, quad_load, quad_store

cdef extern from *:
    """
    VW_CLONES static void radix_four(Py_ssize_t, Py_ssize_t, Py_ssize_t, const double *, double *);
    VW_CLONES static void radix_two(Py_ssize_t, double *);
    """

cdef enum:
    IN_CACHE = 256  # rows that are finished before moving on


cdef void fft_prepare(int size, double* twiddles, int* order) noexcept nogil:
    cdef Py_ssize_t k
    order[0] = 0
    for k in range(size):
        twiddles[2 * k], twiddles[2 * k + 1] = cos(2 * M_PI * k / size), -sin(2 * M_PI * k / size)
        order[k] = (order[k >> 1] >> 1) | (size >> 1 if k & 1 else 0)


cdef void radix_four "radix_four"(Py_ssize_t length, Py_ssize_t quarter, Py_ssize_t stride,
                                  const double* twiddles, double* rows) noexcept nogil:
    """Merge each four transforms of `quarter` rows among `length` rows."""
    cdef quad ar, ai, br, bi, cr, ci, dr, di, re, im
    cdef const double* w
    cdef double* row
    cdef Py_ssize_t step = quarter * LANES, block, j
    cdef int k
    for block in range(length // (4 * quarter)):
        for j in range(quarter):
            for k from 0 <= k < 4 by QUAD:
                row = rows + 4 * block * step + j * LANES + k
                ar = quad_load(row)
                ai = quad_load(row + 4)
                w = twiddles + 4 * j * stride
                br = quad_load(row + step) * w[0] - quad_load(row + step + 4) * w[1]
                bi = quad_load(row + step) * w[1] + quad_load(row + step + 4) * w[0]
                w = twiddles + 2 * j * stride
                cr = quad_load(row + 2 * step) * w[0] - quad_load(row + 2 * step + 4) * w[1]
                ci = quad_load(row + 2 * step) * w[1] + quad_load(row + 2 * step + 4) * w[0]
                w = twiddles + 6 * j * stride
                dr = quad_load(row + 3 * step) * w[0] - quad_load(row + 3 * step + 4) * w[1]
                di = quad_load(row + 3 * step) * w[1] + quad_load(row + 3 * step + 4) * w[0]
                re = cr + dr
                im = ci + di
                quad_store(row, (ar + br) + re)
                quad_store(row + 4, (ai + bi) + im)
                quad_store(row + 2 * step, (ar + br) - re)
                quad_store(row + 2 * step + 4, (ai + bi) - im)
                re = ci - di
                im = dr - cr
                quad_store(row + step, (ar - br) + re)
                quad_store(row + step + 4, (ai - bi) + im)
                quad_store(row + 3 * step, (ar - br) - re)
                quad_store(row + 3 * step + 4, (ai - bi) - im)


cdef void radix_two "radix_two"(Py_ssize_t length, double* rows) noexcept nogil:
    cdef quad a, b
    cdef Py_ssize_t j
    cdef int k
    for j in range(length // 2):
        for k from 0 <= k < LANES by QUAD:
            a = quad_load(rows + 2 * j * LANES + k)
            b = quad_load(rows + (2 * j + 1) * LANES + k)
            quad_store(rows + 2 * j * LANES + k, a + b)
            quad_store(rows + (2 * j + 1) * LANES + k, a - b)


cdef void transform(Py_ssize_t length, Py_ssize_t size, const double* twiddles, double* rows) noexcept nogil:
    cdef Py_ssize_t quarter = 1, j
    if length > IN_CACHE:
        for j in range(4):
            transform(length // 4, size, twiddles, rows + j * (length // 4) * LANES)
        quarter = length // 4
    elif length & 0xAAAA:  # an odd power of two starts with one radix-2 pass
        radix_two(length, rows)
        quarter = 2
    while quarter < length:
        radix_four(length, quarter, size // (4 * quarter), twiddles, rows)
        quarter *= 4


cdef void fft_rows(int size, const double* twiddles, double* rows) noexcept nogil:
    transform(size, size, twiddles, rows)
