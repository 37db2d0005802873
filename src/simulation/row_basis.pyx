from libc.math cimport sqrt

from linalg cimport axpy, copy, dot, rescale


cdef void orthonormalise_row(int columns, int count, const double* earlier, double* row) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        axpy(columns, -dot(columns, row, earlier + k * columns), earlier + k * columns, row)
    rescale(columns, 1 / sqrt(dot(columns, row, row)), row)


cdef Py_ssize_t worst_row(int rows, int columns, const double* matrix, const double* floors) noexcept nogil:
    """The row that is furthest over its floor, or −1 if none is."""
    cdef Py_ssize_t worst = -1, i
    cdef double largest = 1, excess
    for i in range(rows):
        excess = dot(columns, matrix + i * columns, matrix + i * columns) / floors[i]
        if excess > largest:
            worst, largest = i, excess
    return worst


cdef int span_rows(int rows, int columns, double* matrix, const double* floors,
                   const RowBasis* basis) noexcept nogil:
    cdef Py_ssize_t worst = worst_row(rows, columns, matrix, floors), rank = 0, i
    cdef double* direction
    cdef double* loadings
    while worst >= 0:
        if rank == basis.most:
            return -1
        direction, loadings = basis.directions + rank * columns, basis.loadings + rank * rows
        copy(columns, matrix + worst * columns, direction)
        orthonormalise_row(columns, rank, basis.directions, direction)
        for i in range(rows):
            loadings[i] = dot(columns, direction, matrix + i * columns)
            axpy(columns, -loadings[i], direction, matrix + i * columns)
        rank += 1
        worst = worst_row(rows, columns, matrix, floors)
    return rank
