from libc.math cimport M_PI, cos, exp, log, pow, sin, sqrt

from complex_math cimport modulus
from gauss cimport gauss_unit
from legendre cimport legendre_values
from linalg cimport clear

cdef extern from *:
    """
    #include "simd.h"
    VW_CLONES static void add_interpolant(int, const double *, const double *, const double *, const double *,
                                          double *);
    """

cdef enum Check:
    NEAR_LAST = 0  # the last term of the near interpolant, times its integral's weight
    FAR_WHOLE = 1  # the far integral, and the last two Legendre coefficients of its integrand
    FAR_LAST = 2
    FAR_NEXT_TO_LAST = 3

cdef const double BORDER = 6.0  # times the top size: far enough above the square root's last singularity
# The far integrand starts as v to this power. Whatever other powers several orders bring are then so high that
# Gauss's rule hardly sees that they are not whole.
cdef const double LEADING_POWER = 3.0

# Empirical safety factors, which the sweep checks: the error over the last term of the near interpolant, and the
# least of the same for the far rule, whose error is otherwise the square of that term over the whole.
cdef const double NEAR_SHARE = 0.005
cdef const double FAR_SHARE = 1e-3


cdef void add_interpolant "add_interpolant"(int count, const double* nodes, const double* barycentric,
                                            const double* x, const double* masses, double* out) noexcept nogil:
    """out[i] += Σ masses·(Lagrange's polynomial of node i at x), over FAR_NODES points x."""
    cdef double factors[FAR_NODES]
    cdef int i, j
    for j in range(FAR_NODES):
        factors[j] = 0
    for i in range(count):
        for j in range(FAR_NODES):
            factors[j] += barycentric[i] / (x[j] - nodes[i] + 1e-100)
    for j in range(FAR_NODES):
        factors[j] = masses[j] / factors[j]
    for i in range(count):
        for j in range(FAR_NODES):
            out[i] += factors[j] * barycentric[i] / (x[j] - nodes[i] + 1e-100)


cdef void build_near(TailRule* rule, const Ladder* ladder, const double* points,
                     const double* masses) noexcept nogil:
    """F·ξ^(3·order) is interpolated in log ξ. The weights' quadrature squares its points, for the square root."""
    cdef double lowest = log(2 * ladder.size[ladder.rungs - 1] / rule.border), angle, start
    cdef double x[FAR_NODES]
    cdef double scaled[FAR_NODES]
    cdef double sums[NEAR_NODES]
    cdef double gains[NEAR_NODES]
    cdef int rung, i, j
    for i in range(NEAR_NODES):
        angle = M_PI * (i + 0.5) / NEAR_NODES
        rule.nodes[i], rule.barycentric[i] = 0.5 * lowest * (1 + cos(angle)), sin(angle) * (-1 if i % 2 else 1)
        rule.frequencies[i], gains[i] = rule.border * exp(rule.nodes[i]), exp(3 * rule.order * rule.nodes[i])
    for rung in range(ladder.rungs):
        start = log(2 * ladder.size[rung] / rule.border)
        for j in range(FAR_NODES):
            x[j] = start * (1 - points[j] * points[j])
            scaled[j] = (-2 * start * points[j] * masses[j] * rule.border / M_PI * exp((1 - 3 * rule.order) * x[j])
                         * sqrt(1 - exp(2 * (start - x[j]))))
        clear(NEAR_NODES, sums)
        add_interpolant(NEAR_NODES, rule.nodes, rule.barycentric, x, scaled, sums)
        for i in range(NEAR_NODES):
            rule.weights[i][rung] = sums[i] * gains[i]
    cdef double whole = 0
    for i in range(NEAR_NODES):
        whole += sums[i]
    for i in range(NEAR_NODES):
        rule.checks[i][<int> NEAR_LAST] = whole * 2 / NEAR_NODES * rule.barycentric[i] * gains[i]


cdef void build_far(TailRule* rule, const Ladder* ladder, const double* points,
                    const double* masses) noexcept nogil:
    cdef double polynomials[FAR_NODES][FAR_NODES]
    cdef double frequency, weight
    cdef int rung, i, j
    legendre_values(FAR_NODES, FAR_NODES, points, &polynomials[0][0])
    for j in range(FAR_NODES):
        i, frequency = NEAR_NODES + j, rule.border * pow(points[j], -rule.stretch)
        rule.nodes[i], rule.frequencies[i] = points[j], frequency
        rule.barycentric[i] = sqrt(points[j] * (1 - points[j]) * masses[j]) * (-1 if j % 2 else 1)
        weight = masses[j] * rule.stretch * frequency / (M_PI * points[j])
        for rung in range(ladder.rungs):
            rule.weights[i][rung] = weight * sqrt(1 - (2 * ladder.size[rung] / frequency) ** 2)
        rule.checks[i][<int> FAR_WHOLE] = weight
        rule.checks[i][<int> FAR_LAST] = weight * polynomials[j][FAR_NODES - 1]
        rule.checks[i][<int> FAR_NEXT_TO_LAST] = weight * polynomials[j][FAR_NODES - 2]


cdef void tail_rule_build(TailRule* rule, const Ladder* ladder, double order) noexcept nogil:
    cdef double points[FAR_NODES]
    cdef double masses[FAR_NODES]
    rule.order, rule.border, rule.stretch = order, BORDER * ladder.size[0], (LEADING_POWER + 1) / (3 * order - 1)
    clear(TAIL_NODES * RUNGS, &rule.weights[0][0])
    clear(TAIL_NODES * TAIL_CHECKS, &rule.checks[0][0])
    gauss_unit(FAR_NODES, points, masses)
    build_near(rule, ladder, points, masses)
    build_far(rule, ladder, points, masses)


cdef double tail_error(const double complex* checks) noexcept nogil:
    cdef double last = modulus(checks[<int> FAR_LAST]) + 0.3 * modulus(checks[<int> FAR_NEXT_TO_LAST])
    cdef double whole = modulus(checks[<int> FAR_WHOLE]), share = 1
    if last < whole:
        share = max(last / whole, FAR_SHARE)
    return NEAR_SHARE * modulus(checks[<int> NEAR_LAST]) + share * last


cdef void jump_weights(const TailRule* rule, double frequency, double* weights) noexcept nogil:
    cdef double start = log(frequency / rule.border), far = max(frequency, rule.border)
    cdef double points[FAR_NODES]
    cdef double masses[FAR_NODES]
    cdef double x[FAR_NODES]
    cdef double scaled[FAR_NODES]
    cdef int j
    clear(TAIL_NODES, weights)
    gauss_unit(FAR_NODES, points, masses)
    if start < 0:
        for j in range(FAR_NODES):
            x[j] = start * points[j]
            scaled[j] = -start * masses[j] * exp(-x[j]) / (M_PI * rule.border)
        add_interpolant(NEAR_NODES, rule.nodes, rule.barycentric, x, scaled, weights)
    for j in range(FAR_NODES):
        x[j] = points[j] * exp(-max(start, 0.0) / rule.stretch)
        scaled[j] = masses[j] * rule.stretch * pow(points[j], rule.stretch - 1) / (M_PI * far)
    add_interpolant(FAR_NODES, rule.nodes + NEAR_NODES, rule.barycentric + NEAR_NODES, x, scaled,
                    weights + NEAR_NODES)
