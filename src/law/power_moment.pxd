from context cimport Context
from interpolation cimport Sampler
from law cimport Law

# E V^q for q < 1 and q ≠ 0, from V's positive mean and a function that gives log E exp(−zV) to a tolerance.
cdef extern int moment_from_transform(Context* ctx, Sampler transform, void* job, double mean, double q,
                                      double tolerance, double* value, double* error) noexcept nogil
# E (V + offset)^q for any real q, for a law opened on a kernel. `error` is 0 if the tolerance is met.
cdef extern int power_moment(Context* ctx, Law* law, double q, double* value, double* error) noexcept nogil
