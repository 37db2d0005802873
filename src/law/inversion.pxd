# Partial moments of V from its transform, along a contour through the saddle point.
from spectrum cimport Spectrum

# E[(V − x)₊^power] if `upper`, else E[(x − V)₊^power]; the power 0 gives a probability, and −1 the density.
# The side given should be the one that does not hold the mean, unless x = 0. V must not be constant.
cdef extern double partial_moment(const Spectrum* spectrum, double x, double power, bint upper,
                                  double* error) noexcept nogil
