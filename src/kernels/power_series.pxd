# A scalar convolution that is a convergent series on a span: k(span·x) = Σ terms[n]·x^(first + n·step − 1).
# Each routine returns False, as a kernel's operation does, when the terms cancel too much.

cdef enum:
    MAX_SERIES_TERMS = 96

cdef struct PowerSeries:
    int count
    double first, step
    double terms[MAX_SERIES_TERMS]

# As in kernel_projection.pxd.
cdef extern bint series_moments(const PowerSeries* series, double span, int count, double* out) noexcept nogil
cdef extern bint series_trace(const PowerSeries* series, double span, double* out) noexcept nogil
