# The standard normal law, with its tail to full relative accuracy.
from libc.math cimport M_PI, M_SQRT1_2, erfc, exp, sqrt


cdef inline double normal_density(double z) noexcept nogil:
    return exp(-0.5 * z * z) / sqrt(2 * M_PI)


cdef inline double normal_above(double z) noexcept nogil:
    return 0.5 * erfc(z * M_SQRT1_2)
