# The forward measure of a kernel with finitely many states. Under it the states are Gaussian, with the moments of
# a Kalman filter whose observations are all 0. Each step is exact, however stiff the kernel is.
from context cimport Context
from curve cimport Curve
from kernel cimport StateSpace
from resolvent cimport Resolvent
from weight cimport Weight

# As `forward_moments`, at ascending T.
cdef extern int moments_by_states(Context* ctx, const Resolvent* resolvent, const StateSpace* system,
                                  const Curve* curve, const Weight* probe, Py_ssize_t count, const double* T,
                                  double* values, double* errors) noexcept nogil
# As `forward_exposures`, at the resolvent's T.
cdef extern int exposures_by_states(Context* ctx, const Resolvent* resolvent, const StateSpace* system,
                                    const Curve* curve, double* values, double* errors) noexcept nogil
