# An interval of dY = drift·Y dt + noise dW, killed at the rate ½·|cost·Y|², in scattering form:
#     E[killing·f(Y_end) | Y_start = y] = exp(−ℓ/2 − yᵀ·P·y/2)·E f(N(F·y, G)).
# Unlike the Hamiltonian's exponential, these stay bounded however stiff the drift is.
from context cimport Context

cdef struct Interval:
    int size
    double* change      # F − I, which keeps the digits of the slow states
    double* covariance  # G
    double* cost        # P
    double logdet       # ℓ

# The Gaussian N(·, G) weighted by exp(−yᵀ·P·y/2), in scratch memory.
cdef struct Tilt:
    int rank
    double* spread   # Zᵀ (rank × size): the new covariance (G⁻¹ + P)⁻¹ is Z·Zᵀ
    double* pull     # Zᵀ·P
    double logdet    # log det(I + G·P)

cdef extern int interval_open(Context* ctx, Interval* interval, int size) noexcept nogil
# `drift` is size × size, `noise` size × inputs and `cost` outputs × size.
cdef extern int interval_solve(Context* ctx, Interval* interval, const double* drift, int inputs,
                               const double* noise, int outputs, const double* cost,
                               double length) noexcept nogil
cdef extern int tilt_gaussian(Context* ctx, int size, const double* covariance, int stride, const double* cost,
                              Tilt* tilt) noexcept nogil
# out (size × size) += Fᵀ·middle·F, with F = I + change. `middle` is overwritten.
cdef extern int add_pulled_back(Context* ctx, int size, const double* change, int stride, double* middle,
                                double* out) noexcept nogil
# In doubles, for the largest of these.
cdef extern double interval_workspace(double size) noexcept nogil
