# The oscillating integral over one panel of the Fourier line, where the transform has been interpolated.
from context cimport Context
from payoff cimport Payoff

cdef enum:
    MAX_DEGREE = 16  # of the series on a panel
    MAX_ORDER = 24   # Gauss nodes on a stretch of a panel

# log φ(u) = u·(u − 1)·ψ on u = x + iy, with ψ a Chebyshev series in v over [low, high], and y = scale·sinh v.
cdef struct Series:
    double low, high
    int degree
    double complex* coefficients  # MAX_DEGREE + 1 for ψ, and as many for each of its slopes
    double turning                # the most that the integrand's logarithm changes for a unit of y

# Sums, for each strike, of ∫ Re[exp(−iyk − level)·φ·P] dy and of its slopes.
cdef struct Waves:
    Payoff payoff
    double x, level, scale
    int columns  # 1 + the number of slopes
    Py_ssize_t count
    const double* k
    double* sums  # count × columns

    double mass            # the integral of the integrand's modulus so far
    double relative_error  # of the quadrature, as a share of the mass
    int order
    double turn            # the radians that a stretch may turn through
    double nodes[MAX_ORDER]
    double weights[MAX_ORDER]

# Given the first group of members: clear the sums, and choose a rule that is good to this share of the mass.
cdef extern void waves_open(Waves* waves, double rtol) noexcept nogil
# Whether the panel takes few enough stretches to be worth integrating.
cdef extern bint waves_can_add(const Waves* waves, const Series* series) noexcept nogil
cdef extern int waves_add(Context* ctx, Waves* waves, const Series* series) noexcept nogil
cdef extern Py_ssize_t waves_workspace(int columns) noexcept nogil
