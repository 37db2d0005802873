# The discounted density of default at s, P̃(t, s)·Ẽˢ[λ_s], under the risky forward measure of s.
# What is smooth in s is tabulated once, against x = ((s − t)/(last − t))^⅓, which tames the (s − t)^(2H) at its
# start. The curves, with their kinks and jumps, are evaluated exactly.
from chebyshev_table cimport Table
from context cimport Context
from forward_moments cimport ForwardMeasures
from quadratic_rate cimport QuadraticRate
from rate_model cimport RateModel
from shift cimport Shift
from weight cimport Weight

# The default intensity λ = tr(XᵀQX) + shift, on the short rate's own X.
cdef struct Hazard:
    const double* Q
    Shift shift

cdef struct DefaultDensity

# The random part of one quadratic rate's exponent: the risky curve's own, or one that a fit takes away.
cdef struct Exponent:
    const DefaultDensity* density
    QuadraticRate rate
    double sign            # with which it discounts
    double share           # of its forward rate that is part of λ
    double base, base_error  # its value at t, which is not 0 for a fit
    Table table
    int stretches          # the table's first panels
    double* stretch_ends
    double* levels         # stretches × scenarios: the size of the exponent at the earliest maturity in each

cdef struct DefaultDensity:
    RateModel risky
    const Hazard* hazard
    double first, last     # maturities
    int exponent_count
    Exponent* exponents
    # Where λ's matrix is no multiple of the risky one, its mean needs a table of x² times the forward moments.
    bint has_moments
    Weight probe
    ForwardMeasures measures
    Table moments
    double least_rate

# At some points, × scenarios.
cdef struct DensityPoints:
    double* bonds          # P̃
    double* hazards        # Ẽ[λ]·ds/dx
    double* hazard_errors  # what the table of moments leaves in those

# The model with the short rate r + λ, in scratch memory.
cdef extern int risky_model(Context* ctx, const RateModel* model, const Hazard* hazard,
                            RateModel* risky) noexcept nogil
# For maturities from `first` to `last`, both after t. It is in scratch memory, and must not be moved. The values
# of the hazard's curves may change afterwards.
cdef extern int density_open(Context* ctx, DefaultDensity* density, const RateModel* model, const Hazard* hazard,
                             double first, double last) noexcept nogil
# The x at which the density is not smooth, ascending, with the given dates among them. In scratch memory.
cdef extern double* density_breaks(Context* ctx, const DefaultDensity* density, Py_ssize_t date_count,
                                   const double* dates, Py_ssize_t* count) noexcept nogil
# out (n × scenarios) = the part of −log P̃ that is known exactly, from `start` to each of the ascending times.
cdef extern int known_exponents(Context* ctx, const DefaultDensity* density, double start, int n,
                                const double* times, double* out) noexcept nogil
# At ascending x between two neighbouring breaks, given `known_exponents` from t to a time `start` before them.
cdef extern int density_at(Context* ctx, const DefaultDensity* density, double start, const double* known, int n,
                           const double* x, DensityPoints out) noexcept nogil
# What the tables leave near x, for one scenario, in log P̃ and in the integral of λ's mean.
cdef extern void density_errors(const DefaultDensity* density, double x, Py_ssize_t scenario, double* in_bond,
                                double* in_hazard) noexcept nogil
cdef extern double place_of(const DefaultDensity* density, double date) noexcept nogil


cdef inline double date_at(const DefaultDensity* density, double x) noexcept nogil:
    return min(density.risky.t + (density.last - density.risky.t) * x * x * x, density.last)
