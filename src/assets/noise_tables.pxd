# K = Diagonal(blocks) on the Legendre polynomials of the noise: all that does not depend on the loading, on ρ or
# on the point of the transform. An unknown is a pair (degree, noise), ordered by degree first.
from context cimport Context
from kernel cimport Kernel, Variation
from ladder cimport RUNGS, Ladder
from symbol_tail cimport Pattern
from tail_rule cimport TailRule

cdef enum:
    LEVELS = 11  # the sizes 16, 24, 32, 48, … 512

# What the projection leaves of one row of K.
cdef struct Remainder:
    double edge         # about the largest eigenvalue of its covariance that is missed
    double layer        # and that of a boundary layer which is too thin for the polynomials, if there is one
    double defect       # quadrature's error in the trace and the leading entries
    double unexplained  # the missed trace that neither the symbol nor the ladder accounts for

# The tables at one size, in kept memory.
cdef struct Tables:
    int size, unknowns
    int length     # the terms that are kept of each K·e_k
    int width      # of `images`
    int terms      # 2·most + most², for the pattern's `most` slots
    double T       # what they were assembled for: 1 for a homogeneous kernel, and negative before they are
    bint is_stiff  # some rate of the kernel is above the lowest rung, so the error is not yet a sum of powers
    int* start     # each noise's place in a row of `images`; see `image_column`
    double* images  # length × width: the coefficients of K[row, noise]·e_k, and of the profiles of spikes
    # For each entry ((j, i), (k, i′)) of the packed lower triangle, and each slot s of i and s′ of i′:
    # ⟨e_j, K[s′, i′]·e_k⟩, then ⟨K[s, i]·e_j, e_k⟩, then ⟨K[s, i]·e_j, K[s′, i′]·e_k⟩.
    double* entries
    double* trace    # dim × dim: ∫∫K·Kᵀ
    double* missed   # dim × dim × RUNGS: that, less its projection
    double* crossed  # (dim·most)² × RUNGS: the traces of the products of two projected entries of K
    double complex* symbols  # TAIL_NODES × dim × dim
    Remainder* remainders    # dim
    int spikes           # how many noises have one; see noise_spikes.pxd
    int* spiked          # those noises
    double* overlaps     # dim × width: the products of such a noise's profile with each of the images
    double* root_masses  # dim × RUNGS: the norm of what each rung misses of its K*·e_0
    Ladder ladder, mean_ladder
    TailRule tail

cdef struct NoiseBasis:
    int count
    const Kernel** blocks
    Variation* variations  # of each block
    int* block_of          # each noise
    Pattern pattern
    bint homogeneous       # then the tables are for T = 1, and a noise's column scales as T to its block's order
    bint moves_orders      # it serves a derivative in an order, whose error has logarithms of the size
    Tables* levels[LEVELS]

# For expiries up to `horizon`, in scratch memory.
cdef extern int noise_basis_open(Context* ctx, NoiseBasis* basis, int count, const Kernel** blocks,
                                 double horizon) noexcept nogil
cdef extern bint level_fits(const NoiseBasis* basis, int level) noexcept nogil
# The first level that can follow the kernel's oscillation up to T, or the last that fits.
cdef extern int first_level(const NoiseBasis* basis, double T) noexcept nogil
# NULL on failure.
cdef extern const Tables* tables_at(Context* ctx, NoiseBasis* basis, int level, double T) noexcept nogil


cdef inline int level_size(int level) noexcept nogil:
    return (24 if level % 2 else 16) << (level // 2)


cdef inline int image_column(const Tables* tables, const Pattern* pattern, int noise, int slot,
                             int degree) noexcept nogil:
    return tables.start[noise] + (slot * tables.size + degree) * pattern.slots[noise]


cdef inline int profile_column(const Tables* tables, int noise) noexcept nogil:
    """For a noise with a spike, whose block is scalar."""
    return tables.start[noise] + tables.size
