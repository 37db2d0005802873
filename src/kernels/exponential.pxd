# Sums of exponentials with scalar rates. Weights and scales are dim × dim.
from libc.math cimport expm1

from context cimport Context
from kernel cimport Kernel

cdef enum:
    MAX_EXPONENTIALS = 2048
    LARGEST_TRACE_CANCELLATION = 1000  # three digits lost leave thirteen

# Σ weights[i]·exp(−rates[i]·τ).
cdef extern int sum_of_exponentials(Context* ctx, Kernel* kernel, int dim, int count, const double* weights,
                                    const double* rates) noexcept nogil
# scale·exp(−rate·τ), and scale alone.
cdef extern int one_exponential(Context* ctx, Kernel* kernel, int dim, double rate,
                                const double* scale) noexcept nogil
cdef extern int constant_kernel(Context* ctx, Kernel* kernel, int dim, const double* scale) noexcept nogil
# out[j] = ∫ exp(−rate·x)·P_j(2x − 1) dx over [0, 1], for the Legendre polynomials with P_j(1) = 1 and j < count.
cdef extern void decay_moments(double rate, int count, double* out) noexcept nogil
# ∫ (1 − x)·exp(−zx) dx over [0, 1].
cdef extern double complex ramp_integral(double complex z) noexcept nogil


cdef inline double decay_integral(double rate, double span) noexcept nogil:
    """∫ exp(−rate·τ) dτ over [0, span]."""
    return -expm1(-rate * span) / rate if rate * span else span
