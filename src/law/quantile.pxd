from context cimport Context
from contour cimport Estimate
from inversion cimport Inversion, Side

# The x at which the tail on this side has the probability p in (0, 1). `density` receives the density there.
cdef extern Estimate inversion_quantile(Context* ctx, Inversion* inversion, Side side, double p,
                                        double* density) noexcept nogil
