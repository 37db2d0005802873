# A lattice's Fourier series, summed over the outer frequency and integrated exactly along the inner coordinate.
from lattice cimport Lattice
from plane_put cimport SlicedLaw

# This rewrites the lattice's values as a series in cosines and sines, so call it once.
cdef extern SlicedLaw lattice_law(Lattice* lattice) noexcept nogil
# If an axis of such a lattice is a point, make `law` that of a copy in which the point is spread wider than the
# true law can be, and return True. What that changes in a price bounds the error of taking it as a point.
cdef extern bint widened_law(const Lattice* lattice, Lattice* copy, SlicedLaw* law) noexcept nogil
