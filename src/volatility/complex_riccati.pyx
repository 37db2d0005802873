# The state is the kernel's, then θ's constant, then the Taylor coefficients of x0 on the current piece.
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, pow, sqrt

from complex_math cimport modulus
from complex_scattering cimport (
    ComplexInterval, ComplexSystem, PulledBack, complex_interval_open, complex_interval_solve, complex_pull_back,
    complex_zeros,
)
from context cimport Mark, doubles, interrupted, mark, release
from curve cimport MAX_TERMS, Curve, curve_overlap, curve_piece
from dynamics cimport Exponent, exponent_of, may_explode
from linalg cimport dot
from value_function cimport taylor_basis

# Empirical safety factors on the estimate of rounding, which the sweep checks.
cdef const double ROUNDINGS = 32.0
cdef const double CANCELLED = 30.0  # for states that cancel, whose errors every doubling adds to


cdef double speed_through_chains(Context* ctx, const StateSpace* states, double pull) noexcept nogil:
    """The rate of the feedback where the noise reaches the output through other states, as in a star.

    Through a chain of k states the kernel starts as gain·τ^(k−1), which feeds back at the rate (pull·gain)^(1/k).
    """
    cdef Mark start = mark(ctx)
    cdef int n = states.states, length, i, j
    cdef double* reached = doubles(ctx, n)
    cdef double* further = doubles(ctx, n)
    cdef double speed = 0, gain
    if ctx.status:
        return 0
    for i in range(n):
        reached[i] = fabs(states.noise[i])
    for length in range(2, n + 1):
        gain = 0
        for i in range(n):
            further[i] = 0
            for j in range(n):
                if j != i:
                    further[i] += fabs(states.rate[i * n + j]) * reached[j]
            gain += fabs(states.output[i]) * further[i]
        if not 0 < dot(n, further, further) < INFINITY:
            break
        speed = max(speed, pow(pull * gain, 1.0 / length))
        reached, further = further, reached
    release(ctx, start)
    return speed


cdef double fill_system(Context* ctx, const Problem* problem, const StateSpace* states, Exponent point,
                        double complex* memory, ComplexSystem* system) noexcept nogil:
    """All but x0's own drift. Returns a bound on the rates."""
    cdef int active = states.states, n = system.size, i, j
    cdef double complex* drift = memory
    cdef double complex* covariance = memory + n * n
    cdef double complex* output = memory + 2 * n * n
    cdef double nu = problem.model.nu, fastest = 0, loop = 0, row
    cdef double pull = modulus(point.b) + fabs(nu) * sqrt(2 * modulus(point.a))
    system.drift, system.covariance, system.output, system.weighted = drift, covariance, output, output + n
    output[active + 1] = 1
    for i in range(active):
        output[i] = states.output[i]
        loop += fabs(states.noise[i] * states.output[i])
    for j in range(n):
        output[n + j] = -2 * point.a * output[j]
    for i in range(active):
        row = 0
        for j in range(n):
            drift[i * n + j] = states.noise[i] * point.b * output[j]
        drift[i * n + active] = states.noise[i] * problem.model.theta
        for j in range(active):
            drift[i * n + j] -= states.rate[i * active + j]
            covariance[i * n + j] = nu * nu * states.noise[i] * states.noise[j]
            row += fabs(states.rate[i * active + j])
        fastest = max(fastest, row)
    return fastest + max(loop * pull, speed_through_chains(ctx, states, pull))


cdef void fold_curve(const Curve* x0, int piece, double low, double high, int active,
                     double complex* cost) noexcept nogil:
    """x0's coefficients are known multiples of the constant state, so their rows and columns join its own."""
    cdef double taylor[MAX_TERMS * MAX_TERMS]
    cdef int terms = x0.terms, n = active + 1 + x0.terms, i, j
    cdef const double* values = x0.values + taylor_basis(x0, piece, low, high, taylor)
    cdef double level
    for j in range(terms):
        level = 0
        for i in range(terms):
            level += values[i] * taylor[i * terms + j]
        for i in range(n):
            cost[i * n + active] += level * cost[i * n + active + 1 + j]
        for i in range(n):
            cost[active * n + i] += level * cost[(active + 1 + j) * n + i]


cdef int complex_riccati(Context* ctx, const Problem* problem, const StateSpace* system,
                         double cancellation, Node* node) noexcept nogil:
    cdef const Curve* x0 = problem.model.x0
    cdef int active = system.states, n = system.states + 1 + x0.terms, piece, i, j
    cdef Mark start = mark(ctx)
    cdef double complex* memory = complex_zeros(ctx, 4 * n * n + 2 * n)
    cdef ComplexSystem joint
    cdef ComplexInterval interval
    cdef PulledBack pulled
    cdef double complex logdet = 0, form
    cdef double speed, low, high, length = -1, growth = 1
    if complex_interval_open(ctx, n, active, &interval, &pulled):
        return ctx.status
    # The cost from here to T, on the states and the constant.
    cdef double complex* later = memory + 2 * n * (n + 1)
    cdef double complex* cost = later + n * n
    joint.size, joint.active, joint.outputs = n, active, 1
    speed = fill_system(ctx, problem, system, exponent_of(&problem.model, node), memory, &joint)

    for piece in range(curve_piece(x0, problem.T), curve_piece(x0, 0) - 1, -1):
        curve_overlap(x0, piece, 0, problem.T, &low, &high)
        if high <= low:
            continue
        if fabs(high - low - length) > 4 * DBL_EPSILON * problem.T:
            length = high - low
            for j in range(active + 2, n):
                memory[(j - 1) * n + j] = (j - active - 1) / length
            joint.speed = speed + 0.5 * (x0.terms - 1) / length
            if complex_interval_solve(ctx, &joint, length, &interval, &pulled) or interrupted(ctx):
                return ctx.status
        for i in range(n * n):
            cost[i] = interval.cost[i]
        complex_pull_back(ctx, &interval, later, &pulled, cost)
        logdet += interval.logdet + pulled.logdet
        growth = max(growth, interval.growth, pulled.growth)
        fold_curve(x0, piece, low, high, active, cost)
        for i in range(active + 1):
            for j in range(active + 1):
                later[i * n + j] = cost[i * n + j]

    form = later[active * (n + 1)]
    node.value = -0.5 * (problem.model.degrees * logdet + form)
    growth += CANCELLED * (cancellation ** 2 - 1)
    node.error = ROUNDINGS * DBL_EPSILON * growth * (problem.model.degrees * modulus(logdet) + modulus(form))
    if growth == INFINITY and may_explode(node):
        node.value, node.error = INFINITY, 0
    elif not node.error < INFINITY:
        node.error = INFINITY
    release(ctx, start)
    return ctx.status
