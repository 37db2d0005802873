# Arithmetic on series: n consecutive rows of lanes, each lane one path's values in time.

# out += factor·x·y
cdef extern void series_add_product(Py_ssize_t n, double factor, const double* x, const double* y,
                                    double* out) noexcept nogil
# out (one row) += the sum over time of x·y, or of x if y is NULL.
cdef extern void series_dot(Py_ssize_t n, const double* x, const double* y, double* out) noexcept nogil
# y += factors·x, for one row of factors.
cdef extern void series_axpy(Py_ssize_t n, const double* factors, const double* x, double* y) noexcept nogil
# In place.
cdef extern void series_sqrt(Py_ssize_t n, double* x) noexcept nogil
# Replace each row by the sum of the rows up to it.
cdef extern void series_accumulate(Py_ssize_t n, double* x) noexcept nogil
# Replace x by factor·exp(x).
cdef extern void series_exp(Py_ssize_t n, double factor, double* x) noexcept nogil
