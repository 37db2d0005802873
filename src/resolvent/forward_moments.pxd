# X at T under T's forward measure, whose density is proportional to exp(−∫ₜᵀ tr(w XXᵀ) ds). It is still Gaussian.
# A probe u = S·Sᵀ says which part of X is wanted.
from context cimport Context
from curve cimport Curve
from kernel cimport Kernel, StateSpace
from resolvent cimport Resolvent
from transform cimport Method
from weight cimport Weight

cdef struct ForwardMeasures:
    Resolvent resolvent
    Method method
    const Curve* curve
    StateSpace system   # with no states, unless the kernel has finitely many
    bint is_mixture     # it can be approximated with few enough states
    bint states_first   # for the moments, states of either kind are the cheaper route

# How a row of moments stands: the least rate among the scenarios, and the largest error relative to its rate.
cdef struct Standing:
    double least_rate, relative_error

# For dates up to `last`. It is in scratch memory, and must not be moved.
cdef extern int measures_open(Context* ctx, ForwardMeasures* measures, const Kernel* kernel, const double* w,
                              double t, double last, const Curve* curve) noexcept nogil
# For each of the ascending T, a row of `moments_width` numbers: the variance of one column of SᵀX_T, summed over
# its rows, and then for each scenario the pull SᵀE[X_T] − Sᵀg(T), which is smoother in T than g is.
# `tolerance` is relative to the expected rate.
cdef extern int forward_moments(Context* ctx, ForwardMeasures* measures, const Weight* probe, double tolerance,
                                Py_ssize_t count, const double* T, double* values, double* errors) noexcept nogil
# From one such row: E[tr(u X_T X_Tᵀ)] and its error, for each scenario.
cdef extern int expected_rates(Context* ctx, const Curve* curve, const Weight* probe, double T,
                               const double* moments, const double* moment_errors, double* values,
                               double* errors) noexcept nogil
cdef extern Standing standing_of(Context* ctx, const Curve* curve, const Weight* probe, double T,
                                 const double* values, const double* errors) noexcept nogil
# tr(u·covariance)
cdef extern double probed_variance(const Weight* probe, const double* covariance) noexcept nogil
# values (scenarios × d × m) = ⟨K(·, t), Ψg⟩ on [t, T], which is half of ∂ log L/∂W_t. `excess` is raised to the
# largest error ÷ the tolerance, if one is over it.
cdef extern int forward_exposures(Context* ctx, ForwardMeasures* measures, double tolerance, double T,
                                  double* values, double* errors, double* excess) noexcept nogil


cdef inline Py_ssize_t moments_width(const Curve* curve, const Weight* probe) noexcept nogil:
    return 1 + curve.batch * probe.rank * curve.columns
