# Draws of V with no paths: its largest terms exactly, and the rest as one shifted gamma variable with the
# right first three cumulants.
from libc.stdint cimport uint64_t

from context cimport Context
from law cimport Law

cdef extern from *:
    const double DRAW_TOLERANCE "1e-4"  # the `error` beyond which callers report it

cdef struct Variates:
    int count, columns
    double* scales  # √(μ/2)
    double* shifts  # √b
    double constant, shape, scale
    double error    # of the variance, relative

# Plan in kept memory.
cdef extern int variates_plan(Context* ctx, Law* law, Variates* variates) noexcept nogil
# Draw number i depends on the seed and on i alone.
cdef extern void variates_draw(const Variates* variates, uint64_t seed, uint64_t first, Py_ssize_t count,
                               double* out) noexcept nogil
