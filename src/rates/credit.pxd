# Claims on a name that defaults with the intensity `hazard`. Results are maturities × scenarios.
from context cimport Context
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

# 1 at T if there has been no default, and otherwise `recovery` at the time of default. `scales` receives the
# error that the tolerances allow, since the two parts have their own.
cdef extern int defaultable_bonds(Context* ctx, const RateModel* model, const Hazard* hazard, const Method* method,
                                  double recovery, Py_ssize_t count, const double* T, Estimates out) noexcept nogil
# The par spreads of swaps from t to each T. `scales` is not used.
cdef extern int par_cds_spreads(Context* ctx, const RateModel* model, const Hazard* hazard, Protection terms,
                                Py_ssize_t count, const double* T, Estimates out) noexcept nogil
# The steps of a shift that give λ = tr(XᵀQX) + shift these par spreads, for one scenario and increasing T.
# levels[i] holds up to T[i], from t or the maturity before. `errors` receives those of the repriced spreads.
cdef extern int fit_hazard_steps(Context* ctx, const RateModel* model, const double* Q, Protection terms,
                                 Py_ssize_t count, const double* T, const double* quotes, double* levels,
                                 double* errors) noexcept nogil
