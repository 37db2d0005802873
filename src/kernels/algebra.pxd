# What the kernels that are made of other kernels share.
from context cimport Context
from kernel cimport Kernel

# Start such a kernel with the facts that follow from its parts, and with `vary` and `count_states` over them.
cdef extern int start_combination(Context* ctx, Kernel* kernel, int dim, int count,
                                  const Kernel** parts) noexcept nogil
# Once its operations are filled in: if it has few states, they give its covariance.
cdef extern void finish_combination(Kernel* kernel) noexcept nogil
# Fails unless there are parts, all of one dimension.
cdef extern int check_alike(Context* ctx, int count, const Kernel** parts) noexcept nogil
# out += factor·a·b for d × d matrices, where a structural zero times an infinite value is zero.
cdef extern void add_product(int d, double factor, const double* a, const double* b, double* out) noexcept nogil
