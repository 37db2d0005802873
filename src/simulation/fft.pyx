from libc.math cimport M_PI, cos, sin

from route cimport LANES

cdef extern from *:
    """
    VW_CLONES static void radix_four(Py_ssize_t, Py_ssize_t, Py_ssize_t, const double *, double *);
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
    cdef double results[4 * LANES]
    cdef double br, bi, cr, ci, dr, di
    cdef const double* w1
    cdef const double* w2
    cdef const double* w3
    cdef double* a
    cdef Py_ssize_t step = quarter * LANES, block, j
    cdef int k
    for block in range(length // (4 * quarter)):
        for j in range(quarter):
            w1, w2, w3 = twiddles + 2 * j * stride, twiddles + 4 * j * stride, twiddles + 6 * j * stride
            a = rows + 4 * block * step + j * LANES
            for k in range(4):
                br = a[step + k] * w2[0] - a[step + 4 + k] * w2[1]
                bi = a[step + k] * w2[1] + a[step + 4 + k] * w2[0]
                cr = a[2 * step + k] * w1[0] - a[2 * step + 4 + k] * w1[1]
                ci = a[2 * step + k] * w1[1] + a[2 * step + 4 + k] * w1[0]
                dr = a[3 * step + k] * w3[0] - a[3 * step + 4 + k] * w3[1]
                di = a[3 * step + k] * w3[1] + a[3 * step + 4 + k] * w3[0]
                results[k], results[4 + k] = (a[k] + br) + (cr + dr), (a[4 + k] + bi) + (ci + di)
                results[8 + k], results[12 + k] = (a[k] - br) + (ci - di), (a[4 + k] - bi) - (cr - dr)
                results[16 + k], results[20 + k] = (a[k] + br) - (cr + dr), (a[4 + k] + bi) - (ci + di)
                results[24 + k], results[28 + k] = (a[k] - br) - (ci - di), (a[4 + k] - bi) + (cr - dr)
            for k in range(LANES):
                a[k] = results[k]
            for k in range(LANES):
                a[step + k] = results[8 + k]
            for k in range(LANES):
                a[2 * step + k] = results[16 + k]
            for k in range(LANES):
                a[3 * step + k] = results[24 + k]


cdef void transform(Py_ssize_t length, Py_ssize_t size, const double* twiddles, double* rows) noexcept nogil:
    cdef Py_ssize_t quarter = 1, j
    cdef double* a
    cdef int k
    if length > IN_CACHE:
        for j in range(4):
            transform(length // 4, size, twiddles, rows + j * (length // 4) * LANES)
        quarter = length // 4
    elif length & 0xAAAA:  # an odd power of two starts with one radix-2 pass
        for j in range(length // 2):
            a = rows + 2 * j * LANES
            for k in range(LANES):
                a[k], a[LANES + k] = a[k] + a[LANES + k], a[k] - a[LANES + k]
        quarter = 2
    while quarter < length:
        radix_four(length, quarter, size // (4 * quarter), twiddles, rows)
        quarter *= 4


cdef void fft_rows(int size, const double* twiddles, double* rows) noexcept nogil:
    transform(size, size, twiddles, rows)
