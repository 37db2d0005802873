# How fast a kernel varies, and quadrature that is sized to it.
from context cimport Context
from graded cimport Rule
from kernel cimport Kernel, Variation

cdef enum:
    MAX_BREAKS = 4096  # from one source; a function with more is taken for noise, and reported as an error

# For times in [t, T], and so for any shorter span too. The breaks are in scratch memory.
# A built-in kernel answers at once. A user's function is sampled about daily, so ask once in a call.
cdef extern int kernel_variation(Context* ctx, const Kernel* kernel, double t, double T,
                                 Variation* variation) noexcept nogil
# The degree of a polynomial that follows K's oscillation over `span`. Add it to the degree of a rule once for each
# factor of K in the integrand.
cdef extern int oscillation_degree(const Variation* variation, double span) noexcept nogil
# The narrowest layer at lag 0 that a rule over `span` has to resolve, as a share of the span.
cdef extern double lag_layers(const Kernel* kernel, const Variation* variation, double span) noexcept nogil
# A rule on [0, 1], in scratch memory, for K or K·Kᵀ at the lag span·x, times a polynomial of the given degree.
# It resolves the singularity and layers at lag 0, the oscillation and the breaks. `density` is as in graded.pxd.
cdef extern int lag_rule(Context* ctx, const Kernel* kernel, const Variation* variation, double span, int degree,
                         double density, Rule* rule) noexcept nogil
# For gathering the cuts of a rule: add one to an ascending list that has room for it.
cdef extern void insert_in_order(double value, int* count, double* values) noexcept nogil
# `kernel_variation` without the errors of the values, for a caller that takes those from `evaluate_with_errors`.
cdef extern int shape_variation(Context* ctx, const Kernel* kernel, double t, double T,
                                Variation* variation) noexcept nogil

# For the `vary` operations:
cdef extern int add_variation(Context* ctx, const Kernel* kernel, double t, double T,
                              Variation* variation) noexcept nogil
# A term like exp(−damping·τ)·cos(frequency·τ).
cdef extern void add_oscillation(Variation* variation, double damping, double frequency) noexcept nogil
# Variation as fast as this frequency, up to this lag.
cdef extern void add_ringing(Variation* variation, double frequency, double ringing) noexcept nogil
# The lags ascend.
cdef extern int add_breaks(Context* ctx, Variation* variation, int count, const double* lags) noexcept nogil
