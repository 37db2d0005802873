# The first level only checks the second. What a mesh changes in an option, relative to its time value, grows
# smoothly with the distance from the money. So of the claims on one schedule, only the outermost are valued at the
# first level, and those between them take the larger of their relative changes.
from option_claim cimport Claim

cdef extern void sort_by_moneyness(Py_ssize_t count, Claim** claims) noexcept nogil
# Whether a claim that has been valued can vouch for those nearer the money.
cdef extern bint is_probe(const Claim* claim) noexcept nogil
# At the second level, give each sorted claim that is `unchecked` its change.
cdef extern void share_changes(Py_ssize_t count, Claim** claims) noexcept nogil
