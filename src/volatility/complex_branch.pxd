# The branch of the closed form's logarithm. A determinant gives the bracket only up to a multiple of 2πi, and the
# transform has half of it. The right one is continuous in the horizon, from 0.
from complex_poles cimport Poles
from complex_roots cimport Spectrum
from context cimport Context
from dynamics cimport Exponent

# The imaginary part of the bracket less growth·T, to within 1; or +∞ if rounding hides it. The moment at the real
# parts must be finite at every horizon. The cost is cubic in the poles.
cdef extern double steady_phase(Context* ctx, const Poles* poles, Exponent point, const Spectrum* spectrum,
                                double T) noexcept nogil
