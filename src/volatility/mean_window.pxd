# Extrapolation over every size up to n, for a sum whose terms oscillate, as a kinked curve's coefficients do. A
# ladder's few rungs would amplify that. These weights are a smooth window times a fit, so they damp it.
from context cimport Context
from lanes cimport Lanes

cdef enum:
    WINDOW_POWERS = 5
    WINDOW_ROWS = 4

# Entry k of a row is the weight of the sum of terms 0 to k.
cdef enum WindowRow:
    LIMIT = 0        # they add up to 1
    ONE_FEWER = 1    # the limit's less those of a rival with one power fewer,
    LOWER = 2        # and of one that stops short of n
    WHOLE_POWERS = 3  # another limit, for what is missed of the curve itself

# rows (WINDOW_ROWS × n), for an error with these ascending powers of 1/size.
cdef extern int window_build(Context* ctx, int n, const double* powers, double* rows) noexcept nogil
# From the partial sums: the limit less the last of them, and its error.
cdef extern double complex window_limit(int n, const double* rows, const Lanes* sums, int lane,
                                        double* error) noexcept nogil
