from context cimport Context
from kernel cimport Kernel, Variation

# For a quadrature that will take about `values` values at lags up to `variation.span`: a stand-in that
# interpolates them, in scratch memory, if that is cheaper. It has values only, and its error joins
# `variation.relative_error`. Otherwise, or on failure, the kernel itself.
cdef extern const Kernel* tabulated(Context* ctx, const Kernel* kernel, Variation* variation,
                                    double values) noexcept nogil
