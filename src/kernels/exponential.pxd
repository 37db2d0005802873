from libc.math cimport expm1

from context cimport Context
from kernel cimport Kernel

cdef enum:
    MAX_EXPONENTIALS = 2048

# Σ weights[i]·exp(−rates[i]·τ), with count × dim × dim weights.
cdef extern int sum_of_exponentials(Context* ctx, Kernel* kernel, int dim, int count, const double* weights,
                                    const double* rates) noexcept nogil
# exp(−rate·τ)·scale, both dim × dim.
cdef extern int matrix_exponential_kernel(Context* ctx, Kernel* kernel, int dim, const double* rate,
                                          const double* scale) noexcept nogil
# scale·exp(−rate·τ)·cos(frequency·τ + phase).
cdef extern int damped_oscillation(Context* ctx, Kernel* kernel, double rate, double frequency, double phase,
                                   double scale) noexcept nogil
# Over a time `span` of dY = −rate·Y dt + scale dW: the transition minus I, and the covariance gained.
cdef extern int linear_transition(Context* ctx, int dim, const double* rate, const double* scale, double span,
                                  double* change, double* covariance) noexcept nogil


cdef inline double decay_integral(double rate, double span) noexcept nogil:
    """∫ exp(−rate·τ) dτ over [0, span]."""
    return -expm1(-rate * span) / rate if rate * span else span
