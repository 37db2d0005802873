# One way to draw one independent block of a kernel on a grid.
# Paths are drawn LANES at a time: a "row" is one number for each of them, so every loop vectorises across paths.
# No BLAS is called while drawing, so a seed's result does not depend on its threads.
from context cimport Context
from normals cimport DRAWS

cdef enum:
    LANES = 8

cdef enum:
    CIRCULANT = 0
    RECURSION = 1
    FACTORED = 2
    HYBRID = 3

# It holds offsets rather than pointers, so the two arrays can be sent to another process as they are.
cdef struct Route:
    int kind
    int dim
    int states       # RECURSION: without those that track W
    int size         # the FFT's length, or all the states
    Py_ssize_t work  # rows of scratch that drawing needs
    Py_ssize_t length, index_length
    double* data
    int* index

# Where a draw goes: rows by time, then component. `noise` is ΔW/√Δt; it and `states` may be NULL.
cdef struct Drawn:
    double* values
    double* noise
    double* states

# Allocate the arrays in kept memory.
cdef extern int route_open(Context* ctx, Route* route, int kind, int dim, Py_ssize_t length,
                           Py_ssize_t index_length) noexcept nogil
# Store a matrix for `multiply_lanes`: by fours of rows, column by column, padded with zeros.
cdef extern void pack(int rows, int columns, const double* matrix, Py_ssize_t row_step, Py_ssize_t column_step,
                      double* out) noexcept nogil
# out (rows) += packed·x (columns).
cdef extern void multiply_lanes(int rows, int columns, const double* packed, const double* x,
                                double* out) noexcept nogil


cdef inline Py_ssize_t packed_size(Py_ssize_t rows, Py_ssize_t columns) noexcept nogil:
    return (rows + 3) // 4 * 4 * columns


cdef inline Py_ssize_t padded(Py_ssize_t rows) noexcept nogil:
    """Room for `rows` of normals, which come in whole tiles."""
    return rows + DRAWS // LANES
