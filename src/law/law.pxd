# The law of V = ∫ₜᵀ tr(w·X·Xᵀ) ds. Each query uses the smallest spectrum that meets its tolerance, so its result
# does not depend on earlier ones. Spectra are built on demand, in kept memory: one thread at a time.
from context cimport Context
from curve cimport Curve
from kernel cimport Kernel
from projection cimport Projection
from spectrum cimport Spectrum
from weight cimport Weight

cdef enum:
    LEVELS = 7

cdef enum:
    DENSITY = 0
    BELOW = 1   # P(V ≤ x)
    ABOVE = 2
    PUT = 3     # E(x − V)₊
    CALL = 4
    MOMENT = 5  # E (V + offset)^x, for x > 0

cdef struct Law:
    const Kernel* kernel
    const Curve* curve
    const double* w
    double t, T
    double rtol
    double offset  # a constant that is added to V
    double mean, mean_error
    bint constant
    int levels
    Weight weight
    Projection projection
    Spectrum* spectra[LEVELS]

# The kernel, the curve (one scenario) and w must outlive the law. `shared` is a frozen projection, or NULL.
cdef extern int law_open(Context* ctx, Law* law, const Kernel* kernel, const Projection* shared, const double* w,
                         double t, double T, const Curve* curve, double offset, double rtol) noexcept nogil
# The law of a finite sum; the arguments are as for `spectrum_exact`.
cdef extern int law_open_exact(Context* ctx, Law* law, int columns, int count, double* values, double* loads,
                               double offset, double rtol) noexcept nogil
# NULL on failure.
cdef extern const Spectrum* law_spectrum(Context* ctx, Law* law, int level) noexcept nogil
# `error` is 0 if the tolerance is met.
cdef extern int law_query(Context* ctx, Law* law, int kind, double x, double* value, double* error) noexcept nogil
cdef extern int law_cumulant(Context* ctx, Law* law, int order, double* value, double* error) noexcept nogil
# E exp(−zV), which is infinite from the point of explosion on.
cdef extern int law_laplace(Context* ctx, Law* law, double complex z, double complex* value,
                            double* error) noexcept nogil
