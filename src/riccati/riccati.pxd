# The Riccati representation to a tolerance.
from context cimport Context
from curve cimport Curve
from kernel cimport Kernel
from value_function cimport ValueFunction
from weight cimport Weight

cdef struct RiccatiOptions:
    double rtol
    int factors    # exponentials for each mixture, or 0 to choose
    bint restore   # put the missing variance back

# log L and its error for each scenario. `used` receives the exponentials taken for each mixture.
cdef extern int riccati_transform(Context* ctx, const Kernel* kernel, RiccatiOptions options,
                                  const Weight* weight, double t, double T, const Curve* curve, double* values,
                                  double* errors, int* used) noexcept nogil
# tr(w·∫(C − Cⁿ)(s, s) ds) over an interval of length `span`, and its error.
cdef extern int missing_variance(Context* ctx, const Kernel* kernel, const Kernel* approximation,
                                 const Weight* weight, double span, double* missing,
                                 double* error) noexcept nogil
# Fails unless the kernel has Riccati equations.
cdef extern int require_states(Context* ctx, const Kernel* kernel) noexcept nogil
# The rounding error of Θ, once the value function has been stepped over this span.
cdef extern double value_rounding(const ValueFunction* value, double span) noexcept nogil
# In doubles, for `riccati_transform` with up to this many factors in each mixture.
cdef extern double riccati_workspace(const Kernel* kernel, const Curve* curve, int factors) noexcept nogil
