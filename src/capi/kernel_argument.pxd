# A vw_kernel as the core takes it.
from context cimport Context
from kernel cimport Kernel

cdef extern from "vwishart.h" nogil:
    ctypedef struct vw_kernel

cdef struct OwnedKernel:  # a vw_kernel
    Context memory
    const Kernel* root

cdef extern const Kernel* read_kernel(Context* ctx, const vw_kernel* kernel) noexcept nogil
# A deep copy in kept memory.
cdef extern const Kernel* keep_kernel(Context* ctx, const Kernel* kernel) noexcept nogil
