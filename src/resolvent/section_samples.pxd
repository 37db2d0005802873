# The values of a section.
from context cimport Context
from section cimport Section

# values = Rᵀ·raw at each of n points, where raw is d × columns. `raw_errors` has one number to a point.
cdef extern void weigh_samples(const Section* section, int n, const double* raw, const double* raw_errors,
                               double* values, double* errors) noexcept nogil
# A table's sampler, whose job is a section. It takes any number of offsets.
cdef extern int sample_section(Context* ctx, void* job, int n, const double* offsets, double* values,
                               double* errors) noexcept nogil
