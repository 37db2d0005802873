# The complex symmetric counterpart of scattering.pxd, where no square root of G exists:
#     E[killing·f(Y_end) | Y_start = y] = exp(−ℓ/2 − yᵀ·P·y/2)·E f(N(F·y, G)).
# Matrices are row-major. Only the first `active` states take noise; the others carry a known curve.
from context cimport Context, zeros

# dY = drift·Y dt + noise dW, killed at the rate ½·Yᵀ·outputᵀ·weighted·Y.
cdef struct ComplexSystem:
    int size, active, outputs
    const double complex* drift       # size × size
    const double complex* covariance  # noise·noiseᵀ, size × size
    const double complex* output      # outputs × size
    const double complex* weighted    # a symmetric matrix times `output`
    double speed                      # a bound on the rates of the system and of its killing

cdef struct ComplexInterval:
    int size, active
    double complex* change      # F − I, which keeps the digits of the slow states
    double complex* covariance  # G
    double complex* cost        # P
    double complex logdet       # ℓ, on the branch that is continuous in the length
    double growth               # how much the eliminations magnified rounding; +∞ if the mean is not finite

# What an interval makes of a cost that follows it, with W = (I + G·later)⁻¹. Each matrix is size × size.
cdef struct PulledBack:
    double complex* weighting  # W − I
    double complex* moved      # W·F − I
    double complex* work
    double complex logdet      # of W⁻¹
    double growth

# c (m × n) += alpha·op(a)·op(b), with inner dimension k. The matrices are contiguous.
cdef extern void add_complex_product(Context* ctx, bint transpose_a, bint transpose_b, int m, int n, int k,
                                     double alpha, const double complex* a, const double complex* b,
                                     double complex* c) noexcept nogil
# The phase of det(I + G·later) to within 1, given that product; +∞ if the mean is not finite. All four are n × n.
cdef extern double continuous_phase(int n, int active, const double complex* G, const double complex* later,
                                    const double complex* product, double complex* work) noexcept nogil
# Both are in scratch memory.
cdef extern int complex_interval_open(Context* ctx, int size, int active, ComplexInterval* interval,
                                      PulledBack* pulled) noexcept nogil
# `pulled` is used as workspace.
cdef extern int complex_interval_solve(Context* ctx, const ComplexSystem* system, double length,
                                       ComplexInterval* interval, PulledBack* pulled) noexcept nogil
# cost += Fᵀ·later·W·F. `cost` may be `later`.
cdef extern void complex_pull_back(Context* ctx, const ComplexInterval* interval, const double complex* later,
                                   PulledBack* pulled, double complex* cost) noexcept nogil


cdef inline double complex* complex_zeros(Context* ctx, Py_ssize_t count) noexcept nogil:
    return <double complex*> zeros(ctx, 2 * count)
