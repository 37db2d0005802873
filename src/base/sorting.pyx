from libc.stdlib cimport qsort


cdef int ascending(const void* first, const void* second) noexcept nogil:
    cdef double a = (<const double*> first)[0], b = (<const double*> second)[0]
    if a < b:
        return -1
    return 1 if a > b else 0


cdef Py_ssize_t sort_distinct(Py_ssize_t n, double* x) noexcept nogil:
    cdef Py_ssize_t count = 0, i
    qsort(x, n, sizeof(double), ascending)
    for i in range(n):
        if count == 0 or x[i] != x[count - 1]:
            x[count] = x[i]
            count += 1
    return count


cdef Py_ssize_t position_of(Py_ssize_t n, const double* x, double value) noexcept nogil:
    cdef Py_ssize_t low = 0, high = n, middle
    while low < high:
        middle = (low + high) // 2
        if x[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low
