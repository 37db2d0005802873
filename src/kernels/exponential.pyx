from libc.float cimport DBL_EPSILON
from libc.math cimport exp, fabs, sqrt

from complex_math cimport complex_exp, make, modulus, reciprocal
from context cimport INVALID, TOO_LARGE, Mark, doubles, fail, fail_with, interrupted, mark, release
from kernel cimport (
    BY_RECURSION, FINITE_STATE, MAX_ORDERS, PURE_POWER, Expansion, Measure, StateSpace, Variation,
    kernel_init,
)
from kernel_expansion cimport add_term
from kernel_parameters cimport add_array, add_number, any_number, entries, number
from kernel_variation cimport add_oscillation
from legendre cimport end_value
from linalg cimport axpy, clear, copy, dot, gemm
from special cimport decays

# `terms` counts the exponentials, `matrix` holds their weights and `rates` their rates. The three constructors
# differ only in the parameters that they name.

cdef enum:
    MANY_TERMS = 24        # exponentials that cost several interpolations
    MOST_TRACE_TERMS = 12  # beyond this, a quadrature takes fewer exponentials than the pairs of terms do

cdef const double NO_RATE = 0.0


cdef int values(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s, const double* lag, double* out,
                double* errors) noexcept nogil:
    cdef Py_ssize_t size = kernel.dim * kernel.dim, i, j, k
    cdef Mark start = mark(ctx)
    cdef double* decay = doubles(ctx, n)
    cdef const double* weight
    if ctx.status:
        return ctx.status
    clear(n * size, out)
    for j in range(kernel.terms):
        weight = kernel.matrix + j * size
        decays(n, 1, kernel.rates[j], lag, decay)
        if size == 1:
            axpy(n, weight[0], decay, out)
        else:
            for i in range(n):
                for k in range(size):
                    out[i * size + k] += decay[i] * weight[k]
        if errors != NULL and kernel.inexact:
            axpy(n, DBL_EPSILON * sqrt(dot(size, weight, weight)), decay, errors)
    release(ctx, start)
    return ctx.status


cdef int covariance(Context* ctx, const Kernel* kernel, double t, Py_ssize_t n, const double* s, const double* u,
                    double* out) noexcept nogil:
    cdef int d = kernel.dim, size = d * d, count = kernel.terms, j, k
    cdef Mark start = mark(ctx)
    cdef double* overlap = doubles(ctx, size)
    cdef double* with_factor = doubles(ctx, count * size)  # Cov(X_s, term j at s)
    cdef Py_ssize_t i
    if ctx.status:
        return ctx.status
    clear(n * size, out)
    for i in range(n):
        if i == 0 or s[i] != s[i - 1]:
            if kernel.dear and interrupted(ctx):
                return ctx.status
            for j in range(count):
                clear(size, overlap)
                for k in range(count):
                    axpy(size, decay_integral(kernel.rates[j] + kernel.rates[k], s[i] - t),
                         kernel.matrix + k * size, overlap)
                gemm(ctx, False, True, d, d, d, 1, overlap, d, kernel.matrix + j * size, d, 0,
                     with_factor + j * size, d)
        for j in range(count):
            axpy(size, exp(-kernel.rates[j] * (u[i] - s[i])), with_factor + j * size, out + i * size)
    release(ctx, start)
    return ctx.status


cdef void decay_moments(double rate, int count, double* out) noexcept nogil:
    # These are (−1)^j·exp(−z)·i_j(z) with z = rate/2, and the spherical Bessel functions fall as exp(−j²/2z).
    cdef double z = 0.5 * rate, ratio = 0, reach = sqrt(80 * fabs(z))
    cdef int needed, j
    clear(count, out)
    out[0] = decay_integral(rate, 1)
    if z > 20 + <double> count * count:  # so the recurrence upwards loses nothing
        if count > 1:
            out[1] = (1 / z - 1) * out[0]
        for j in range(1, count - 1):
            out[j + 1] = out[j - 1] + (2 * j + 1) / z * out[j]
        return
    needed = min(count, 16 + <int> reach)
    for j in range(8 + <int> sqrt(<double> needed * needed + 0.5 * reach * reach), 0, -1):
        ratio = -z / (2 * j + 1 - z * ratio)
        if j < needed:
            out[j] = ratio
    for j in range(1, needed):
        out[j] *= out[j - 1]


cdef bint moments(Context* ctx, const Kernel* kernel, double span, int count, double* out) noexcept nogil:
    cdef Py_ssize_t size = kernel.dim * kernel.dim, i, j, k
    cdef Mark start = mark(ctx)
    cdef double* own = doubles(ctx, count)
    if ctx.status:
        return False
    clear(count * size, out)
    for i in range(kernel.terms):
        if kernel.rates[i] * span < -700:  # it overflows, which the quadrature reports
            return False
        decay_moments(kernel.rates[i] * span, count, own)
        for j in range(count):
            for k in range(size):
                out[j * size + k] += own[j] * kernel.matrix[i * size + k]
    for j in range(count):
        for k in range(size):
            out[j * size + k] *= span * end_value(j)
    release(ctx, start)
    return True


cdef double complex ramp_integral(double complex z) noexcept nogil:
    cdef double complex total = 1
    cdef int k
    if modulus(z) > 1:
        return (1 - (1 - complex_exp(-z)) * reciprocal(z)) * reciprocal(z)
    for k in range(20, 2, -1):
        total = 1 - total * z * (1.0 / k)
    return 0.5 * total


cdef bint trace(Context* ctx, const Kernel* kernel, double span, double* out) noexcept nogil:
    cdef int d = kernel.dim, i, j, a, b
    cdef double overlap, term, size = 0, total = 0
    if kernel.terms > MOST_TRACE_TERMS:
        return False
    clear(d * d, out)
    for i in range(kernel.terms):
        for j in range(kernel.terms):
            overlap = span * span * ramp_integral((kernel.rates[i] + kernel.rates[j]) * span).real
            for a in range(d):
                for b in range(d):
                    term = overlap * dot(d, kernel.matrix + (i * d + a) * d, kernel.matrix + (j * d + b) * d)
                    out[a * d + b] += term
                    if a == b:
                        size, total = size + fabs(term), total + term
    return size <= LARGEST_TRACE_CANCELLATION * total


cdef int expand(Context* ctx, const Kernel* kernel, Expansion* expansion) noexcept nogil:
    cdef double factor
    cdef int i, n
    for i in range(kernel.terms):
        factor = 1
        for n in range(MAX_ORDERS + 1):
            add_term(expansion, kernel.dim, n + 1, factor, kernel.matrix + i * kernel.dim * kernel.dim)
            factor *= -kernel.rates[i]
    return ctx.status


cdef int symbol(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* frequencies,
                double complex* out) noexcept nogil:
    cdef Py_ssize_t size = kernel.dim * kernel.dim, i, j, k
    cdef double complex pole
    clear(2 * n * size, <double*> out)
    for i in range(n):
        for j in range(kernel.terms):
            pole = reciprocal(make(kernel.rates[j], frequencies[i]))
            for k in range(size):
                out[i * size + k] = out[i * size + k] + pole * kernel.matrix[j * size + k]
    return ctx.status


cdef int vary(Context* ctx, const Kernel* kernel, double t, double T, Variation* variation) noexcept nogil:
    cdef int i
    for i in range(kernel.terms):
        add_oscillation(variation, kernel.rates[i], 0)
    return ctx.status


cdef void fill_measure(const Kernel* kernel, double weight, Measure* measure) noexcept nogil:
    measure.atoms, measure.rates, measure.masses = kernel.terms, kernel.rates, kernel.matrix


cdef double count_states(const Kernel* kernel, int factors) noexcept nogil:
    return kernel.terms * kernel.dim


cdef int fill_states(Context* ctx, const Kernel* kernel, StateSpace* system) noexcept nogil:
    cdef int d = kernel.dim, n = system.states, i
    copy(n * d, kernel.matrix, system.noise)
    for i in range(n):
        system.rate[i * n + i], system.output[(i % d) * n + i] = kernel.rates[i // d], 1
    return ctx.status


cdef int differentiate(Context* ctx, const Kernel* kernel, Py_ssize_t index, Py_ssize_t n, const double* s,
                       const double* lag, double* out, double* errors) noexcept nogil:
    cdef Py_ssize_t size = kernel.dim * kernel.dim, term, i, k
    cdef int place = 0
    if index >= kernel.parameter[0].size:
        place, index = 1, index - kernel.parameter[0].size
    cdef bint in_weight = entries(&kernel.parameter[place]) == kernel.matrix
    cdef double decay
    term = index // size if in_weight else index
    clear(n * size, out)
    for i in range(n):
        decay = exp(-kernel.rates[term] * lag[i])
        if in_weight:
            out[i * size + index % size] = decay
        else:
            for k in range(size):
                out[i * size + k] = -lag[i] * decay * kernel.matrix[term * size + k]
    return ctx.status


cdef bint may_cancel(const Kernel* kernel) noexcept nogil:
    cdef Py_ssize_t size = kernel.dim * kernel.dim, i, k
    cdef double lowest, highest
    for k in range(size):
        lowest = highest = 0
        for i in range(kernel.terms):
            lowest, highest = min(lowest, kernel.matrix[i * size + k]), max(highest, kernel.matrix[i * size + k])
        if lowest < 0 < highest:
            return True
    return False


cdef int finish(Context* ctx, Kernel* kernel, int count, const double* weights,
                const double* rates) noexcept nogil:
    cdef int i
    if ctx.status:
        return ctx.status
    kernel.terms, kernel.matrix, kernel.rates = count, weights, rates
    kernel.trusted = kernel.known_layers = kernel.closed_symbol = True
    kernel.markov, kernel.route, kernel.inexact = FINITE_STATE, BY_RECURSION, may_cancel(kernel)
    kernel.dear = count > MANY_TERMS
    for i in range(count):
        kernel.fastest = max(kernel.fastest, rates[i])
    if kernel.dim == 1:
        kernel.operations.measure = fill_measure
        if count == 1 and rates[0] == 0:
            kernel.homogeneity, kernel.scale = PURE_POWER, weights[0]
    kernel.operations.evaluate, kernel.operations.covariance = values, covariance
    kernel.operations.moments, kernel.operations.trace = moments, trace
    kernel.operations.expand, kernel.operations.symbol, kernel.operations.vary = expand, symbol, vary
    kernel.operations.count_states, kernel.operations.state_space = count_states, fill_states
    kernel.operations.differentiate = differentiate
    return ctx.status


cdef int copy_sum(Context* ctx, const Kernel* model, Kernel* out) noexcept nogil:
    return sum_of_exponentials(ctx, out, model.dim, model.terms, model.parameter[0].array,
                               model.parameter[1].array)


cdef int sum_of_exponentials(Context* ctx, Kernel* kernel, int dim, int count, const double* weights,
                             const double* rates) noexcept nogil:
    if kernel_init(ctx, kernel, dim, 1):
        return ctx.status
    if count < 1:
        return fail(ctx, INVALID, "rates must not be empty")
    if count > MAX_EXPONENTIALS:
        return fail_with(ctx, TOO_LARGE, "rates is limited to %g entries, got %g", MAX_EXPONENTIALS, count, 0)
    add_array(ctx, kernel, "weights", any_number(), count * dim * dim, weights)
    add_array(ctx, kernel, "rates", any_number(), count, rates)
    kernel.operations.copy = copy_sum
    return finish(ctx, kernel, count, weights, rates)


cdef const double* add_scale(Context* ctx, Kernel* kernel, const double* scale) noexcept nogil:
    """Where the kernel now has it: a single number is kept inside."""
    if kernel.dim == 1:
        add_number(ctx, kernel, "scale", any_number(), scale[0])
    else:
        add_array(ctx, kernel, "scale", any_number(), kernel.dim * kernel.dim, scale)
    return entries(&kernel.parameter[kernel.parameters - 1])


cdef int copy_one(Context* ctx, const Kernel* model, Kernel* out) noexcept nogil:
    return one_exponential(ctx, out, model.dim, number(model, 0), entries(&model.parameter[1]))


cdef int one_exponential(Context* ctx, Kernel* kernel, int dim, double rate, const double* scale) noexcept nogil:
    if kernel_init(ctx, kernel, dim, 1) or add_number(ctx, kernel, "rate", any_number(), rate):
        return ctx.status
    kernel.operations.copy = copy_one
    return finish(ctx, kernel, 1, add_scale(ctx, kernel, scale), &kernel.parameter[0].value)


cdef int copy_constant(Context* ctx, const Kernel* model, Kernel* out) noexcept nogil:
    return constant_kernel(ctx, out, model.dim, entries(&model.parameter[0]))


cdef int constant_kernel(Context* ctx, Kernel* kernel, int dim, const double* scale) noexcept nogil:
    if kernel_init(ctx, kernel, dim, 1):
        return ctx.status
    kernel.operations.copy = copy_constant
    return finish(ctx, kernel, 1, add_scale(ctx, kernel, scale), &NO_RATE)
