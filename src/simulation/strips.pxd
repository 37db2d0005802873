# A lower triangular matrix, stored for fast products with rows of lanes.
# The far past acts on the future through few directions, so below its diagonal blocks such a matrix has low rank.
# Each strip of columns is stored as a product, which cuts the work for a path several times over.
from context cimport Context

cdef enum:
    STRIP_RANK = 40  # the most directions that a strip is stored by, and the rows of scratch that a product needs

# How much of a row may be dropped from each strip.
cdef enum StripAccuracy:
    TO_ROUNDING = 0
    FOR_EULER = 1  # where the matrix feeds a scheme with an error of its own, and narrower strips of lower rank do

cdef struct Strips:
    int rows
    int dim      # the matrix is triangular in blocks of this size
    double* data
    int* index   # the columns that are not 0, the width of a strip, then each strip's rank, or −1 if it is dense

cdef extern Py_ssize_t strips_index_size(int rows) noexcept nogil
# A bound on the data.
cdef extern Py_ssize_t strips_data_size(int rows) noexcept nogil
# Store the first `columns` of the square `lower`, and return how much data they took. What is dropped from a row
# is negligible beside the square root of its entry in `variances`.
cdef extern Py_ssize_t strips_store(Context* ctx, const Strips* strips, int columns, const double* lower,
                                    const double* variances, StripAccuracy accuracy) noexcept nogil
# out += matrix·x, or matrixᵀ·x. Both return the end of the data.
cdef extern double* strips_multiply(const Strips* strips, const double* x, double* scratch,
                                    double* out) noexcept nogil
cdef extern double* strips_multiply_transposed(const Strips* strips, const double* x, double* scratch,
                                               double* out) noexcept nogil


cdef inline Strips strips_at(int rows, int dim, double* data, int* index) noexcept nogil:
    cdef Strips strips
    strips.rows, strips.dim, strips.data, strips.index = rows, dim, data, index
    return strips
