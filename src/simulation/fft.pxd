# Four complex FFTs at once. A row holds their four real parts, then their four imaginary parts.

# twiddles (2·size) and order (size): `order[k]` is the row that input k goes to. The size is a power of two.
cdef extern void fft_prepare(int size, double* twiddles, int* order) noexcept nogil
# In place, with the kernel exp(−2πi·jk/size) and the output in natural order.
cdef extern void fft_rows(int size, const double* twiddles, double* rows) noexcept nogil


cdef inline int fft_size(Py_ssize_t least) noexcept nogil:
    cdef int size = 4
    while size < least:
        size *= 2
    return size
