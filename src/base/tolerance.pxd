# Judging errors against a relative tolerance.
from libc.math cimport INFINITY, isnan

from context cimport allowed_error


cdef inline double worst_excess(double rtol, Py_ssize_t n, const double* values,
                                const double* errors) noexcept nogil:
    """The largest ratio of an error to what `rtol` allows. A NaN counts as infinite."""
    cdef double worst = 0, excess
    cdef Py_ssize_t i
    for i in range(n):
        excess = errors[i] / allowed_error(rtol, values[i])
        if isnan(excess):
            return INFINITY
        worst = max(worst, excess)
    return worst
