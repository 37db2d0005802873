# I + 2·Rᵀ·C·R on a number of Legendre terms, with w = R·Rᵀ: its Cholesky factor and its log determinant.
from libc.math cimport log1p

from context cimport Context
from ladder cimport RUNGS, Ladder
from projection cimport Projection
from weight cimport Weight

# A = 2·Rᵀ·C·R, projected.
cdef struct Operator:
    int size, rank, unknowns
    double* matrix   # the lower triangle
    double trace     # of the whole of A
    double square    # tr A², or −1 if it is not known
    double square_error
    double defect    # of quadrature, in the units of A
    double unexplained  # the part of the missed trace that does not fall as the kernel's orders say
    double edge      # about the largest eigenvalue that the projection misses

# What the projection misses at each rung: r₁ = tr A − tr A_p and r₂ = tr A² − tr A_p².
cdef struct Tails:
    const Ladder* ladder
    bint has_square
    double square_error
    double first[RUNGS]
    double second[RUNGS]
    double unexplained  # the part of r₁ that does not fall as the kernel's orders say

cdef struct Factorisation:
    int size, rank, unknowns
    double* lower
    double edge, defect
    double logdet, error

# Assemble A in scratch memory. The projection must have reached `size`.
cdef extern int operator_build(Context* ctx, const Projection* projection, const Weight* weight, int size,
                               Operator* operator) noexcept nogil
# r₂ is used only if the error of tr A² is well under `tolerance`.
cdef extern void operator_tails(Projection* projection, const Operator* operator, double tolerance,
                                Tails* tails) noexcept nogil
# Overwrite `matrix`, n × n, with the factor of I + matrix. `rise[k]` receives pivot k² − 1 and `shortfall[k]`
# the amount by which that is under the diagonal entry, both to full relative accuracy. False on breakdown.
cdef extern bint factor_plus_identity(Context* ctx, int n, double* matrix, double* rise,
                                      double* shortfall) noexcept nogil
# Factorise in place of the operator's matrix, and extrapolate the log determinant. If the factorisation breaks
# down, `result.lower` is NULL and no failure is recorded.
cdef extern int factorise(Context* ctx, Projection* projection, Operator* operator, double rtol,
                          Factorisation* result) noexcept nogil
# Complete the ladder's `error` for the log determinant of I + z·A, |z| = size, whose rungs differ by `spread`.
# False if the top rung is better left as it is; the error is then that rung's.
cdef extern bint trust_logdet(const Tails* tails, double size, double edge, double spread,
                              double* error) noexcept nogil
# What the tail's log determinant, as one scaled chi-square, falls short of r₁ at a rung; and its derivatives in
# r₁, r₂.
cdef extern double tail_shortfall(const Tails* tails, int rung) noexcept nogil
cdef extern void tail_shortfall_slopes(const Tails* tails, int rung, double* in_first,
                                       double* in_second) noexcept nogil
# In doubles, for `operator_build` and `factorise`.
cdef extern double factorisation_workspace(double size, double dim) noexcept nogil
# log(1 + x) − x
cdef extern double log1p_minus(double x) noexcept nogil


cdef inline double square_tolerance(const Operator* operator, double rtol) noexcept nogil:
    """log det ≥ log(1 + tr A), which is all that is known of it before the factorisation."""
    return rtol * log1p(operator.trace)
