# The expiries and maturities that one system of bonds serves.
from bond_forms cimport BondForms, Remainder
from bond_system cimport BondSystem
from context cimport Context
from expiry_loadings cimport ExpiryLoadings

cdef enum:
    # Unknowns on one side of the expiry. The first two levels are needed for any answer.
    MOST_NEEDED = 8192
    MOST_REFINED = 2048
    PAYMENT_NODES = 3  # the fewest that the second level gives to a payment

# Increasing lags, of which no two differ only by rounding.
cdef struct LagSet:
    int count
    double* lags

cdef struct DateGroup:
    LagSet past    # from t to each expiry
    LagSet future  # from an expiry to each of its payments
    bint divided   # those lags are the parts of one compounded period, between the breaks of a curve

# Whether `date` is later than `start` by more than the rounding of their difference.
cdef extern bint has_lag(double start, double date) noexcept nogil
# Whether the set lacks the lag from `start` to `date`.
cdef extern bint lag_is_new(const LagSet* lags, double start, double date) noexcept nogil
cdef extern void lag_insert(LagSet* lags, double start, double date) noexcept nogil
# The position of a lag that the set has.
cdef extern int lag_position(const LagSet* lags, double start, double date) noexcept nogil

# Build the meshes of a system whose setting, directions and `compounded` are set. `expiry` is any of the group's.
cdef extern int group_meshes(Context* ctx, const DateGroup* group, double expiry,
                             BondSystem* system) noexcept nogil
# Whether the meshes are small enough to factorise. If the first two levels are not, that is a failure.
cdef extern bint group_fits(Context* ctx, const BondSystem* system) noexcept nogil
# The loadings of an expiry, up to a last date, in scratch memory.
cdef extern int group_loadings(Context* ctx, const DateGroup* group, const BondSystem* system, double expiry,
                               double last, ExpiryLoadings* loadings) noexcept nogil
# The forms of the bonds that mature at dates[i], for 0 < i < forms.count, in scratch memory.
cdef extern int group_forms(Context* ctx, const DateGroup* group, const BondSystem* system,
                            const ExpiryLoadings* loadings, const double* dates, const Remainder* remainder,
                            BondForms* forms) noexcept nogil
