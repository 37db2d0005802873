# Where a scalar block is singular at s = 0, as fBm's is, K*·v has a spike there that polynomials miss slowly.
# The part of it that a rung misses joins the basis, as one more unknown e with K·e = √mass·ℓ for the kernel's
# profile ℓ. These unknowns come last, so each rung needs only their small Schur complement.
from cluster_mean cimport MeanTables
from complex_ldl cimport ComplexFactor
from context cimport Context
from ladder cimport RUNGS
from lanes cimport Lanes
from noise_tables cimport Tables
from symbol_tail cimport Couplings

cdef struct Spikes:
    const Tables* tables
    const Couplings* couplings
    const ComplexFactor* factor       # of I + A on the polynomials
    Lanes* solved                     # spikes × unknowns: L⁻¹ times each spike's column of A, for a mass of 1
    ComplexFactor complements[RUNGS]

# Given the first three members, fill in the rest in scratch memory, and add the spikes' share of
# log det₂(I + A) to RUNGS lanes. A lane's entry of `errors` becomes infinite if a pivot is not positive.
cdef extern int add_spike_determinants(Context* ctx, Spikes* spikes, Lanes* brackets,
                                       double* errors) noexcept nogil
# After that, add their share of ½⟨h, (I + A)⁻¹h⟩ for one of the mean's `columns`. `solved` is L⁻¹h.
cdef extern int add_spike_forms(Context* ctx, const Spikes* spikes, const MeanTables* mean, int column,
                                int columns, const Lanes* solved, Lanes* forms) noexcept nogil
