# A vw_curve as the core takes it. These do nothing once the status is set.
from context cimport Context
from curve cimport Curve

cdef extern from "vwishart.h" nogil:
    ctypedef struct vw_curve:
        size_t size
        ptrdiff_t scenarios, knots, columns
        const double* times
        const double* values

    enum:
        VW_PIECES_STEP, VW_PIECES_LEGENDRE

    ctypedef struct vw_piecewise:
        vw_curve curve
        int kind, terms

cdef extern int read_curve_sizes(Context* ctx, const vw_curve* given, int rows, Curve* curve) noexcept nogil
# A curve for times from t on; `single` refuses a batch. A step curve takes kept memory for its knots.
cdef extern int read_curve(Context* ctx, const vw_curve* given, int rows, double t, bint single,
                           Curve* curve) noexcept nogil
