# The bilinear form ⟨f, Ψh⟩ = −⟨f, w·h⟩ + ⟨Rᵀf, (I − (I + A)⁻¹)·Rᵀh⟩, from which every pointwise object follows.
# The first term is exact for the tables, so only the second, which is smoother, depends on the projection.
from context cimport Context
from curve cimport Curve
from resolvent cimport Resolvent
from section cimport Section

# The error that each entry of a matrix may have is the sum of three parts.
cdef struct Goal:
    double relative  # times the matrix's largest entry
    double of_bound  # times what that entry would be if nothing cancelled
    double absolute

# Matrices of f.columns rows: one for another section, or one for each scenario of a curve.
cdef struct Pairs:
    double* values
    double* errors
    double excess  # the largest error ÷ the goal, or 0 if none is over it
    bint at_floor  # a matrix misses the goal by an error that no larger size would remove

cdef extern int pair_sections(Context* ctx, Resolvent* resolvent, const Section* f, const Section* h, Goal goal,
                              Pairs* pairs) noexcept nogil
cdef extern int pair_with_curve(Context* ctx, Resolvent* resolvent, const Section* f, const Curve* curve,
                                Goal goal, Pairs* pairs) noexcept nogil
