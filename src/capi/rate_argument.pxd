# A vw_rate_model as the core takes it. What these build is in kept memory. They do nothing once the status is set.
from context cimport Context
from curve_argument cimport vw_curve
from kernel cimport Kernel
from kernel_argument cimport vw_kernel
from rate_model cimport RateModel
from shift cimport Estimates, Shift

cdef extern from "vwishart.h" nogil:
    ctypedef struct vw_rate_model:
        size_t size
        const vw_kernel* kernel
        const double* Q
        const vw_curve* g0
        const vw_curve* shift
        ptrdiff_t pillars
        const double* maturities
        const double* discount_factors
        double t
        const vw_curve* forward

# A shift of one curve, which is 0 for NULL.
cdef extern int read_shift(Context* ctx, const vw_curve* given, Shift* shift) noexcept nogil
# The range of a Q, which may be NULL.
cdef extern int check_rate_weight(Context* ctx, const Kernel* kernel, const double* Q) noexcept nogil
cdef extern int read_rate_model(Context* ctx, const vw_rate_model* given, RateModel* model) noexcept nogil
# A checked copy of the dates, with t and the kernel's horizon in place of those that only rounding puts outside.
cdef extern const double* read_dates(Context* ctx, const RateModel* model, Py_ssize_t count,
                                     const double* T) noexcept nogil
# Check `values`, and have room for the errors and scales of count × scenarios results.
cdef extern Estimates read_outputs(Context* ctx, Py_ssize_t count, Py_ssize_t scenarios, double* values,
                                   double* errors) noexcept nogil
