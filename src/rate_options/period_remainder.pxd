# The part of ∫r over a compounded period that is too fine for the mesh. It is the sum of many small chi-squares,
# whose mean and variance are known from tr C and tr C², where C is the covariance of the period's own noise.
from bond_forms cimport Remainder
from bond_system cimport BondSystem
from context cimport Context

# For the period that the first `nodes` of the future mesh span, whose length is `span`, and for m columns.
cdef extern int period_remainder(Context* ctx, const BondSystem* system, int nodes, double span, int m,
                                 Remainder* remainder, double* variance_error) noexcept nogil
