# The bracket's growth under a strong reversion, where the terms of complex_roots.pyx cancel to rounding.
from complex_poles cimport Poles
from complex_roots cimport Spectrum

# Replace the spectrum's growth and its size, if this way applies. `strength` is 2aν².
cdef extern void revert_growth(const Poles* poles, double complex b, double complex strength,
                               Spectrum* spectrum) noexcept nogil
