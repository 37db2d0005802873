# Times that differ only by rounding are the same time. Use this where a time would otherwise be refused or fall on
# the wrong side of a date. An interval that is merely short is still computed as it is given.
from libc.math cimport fabs

cdef extern from *:
    # Derived: 2^-22 is two units in the last place of a single-precision time.
    const double TIME_ROUNDING "2.384185791015625e-07"
    # Derived: 2^-47 is what cancellation leaves of a zero, as in 0.1·3 − 0.3, for times up to 64 years.
    const double ZERO_TIME_ROUNDING "7.105427357601002e-15"


cdef inline bint same_time(double a, double b) noexcept nogil:
    return fabs(a - b) <= TIME_ROUNDING * min(fabs(a), fabs(b)) + ZERO_TIME_ROUNDING


cdef inline bint is_before(double a, double b) noexcept nogil:
    """Whether a is earlier than b by more than rounding."""
    return a < b and not same_time(a, b)


cdef inline double not_before(double time, double start) noexcept nogil:
    """`start` if only rounding puts `time` before it, and otherwise `time`."""
    return start if time < start and same_time(time, start) else time


cdef inline double not_after(double time, double end) noexcept nogil:
    """`end` if only rounding puts `time` after it, and otherwise `time`."""
    return end if time > end and same_time(time, end) else time


cdef inline bint equal_steps(double t, Py_ssize_t n, const double* times) noexcept nogil:
    """Whether times[i] is t + (i + 1)·step for i < n, up to rounding, which may have built up in a running sum."""
    cdef double step = (times[n - 1] - t) / n, previous = t
    # A convention: on a fine grid far from 0 rounding rivals the step, and must not excuse a grid that is uneven.
    cdef double largest_drift = 0.01 * step
    cdef Py_ssize_t i
    for i in range(n):
        if fabs(times[i] - previous - step) > TIME_ROUNDING * times[n - 1]:
            return False
        if fabs(times[i] - t - (i + 1) * step) > largest_drift:
            return False
        previous = times[i]
    return True
