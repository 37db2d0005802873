from context cimport Context
from contour cimport Estimate
from inversion cimport Inversion, Side

# A call on √(V + offset) for the right side, and a put for the left. The offset must be the same on every call.
cdef extern Estimate inversion_root_option(Context* ctx, Inversion* inversion, Side side, double strike,
                                           double offset) noexcept nogil
