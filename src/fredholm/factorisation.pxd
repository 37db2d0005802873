# I + 2·Rᵀ·C·R on a number of Legendre terms, with w = R·Rᵀ: its Cholesky factor and its log determinant.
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
    double defect    # of quadrature, in the units of A
    double unexplained
    double edge      # about the largest eigenvalue that the projection misses

# What the projection misses at each rung: r₁ = tr A − tr A_p and r₂ = tr A² − tr A_p².
cdef struct Tails:
    const Ladder* ladder
    bint has_square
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
# r₂ is used only if its rounding, ε·tr A², is well under `tolerance`.
cdef extern void operator_tails(Projection* projection, const Operator* operator, double tolerance,
                                Tails* tails) noexcept nogil
# Overwrite `matrix`, n × n, with the factor of I + matrix. `excess[k]` receives pivot k² − 1 and `shortfall[k]`
# the amount by which that is under the diagonal entry, both to full relative accuracy. False on breakdown.
cdef extern bint factor_plus_identity(Context* ctx, int n, double* matrix, double* excess,
                                      double* shortfall) noexcept nogil
# Factorise in place of the operator's matrix, and extrapolate the log determinant.
cdef extern int factorise(Context* ctx, Projection* projection, Operator* operator, double rtol,
                          Factorisation* result) noexcept nogil
# Complete the ladder's `error` for the log determinant of I + z·A, |z| = size, whose rungs differ by `spread`.
# False if the top rung is better left as it is; the error is then that rung's.
cdef extern bint trust_logdet(const Tails* tails, double size, double edge, double spread,
                              double* error) noexcept nogil
# log(1 + x) − x
cdef extern double log1p_minus(double x) noexcept nogil
