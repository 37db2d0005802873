# Where a forward curve jumps or kinks within a compounded period. The period's own noise meets the curve twice, in
# |Jᵀ·Rᵀg|², so polynomials that cross such a break converge slowly and erratically. A bond sees it only once,
# against a smooth function.
from curve cimport Curve

cdef enum:
    MOST_CURVE_BREAKS = 96  # a convention: enough for a step on each day of a quarter.

cdef struct CurveBreaks:
    int count
    double times[MOST_CURVE_BREAKS]  # ascending

# Those strictly between `start` and `end` that matter in any scenario; or none, if there are more than `most`.
cdef extern void find_curve_breaks(const Curve* curve, double start, double end, int most,
                                   CurveBreaks* out) noexcept nogil
