# Many values of a negative function that is analytic in the logarithm of its argument, from a few.
from context cimport Context

# `width` values and errors at x, to the tolerance.
ctypedef int (*Sampler)(Context* ctx, void* job, double x, double rtol, double* values,
                        double* errors) noexcept nogil

# Fill row i of values and errors (count × width) for each x[i] > 0.
cdef extern int interpolate(Context* ctx, Sampler sampler, void* job, double rtol, Py_ssize_t count,
                            const double* x, Py_ssize_t width, double* values, double* errors) noexcept nogil
# In doubles, apart from what the sampler takes.
cdef extern double interpolation_workspace(double count, double width) noexcept nogil
