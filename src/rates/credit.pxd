# Claims on a name that defaults with the intensity `hazard`. Results are maturities × scenarios.
from context cimport Context
from curve cimport Curve
from default_density cimport Hazard
from rate_model cimport RateModel
from shift cimport Estimates
from transform cimport Method

cdef extern from *:
    const double SPREAD_FLOOR "1e-12"  # a convention: an error this small in a spread passes, however small it is

# The terms of a credit default swap.
cdef struct Protection:
    double recovery   # at default the seller pays 1 − recovery
    double frequency  # premiums a year, in arrears
    bint accrued      # at default the buyer pays the premium since the last date

# Par spreads of swaps from t to increasing maturities.
cdef struct QuotedSwaps:
    Protection terms
    Py_ssize_t count
    const double* T
    const double* quotes

# One for each quote. levels[i] holds up to T[i], from t or the maturity before.
cdef struct Steps:
    double* levels
    double* spread_errors  # of the repriced quotes
    double* level_errors

# 1 at T if there has been no default, and otherwise `recovery` at the time of default. `scales` receives the
# error that the tolerances allow, since the two parts have their own.
cdef extern int defaultable_bonds(Context* ctx, const RateModel* model, const Hazard* hazard, const Method* method,
                                  double recovery, Py_ssize_t count, const double* T, Estimates out) noexcept nogil
# The par spreads of swaps from t to each T. `scales` is not used.
cdef extern int par_cds_spreads(Context* ctx, const RateModel* model, const Hazard* hazard, Protection terms,
                                Py_ssize_t count, const double* T, Estimates out) noexcept nogil
# The steps that give λ = tr(XᵀQX) + base + steps these par spreads, for one scenario. `base` may be NULL.
cdef extern int bootstrap_steps(Context* ctx, const RateModel* model, const double* Q, const Curve* base,
                                const QuotedSwaps* swaps, Steps out) noexcept nogil
# The first time at which survival rises under λ = tr(XᵀQX) + steps, up to the last maturity; or NaN.
cdef extern double first_negative_hazard(Context* ctx, const RateModel* model, const double* Q,
                                         const QuotedSwaps* swaps, const Steps* steps) noexcept nogil
# Those steps with no base, for a caller that has room for no others. It fails if survival would rise under them.
# `errors` receives those of the repriced spreads.
cdef extern int fit_hazard_steps(Context* ctx, const RateModel* model, const double* Q, Protection terms,
                                 Py_ssize_t count, const double* T, const double* quotes, double* levels,
                                 double* errors) noexcept nogil
