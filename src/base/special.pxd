from libc.math cimport M_PI, fabs, log, tgamma


cdef inline double log_gamma(double x) noexcept nogil:
    """log |Γ(x)|. The C library's lgamma writes to a global variable."""
    if x < 100:
        return log(fabs(tgamma(x)))
    return (x - 0.5) * log(x) - x + 0.5 * log(2 * M_PI) + (1 - (1 - 2 / (7 * x * x)) / (30 * x * x)) / (12 * x)
