# log E exp(−zV) from a spectrum, on the continuous branch, for z off the real half-line below −1/μ₁.
from spectrum cimport Spectrum

cdef enum:
    LAPLACE_BLOCK = 8  # points that cost about as much as one

# At up to LAPLACE_BLOCK points. The errors are absolute.
cdef extern void spectrum_log_laplace(const Spectrum* spectrum, int count, const double complex* z,
                                      double complex* values, double* errors) noexcept nogil
