# Options on bonds and rates, on a notional of 1, and the claims that they are made of.
from bachelier cimport NormalLeg
from context cimport Context
from option_claim cimport Claim
from rate_model cimport RateModel

cdef enum RateProduct:
    BOND_OPTION = 0     # at dates[0], on a bond that pays `coupon` over each period and 1 at the end
    SWAPTION = 1        # at dates[0], on a swap over the periods
    CAP = 2             # on the simple rate of each period, fixed at its start
    COMPOUNDED_CAP = 3  # on the overnight rate, compounded over each period

cdef struct RateContract:
    RateProduct product
    bint put             # on the bond: so a payer swaption or a cap, and not a receiver or a floor
    double strike        # a price for a bond option, and otherwise a rate
    double coupon
    double accrued       # the interest on 1 from dates[0] to t, for a compounded period that has begun
    Py_ssize_t scenario
    int periods
    const double* dates  # periods + 1, ascending

# A contract as claims, in scratch memory. Claim k's payments are at the dates from k on.
cdef struct ContractClaims:
    int count
    Claim* claims
    NormalLeg* legs
    double* bonds        # today's price of 1 at each date
    double* bond_errors  # relative

# Check the contracts, and split each into claims that have room for this many derivatives.
cdef extern int split_contracts(Context* ctx, const RateModel* model, Py_ssize_t count,
                                const RateContract* contracts, Py_ssize_t derivatives,
                                ContractClaims* out) noexcept nogil
