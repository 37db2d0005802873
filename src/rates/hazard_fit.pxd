# A shift that reprices par CDS spreads, and under which the survival probability falls if the quotes allow that.
from context cimport Context
from credit cimport QuotedSwaps
from rate_model cimport RateModel

cdef struct FittedHazard:
    Py_ssize_t count
    double* starts  # of the shift's steps, from t
    double* levels
    double* spread_errors  # of each repriced quote
    double* level_errors   # what those leave in the shift, up to each maturity from the one before
    double negative_at     # a time at which survival rises, or NaN

# In scratch memory, for λ = tr(XᵀQX) + shift and one scenario. There is one step for each quote, unless survival
# would then rise.
cdef extern int fit_hazard(Context* ctx, const RateModel* model, const double* Q, const QuotedSwaps* swaps,
                           FittedHazard* out) noexcept nogil
