# The deterministic part ξ of a short rate or a spread.
from context cimport Context
from curve cimport Curve
from kernel cimport Kernel
from transform cimport Method

# The market's forward rate, less the forward rate that tr(XᵀQX) alone has at time 0.
cdef struct Fit:
    const Kernel* kernel
    const double* Q
    const Curve* mean    # g0, with one scenario
    const Curve* market  # a step curve of forward rates, from `market_rates`

# A sum of scalar curves and of fits.
cdef struct Shift:
    int curve_count
    const Curve* curves
    int fit_count
    const Fit* fits

# Arrays of one shape.
cdef struct Estimates:
    double* values
    double* errors
    double* scales  # the sum of the sizes of a value's terms, to which a tolerance is relative; may be NULL

# The forward rates that make log discount factors linear between 0 and the increasing `maturities`.
# rates[i] holds from starts[i], which is 0 or the maturity before.
cdef extern int market_rates(Context* ctx, int pillars, const double* maturities, const double* discount_factors,
                             double* starts, double* rates) noexcept nogil
# out (count × pillars) = ∂ log P(t, T[i])/∂(each of the discount factors).
cdef extern void pillar_loadings(int pillars, const double* maturities, const double* discount_factors, double t,
                                 Py_ssize_t count, const double* T, double* out) noexcept nogil
# Fails unless the shift is defined on [t, T].
cdef extern int shift_check(Context* ctx, const Shift* shift, double t, double T) noexcept nogil
# ∫ over [t, T] of the curves and the market rates, which is exact.
cdef extern double shift_known_integral(const Shift* shift, double t, double T) noexcept nogil
# The curves and the market rates, at a date that a user gave.
cdef extern double shift_known_value(const Shift* shift, double date) noexcept nogil
# The forward rate that a fit takes away, at each date. `scales` is not used.
cdef extern int fit_rates(Context* ctx, const Fit* fit, double tolerance, Py_ssize_t count, const double* dates,
                          Estimates out) noexcept nogil
# Its integral over [t, T[i]].
cdef extern int fit_integrals(Context* ctx, const Fit* fit, const Method* method, double t, Py_ssize_t count,
                              const double* T, Estimates out) noexcept nogil
# ξ at each date, to the tolerance of forward rates.
cdef extern int shift_values(Context* ctx, const Shift* shift, Py_ssize_t count, const double* dates,
                             Estimates out) noexcept nogil
# ∫ξ over [t, T[i]].
cdef extern int shift_integrals(Context* ctx, const Shift* shift, const Method* method, double t,
                                Py_ssize_t count, const double* T, Estimates out) noexcept nogil


cdef inline Estimates estimates(double* values, double* errors, double* scales) noexcept nogil:
    cdef Estimates result
    result.values, result.errors, result.scales = values, errors, scales
    return result


cdef inline Estimates estimates_from(Estimates whole, Py_ssize_t first) noexcept nogil:
    return estimates(whole.values + first, whole.errors + first, whole.scales + first if whole.scales else NULL)


cdef inline void add_term(Estimates total, Py_ssize_t i, double value, double error) noexcept nogil:
    total.values[i] += value
    total.errors[i] += error
    if total.scales != NULL:
        total.scales[i] += abs(value)


cdef inline void clear_estimates(Estimates total, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        total.values[i] = total.errors[i] = 0
        if total.scales != NULL:
            total.scales[i] = 0


cdef inline void measure_scales(Estimates first, Py_ssize_t count) noexcept nogil:
    """Of values that are one term so far."""
    cdef Py_ssize_t i
    if first.scales != NULL:
        for i in range(count):
            first.scales[i] = abs(first.values[i])
