# The short rate r = tr(XᵀQX) + ξ, as it is seen from time t. Results are dates × scenarios.
from context cimport Context
from curve cimport Curve
from kernel cimport Kernel
from shift cimport Estimates, Fit, Shift
from transform cimport Method

cdef struct RateModel:
    const Kernel* kernel
    const double* Q
    double t
    const Curve* forward  # g_t, for each scenario
    Shift shift

# Fails unless the model is defined from t up to each date.
cdef extern int rate_model_check(Context* ctx, const RateModel* model, Py_ssize_t count,
                                 const double* T) noexcept nogil
# The fit that takes away exactly the model's own quadratic part, so that neither need be computed; or NULL.
# That is so at t = 0 when the two point to the same kernel and curve, and have the same Q.
cdef extern const Fit* cancelling_fit(const RateModel* model) noexcept nogil
# log P(t, T[i]).
cdef extern int log_bonds(Context* ctx, const RateModel* model, const Method* method, Py_ssize_t count,
                          const double* T, Estimates out) noexcept nogil
