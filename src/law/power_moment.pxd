from context cimport Context
from curve cimport Curve
from interpolation cimport Sampler
from kernel cimport Kernel
from law cimport Answer, Law

# E V^q for q < 1 and q ≠ 0, from V's positive mean and a function that gives log E exp(−zV) to a tolerance.
cdef extern int moment_from_transform(Context* ctx, Sampler transform, void* job, double mean, double q,
                                      double rtol, double* value, double* error) noexcept nogil
# E V^q for q ≤ 1, or for any q if the law is constant. It needs no spectrum.
cdef extern int power_moment(Context* ctx, Law* law, double q, Answer* answer) noexcept nogil
# In doubles, on a frozen projection with this many terms.
cdef extern double moment_workspace(const Kernel* kernel, const Curve* curve, int terms) noexcept nogil
