# With z = (I + A)⁻¹g, a change in A moves the bracket by tr((I + A)⁻¹∂A) and the mean's form by −⟨z, ∂A·z⟩.
# Extrapolation is linear, so all the rungs of both fold into one matrix, whose inner product with ∂A is the slope.
from carleman cimport Solution
from context cimport Context
from dynamics cimport Problem
from ladder cimport RUNGS
from lanes cimport Lanes
from legendre_level cimport Level

# The slopes of a solution's values. It is in scratch memory.
cdef struct Response:
    Lanes* matrix         # in A: packed, and halved on the diagonal, so that ⟨it, S⟩ is twice a plain sum
    Lanes* solution       # z, extrapolated
    Lanes* change         # z − x0, as the knots of x0 should see it
    Lanes* profile        # for a level with a spike: in ℓ,
    Lanes spikes[RUNGS]   # and in each rung's β

cdef extern int build_response(Context* ctx, const Problem* problem, const Level* level, const Solution* solution,
                               Response* response) noexcept nogil
