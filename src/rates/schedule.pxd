# Regular payments, counted back from the end, so that any short period comes first.
from context cimport Context

cdef enum:
    MAX_PAYMENTS = 100000

# How many payments fall in (start, end]: at least 1, or 0 on failure. None is only a rounding after the start.
cdef extern int payment_count(Context* ctx, double start, double end, double frequency) noexcept nogil


cdef inline double payment_date(double end, double frequency, int count, int i) noexcept nogil:
    """The date of payment i, for 0 ≤ i < count."""
    return end - (count - 1 - i) / frequency
