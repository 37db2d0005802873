# Where to put the line of integration for a strike far from the money. The integrand at the line's origin,
#     height(x) = k·(power − x) + log φ(x) + log |P(x)|,
# is convex in x on each side of the poles. Near its least the integrand hardly cancels, so an integral that is
# good to a share of its mass is good to that share of its value.
from context cimport Context
from marginal cimport Marginal
from payoff cimport Payoff, Side

cdef enum:
    MAX_MOMENTS = 96

# Rough values of log φ on the real axis, left of 0 or right of 1, which all the strikes on that side share.
cdef struct Moments:
    const Marginal* marginal
    Payoff payoff
    Side side
    double variance                 # of log S, roughly
    int count
    double distance[MAX_MOMENTS]    # from the nearer of 0 and 1, ascending
    double logarithm[MAX_MOMENTS]   # infinite where the moment is, or where it could not be computed

# Add moments until one is near the least height, or has a height under `enough`.
cdef extern int saddle_search(Context* ctx, Moments* moments, double k, double enough) noexcept nogil
# The moment of least height, or −1 if none is finite.
cdef extern int lowest_moment(const Moments* moments, double k) noexcept nogil
# The moment to integrate through: nearly as low, but as far as may be from any that explodes.
cdef extern int safest_moment(const Moments* moments, double k) noexcept nogil
cdef extern double moment_height(const Moments* moments, int i, double k) noexcept nogil
cdef extern double moment_x(const Moments* moments, int i) noexcept nogil
# About the second derivative of log φ there.
cdef extern double moment_variance(const Moments* moments, int i) noexcept nogil
