# scale·τ^(α−1)/Γ(α) with α = hurst + ½, and what the other power laws share with it.
from context cimport Context
from kernel cimport Domain, Kernel, Measure
from kernel_parameters cimport between

cdef extern int riemann_liouville(Context* ctx, Kernel* kernel, double hurst, double scale) noexcept nogil

# Start a trusted scalar mixture that behaves as this kernel at lag 0. It has no parameters or operations yet.
cdef extern void start_power_law(Context* ctx, Kernel* kernel, double hurst, double scale) noexcept nogil
# Give such a kernel this one's operations, but for `copy` and `differentiate`, because it is this one.
cdef extern void make_pure_power(Kernel* kernel) noexcept nogil
# out = scale·x^(α−1)/Γ(α). `out` may be `x`.
cdef extern void power_law_values(Py_ssize_t n, double hurst, double scale, const double* x,
                                  double* out) noexcept nogil
# Multiply such values by log x − ψ(α), which differentiates them in `hurst`.
cdef extern void differentiate_in_hurst(Py_ssize_t n, double hurst, const double* x,
                                        double* values) noexcept nogil
# The density of the measure, and the measure itself.
cdef extern double power_law_density(double hurst, double scale, double x) noexcept nogil
cdef extern void power_law_measure(double hurst, double scale, double weight, Measure* measure) noexcept nogil


cdef inline Domain hurst_domain() noexcept nogil:
    return between(0, 1)
