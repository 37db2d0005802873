# A vw_assets as the core takes it.
from assets_model cimport Assets
from context cimport Context
from curve cimport Curve
from curve_argument cimport vw_curve
from kernel_argument cimport vw_kernel

cdef extern from "vwishart.h" nogil:
    ctypedef struct vw_assets:
        size_t size
        const vw_kernel* kernel
        const vw_curve* g0
        const double* leverage
        const double* rho

# `model` refers to `g0`. The correlation is left for `check_assets`.
cdef extern int read_assets(Context* ctx, const vw_assets* given, Assets* model, Curve* g0) noexcept nogil
