# The integral V as a sum of independent non-central chi-squares, at each rung of a ladder:
#     log E exp(−zV) = −(m/2)·[Σ log(1 + z·μ) + tail] − z·[Σ b/(1 + z·μ) + missed].
from context cimport Context
from curve cimport Curve
from factorisation cimport Tails
from ladder cimport RUNGS, Ladder
from projection cimport Projection
from weight cimport Weight

cdef struct Rung:
    int count
    double* values  # μ, twice the eigenvalues of √w·C·√w, descending
    double* loads   # b, or NULL if the mean is 0
    double missed

cdef struct Spectrum:
    int rungs  # 1 for a finite sum, which is exact
    int columns
    Rung rung[RUNGS]
    Tails tails
    Ladder determinant, mean
    double edge, defect

# Build it in kept memory, for a curve with one scenario.
cdef extern int spectrum_build(Context* ctx, Spectrum* spectrum, Projection* projection, const Weight* weight,
                               double T, const Curve* curve, int size) noexcept nogil
# Its scratch memory, in doubles.
cdef extern double spectrum_workspace(const Curve* curve, double size) noexcept nogil
# The cumulant of this order over (order − 1)!·unit^order.
cdef extern double spectrum_cumulant(const Spectrum* spectrum, int order, double unit,
                                     double* error) noexcept nogil
# The mean and variance of V weighted by exp(−zV), at the top rung.
cdef extern void spectrum_tilt(const Spectrum* spectrum, double z, double* mean,
                               double* variance) noexcept nogil


cdef inline bint is_finite_sum(const Spectrum* spectrum) noexcept nogil:
    return spectrum.rungs == 1


cdef inline double least_value(const Spectrum* spectrum) noexcept nogil:
    """Where the support of V begins: only a finite sum can leave part of the mean without noise."""
    return spectrum.rung[0].missed if is_finite_sum(spectrum) else 0


cdef inline bint may_explode(const Spectrum* spectrum, double tilt) noexcept nogil:
    """Whether an eigenvalue that the projection misses may make E exp(tilt·V) far larger, or infinite."""
    return tilt * spectrum.edge > 0.5


cdef inline double load_of(const Rung* rung, int k) noexcept nogil:
    return rung.loads[k] if rung.loads != NULL else 0


cdef inline double tail_value(const Spectrum* spectrum, int rung) noexcept nogil:
    """μ for the one chi-square that stands for the tail."""
    return spectrum.tails.second[rung] / spectrum.tails.first[rung] if spectrum.tails.first[rung] > 0 else 0


cdef inline double largest_value(const Spectrum* spectrum) noexcept nogil:
    return max(spectrum.rung[0].values[0] if spectrum.rung[0].count else 0, tail_value(spectrum, 0))
