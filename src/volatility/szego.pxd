# What a Legendre projection misses of log det(I + A), from the third order in K on. Where K has the leading term
# leading·τ^(α−1)/Γ(α), the symbol of I + A on [0, T] is (1 − r₁ξ^(−α))·(1 − r₂ξ^(−α)), and polynomial k has the
# local frequencies ξ = (2k + 1)/sin θ. So the tail is −Σ_j (r₁ʲ + r₂ʲ)·table[j − 3].
from ladder cimport RUNGS, Ladder
from lanes cimport Lanes

cdef enum:
    SZEGO_TERMS = 48

cdef struct SzegoTable:
    double terms[SZEGO_TERMS][RUNGS]  # for the polynomials beyond each rung

# r₁ + r₂ = b·sum_factor and r₁·r₂ = c·product_factor.
cdef struct Symbol:
    double sum_factor, product_factor

cdef struct SzegoSeries:
    int count
    Lanes total, product        # of the roots
    Lanes powers[SZEGO_TERMS]   # r₁ʲ + r₂ʲ, from j = 3

cdef extern void szego_table(const Ladder* ladder, double alpha, SzegoTable* table) noexcept nogil
cdef extern Symbol symbol_of(double leading, double alpha, double T) noexcept nogil
# The larger of |r₁| and |r₂|.
cdef extern double root_size(Symbol symbol, double complex b, double complex c) noexcept nogil
# Given the series' first three members, fill in its powers, and subtract it from the value at each rung.
cdef extern void szego_subtract(SzegoSeries* series, const SzegoTable* table, Lanes* rungs) noexcept nogil
# The derivatives of Σ powers[j]·weights[j] in the roots' total and product.
cdef extern void szego_slopes(const SzegoSeries* series, const double* weights, Lanes* by_total,
                              Lanes* by_product) noexcept nogil
