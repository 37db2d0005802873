# The leading eigenvalues and eigenfunctions of Rᵀ·C·R.
from context cimport Context
from pointwise cimport Miss
from resolvent cimport Resolvent

cdef extern from *:
    const double EIGENVALUE_TOLERANCE "1e-6"     # a convention: the relative error of those that are listed
    const double EIGENFUNCTION_TOLERANCE "1e-3"  # derived: an eigenvalue errs as the square of its function

cdef struct Eigenpairs:
    int count        # of those that are resolved
    int size         # Legendre terms, or Nyström's nodes
    bint vanishes    # the operator is 0
    double* values   # descending
    double* vectors  # count × size·rank, each with its largest entry positive

# In scratch memory, for a resolvent that is not trivial.
cdef extern int resolved_eigenpairs(Context* ctx, Resolvent* resolvent, Eigenpairs* pairs) noexcept nogil
# out (n × count × rank) = the eigenfunctions at s. Their tolerance is relative to the larger of the value and the
# function's root mean square.
cdef extern int eigenfunctions_at(Context* ctx, const Resolvent* resolvent, const Eigenpairs* pairs, Py_ssize_t n,
                                  const double* s, double* out, Miss* miss) noexcept nogil
