# A few orthonormal directions that span the rows of a matrix.

# matrix (rows × columns) ≈ loadingsᵀ·directions. Both hold one row for each direction, and room for `most`.
cdef struct RowBasis:
    int most
    double* loadings    # rank × rows
    double* directions  # rank × columns

# Gram–Schmidt on the largest rows, until each row's squared remainder is under its floor. The matrix is
# overwritten by those remainders. Returns the rank, or −1 if `basis.most` directions are not enough.
cdef extern int span_rows(int rows, int columns, double* matrix, const double* floors,
                          const RowBasis* basis) noexcept nogil
# Make `row` a unit vector orthogonal to the `count` orthonormal rows of `earlier`.
cdef extern void orthonormalise_row(int columns, int count, const double* earlier, double* row) noexcept nogil
