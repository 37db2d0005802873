# The mean of X that a coarser grid holds. Holding a curve from the start of each step delays it. A coarser grid's
# delay must be the fine one's times its stride for the bias to be read from it, which its own first value would
# give for a smooth curve but not across a jump. Delays are measured on x·|x|, since the variance is what counts.

cdef struct HeldCurve:
    int steps
    Py_ssize_t width         # numbers at each time
    const double* values     # at the steps + 1 times
    const double* averages   # of x·|x| over each step; NULL if the curve is constant, or no coarser grid is wanted

# out (nodes × width), for a grid that takes `stride` steps at a time.
cdef extern void coarse_mean(const HeldCurve* curve, int stride, Py_ssize_t nodes, double* out) noexcept nogil
