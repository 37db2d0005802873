# The joint transform itself, at points of the caller's own.
from context cimport Context
from stein_stein cimport Engine

cdef struct Arguments:
    Py_ssize_t count
    const double complex* u
    const double complex* w
    const double* T

# E exp(u·log(S_T/F) + w∫variance), and its error as a share of the larger of 1 and the value at the real parts.
# It fails where that value is infinite. Points with equal T share their work if they follow one another, and most
# of all in ascending order of |u|.
cdef extern int joint_values(Context* ctx, Engine* engine, Arguments arguments, double tolerance,
                             double complex* values, double* errors) noexcept nogil
