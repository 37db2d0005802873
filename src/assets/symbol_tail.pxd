# What the Legendre terms beyond each rung add to the transform, if each is given the kernel's symbol s at its
# local frequencies. The operators of cluster_galerkin.pxd then become matrices:
#     A₁ = −B·s − (B·s̄)ᵀ,   A = A₁ + s̄ᵀ·C·s,   h = (b − s̄ᵀ·pull)·g.
from context cimport Context, zeros
from lanes cimport LANES, Lanes
from tail_rule cimport TailRule

# Which entries of a block-diagonal dim × dim matrix can be other than 0: those of column i are in the rows
# first[i] … first[i] + slots[i] − 1.
cdef struct Pattern:
    int dim, most
    int* first
    int* slots

# The matrices of LANES points of the transform. The loading L has been moved from the kernel into them.
cdef struct Couplings:
    const Pattern* pattern
    int outputs
    Lanes* feedback  # b: dim × outputs
    Lanes* pull      # Lᵀ·c: dim × outputs
    Lanes* B         # b·L
    Lanes* C         # Lᵀ·c·L

# Add the tail of log det(I + A) − tr A + ½·tr A₁² to RUNGS lanes, and its error to `errors` (LANES).
# That is infinite if the real part of some I + A is not positive. `symbols` is TAIL_NODES × dim × dim.
cdef extern int add_symbol_tail(Context* ctx, const TailRule* rule, const double complex* symbols,
                                const Couplings* couplings, Lanes* rungs, double* errors) noexcept nogil
# Add the tail of ½⟨h, (I + A)⁻¹h⟩ − ½‖b·g‖² to RUNGS lanes, for a g whose spectrum is in `spectrum`:
# TAIL_NODES × outputs × outputs × RUNGS.
cdef extern int add_jump_tail(Context* ctx, const double complex* symbols, const Couplings* couplings,
                              const double* spectrum, Lanes* rungs) noexcept nogil


cdef inline Lanes* new_lanes(Context* ctx, Py_ssize_t count) noexcept nogil:
    """Zeros, in scratch memory."""
    return <Lanes*> zeros(ctx, 2 * LANES * count)
