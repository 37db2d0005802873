# One gradient of log L while it is being found: its layout, its variables, and the scales that judge its errors.
from curve cimport Curve
from differences cimport Slope
from kernel cimport Kernel
from stencil cimport Variable

cdef extern from *:
    # What a derivative's error may be, as a share of its scale. Refinement aims lower, at GRADIENT_AIM.
    const double GRADIENT_RTOL "1e-6"
    const double GRADIENT_AIM "3e-7"

# The entries are the kernel's parameters, then w by rows, then T, then the curve's values if they are wanted.
cdef struct Gradient:
    const Kernel* kernel
    const double* w
    const Curve* curve  # of one scenario
    double t, T
    double value        # log L, of which only the size is used
    Py_ssize_t w_at, T_at, curve_at, size
    double* slopes
    double* errors
    double* scales
    bint* hopeless      # for each entry: its differences fail, so that more terms would not help

cdef extern void gradient_layout(Gradient* gradient, const Kernel* kernel, const Curve* curve,
                                 bint with_curve) noexcept nogil
# The variable T, which keeps to the piece of the curve that ends the interval.
cdef extern Variable horizon_variable(const Gradient* gradient) noexcept nogil
# A derivative under this is negligible, for a variable of this scale.
cdef extern double negligible_slope(const Gradient* gradient, double scale) noexcept nogil
# Give each entry the scale of its parameter: the largest derivative among its entries, or the negligible one.
cdef extern void fill_scales(Gradient* gradient) noexcept nogil
# The largest ratio of an error to GRADIENT_AIM times its scale, among the entries from `first` to before `end`.
cdef extern double gradient_excess(const Gradient* gradient, Py_ssize_t first, Py_ssize_t end) noexcept nogil
# The same over all the entries that more terms might improve.
cdef extern double hopeful_excess(const Gradient* gradient) noexcept nogil
# Take the slope for an entry, if it is better than what is there.
cdef extern void offer_slope(Gradient* gradient, Py_ssize_t index, Slope slope) noexcept nogil
