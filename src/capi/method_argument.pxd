# A vw_method as the core takes it.
from context cimport Context
from transform cimport Method

cdef extern from "vwishart.h" nogil:
    ctypedef struct vw_method:
        size_t size
        int kind, count
        double rtol
        const double* nodes
        const double* weights

# Nyström's rule is copied to kept memory.
cdef extern int read_method(Context* ctx, const vw_method* given, Method* method) noexcept nogil
