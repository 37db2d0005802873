from libc.math cimport INFINITY, ceil, fabs

from context cimport INVALID, TOO_LARGE, fail_with
from same_time cimport TIME_ROUNDING


cdef int payment_count(Context* ctx, double start, double end, double frequency) noexcept nogil:
    # A date that is counted back from the end has the end's rounding.
    cdef double count = ceil((end - start - TIME_ROUNDING * fabs(end)) * frequency)
    if not end > start:
        fail_with(ctx, INVALID, "{T} must be after the start %g, got %g", start, end, 0)
    elif not 0 < frequency < INFINITY:
        fail_with(ctx, INVALID, "frequency must be positive and finite, got %g", frequency, 0, 0)
    elif count > MAX_PAYMENTS:
        fail_with(ctx, TOO_LARGE, "frequency = %g gives %g payments, and a contract is limited to %g",
                  frequency, ceil((end - start) * frequency), MAX_PAYMENTS)
    if ctx.status:
        return 0
    return <int> max(count, 1.0)


cdef int check_payments_in_all(Context* ctx, double total) noexcept nogil:
    if total > MAX_PAYMENTS_IN_ALL:
        fail_with(ctx, TOO_LARGE, "the contracts have %g payments in all, and one call is limited to %g: "
                  "give a lower frequency, fewer dates or fewer contracts", total, MAX_PAYMENTS_IN_ALL, 0)
    return ctx.status
