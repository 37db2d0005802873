# The public header's types, and what every entry point does on its way in and out.
from context cimport Context, Lapack
from curve cimport Curve
from kernel cimport Kernel
from transform cimport Method

cdef extern from "vwishart.h" nogil:
    enum:
        VW_OK, VW_INACCURATE, VW_ERROR_ARGUMENT, VW_ERROR_MEMORY
        VW_SUM, VW_DIAGONAL, VW_STAR, VW_PRICES, VW_YIELDS, VW_EXACT, VW_HYBRID, VW_IMPLIED_VOLATILITY

    ctypedef struct vw_context
    ctypedef struct vw_kernel
    ctypedef struct vw_plan
    ctypedef int (*vw_kernel_function)(void*, ptrdiff_t, const double*, const double*, double*) noexcept nogil

    ctypedef struct vw_lapack:
        size_t size

    ctypedef struct vw_curve:
        size_t size
        ptrdiff_t scenarios, knots, columns
        const double* times
        const double* values

    ctypedef struct vw_method:
        size_t size
        int kind, count
        double rtol
        const double* nodes
        const double* weights

    ctypedef struct vw_stein_stein:
        size_t size
        const vw_kernel* kernel
        const vw_curve* x0
        double theta, kappa, nu, rho

cdef enum:
    MAX_COUNT = 1 << 30

cdef struct Caller:  # a vw_context
    Lapack lapack
    char message[256]

cdef struct OwnedKernel:  # a vw_kernel
    Context memory
    const Kernel* root

cdef struct Entry:
    Context ctx
    Lapack lapack
    Caller* caller
    bint inaccurate

cdef extern Context* enter(Entry* entry, vw_context* context) noexcept nogil
# Free the call's memory, record its message, and return its public status.
cdef extern int leave(Entry* entry) noexcept nogil
# Move the call's memory, and with it all that was built there, into a handle's.
cdef extern void hand_over(Entry* entry, Context* memory) noexcept nogil

# Each of these does nothing once the status is set, so that a run of them needs one check.
cdef extern int need(Context* ctx, const void* pointer, const char* name) noexcept nogil
# A count, and the pointer to that many items unless it is 0.
cdef extern int need_array(Context* ctx, const void* pointer, Py_ssize_t count, const char* name) noexcept nogil
cdef extern const Kernel* read_kernel(Context* ctx, const vw_kernel* kernel) noexcept nogil
cdef extern int read_curve_sizes(Context* ctx, const vw_curve* given, int rows, Curve* curve) noexcept nogil
# A curve for times from t on; `single` refuses a batch.
cdef extern int read_curve(Context* ctx, const vw_curve* given, int rows, double t, bint single,
                           Curve* curve) noexcept nogil
# Nyström's rule is copied to kept memory.
cdef extern int read_method(Context* ctx, const vw_method* given, Method* method) noexcept nogil
# `errors`, or scratch memory if that is NULL.
cdef extern double* errors_or_scratch(Context* ctx, double* errors, Py_ssize_t count,
                                      Py_ssize_t each) noexcept nogil
# Copies in kept memory.
cdef extern double* keep(Context* ctx, const double* values, Py_ssize_t count) noexcept nogil
cdef extern const Kernel* keep_kernel(Context* ctx, const Kernel* kernel) noexcept nogil
