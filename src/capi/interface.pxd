# What every entry point does on its way in and out. Each c_*.pyx declares the header's types that it alone uses.
from context cimport Context, Lapack

cdef extern from "vwishart.h" nogil:
    enum:
        VW_OK, VW_INACCURATE, VW_ERROR_ARGUMENT, VW_ERROR_MEMORY, VW_ERROR_CANCELLED

    ctypedef struct vw_context
    ctypedef int (*vw_cancel_function)(void*) noexcept nogil

    ctypedef struct vw_lapack:
        size_t size

cdef enum:
    MAX_COUNT = 1 << 30

cdef struct Caller:  # a vw_context
    Lapack lapack
    vw_cancel_function cancelled
    void* user
    char message[256]

cdef struct Entry:
    Context ctx
    Lapack lapack
    Caller* caller
    bint inaccurate  # set by the entry point
    bint cancelled

cdef extern Context* enter(Entry* entry, vw_context* context) noexcept nogil
# Free the call's memory, record its message, and return its public status.
cdef extern int leave(Entry* entry) noexcept nogil
# Move the call's memory, and with it all that was built there, into a handle's.
cdef extern void hand_over(Entry* entry, Context* memory) noexcept nogil

# Each of these does nothing once the status is set, so that a run of them needs one check.
cdef extern int need(Context* ctx, const void* pointer, const char* name) noexcept nogil
# A count, and the pointer to that many items unless it is 0.
cdef extern int need_array(Context* ctx, const void* pointer, Py_ssize_t count, const char* name) noexcept nogil
# `errors`, or scratch memory if that is NULL.
cdef extern double* errors_or_scratch(Context* ctx, double* errors, Py_ssize_t count,
                                      Py_ssize_t each) noexcept nogil
# A copy in kept memory.
cdef extern double* keep(Context* ctx, const double* values, Py_ssize_t count) noexcept nogil
