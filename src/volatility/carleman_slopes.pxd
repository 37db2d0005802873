from carleman cimport Solution
from context cimport Context
from dynamics cimport Problem
from legendre_level cimport Level
from marginal cimport Node

# The slopes of each lane's value, from the factorisation that gave it. A NULL node is left out.
cdef extern int carleman_slopes(Context* ctx, const Problem* problem, const Level* level, const Solution* solution,
                                Node* const* nodes) noexcept nogil
