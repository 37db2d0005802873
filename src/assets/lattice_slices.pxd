# A lattice's Fourier series, summed over the outer frequency and integrated exactly along the inner coordinate.
from lattice cimport Lattice
from plane_put cimport SlicedLaw

# This rewrites the lattice's values as a series in cosines and sines, so call it once.
cdef extern SlicedLaw lattice_law(Lattice* lattice) noexcept nogil
