# The distribution of V from one spectrum. Each side of the mean is cut into bands, and all the points of a band
# share one contour. The bands depend on the spectrum alone, and are built on demand in kept memory.
from context cimport Context
from contour cimport Contour, Estimate
from spectrum cimport Spectrum

cdef enum Side:
    LEFT = 0
    RIGHT = 1

# What is asked of a tail: the `order` of contour.pxd.
cdef enum Order:
    DENSITY = 0
    PROBABILITY = 1
    PAYOFF = 2

cdef struct Band:
    double inner, outer  # its ends, the one nearer the mean first
    double outer_tilt    # the c for which V weighted by exp(cV) has the mean `outer`
    double vertex
    double log_bound     # an upper bound on log E exp(vertex·V)
    bint beyond          # the last band, where only a bound is known
    int index
    Contour contour      # built once its count is positive
    Estimate edge_tail   # the tail at `outer`, once its error is at least 0
    Estimate root_integral  # the same for root_option.pyx's integral over the band
    Band* previous
    Band* next

cdef struct Inversion:
    Spectrum spectrum
    double mean, deviation
    Band* first[2]
    double* root_rule  # root_option.pyx's nodes and weights, or NULL until it has made them

# Start on the spectrum, which has been built in place and is not of a constant.
cdef extern void inversion_open(Inversion* inversion) noexcept nogil
# The band after this one, or the first of the side if it is NULL. NULL on failure.
cdef extern Band* next_band(Context* ctx, Inversion* inversion, Side side, Band* band) noexcept nogil
# The band that holds x. NULL on failure.
cdef extern Band* band_of(Context* ctx, Inversion* inversion, double x) noexcept nogil
# Chernoff's bound on the probability of the tail past x.
cdef extern double tail_bound(const Band* band, double x) noexcept nogil
# The tail on the band's side, at a point of the band.
cdef extern Estimate band_tail(Context* ctx, Inversion* inversion, Band* band, double x,
                               Order order) noexcept nogil
# The tail on either side, at any x.
cdef extern Estimate inversion_tail(Context* ctx, Inversion* inversion, Side side, double x,
                                    Order order) noexcept nogil
# E (V + offset)^q for q > 0.
cdef extern Estimate inversion_moment(Context* ctx, const Inversion* inversion, double offset,
                                      double q) noexcept nogil


cdef inline Side side_of(const Inversion* inversion, double x) noexcept nogil:
    return RIGHT if x > inversion.mean else LEFT


cdef inline Side band_side(const Band* band) noexcept nogil:
    return RIGHT if band.vertex > 0 else LEFT
