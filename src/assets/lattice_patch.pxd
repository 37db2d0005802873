# One rectangle of a lattice, filled by interpolating log φ.
from context cimport Context
from lattice cimport Lattice

# The points (sign·j, k) for first_column ≤ j ≤ last_column and first_row ≤ k ≤ last_row.
cdef struct Patch:
    int sign
    int first_column, last_column
    int first_row, last_row

# Fill it, or leave it at 0 if the points around it are negligible. The squares of its errors are added to
# `squares`, one for each layer.
cdef extern int patch_fill(Context* ctx, Lattice* lattice, Patch patch, double* squares) noexcept nogil
# What the coefficient at (j, k) adds to a payoff's mean, for each unit of frequency times deviation.
cdef extern double lattice_mass(const Lattice* lattice, int layer, int j, int k) noexcept nogil
# The distance from (0, 0) to (j, k) in those units.
cdef extern double lattice_distance(const Lattice* lattice, int j, int k) noexcept nogil
