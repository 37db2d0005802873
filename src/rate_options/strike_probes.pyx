from libc.math cimport INFINITY, fabs
from libc.stdlib cimport qsort

from option_claim cimport order_of

# A convention: of the payments' net value. Under it, about three deviations out or close to the least rate, a time
# value changes by so much more than the others that they would be refined for nothing.
cdef const double LEAST_TIME_VALUE = 1e-3


cdef int moneyness_order(const void* left, const void* right) noexcept nogil:
    return order_of((<Claim**> left)[0].net_value, (<Claim**> right)[0].net_value)


cdef void sort_by_moneyness(Py_ssize_t count, Claim** claims) noexcept nogil:
    cdef Py_ssize_t i
    cdef int k
    for i in range(count):
        claims[i].net_value = 0
        for k in range(claims[i].count):
            claims[i].net_value += claims[i].values[k]
    qsort(claims, count, sizeof(Claim*), moneyness_order)


cdef bint is_probe(const Claim* claim) noexcept nogil:
    return claim.bound > LEAST_TIME_VALUE * fabs(claim.net_value)


cdef inline double relative_change(const Claim* claim) noexcept nogil:
    return claim.change / claim.bound if claim.bound > 0 else INFINITY


cdef void share_changes(Py_ssize_t count, Claim** claims) noexcept nogil:
    cdef Py_ssize_t first = 0, end = count, i
    while first < count and not claims[first].unchecked:
        first += 1
    while end > first and not claims[end - 1].unchecked:
        end -= 1
    cdef double share = INFINITY
    if 0 < first and end < count:
        share = max(relative_change(claims[first - 1]), relative_change(claims[end]))
    for i in range(first, end):
        claims[i].change = share * fabs(claims[i].bound) if share < INFINITY else INFINITY
        claims[i].unchecked = False
