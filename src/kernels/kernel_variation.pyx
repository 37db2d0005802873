from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, pow, sqrt

from context cimport Mark, doubles, mark, release
from covariance cimport square_end
from graded cimport End, graded_rule, smooth_end, split_rule
from kernel cimport evaluate_with_errors
from kernel_probe cimport probe_kernel
from linalg cimport clear, dot

cdef enum:
    ERROR_SAMPLES = 12
    MAX_OSCILLATION_DEGREE = 1 << 17  # a limit on work; past it, the check on an untrusted kernel's rule fails

# Derived: a graded rule errs by exp(−31·(1 − angle/90°)) on a layer whose rate is at this angle to the real axis.
cdef const double MILD_OSCILLATION = 0.05
cdef const double LEAST_FREQUENCY = 1e-150  # derived: one under this has no square, and turns by nothing
# An oscillation lasts this many decay times. Twice the 37 to reach rounding is an empirical margin, which the
# tests of strongly damped kernels check.
cdef const double DECAY_TIMES = 74.0
# Layers this narrow, as a share of the span, are resolved in a kernel that is not trusted.
cdef const double UNKNOWN_LAYERS = 1e-16


cdef void add_ringing(Variation* variation, double frequency, double ringing) noexcept nogil:
    # The degree goes by frequency²·ringing, so keep the largest of that too.
    ringing = min(ringing, variation.span)
    cdef double demand = max(frequency * frequency * ringing, variation.frequency ** 2 * variation.ringing)
    variation.frequency = max(variation.frequency, frequency)
    variation.ringing = demand / variation.frequency ** 2


cdef void add_oscillation(Variation* variation, double damping, double frequency) noexcept nogil:
    # Growth is a layer at the far end, which takes the same degree as an oscillation.
    frequency = fabs(frequency) + max(-damping, 0.0)
    if frequency <= MILD_OSCILLATION * damping or frequency < LEAST_FREQUENCY:
        return
    if damping > 0:
        add_ringing(variation, frequency + damping, DECAY_TIMES / damping)
    else:
        add_ringing(variation, frequency, INFINITY)


cdef int oscillation_degree(const Variation* variation, double span) noexcept nogil:
    # At the lag τ a polynomial of degree n oscillates at the frequency n/√(τ·(span − τ)).
    cdef double degree = variation.frequency * sqrt(min(variation.ringing, 0.25 * span) * span)
    return <int> min(degree, <double> MAX_OSCILLATION_DEGREE)


cdef int add_breaks(Context* ctx, Variation* variation, int count, const double* lags) noexcept nogil:
    cdef double* merged = doubles(ctx, variation.breaks + count)
    cdef int i = 0, j = 0, total = 0
    cdef double lag
    if ctx.status:
        return ctx.status
    while i < variation.breaks or j < count:
        if j == count or (i < variation.breaks and variation.lags[i] <= lags[j]):
            lag, i = variation.lags[i], i + 1
        else:
            lag, j = lags[j], j + 1
        if lag < variation.span and (total == 0 or lag > merged[total - 1]):
            merged[total] = lag
            total += 1
    variation.breaks, variation.lags = total, merged
    return ctx.status


cdef void insert_in_order(double value, int* count, double* values) noexcept nogil:
    cdef int place = count[0]
    while place and values[place - 1] > value:
        values[place] = values[place - 1]
        place -= 1
    values[place] = value
    count[0] += 1


cdef int add_variation(Context* ctx, const Kernel* kernel, double t, double T,
                       Variation* variation) noexcept nogil:
    variation.fastest = max(variation.fastest, kernel.fastest)
    if ctx.status:
        return ctx.status
    if kernel.operations.vary != NULL:
        return kernel.operations.vary(ctx, kernel, t, T, variation)
    if kernel.trusted or kernel.covariance_only:
        return ctx.status
    return probe_kernel(ctx, kernel, t, T, variation)


cdef int shape_variation(Context* ctx, const Kernel* kernel, double t, double T,
                         Variation* variation) noexcept nogil:
    variation.fastest, variation.frequency, variation.ringing = kernel.fastest, 0, 0
    variation.breaks, variation.lags = 0, NULL
    variation.cancellation, variation.relative_error, variation.span = 1, 0, T - t
    if T > t:
        add_variation(ctx, kernel, t, T, variation)
    return ctx.status


cdef int add_value_error(Context* ctx, const Kernel* kernel, double T, Variation* variation) noexcept nogil:
    """Compare K's errors with its values, at lags that fall geometrically from the span to the narrowest layer."""
    cdef int size = kernel.dim * kernel.dim, i
    cdef Mark start = mark(ctx)
    cdef double* values = doubles(ctx, ERROR_SAMPLES * size)
    cdef double s[ERROR_SAMPLES]
    cdef double lag[ERROR_SAMPLES]
    cdef double errors[ERROR_SAMPLES]
    cdef double ratio = pow(100 + 10 * variation.span * variation.fastest, -1.0 / (ERROR_SAMPLES - 1))
    cdef double mass = 0, missed = 0, square
    for i in range(ERROR_SAMPLES):
        lag[i] = ratio * lag[i - 1] if i else 0.97 * variation.span
        s[i] = T - 0.01 * variation.span - lag[i]
    clear(ERROR_SAMPLES, errors)
    if evaluate_with_errors(ctx, kernel, ERROR_SAMPLES, s, lag, values, errors):
        return ctx.status
    for i in range(ERROR_SAMPLES):
        square = dot(size, values + i * size, values + i * size)
        if square < INFINITY:
            mass += lag[i] * square
            missed += lag[i] * errors[i] * errors[i]
    if mass > 0:
        variation.relative_error += sqrt(missed / mass)
        variation.cancellation = max(sqrt(missed / mass) / DBL_EPSILON, 1.0)
    release(ctx, start)
    return ctx.status


cdef int kernel_variation(Context* ctx, const Kernel* kernel, double t, double T,
                          Variation* variation) noexcept nogil:
    if not shape_variation(ctx, kernel, t, T, variation) and kernel.inexact and T > t:
        add_value_error(ctx, kernel, T, variation)
    return ctx.status


cdef double lag_layers(const Kernel* kernel, const Variation* variation, double span) noexcept nogil:
    cdef double layers = 1 / (1 + 10 * span * variation.fastest)
    return layers if kernel.known_layers else min(layers, UNKNOWN_LAYERS)


cdef int lag_rule(Context* ctx, const Kernel* kernel, const Variation* variation, double span, int degree,
                  double density, Rule* rule) noexcept nogil:
    cdef End left = square_end(kernel, lag_layers(kernel, variation, span))
    cdef double* cuts
    cdef int i
    degree += 2 * oscillation_degree(variation, span)
    if variation.breaks == 0:
        return graded_rule(ctx, degree, left, smooth_end(), density, rule)
    cuts = doubles(ctx, variation.breaks)
    if ctx.status:
        return ctx.status
    for i in range(variation.breaks):
        cuts[i] = variation.lags[i] / span
    return split_rule(ctx, degree, left, smooth_end(), variation.breaks, cuts, density, rule)
