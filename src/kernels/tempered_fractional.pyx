from libc.math cimport atan2, exp, hypot, log, pow, sqrt

from complex_math cimport complex_exp, make
from context cimport Mark, doubles, mark, release, zeros
from exponential cimport decay_moments
from kernel cimport MAX_ORDERS, Expansion, Measure
from kernel_expansion cimport add_scalar_term
from kernel_parameters cimport add_number, any_number, at_least, number
from legendre cimport end_value, power_moments
from linalg cimport axpy, clear, rescale
from riemann_liouville cimport (
    differentiate_in_hurst, hurst_domain, make_pure_power, power_law_measure, power_law_values, start_power_law,
)
from special cimport decays, reciprocal_gamma

cdef extern from *:
    """
    VW_CLONES static void next_product(int, double, double, const double *, const double *, double *);
    """

cdef enum:
    HURST = 0
    RATE = 1
    SCALE = 2

# rate·span up to which the closed moments are used. Derived: they take 6·√(rate·span) passes, and lose a factor
# of about (rate·span)^α to rounding.
cdef const double LONGEST_DECAY = 400.0
cdef const double FULL_DECAY = 45.0  # derived: exp(−45) is under rounding


cdef int tempered_values(Context* ctx, const Kernel* kernel, double scale, Py_ssize_t n, const double* lag,
                         double* out) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double* decay = doubles(ctx, n)
    cdef Py_ssize_t i
    if ctx.status:
        return ctx.status
    power_law_values(n, kernel.hurst, scale, lag, out)
    decays(n, 1, number(kernel, RATE), lag, decay)
    for i in range(n):
        out[i] *= decay[i]
    release(ctx, start)
    return ctx.status


cdef int values(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s, const double* lag, double* out,
                double* errors) noexcept nogil:
    return tempered_values(ctx, kernel, kernel.scale, n, lag, out)


cdef int differentiate(Context* ctx, const Kernel* kernel, Py_ssize_t index, Py_ssize_t n, const double* s,
                       const double* lag, double* out, double* errors) noexcept nogil:
    cdef Py_ssize_t i
    if tempered_values(ctx, kernel, 1 if index == SCALE else kernel.scale, n, lag, out):
        return ctx.status
    if index == HURST:
        differentiate_in_hurst(n, kernel.hurst, lag, out)
    elif index == RATE:
        for i in range(n):
            out[i] = -lag[i] * out[i] if lag[i] > 0 else 0
    return ctx.status


cdef void next_product "next_product"(int n, double a, double b, const double* jacobi, const double* current,
                                      double* other) noexcept nogil:
    """other ← a·J·current − b·other, where the tridiagonal J multiplies a Legendre series by 2x − 1."""
    cdef int k
    other[0] = a * jacobi[0] * current[1] - b * other[0]
    for k in range(1, n):
        other[k] = a * (jacobi[k - 1] * current[k - 1] + jacobi[k] * current[k + 1]) - b * other[k]


cdef bint moments(Context* ctx, const Kernel* kernel, double span, int count, double* out) noexcept nogil:
    # Expand the exponential in Legendre polynomials P_j, and get the moments of x^(α−1)·P_j by their recurrence.
    cdef double decay = number(kernel, RATE) * span
    if decay > LONGEST_DECAY:
        return False
    cdef int terms = 14 + <int> (6.5 * sqrt(decay)), size = count + terms, j
    cdef Mark start = mark(ctx)
    cdef double* weights = doubles(ctx, terms)
    cdef double* jacobi = doubles(ctx, size)
    cdef double* current = doubles(ctx, size)
    cdef double* other = zeros(ctx, size)
    if ctx.status:
        return False
    decay_moments(decay, terms, weights)
    for j in range(size):
        jacobi[j] = (j + 1) / (end_value(j) * end_value(j + 1))
    power_moments(size, kernel.hurst - 0.5, current)
    clear(count, out)
    for j in range(terms):
        axpy(count, (2 * j + 1) * weights[j], current, out)
        next_product(size - j - 1, (2 * j + 1.0) / (j + 1), j / (j + 1.0), jacobi, current, other)
        current, other = other, current
    rescale(count, kernel.scale * pow(span, kernel.order[0]) * reciprocal_gamma(kernel.order[0]), out)
    release(ctx, start)
    return True


cdef bint trace(Context* ctx, const Kernel* kernel, double span, double* out) noexcept nogil:
    # ∫ x^(a−1)·(1 − x)·exp(−zx) dx by Kummer's series, whose terms are positive.
    cdef double a = 2 * kernel.hurst, z = 2 * number(kernel, RATE) * span, term = 1 / (a * (a + 1)), total = 0
    cdef int n = 0
    if z > FULL_DECAY:
        total = pow(z, -a) * (1 - a / z) / reciprocal_gamma(a)
    else:
        while n < z or term > 1e-18 * total:
            total += (n + 1) * term
            term *= z / (a + n + 2)
            n += 1
        total *= exp(-z)
    out[0] = (kernel.scale * reciprocal_gamma(kernel.order[0])) ** 2 * pow(span, a + 1) * total
    return True


cdef int expand(Context* ctx, const Kernel* kernel, Expansion* expansion) noexcept nogil:
    cdef double coefficient = kernel.scale
    cdef int n
    for n in range(MAX_ORDERS + 1):
        add_scalar_term(expansion, kernel.order[0] + n, coefficient)
        coefficient *= -number(kernel, RATE) * (kernel.order[0] + n) / (n + 1)
    return ctx.status


cdef int symbol(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* frequencies,
                double complex* out) noexcept nogil:
    cdef double rate = number(kernel, RATE)
    cdef double complex logarithm
    cdef Py_ssize_t i
    for i in range(n):
        logarithm = make(log(hypot(rate, frequencies[i])), atan2(frequencies[i], rate))
        out[i] = kernel.scale * complex_exp(-kernel.order[0] * logarithm)
    return ctx.status


cdef void fill_measure(const Kernel* kernel, double weight, Measure* measure) noexcept nogil:
    power_law_measure(kernel.hurst, kernel.scale, weight, measure)
    measure.tempering = number(kernel, RATE)


cdef int copy(Context* ctx, const Kernel* model, Kernel* out) noexcept nogil:
    return tempered_fractional(ctx, out, number(model, HURST), number(model, RATE), number(model, SCALE))


cdef int tempered_fractional(Context* ctx, Kernel* kernel, double hurst, double rate,
                             double scale) noexcept nogil:
    start_power_law(ctx, kernel, hurst, scale)
    add_number(ctx, kernel, "hurst", hurst_domain(), hurst)
    add_number(ctx, kernel, "rate", at_least(0), rate)
    add_number(ctx, kernel, "scale", any_number(), scale)
    kernel.operations.copy, kernel.operations.differentiate = copy, differentiate
    if rate == 0:
        make_pure_power(kernel)
        return ctx.status
    kernel.fastest, kernel.closed_symbol = rate, True
    kernel.operations.evaluate, kernel.operations.measure = values, fill_measure
    kernel.operations.moments, kernel.operations.trace = moments, trace
    kernel.operations.expand, kernel.operations.symbol = expand, symbol
    return ctx.status
