# x0 from a curve of variance swaps.
from context cimport Context
from dynamics cimport Dynamics

cdef struct SwapCurve:
    Py_ssize_t count
    const double* T        # increasing
    const double* strikes  # the mean integrated variance up to each
    double* levels         # receives x0 on each step, which ends at its T
    double* errors         # and the errors of the strikes that those give

# The steps take the place of the first factor's x0. Of the two levels that give a strike, each is the larger.
cdef extern int fit_swap_curve(Context* ctx, int count, const Dynamics* factors, SwapCurve curve,
                               double rtol) noexcept nogil
