# Given its whole past back to −∞, fBm has the covariance of a Riemann–Liouville process. Forgetting the past from
# y to y + dy before t adds a covariance of rank one. On the unit interval, with γ = H − ½ and θ = t/(T − t),
#     C_t(s, u) = Γ(2H + 1)·sin(πH)·[C_RL(s, u) + ∫ Ψ_y(s)·Ψ_y(u) dy over y > θ],
#     Ψ_y(0) = 0,    Ψ_y′(s) = (s/y)^γ·(s + y)^(γ − 1)/Γ(γ).
# In v = log(1 + 1/y) the integrand is analytic for |Im v| < π, so a short Gauss rule does the integral.
from libc.float cimport DBL_EPSILON
from libc.math cimport M_PI, asinh, expm1, fabs, log1p, pow, sin, sqrt, tgamma

from context cimport Mark, doubles, mark, release, zeros
from covariance cimport square_end
from gauss cimport gauss_unit
from graded cimport Rule, graded_rule, rule_end, smooth_end
from kernel cimport evaluate
from legendre cimport integration_coefficient, legendre_moments
from linalg cimport axpy, copy, dot, gemm, gram, mirror
from special cimport powers
from riemann_liouville cimport riemann_liouville
from self_similar cimport self_similar_matrix, self_similar_overlap

# Conventions. Ψ is singular at 0, so tr C² takes this many times the terms. Past the limit it is not worth having.
cdef enum:
    SQUARE_TERMS = 4
    MOST_WITH_SQUARE = 64

# Derived: n Gauss nodes err by exp(−2n·asinh(2π/length)), and this is half of −log ε.
cdef const double GAUSS_DIGITS = 18.0
# Derived: the terms of tr C² fall at least as k⁻³, so past a count they sum to a third of those in its upper half.
cdef const double BEYOND_UPPER_HALF = 1.0 / 3
# Empirical, and checked by the sweep: the graded rules and the kernel's values, in roundings of the trace.
cdef const double ROUNDINGS = 64.0

# The Legendre coefficients of √weight·Ψ_y at each node y.
cdef struct Forgotten:
    int terms, nodes
    double* coefficients  # terms × nodes


cdef int slope_moments(Context* ctx, double hurst, double theta, int terms, int nodes,
                       double* moments) noexcept nogil:
    """Add the coefficients of √weight·Ψ_y′."""
    cdef double gamma = hurst - 0.5, length = log1p(1 / theta), y, factor
    cdef Py_ssize_t i, j
    cdef Rule rule
    if graded_rule(ctx, terms, rule_end(gamma + 1, min(theta, 1.0)), smooth_end(), 1, &rule):
        return ctx.status
    cdef double* v = doubles(ctx, nodes)
    cdef double* weights = doubles(ctx, nodes)
    cdef double* singular = doubles(ctx, rule.size)
    cdef double* smooth = doubles(ctx, rule.size)
    cdef double* values = doubles(ctx, <Py_ssize_t> rule.size * nodes)
    if ctx.status:
        return ctx.status
    gauss_unit(nodes, v, weights)
    powers(rule.size, gamma / tgamma(gamma + 1), gamma, rule.nodes, singular)
    for j in range(nodes):
        y = 1 / expm1(length * v[j])
        factor = sqrt(length * weights[j] * y) * sqrt(1 + y) * pow(y, -gamma)
        for i in range(rule.size):
            smooth[i] = rule.nodes[i] + y
        powers(rule.size, factor, gamma - 1, smooth, smooth)
        for i in range(rule.size):
            values[i * nodes + j] = rule.weights[i] * singular[i] * smooth[i]
    return legendre_moments(ctx, terms, rule.size, rule.nodes, nodes, values, moments, nodes)


cdef int project_forgotten(Context* ctx, double hurst, double theta, int terms, Forgotten* out) noexcept nogil:
    cdef int nodes = 1 + <int> (GAUSS_DIGITS / asinh(2 * M_PI / log1p(1 / theta))), k
    out.terms, out.nodes, out.coefficients = terms, nodes, zeros(ctx, terms * nodes)
    cdef Mark start = mark(ctx)
    cdef double* slopes = zeros(ctx, (terms + 1) * nodes)
    if ctx.status or slope_moments(ctx, hurst, theta, terms + 1, nodes, slopes):
        return ctx.status
    axpy(nodes, 0.5, slopes, out.coefficients)
    for k in range(terms):
        axpy(nodes, -integration_coefficient(k), slopes + (k + 1) * nodes, out.coefficients + k * nodes)
        if k > 0:
            axpy(nodes, integration_coefficient(k - 1), slopes + (k - 1) * nodes, out.coefficients + k * nodes)
    release(ctx, start)
    return ctx.status


cdef double added_square(Context* ctx, const Forgotten* forgotten, const double* known, int terms) noexcept nogil:
    """2·tr(C_RL·D) + tr D² on the first `terms` terms. D is the integral, and `known` all of C_RL."""
    cdef int nodes = forgotten.nodes
    cdef const double* psi = forgotten.coefficients
    cdef double* product = doubles(ctx, max(terms, nodes) * nodes)
    cdef double cross
    if ctx.status:
        return 0
    gemm(ctx, False, False, terms, nodes, terms, 1, known, forgotten.terms, psi, nodes, 0, product, nodes)
    cross = dot(terms * nodes, psi, product)
    gemm(ctx, True, False, nodes, nodes, terms, 1, psi, nodes, psi, nodes, 0, product, nodes)
    return 2 * cross + dot(nodes * nodes, product, product)


cdef int conditional_trace(Context* ctx, const Kernel* kernel, double t, double T, double* trace) noexcept nogil:
    """K is homogeneous of degree H − ½, which does one of the two integrals of K², along each ray r = x·s."""
    cdef double degree = 2 * kernel.hurst + 1, theta = t / (T - t), share = (T - t) / T
    cdef Rule rule
    cdef int i
    if graded_rule(ctx, 0, rule_end(1, min(theta, 1.0)), square_end(kernel, 1e-4), 1, &rule):
        return ctx.status
    cdef double* x = doubles(ctx, rule.size)
    cdef double* lag = doubles(ctx, rule.size)
    cdef double* values = doubles(ctx, rule.size)
    if ctx.status:
        return ctx.status
    for i in range(rule.size):
        x[i], lag[i] = t / T + share * rule.nodes[i], share * rule.rest[i]
    if evaluate(ctx, kernel, rule.size, x, lag, values):
        return ctx.status
    trace[0] = 0
    for i in range(rule.size):
        trace[0] -= rule.weights[i] * values[i] ** 2 * expm1(-degree * log1p(rule.nodes[i] / theta))
    trace[0] *= share * pow(T, degree) / degree
    return ctx.status


cdef int project_conditioned_brownian(Context* ctx, double t, double T, int size, Block* block) noexcept nogil:
    cdef double H = block.kernel.hurst, added
    cdef double factor = (block.kernel.scale ** 2 * tgamma(2 * H + 1) * sin(M_PI * min(H, 1 - H))
                          * pow(T - t, 2 * H + 1))
    cdef bint with_square = size <= MOST_WITH_SQUARE
    cdef Py_ssize_t terms = SQUARE_TERMS * size if with_square else size, j
    cdef double* known = doubles(ctx, terms * terms) if with_square else block.matrix
    cdef double* work = doubles(ctx, 4 * terms)
    cdef Forgotten forgotten
    cdef Kernel power
    if (ctx.status or riemann_liouville(ctx, &power, H, 1)
            or project_forgotten(ctx, H, t / (T - t), terms, &forgotten)
            or conditional_trace(ctx, block.kernel, t, T, block.trace)):
        return ctx.status
    self_similar_matrix(&power, terms, known, work)
    if with_square:
        mirror(terms, known, terms)
        added = added_square(ctx, &forgotten, known, terms)
        block.square = factor ** 2 * (self_similar_overlap(&power, &power) + added)
        block.square_error = (factor ** 2 * BEYOND_UPPER_HALF
                              * fabs(added - added_square(ctx, &forgotten, known, terms // 2)))
        for j in range(size):
            copy(j + 1, known + j * terms, block.matrix + j * size)
    gram(ctx, False, size, forgotten.nodes, factor, forgotten.coefficients, forgotten.nodes, factor, block.matrix,
         size)
    block.defect = ROUNDINGS * DBL_EPSILON * block.trace[0]
    return ctx.status
