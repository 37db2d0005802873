# Putting times in order.

# Sort in place, drop repeats, and return how many are left.
cdef extern Py_ssize_t sort_distinct(Py_ssize_t n, double* x) noexcept nogil
# The first position in the ascending x whose entry is at least `value`, or n.
cdef extern Py_ssize_t position_of(Py_ssize_t n, const double* x, double value) noexcept nogil
