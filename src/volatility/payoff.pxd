# Payoffs on the asset over its forward, S, with k = log(K/F) and φ(u) = E S^u. Right of its poles, each is worth
#     (1/π) ∫₀^∞ Re[exp(k·(power − u))·φ(u)·P(u)] dy      on the line u = x + iy,
# and further left that integral lacks the residues of the poles passed.
from libc.math cimport exp, expm1

from complex_math cimport reciprocal

cdef enum Payoff:
    VANILLA = 0  # (S − K)⁺ above the strike and (K − S)⁺ below it:  P = 1/(u·(u − 1))
    CASH = 1     # 1 on one side of the strike:                      P = 1/u
    ASSET = 2    # S on one side of the strike:                      P = 1/(u − 1)
    DENSITY = 3  # of log S at k:                                    P = 1
    ASSET_DENSITY = 4  # K times that, which is the density under the asset's own measure

cdef enum Side:
    BELOW = 0
    ABOVE = 1


cdef inline bint is_density(Payoff payoff) noexcept nogil:
    return payoff == DENSITY or payoff == ASSET_DENSITY


cdef inline double complex payoff_transform(Payoff payoff, double complex u) noexcept nogil:
    if payoff == VANILLA:
        return reciprocal(u * (u - 1))
    if payoff == CASH:
        return reciprocal(u)
    if payoff == ASSET:
        return reciprocal(u - 1)
    return 1


cdef inline int payoff_poles(Payoff payoff) noexcept nogil:
    if payoff == VANILLA:
        return 2
    return 0 if is_density(payoff) else 1


cdef inline double payoff_power(Payoff payoff) noexcept nogil:
    return 0 if payoff == CASH or payoff == DENSITY else 1


cdef inline double payoff_sign(Payoff payoff, Side side) noexcept nogil:
    """The sign with which the integral enters the value."""
    return -1 if side == BELOW and payoff_poles(payoff) == 1 else 1


cdef inline double payoff_residues(Payoff payoff, Side side, double x, double k) noexcept nogil:
    """The rest of the value: what the poles between the line and this side contribute."""
    cdef bint past_zero = x < 0 if side == ABOVE else x > 0
    cdef bint past_one = x < 1 if side == ABOVE else x > 1
    if payoff == CASH:
        return 1 if past_zero else 0
    if payoff == ASSET:
        return 1 if past_one else 0
    if is_density(payoff):
        return 0
    if past_zero and past_one:
        return -expm1(k) if side == ABOVE else expm1(k)
    if past_zero:
        return exp(k)
    return 1 if past_one else 0
