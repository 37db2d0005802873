# Regular payments, counted back from the end, so that any short period comes first.
from context cimport Context

cdef enum:
    # Conventions: daily payments for over two centuries, and about a gigabyte of work space.
    MAX_PAYMENTS = 100000  # of one contract
    MAX_PAYMENTS_IN_ALL = 20000000  # of one call

# How many payments fall in (start, end]: at least 1, or 0 on failure. None is only a rounding after the start.
cdef extern int payment_count(Context* ctx, double start, double end, double frequency) noexcept nogil
# Fails if the contracts of one call have too many between them.
cdef extern int check_payments_in_all(Context* ctx, double total) noexcept nogil


cdef inline double payment_date(double end, double frequency, int count, int i) noexcept nogil:
    """The date of payment i, for 0 ≤ i < count."""
    return end - (count - 1 - i) / frequency
