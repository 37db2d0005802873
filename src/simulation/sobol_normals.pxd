# Standard normals from points in the unit cube.
from libc.stdint cimport uint64_t

# The points lie on a lattice of this `spacing`. Each coordinate is moved at random within its cell, which makes it
# exactly uniform, tails included, and is then replaced by its normal quantile. `number` tells apart the calls of a
# run.
cdef extern void sobol_normals(uint64_t seed, uint64_t number, double spacing, Py_ssize_t count,
                               double* points) noexcept nogil
