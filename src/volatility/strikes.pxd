# The strikes of one expiry while their values are refined, and the error that each is allowed.
from context cimport Context
from fourier cimport Line
from marginal cimport Marginal
from payoff cimport Payoff, Side

cdef struct Strike:
    double k          # log(K/F), which is −∞ for a strike of 0
    Side side         # where the payoff is
    double value      # over the forward
    double shortfall  # how far a vanilla is under its upper bound, to its own relative accuracy
    double error
    double allowed    # error, which is 0 for a volatility that has no digit yet
    double deviation  # σ√T, for a volatility
    int attempts      # the lines that have been chosen for this strike's sake

cdef struct Smile:
    const Marginal* marginal
    Payoff payoff
    bint volatilities  # the values are wanted as implied volatilities
    double tolerance   # as in european.pxd
    double unit        # what the tolerance on a value is relative to
    Py_ssize_t count
    Strike* strikes
    double* slopes     # count × the marginal's slopes

# Some of the strikes, and the error to ask of a line for each.
cdef struct Selection:
    Py_ssize_t count
    Py_ssize_t* members
    double* tolerances

# The error that a strike would be allowed if this were its value.
cdef extern double allowed_at(const Smile* smile, double k, double value) noexcept nogil
# A value under which no more digits are owed.
cdef extern double negligible_value(const Smile* smile) noexcept nogil
# Integrate along a line. Each strike selected takes the result, if it is the best so far.
cdef extern int value_strikes(Context* ctx, Smile* smile, const Line* line,
                              const Selection* selection) noexcept nogil
