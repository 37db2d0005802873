# An array of vw_factor as the core takes it.
from context cimport Context
from curve_argument cimport vw_curve
from dynamics cimport Dynamics
from kernel_argument cimport vw_kernel

cdef extern from "vwishart.h" nogil:
    ctypedef struct vw_factor:
        size_t size
        const vw_kernel* kernel
        const vw_curve* x0
        double theta, kappa, nu, rho, degrees

# In scratch memory, and NULL on failure. The numbers are checked by `check_dynamics`, or by opening an engine.
cdef extern Dynamics* read_factors(Context* ctx, int n, const vw_factor* given) noexcept nogil
