# The images K·e_k of the Legendre polynomials on [0, T] under one block of a kernel, and the powers of 1/size
# that cutting them off leaves.
from context cimport Context
from kernel cimport Kernel, Variation
from ladder cimport Powers

cdef struct Images:
    int size, length
    double* values   # [(j, a), (k, b)] = ⟨e_j, K[a, b]·e_k⟩ for j < length and k < size
    double* trace    # dim × dim: ∫∫K·Kᵀ
    double defect    # the error of the trace, and of the leading products of two images
    double* profile  # length: as in kernel_matrix.pxd, or NULL if the block has no spike
    double first_square  # ‖K*·e_0‖², for a block with a spike

# In scratch memory. The caller sets the size and the length.
cdef extern int block_images(Context* ctx, const Kernel* kernel, const Variation* variation, double T,
                             Images* images) noexcept nogil
# The trace that the first `size` images miss, and that does not fall as the kernel's orders say.
cdef extern double unexplained_images(const Kernel* kernel, const Images* images) noexcept nogil
# Add a block's powers for the mean's term, in a kernel whose smallest order is `order`; and those that the
# determinant has besides.
cdef extern void add_mean_powers(Powers* powers, const Kernel* kernel, double order) noexcept nogil
cdef extern int add_determinant_powers(Context* ctx, Powers* powers, const Kernel* kernel,
                                       double order) noexcept nogil
