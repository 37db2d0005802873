# I + A = L·D·Lᵀ without pivoting, for complex symmetric matrices A of one even size, one matrix to a lane.
# If the real part of I + A is positive definite, every pivot has a positive real part, and the sum of their
# principal logarithms is the continuous branch of log det. Leading blocks of the factor are the factors of the
# leading blocks, so one factorisation serves every smaller size.
from context cimport Context
from lanes cimport Lanes

cdef struct ComplexFactor:
    int size
    Lanes* lower      # packed by rows: A's lower triangle on entry, and then L below the diagonal
    Lanes* inverses   # 1 ÷ each pivot
    Lanes* excess     # each pivot less 1, and
    Lanes* shortfall  # how far that is under A's diagonal entry, both to full relative accuracy

# Take room in scratch memory. The caller then fills in `lower`, in every lane.
cdef extern int ldl_open(Context* ctx, ComplexFactor* factor, int size) noexcept nogil
cdef extern int ldl_factorise(Context* ctx, ComplexFactor* factor) noexcept nogil
# Whether every pivot has a positive real part. For a real matrix that means that it is positive definite.
cdef extern bint ldl_is_positive(const ComplexFactor* factor, int lane) noexcept nogil
# What rows `first` to `end` − 1, both even, add to log det(I + A) − tr A.
cdef extern double complex ldl_log_det2(const ComplexFactor* factor, int lane, int first, int end) noexcept nogil
# x becomes L⁻¹x. Then xᵀ(I + A)⁻¹x is Σ x_k²·inverses[k], and that of a leading block is a partial sum.
cdef extern void ldl_forward(const ComplexFactor* factor, Lanes* x) noexcept nogil
# For derivatives. With l_k row k of L⁻¹, the inverse of a leading block is a partial sum of l_k·l_kᵀ·inverses[k].
# columns[i·stride + k] receives entry i of l_k, for k from the even number i or i − 1 up to the size.
cdef extern int ldl_invert(Context* ctx, const ComplexFactor* factor, Lanes* columns, int stride) noexcept nogil
# The packed lower triangle of Σ weights[k]·l_k·l_kᵀ over k < stride. Beyond the factor's size, the caller may have
# put vectors of its own in `columns`.
cdef extern int ldl_weighted_sum(Context* ctx, int size, const Lanes* columns, int stride, const Lanes* weights,
                                 Lanes* out) noexcept nogil


cdef inline Py_ssize_t packed_row(Py_ssize_t i) noexcept nogil:
    """Where row i of a packed lower triangle starts, and so the length of a triangle of size i."""
    return i * (i + 1) // 2


cdef inline Py_ssize_t ldl_workspace(int size) noexcept nogil:
    """The doubles of scratch memory that `ldl_open` and `ldl_factorise` take."""
    return (packed_row(size) + 5 * size + 2) * (sizeof(Lanes) // sizeof(double))
