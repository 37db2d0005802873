# The short rate r = tr(XᵀQX) + ξ, as it is seen from time t. Results are dates × scenarios.
from context cimport Context
from curve cimport Curve
from kernel cimport Kernel
from shift cimport Estimates, Fit, Shift
from transform cimport Method

cdef extern from *:
    const double LOADING_TOLERANCE "5e-6"  # derived: a covariance of two loadings is held to 1e-5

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
# −log P(t, T[i])/(T[i] − t), which is the short rate at T[i] = t.
cdef extern int bond_yields(Context* ctx, const RateModel* model, const Method* method, Py_ssize_t count,
                            const double* T, Estimates out) noexcept nogil
# Turn log bond prices into yields, in place. `rtol` is for a fit's part in the short rate.
cdef extern int yields_from_logs(Context* ctx, const RateModel* model, double rtol, Py_ssize_t count,
                                 const double* T, Estimates out) noexcept nogil
# −∂ log P(t, T[i])/∂T, with each term to the relative tolerance.
cdef extern int model_forward_rates(Context* ctx, const RateModel* model, double tolerance, Py_ssize_t count,
                                    const double* T, Estimates out) noexcept nogil
# values and errors (count × scenarios × d × m) = ∂(the yield of each positive tenor)/∂W_t. `excess` receives the
# largest error ÷ LOADING_TOLERANCE, or 0 if none is over it.
cdef extern int yield_loadings(Context* ctx, const RateModel* model, Py_ssize_t count, const double* tenors,
                               double* values, double* errors, double* excess) noexcept nogil
