# A kernel such as fBm's is singular at s = 0, so K*v has a spike there that polynomials miss slowly. The spike has
# one shape for every v, and its size is ⟨ℓ, v⟩ for the kernel's profile ℓ. Eliminating it exactly turns A into
# A − β·ℓ·ℓᵀ, where β is b² times the squared norm that a rung misses of K*e_0. The rest converges as usual.
from carleman cimport Solution
from context cimport Context
from lanes cimport Lanes
from legendre_level cimport Level

# Correct the bracket and the mean's form at each rung, and fill in the solution's `spike`.
cdef extern int correct_for_spike(Context* ctx, const Level* level, Solution* solution, Lanes* brackets,
                                  Lanes* forms) noexcept nogil
# After that, the same for the form at each size.
cdef extern void correct_every_form(const Level* level, const Solution* solution, Lanes* forms) noexcept nogil
