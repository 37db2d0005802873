# Quadrature over the frequencies that the Legendre terms from some size on stand for. Term k has the local
# frequency k/√(x·(1 − x)) at x in the unit interval. One set of nodes serves every rung of a ladder: the near ones
# interpolate between the rungs' own frequencies, and the far ones are a Gauss rule for all that lies beyond.
from ladder cimport RUNGS, Ladder

cdef enum:
    NEAR_NODES = 10
    FAR_NODES = 12
    TAIL_NODES = 22
    TAIL_CHECKS = 4

cdef struct TailRule:
    double order
    double border   # the frequency between near and far
    double stretch  # a far frequency is border·v^(−stretch)
    double nodes[TAIL_NODES]  # log(frequency ÷ border) if near, and v if far
    double barycentric[TAIL_NODES]
    double frequencies[TAIL_NODES]
    # For (1/π)·∫ F(ξ)·√(1 − (2·size/ξ)²) dξ over ξ > 2·size, which sums F over the terms and over x. F is of the
    # third order in the symbol.
    double weights[TAIL_NODES][RUNGS]
    double checks[TAIL_NODES][TAIL_CHECKS]  # the sums that `tail_error` takes

# For a symbol that falls as ξ^(−order).
cdef extern void tail_rule_build(TailRule* rule, const Ladder* ladder, double order) noexcept nogil
cdef extern double tail_error(const double complex* checks) noexcept nogil
# The weights for (1/π)·∫ q(ξ)/ξ² dξ from a frequency on, which sums q over the spectrum of a unit jump.
cdef extern void jump_weights(const TailRule* rule, double frequency, double* weights) noexcept nogil
