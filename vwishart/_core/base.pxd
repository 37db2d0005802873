from context cimport Context
from curve cimport Curve
from kernel cimport Kernel


cdef class Call:
    cdef Context ctx
    cdef double last_poll
    cdef list names
    cdef int name(self, const char* core, str caller) except -1
    cdef int check(self) except -1


cdef class KernelHandle:
    cdef Kernel kernel
    cdef const Kernel** parts
    cdef object owned


cdef class CurveHandle:
    cdef Curve curve
    cdef double level
    cdef object owned
