# The transform of dynamics.pxd by Galerkin at one level, for one node in each lane.
from complex_ldl cimport ComplexFactor
from context cimport Context
from dynamics cimport Exponent, Problem
from ladder cimport RUNGS
from lanes cimport Lanes
from legendre_level cimport Level
from marginal cimport Node
from szego cimport SzegoSeries

cdef enum:
    MAX_LANES = 4

cdef struct Lane:
    Exponent point
    double complex value    # as in a Node
    double error
    double complex bracket
    bint mean_extrapolated  # or else the top rung was better left as it is
    bint curve_limited      # most of the error comes from the pieces of x0

# For a level with a spike; see origin_layer.pxd. The arrays are by rung.
cdef struct Spike:
    Lanes* solved                # L⁻¹ℓ
    Lanes gains[RUNGS]           # the inverse gains this times y·yᵀ, for y = (I + A)⁻¹ℓ
    Lanes sizes[RUNGS]           # ⟨ℓ, z⟩
    Lanes bracket_slopes[RUNGS]  # in β

# The factorisation is in scratch memory.
cdef struct Solution:
    int count
    Lane lanes[MAX_LANES]
    ComplexFactor factor
    Lanes* solved  # L⁻¹g
    SzegoSeries series
    Spike spike

cdef extern int carleman_solve(Context* ctx, const Problem* problem, const Level* level, int count,
                               Node* const* nodes, Solution* solution) noexcept nogil
