from context cimport INVALID, Context, fail

cdef extern from "vwishart.h" nogil:
    enum:
        VW_EXACT, VW_HYBRID


cdef inline bint is_hybrid(Context* ctx, int scheme) noexcept nogil:
    if scheme != VW_EXACT and scheme != VW_HYBRID:
        fail(ctx, INVALID, "scheme must be VW_EXACT or VW_HYBRID")
    return scheme == VW_HYBRID
