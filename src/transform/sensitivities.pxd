# The gradient of log L, for a batch of (w, T) and a batch of curves.
from context cimport Context
from curve cimport Curve
from kernel cimport Kernel
from transform cimport Cases

# Each array is cases × scenarios × `sensitivity_count`. The entries are the derivatives in the kernel's flat
# vector of parameters, in w by rows, in T, and with `with_curve` in each of one scenario's values. That in w is
# symmetric. That in T is from the left at a knot of the curve, and from the right at T = t.
cdef struct Sensitivities:
    bint with_curve
    double* slopes
    double* errors
    double* scales  # an error may be GRADIENT_RTOL of these

cdef extern Py_ssize_t sensitivity_count(const Kernel* kernel, const Curve* curve, bint with_curve) noexcept nogil
cdef extern int log_transform_sensitivities(Context* ctx, const Kernel* kernel, double t, const Cases* cases,
                                            const Curve* curve, const Sensitivities* out) noexcept nogil
