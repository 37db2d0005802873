# The rule is Gauss's for the measure μ(dx)/(x + x₀) in the variable v = (1 + x/x₀)^(−γ). That weight gets the
# kernel's integral right, however much of μ lies above the top node. The variable spaces the rates
# geometrically, and ever more widely towards the top, where less accuracy is needed.
from libc.math cimport M_PI, cos, exp, expm1, fabs, log, log1p, pow, sin, sqrt, tgamma

from context cimport INVALID, TOO_LARGE, Mark, doubles, fail_with, mark, release, zeros
from exponential cimport damped_oscillation, decay_integral
from graded cimport Rule, graded_rule, rule_end
from kernel cimport CALLBACK, MITTAG_LEFFLER, RIEMANN_LIOUVILLE, SHIFTED, TEMPERED
from linalg cimport axpy, dot, eigh, rescale

cdef struct Atoms:
    int count
    double* rates
    double* masses

cdef struct Variable:
    double knee   # x₀
    double power  # γ


cdef bint has_measure(const Kernel* leaf) noexcept nogil:
    return (leaf.kind in (RIEMANN_LIOUVILLE, TEMPERED, SHIFTED, MITTAG_LEFFLER)
            or (leaf.kind == CALLBACK and leaf.count > 0))


cdef double measure_density(const Kernel* leaf, double x, double offset) noexcept nogil:
    cdef double alpha = leaf.hurst + 0.5, angle = M_PI * (0.5 - leaf.hurst), factor, ratio, gap
    factor = leaf.scale * sin(angle) / M_PI
    if leaf.kind != MITTAG_LEFFLER:
        return factor * pow(x, -alpha) * exp(-leaf.shift * x)
    ratio = pow(x, alpha) / leaf.rate
    gap = expm1(alpha * log1p(offset / (x - offset))) if fabs(offset) < 0.5 * x else ratio - 1
    return factor / leaf.rate / (gap * (gap / ratio) + 4 * sin(0.5 * angle) ** 2)


cdef bint pole_term(Context* ctx, const Kernel* leaf, Kernel* out) noexcept nogil:
    cdef double alpha = leaf.hurst + 0.5, radius, angle = M_PI / alpha
    if leaf.kind != MITTAG_LEFFLER or leaf.hurst <= 0.5:
        return False
    radius = pow(leaf.rate, 1 / alpha)
    damped_oscillation(ctx, out, -radius * cos(angle), radius * sin(angle), (1 - alpha) * angle,
                       2 * leaf.scale * pow(radius, 1 - alpha) / alpha)
    return True


cdef inline bint is_increasing(const Kernel* leaf) noexcept nogil:
    """τ^(α−1) with α > 1 is a constant less a mixture, and its μ is not integrable at 0."""
    return leaf.hurst > 0.5 and leaf.kind not in (MITTAG_LEFFLER, CALLBACK)


cdef inline double damping(const Kernel* leaf, double x, double knee) noexcept nogil:
    return x / (x + knee) / (x + knee) if is_increasing(leaf) else 1 / (x + knee)


cdef int discretise(Context* ctx, const Kernel* leaf, Variable variable, int degree,
                    Atoms* atoms) noexcept nogil:
    """Replace the density by atoms, on one range of v, or on two that meet at a Mittag-Leffler peak."""
    cdef bint peaked = leaf.kind == MITTAG_LEFFLER
    cdef double knee = variable.knee, gamma = variable.power, alpha = leaf.hurst + 0.5
    cdef double peak = pow(leaf.rate, 1 / alpha) if peaked else 0, level = log1p(peak / knee)
    cdef double width = 1e-3 * fabs(1 - alpha) if peaked else 1, below = -expm1(-gamma * level)
    cdef double bottom = 1 if peaked else (1.5 if is_increasing(leaf) else 0.5) - leaf.hurst
    cdef double rise, x, offset
    cdef Rule lower, upper
    cdef int i
    lower.size = 0
    if peaked:
        graded_rule(ctx, degree, rule_end(1, 1), rule_end(1, width), 1, &lower)
    if ctx.status or graded_rule(ctx, degree + 100, rule_end(bottom, width * min(below, 1.0) if peaked else 1),
                                 rule_end(1, 1), 1, &upper):
        return ctx.status
    atoms.count, atoms.rates = 0, doubles(ctx, lower.size + upper.size)
    atoms.masses = doubles(ctx, lower.size + upper.size)
    for i in range(0 if ctx.status else lower.size):
        rise = -log1p(-below * lower.nodes[i]) / gamma
        x = knee * expm1(rise)
        offset = (peak + knee) * expm1(-log1p(below * lower.rest[i] * exp(gamma * level)) / gamma)
        atoms.rates[i] = x
        atoms.masses[i] = (measure_density(leaf, x, offset) * below * lower.weights[i] * (x + knee)
                           * exp(gamma * rise) / gamma)
        atoms.count += 1
    for i in range(0 if ctx.status else upper.size):
        rise = -(log1p(-upper.nodes[i]) if upper.nodes[i] < 0.5 else log(upper.rest[i])) / gamma
        if rise > 120:
            break
        offset = (peak + knee) * expm1(rise)
        x = peak + offset
        atoms.rates[atoms.count] = x
        atoms.masses[atoms.count] = (measure_density(leaf, x, offset) * upper.weights[i] * (x + knee)
                                     / (gamma * upper.rest[i]))
        atoms.count += 1
    return ctx.status


cdef int compress(Context* ctx, const Kernel* leaf, const Atoms* atoms, Variable variable, double sign,
                  int factors, double* weights, double* rates, int* count) noexcept nogil:
    """Append the Gauss rule of the atoms of one sign, by Lanczos and the Jacobi matrix's eigenvalues."""
    cdef int size = atoms.count, n = 0, i, j
    cdef Mark start = mark(ctx)
    cdef double* u = doubles(ctx, size)  # 1 − v
    cdef double* basis = doubles(ctx, <Py_ssize_t> (factors + 1) * size)
    cdef double* jacobi = zeros(ctx, factors * factors)
    cdef double* nodes = doubles(ctx, factors)
    cdef double* current
    cdef double total, norm, x
    if ctx.status:
        return ctx.status
    for i in range(size):
        u[i] = -expm1(-variable.power * log1p(atoms.rates[i] / variable.knee))
        basis[i] = sqrt(max(sign * atoms.masses[i], 0.0) * damping(leaf, atoms.rates[i], variable.knee))
    total = dot(size, basis, basis)
    norm = sqrt(total)
    while n < factors and norm > (1e-11 if n else 0):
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
        x = variable.knee * expm1(min(-log1p(-min(max(nodes[i], 1e-300), 1 - 1e-16)) / variable.power, 120.0))
        rates[count[0]] = x
        weights[count[0]] = sign * total * jacobi[i * factors] ** 2 / damping(leaf, x, variable.knee)
        count[0] += 1
    release(ctx, start)
    return ctx.status


cdef void add_constant(const Kernel* leaf, double span, double* weights, double* rates,
                       int* count) noexcept nogil:
    """Complete an increasing kernel with the term of rate 0 that gives it the right integral."""
    cdef double alpha = leaf.hurst + 0.5, missing = pow(span, alpha)
    cdef int i
    if leaf.shift:
        missing = pow(leaf.shift, alpha) * expm1(alpha * log1p(span / leaf.shift))
    missing *= leaf.scale / tgamma(alpha + 1)
    for i in range(count[0] - 1, -1, -1):
        missing -= weights[i] * decay_integral(rates[i], span)
        weights[i + 1], rates[i + 1] = weights[i], rates[i]
    weights[0], rates[0] = missing / span, 0
    count[0] += 1


cdef int gauss_exponentials(Context* ctx, const Kernel* leaf, double span, double reach, int factors,
                            double* weights, double* rates, int* count) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Variable variable
    cdef Atoms atoms
    cdef int signs = 0, i
    cdef double tempering = leaf.rate if leaf.kind == TEMPERED else 0
    count[0] = 0
    if factors < 1:
        return fail_with(ctx, INVALID, "factors must be at least 1, got %g", factors, 0, 0)
    if factors > MAX_FACTORS:
        return fail_with(ctx, TOO_LARGE, "factors is limited to %g, got %g", MAX_FACTORS, factors, 0)
    if leaf.kind != CALLBACK and (leaf.hurst == 0.5 or leaf.scale == 0):
        weights[0], rates[0], count[0] = leaf.scale, leaf.rate, 1
        return ctx.status
    span = 1 / (1 / span + tempering / 4)
    # The top rate is about x₀·factors^(1.8/γ). The constants were fitted to the error of the transform.
    variable.knee = 6 / span
    variable.power = 1.8 * log(factors + 2) / (3.4 * min(sqrt(factors), 10.0) + 0.8 * log1p(reach * span))
    if leaf.kind == CALLBACK:
        atoms.count, atoms.rates, atoms.masses = leaf.count, <double*> leaf.rates, <double*> leaf.matrix
    elif discretise(ctx, leaf, variable, 2 * factors, &atoms):
        return ctx.status
    for i in range(atoms.count):
        signs |= 1 if atoms.masses[i] > 0 else 2 if atoms.masses[i] < 0 else 0
    factors -= is_increasing(leaf)
    if signs & 1:
        compress(ctx, leaf, &atoms, variable, 1, (factors + 1) // 2 if signs & 2 else factors, weights, rates,
                 count)
    if signs & 2:
        compress(ctx, leaf, &atoms, variable, -1, factors - count[0], weights, rates, count)
    if is_increasing(leaf):
        add_constant(leaf, span, weights, rates, count)
    if count[0] == 0:
        weights[0], rates[0], count[0] = 0, 0, 1
    for i in range(count[0]):
        rates[i] += tempering
    release(ctx, start)
    return ctx.status
