# Special functions, and elementary ones on whole arrays. In those, `out` may be `x`.
from libc.math cimport M_PI, fabs, log, tgamma

# 1/Γ(x) for x > 0, several times faster than through the C library.
cdef extern double reciprocal_gamma(double x) noexcept nogil
# Γ′(x)/Γ(x) for x > 0.
cdef extern double digamma(double x) noexcept nogil
# out = factor·x^power.
cdef extern void powers(Py_ssize_t n, double factor, double power, const double* x, double* out) noexcept nogil
# The same through exp and log, which is twice as fast, and off by |power·log x| roundings.
cdef extern void exp_log_powers(Py_ssize_t n, double factor, double power, const double* x,
                                double* out) noexcept nogil
cdef extern void logarithms(Py_ssize_t n, const double* x, double* out) noexcept nogil
# out = factor·exp(−rate·x), and 0 where the exponential underflows.
cdef extern void decays(Py_ssize_t n, double factor, double rate, const double* x, double* out) noexcept nogil
# out = cos(frequency·x + phase).
cdef extern void cosines(Py_ssize_t n, double frequency, double phase, const double* x,
                         double* out) noexcept nogil


cdef inline double log_gamma(double x) noexcept nogil:
    """log |Γ(x)|. The C library's lgamma writes to a global variable."""
    if x < 100:
        return log(fabs(tgamma(x)))
    return (x - 0.5) * log(x) - x + 0.5 * log(2 * M_PI) + (1 - (1 - 2 / (7 * x * x)) / (30 * x * x)) / (12 * x)
