# The rule is Gauss's for the measure μ(dx)/(x + x₀) in the variable v = (1 + x/x₀)^(−γ). That weight gets the
# kernel's integral right, however much of μ lies above the top node. The variable spaces the rates
# geometrically, and ever more widely towards the top, where less accuracy is needed.
from libc.math cimport exp, expm1, log, log1p, sqrt
from libc.string cimport memset

from context cimport INVALID, TOO_LARGE, Mark, allocate, doubles, fail, fail_with, mark, release, zeros
from exponential cimport decay_integral
from graded cimport Rule, graded_rule, rule_end, smooth_end
from linalg cimport axpy, dot, eigh, rescale

cdef const double LOG_TOP_RATE = 120.0  # rates stop at exp(this) times the knee, so that their squares are finite
cdef const double EXHAUSTED = 1e-11     # a Lanczos vector this short is rounding: the atoms have no more to give
# The knee x₀·span, and the logarithm of (top rate ÷ x₀) as TOP_PER_ROOT·√factors + TOP_PER_REACH·log(reach·span).
# Empirical, and they only set how fast the error falls: whoever takes the rule measures that error.
cdef const double KNEE = 6.0
cdef const double TOP_PER_ROOT = 3.4
cdef const double TOP_PER_REACH = 0.8
cdef const double CELL_LAYERS = 1e-9    # at the ends of a partition's cell, where a peak may lie

cdef struct Atoms:
    int count
    double* rates
    double* masses

cdef struct Variable:
    double knee   # x₀
    double power  # γ


cdef void kernel_measure(const Kernel* leaf, double weight, Measure* measure) noexcept nogil:
    memset(measure, 0, sizeof(Measure))
    leaf.operations.measure(leaf, weight, measure)


cdef int count_terms(const Kernel* kernel) noexcept nogil:
    """0 if the kernel is not a sum of leaves with measures."""
    cdef int total = 0, own, i
    if not kernel.additive:
        return 1 if kernel.operations.measure != NULL else 0
    for i in range(kernel.count):
        own = count_terms(kernel.parts[i])
        if own == 0:
            return 0
        total += own
    return total


cdef MeasureTerm* list_terms(const Kernel* kernel, double factor, double weight, MeasureTerm* term) noexcept nogil:
    """Returns the place after the last one written."""
    cdef int i
    if not kernel.additive:
        term.leaf, term.factor = kernel, factor
        kernel_measure(kernel, weight * factor * factor, &term.measure)
        return term + 1
    for i in range(kernel.count):
        term = list_terms(kernel.parts[i], factor * kernel.scale, weight, term)
    return term


cdef int kernel_measures(Context* ctx, const Kernel* kernel, double weight, MeasureTerm** terms,
                         int* count) noexcept nogil:
    count[0] = count_terms(kernel)
    terms[0] = <MeasureTerm*> allocate(ctx, &ctx.scratch, count[0] * sizeof(MeasureTerm))
    if count[0] and not ctx.status:
        list_terms(kernel, 1, weight, terms[0])
    return ctx.status


cdef inline bint is_increasing(const Measure* measure) noexcept nogil:
    return measure.integral != NULL


cdef inline double damping(const Measure* measure, double x, double knee) noexcept nogil:
    return x / (x + knee) / (x + knee) if is_increasing(measure) else 1 / (x + knee)


cdef int discretise(Context* ctx, const Kernel* leaf, const Measure* measure, Variable variable, int degree,
                    Atoms* atoms) noexcept nogil:
    """Replace the density by atoms, on one range of v, or on two that meet at its peak."""
    cdef double knee = variable.knee, gamma = variable.power, peak = measure.peak, level = log1p(peak / knee)
    cdef double below = -expm1(-gamma * level), layers = 1, rise, x, offset
    cdef double power = measure.power + 1 if is_increasing(measure) else measure.power
    cdef Rule lower, upper
    cdef int i
    lower.size = 0
    if peak > 0:
        layers = measure.width * min(below, 1.0)
        graded_rule(ctx, degree, smooth_end(), rule_end(1, measure.width), 1, &lower)
    if ctx.status or graded_rule(ctx, degree + 100, rule_end(power, layers), smooth_end(), 1, &upper):
        return ctx.status
    atoms.count, atoms.rates = lower.size, doubles(ctx, lower.size + upper.size)
    atoms.masses = doubles(ctx, lower.size + upper.size)
    if ctx.status:
        return ctx.status
    for i in range(lower.size):
        rise = -log1p(-below * lower.nodes[i]) / gamma
        x = knee * expm1(rise)
        offset = (peak + knee) * expm1(-log1p(below * lower.rest[i] * exp(gamma * level)) / gamma)
        atoms.rates[i] = x
        atoms.masses[i] = (measure.density(leaf, x, offset) * below * lower.weights[i] * (x + knee)
                           * exp(gamma * rise) / gamma)
    for i in range(upper.size):
        rise = -(log1p(-upper.nodes[i]) if upper.nodes[i] < 0.5 else log(upper.rest[i])) / gamma
        if rise > LOG_TOP_RATE:
            break
        offset = (peak + knee) * expm1(rise)
        x = peak + offset
        atoms.rates[atoms.count] = x
        atoms.masses[atoms.count] = (measure.density(leaf, x, offset) * upper.weights[i] * (x + knee)
                                     / (gamma * upper.rest[i]))
        atoms.count += 1
    return ctx.status


cdef int compress(Context* ctx, const Measure* measure, const Atoms* atoms, Variable variable,
                  double sign, int factors, double* weights, double* rates, int* count) noexcept nogil:
    """Append the Gauss rule of the atoms of one sign, by Lanczos and the Jacobi matrix's eigenvalues."""
    cdef int size = atoms.count, n = 0, i, j
    cdef Mark start = mark(ctx)
    cdef double* u = doubles(ctx, size)  # 1 − v
    cdef double* basis = doubles(ctx, <Py_ssize_t> (factors + 1) * size)
    cdef double* jacobi = zeros(ctx, factors * factors)
    cdef double* nodes = doubles(ctx, factors)
    cdef double* current
    cdef double total, norm, rise, x
    if ctx.status:
        return ctx.status
    for i in range(size):
        u[i] = -expm1(-variable.power * log1p(atoms.rates[i] / variable.knee))
        basis[i] = sqrt(max(sign * atoms.masses[i], 0.0) * damping(measure, atoms.rates[i], variable.knee))
    total = dot(size, basis, basis)
    norm = sqrt(total)
    while n < factors and norm > (EXHAUSTED if n else 0):
        current = basis + <Py_ssize_t> n * size
        rescale(size, 1 / norm, current)
        for i in range(size):
            current[size + i] = u[i] * current[i]
        jacobi[n * factors + n] = dot(size, current, current + size)
        if n:
            jacobi[n * factors + n - 1] = norm
        n += 1
        for j in range(2 * n):
            current = basis + <Py_ssize_t> (j % n) * size
            axpy(size, -dot(size, current, basis + n * size), current, basis + n * size)
        norm = sqrt(dot(size, basis + n * size, basis + n * size))
    if eigh(ctx, n, jacobi, factors, nodes, True):
        return ctx.status
    for i in range(n):
        rise = -log1p(-min(max(nodes[i], 1e-300), 1 - 1e-16)) / variable.power
        x = variable.knee * expm1(min(rise, LOG_TOP_RATE))
        rates[count[0]] = x
        weights[count[0]] = sign * total * jacobi[i * factors] ** 2 / damping(measure, x, variable.knee)
        count[0] += 1
    release(ctx, start)
    return ctx.status


cdef void add_constant(double integral, double span, double* weights, double* rates, int* count) noexcept nogil:
    """Complete an increasing kernel with the term of rate 0 that gives it the right integral."""
    cdef int i
    for i in range(count[0] - 1, -1, -1):
        integral -= weights[i] * decay_integral(rates[i], span)
        weights[i + 1], rates[i + 1] = weights[i], rates[i]
    weights[0], rates[0] = integral / span, 0
    count[0] += 1


cdef int gauss_exponentials(Context* ctx, const Kernel* leaf, const Measure* measure, double span, int factors,
                            double* weights, double* rates, int* count) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Variable variable
    cdef Atoms atoms
    cdef bint positive = False, negative = False
    cdef int i
    count[0] = 0
    if factors < 1:
        return fail_with(ctx, INVALID, "factors must be at least 1, got %g", factors, 0, 0)
    if factors > MAX_FACTORS:
        return fail_with(ctx, TOO_LARGE, "factors is limited to %g, got %g", MAX_FACTORS, factors, 0)
    if measure.single:
        weights[0], rates[0], count[0] = measure.mass, measure.tempering, 1
        return ctx.status
    span = 1 / (1 / span + measure.tempering / 4)
    # The top rate is about x₀·factors^(1.8/γ).
    variable.knee = KNEE / span
    variable.power = 1.8 * log(factors + 2) / (TOP_PER_ROOT * min(sqrt(factors), 10.0)
                                               + TOP_PER_REACH * log1p(measure.reach * span))
    if measure.density == NULL:
        atoms.count, atoms.rates, atoms.masses = measure.atoms, <double*> measure.rates, <double*> measure.masses
    elif discretise(ctx, leaf, measure, variable, 2 * factors, &atoms):
        return ctx.status
    for i in range(atoms.count):
        positive, negative = positive or atoms.masses[i] > 0, negative or atoms.masses[i] < 0
    if is_increasing(measure):
        factors -= 1
    if positive:
        compress(ctx, measure, &atoms, variable, 1, (factors + 1) // 2 if negative else factors, weights, rates,
                 count)
    if negative:
        compress(ctx, measure, &atoms, variable, -1, factors - count[0], weights, rates, count)
    if is_increasing(measure):
        add_constant(measure.integral(leaf, span), span, weights, rates, count)
    if count[0] == 0:
        weights[0], rates[0], count[0] = 0, 0, 1
    for i in range(count[0]):
        rates[i] += measure.tempering
    release(ctx, start)
    return ctx.status


cdef int add_cell(Context* ctx, const Kernel* leaf, const Measure* measure, double low, double high,
                  double* moments) noexcept nogil:
    """Add the density's mass and first moment on [low, high], which has no peak inside."""
    cdef Mark start = mark(ctx)
    cdef double x, mass
    cdef Rule rule
    cdef int i
    if high <= low or graded_rule(ctx, 24, rule_end(measure.power if low == 0 else 1, CELL_LAYERS),
                                  rule_end(1, CELL_LAYERS), 1, &rule):
        return ctx.status
    for i in range(rule.size):
        x = low + (high - low) * rule.nodes[i]
        mass = (high - low) * rule.weights[i] * measure.density(leaf, x, x - measure.peak)
        moments[0] += mass
        moments[1] += mass * (x + measure.tempering)
    release(ctx, start)
    return ctx.status


cdef int partition_exponentials(Context* ctx, const Kernel* leaf, const Measure* measure, int cells,
                                const double* edges, double* weights, double* rates, int* count) noexcept nogil:
    cdef double moments[2]
    cdef double low, high, peak
    cdef int i
    if measure.single:
        return gauss_exponentials(ctx, leaf, measure, 1, 1, weights, rates, count)
    if is_increasing(measure) or measure.oscillates:
        return fail(ctx, INVALID, "rule='partition' needs a finite measure, so hurst at most 0.5: use 'gauss'")
    count[0] = cells
    for i in range(cells):
        moments[0] = moments[1] = 0
        if measure.cell != NULL:
            measure.cell(ctx, leaf, edges[i], edges[i + 1], moments)
        else:
            low, high = max(edges[i] - measure.tempering, 0.0), max(edges[i + 1] - measure.tempering, 0.0)
            peak = min(max(measure.peak, low), high)
            add_cell(ctx, leaf, measure, low, peak, moments)
            add_cell(ctx, leaf, measure, peak, high, moments)
        if ctx.status:
            return ctx.status
        weights[i], rates[i] = moments[0], moments[1] / moments[0] if moments[0] else edges[i + 1]
    return ctx.status
