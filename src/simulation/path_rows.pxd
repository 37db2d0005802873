# Paths are drawn LANES at a time: a "row" is one number for each of them, so every loop vectorises across paths.
# No BLAS is called while drawing, so a seed's result does not depend on its threads.
from context cimport Context
from normals cimport DRAWS

cdef enum:
    LANES = 8

# The numbers that planning leaves for drawing. They hold offsets rather than pointers, so the two arrays can be
# sent to another process as they are.
cdef struct Tables:
    Py_ssize_t length, index_length
    double* data
    int* index

# The lanes of one group of paths that the caller asked for.
cdef struct LaneRange:
    int low, high

# Where rows go in an array whose first axis is the path. Row (i, a) goes to i·outer + a·inner.
cdef struct Strides:
    Py_ssize_t path, outer, inner

# Allocate both arrays in kept memory, and clear them.
cdef extern int tables_open(Context* ctx, Tables* tables, Py_ssize_t length,
                            Py_ssize_t index_length) noexcept nogil
# Store a matrix for `multiply_lanes`: by fours of rows, column by column, padded with zeros.
cdef extern void pack(int rows, int columns, const double* matrix, Py_ssize_t row_step, Py_ssize_t column_step,
                      double* out) noexcept nogil
# out (rows) += packed·x (columns).
cdef extern void multiply_lanes(int rows, int columns, const double* packed, const double* x,
                                double* out) noexcept nogil
# out (columns) += packedᵀ·x (rows).
cdef extern void multiply_lanes_transposed(int rows, int columns, const double* packed, const double* x,
                                           double* out) noexcept nogil
# Write n × width rows to consecutive paths. `shift`, which is laid out as one path, is added unless it is NULL.
cdef extern void scatter_lanes(Py_ssize_t n, int width, const double* rows, LaneRange lanes, const double* shift,
                               Strides strides, double* out) noexcept nogil
# rows (width) = the numbers of consecutive paths, which are `width` apart. The other lanes receive 0.
cdef extern void gather_lanes(int width, const double* paths, LaneRange lanes, double* rows) noexcept nogil


cdef inline Py_ssize_t packed_size(Py_ssize_t rows, Py_ssize_t columns) noexcept nogil:
    return (rows + 3) // 4 * 4 * columns


cdef inline Py_ssize_t packed_place(Py_ssize_t row, Py_ssize_t column, Py_ssize_t columns) noexcept nogil:
    return (row // 4 * columns + column) * 4 + row % 4


cdef inline Py_ssize_t padded(Py_ssize_t rows) noexcept nogil:
    """Room for `rows` of normals, which come in whole tiles."""
    return rows + DRAWS // LANES


cdef inline Strides strides_of(Py_ssize_t path, Py_ssize_t outer, Py_ssize_t inner) noexcept nogil:
    cdef Strides strides
    strides.path, strides.outer, strides.inner = path, outer, inner
    return strides
