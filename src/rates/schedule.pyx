from libc.math cimport INFINITY, ceil, fabs

from context cimport INVALID, TOO_LARGE, fail_with
from same_time cimport TIME_ROUNDING


cdef int payment_count(Context* ctx, double start, double end, double frequency) noexcept nogil:
    # A date that is counted back from the end has the end's rounding.
    cdef double count = ceil((end - start - TIME_ROUNDING * fabs(end)) * frequency)
    if not end > start:
        fail_with(ctx, INVALID, "{T} must be after the start %.9g, got %.9g", start, end, 0)
    elif not 0 < frequency < INFINITY:
        fail_with(ctx, INVALID, "frequency must be positive and finite, got %g", frequency, 0, 0)
    elif count > MAX_PAYMENTS:
        fail_with(ctx, TOO_LARGE, "the number of payments is limited to %g, got %g", MAX_PAYMENTS, count, 0)
    if ctx.status:
        return 0
    return <int> max(count, 1.0)
