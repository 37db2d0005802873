# For dX = (βX + γ) dt + σ dW, let d² = β² − 2aσ², C = cosh dT, S = sinh(dT)/d, M = (C − 1)/d², D = C − βS and
# N = (T·D − S + 2βM)/d². Then  log E exp(a∫X²) = a·(S·x0² + 2γM·x0 + γ²N)/D − ½·(βT + log D).
# Wherever the moment at the real parts is finite, D/S has a positive real part, so no branch needs tracking.
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, M_PI

from complex_math cimport complex_exp, complex_log, complex_log1p, complex_sqrt, modulus, norm, reciprocal
from context cimport kept_doubles
from degrees cimport is_one_state
from dynamics cimport (
    BY_DEGREES, BY_KAPPA, BY_NU, BY_RHO, BY_THETA, BY_X0, OWN_SLOPES, Dynamics, Exponent, exponent_of, may_explode,
)

cdef enum:
    SERIES_TERMS = 10  # reach rounding for |dT| < 1

cdef const double ROUNDINGS = 32  # a generous count of those in a value

# S, M, N and D may all have been divided by one factor, and so have their derivatives in d².
cdef struct Hyperbolic:
    double complex beta, square
    double complex S, M, N, D
    double complex S_slope, M_slope, N_slope
    double complex bracket  # βT + log D
    double bracket_size     # of the terms that cancel in it


cdef int one_state_open(Context* ctx, const Problem* problem, OneState* state) noexcept nogil:
    cdef double scale = 0, rate = 0
    cdef int i, side
    state.slopes = kept_doubles(ctx, 2 * problem.nudge_count + 1)
    if ctx.status or not is_one_state(ctx, problem.model.kernel, &state.scale, &state.rate):
        return ctx.status
    for i in range(problem.nudge_count):
        state.slopes[2 * i] = state.slopes[2 * i + 1] = 0
        for side in range(problem.copies):
            is_one_state(ctx, problem.nudges[i].kernels[side], &scale, &rate)
            state.slopes[2 * i] += problem.nudges[i].weights[side] * (scale - state.scale)
            state.slopes[2 * i + 1] += problem.nudges[i].weights[side] * (rate - state.rate)
    return ctx.status


cdef void bracket_of_reversion(double T, double complex plus, double complex damped, Hyperbolic* h) noexcept nogil:
    """From d + β and S·exp(−dT). The first is of the order of a, so many degrees of a tiny σ lose no digits."""
    h.bracket, h.bracket_size = plus * T + complex_log1p(-plus * damped), modulus(plus) * T


cdef void by_series(double T, double complex pull, Hyperbolic* h) noexcept nogil:
    cdef double complex term = 1, slope = 0, share, change, d  # (dT)^(2k)/(2k + 1)!, and its derivative in d²
    cdef double step
    cdef int k
    h.S = h.M = h.N = h.S_slope = h.M_slope = h.N_slope = 0
    for k in range(SERIES_TERMS):
        share = T * T * T / (2 * k + 3) * (1 - h.beta * (T / (2 * k + 4)))
        h.S, h.S_slope = h.S + T * term, h.S_slope + T * slope
        h.M, h.M_slope = h.M + T * T / (2 * k + 2) * term, h.M_slope + T * T / (2 * k + 2) * slope
        h.N, h.N_slope = h.N + share * term, h.N_slope + share * slope
        step = T * T / ((2 * k + 2) * (2 * k + 3))
        term, slope = step * h.square * term, (k + 1) * step * term
    change = h.square * h.M - h.beta * h.S
    h.D = 1 + change
    if h.beta.real < 0 and 4 * norm(pull) < norm(h.square):
        d = complex_sqrt(h.square)
        bracket_of_reversion(T, pull * reciprocal(d - h.beta), h.S * complex_exp(-d * T), h)
    else:
        h.bracket, h.bracket_size = h.beta * T + complex_log1p(change), modulus(h.beta) * T + modulus(change)


cdef void by_exponentials(double T, double complex pull, Hyperbolic* h) noexcept nogil:
    """With the factor exp(dT)/2 divided out. The smaller of d ± β keeps its digits through their product."""
    cdef double complex d = complex_sqrt(h.square), plus = d + h.beta, minus = d - h.beta
    cdef double complex decay = complex_exp(-d * T), fall = decay * decay, inverse = reciprocal(d)
    cdef double complex inverse_square = inverse * inverse
    cdef bint reverting = norm(plus) <= norm(minus)
    if reverting:
        plus = pull * reciprocal(minus)
    else:
        minus = pull * reciprocal(plus)
    h.S, h.M = (1 - fall) * inverse, (1 - decay) * (1 - decay) * inverse_square
    h.D = (minus + plus * fall) * inverse
    h.N = (T * h.D - h.S + 2 * h.beta * h.M) * inverse_square
    h.S_slope = 0.5 * (T * (1 + fall) - h.S) * inverse_square
    h.M_slope = (0.5 * T * h.S - h.M) * inverse_square
    h.N_slope = (T * (0.5 * T * h.S - h.beta * h.S_slope) - h.S_slope + 2 * h.beta * h.M_slope
                 - h.N) * inverse_square
    if reverting:
        bracket_of_reversion(T, plus, 0.5 * h.S, h)
    else:
        h.bracket = plus * T + complex_log(0.5 * h.S) + complex_log(h.D * reciprocal(h.S))
        h.bracket_size = modulus(plus) * T


cdef bint has_exploded(double T, const Hyperbolic* h) noexcept nogil:
    """For a real a: D/S falls with T until S itself vanishes."""
    return h.square.real * T * T <= -M_PI * M_PI or not (h.D * reciprocal(h.S)).real > 0


cdef void add_slopes(const Problem* problem, const OneState* state, const Hyperbolic* h, double complex pull,
                     double complex form, Node* node) noexcept nogil:
    """In β and d² − β². The bracket's derivative in β is then a multiple of the second, and so many degrees of a
    tiny σ lose no digits."""
    cdef const Dynamics* model = &problem.model
    cdef Exponent point = exponent_of(model, node)
    cdef double scale = state.scale, T = problem.T
    cdef double x0 = model.x0.values[0], gamma = scale * model.theta + state.rate * x0
    cdef double complex inverse = reciprocal(h.D), share = point.a * inverse
    cdef double complex by_gamma = 2 * share * (h.M * x0 + h.N * gamma)
    cdef double complex D_slope = 0.5 * T * h.S - h.beta * h.S_slope
    cdef double complex mean_by_square = share * (
        h.S_slope * (x0 * x0) + h.M_slope * (2 * gamma * x0) + h.N_slope * (gamma * gamma) - form * D_slope)
    cdef double complex mean_by_beta = share * (form * h.S - 2 * gamma * gamma * h.M_slope)  # at a fixed d²
    cdef double complex by_pull = mean_by_square - 0.5 * model.degrees * D_slope * inverse
    cdef double complex by_beta = (mean_by_beta + 2 * h.beta * mean_by_square
                                   - model.degrees * pull * h.S_slope * inverse)
    cdef double complex by_noise = -4 * scale * model.nu * point.a * by_pull  # in scale·ν
    cdef double complex by_rate = by_gamma * x0 - by_beta
    cdef double complex by_scale = by_gamma * model.theta + by_beta * point.b + by_noise * model.nu
    cdef int i
    node.slopes[<int> BY_X0] = 2 * share * (h.S * x0 + h.M * gamma) + by_gamma * state.rate
    node.slopes[<int> BY_THETA] = by_gamma * scale
    node.slopes[<int> BY_DEGREES] = -0.5 * h.bracket
    node.slopes[<int> BY_KAPPA] = scale * by_beta
    node.slopes[<int> BY_NU] = scale * (model.rho * node.u * by_beta + by_noise)
    node.slopes[<int> BY_RHO] = scale * model.nu * node.u * by_beta
    for i in range(problem.nudge_count):
        node.slopes[OWN_SLOPES + i] = by_scale * state.slopes[2 * i] + by_rate * state.slopes[2 * i + 1]
    if problem.knots:  # a curve with one time
        node.slopes[OWN_SLOPES + problem.nudge_count] = node.slopes[<int> BY_X0]


cdef void one_state_transform(const Problem* problem, const OneState* state, Node* node) noexcept nogil:
    cdef const Dynamics* model = &problem.model
    cdef Exponent point = exponent_of(model, node)
    cdef double scale = state.scale, rate = state.rate, T = problem.T
    cdef double x0 = model.x0.values[0], gamma = scale * model.theta + rate * x0
    cdef double complex pull = -2 * (scale * model.nu) ** 2 * point.a, form  # d² − β²
    cdef Hyperbolic h
    h.beta, h.square = scale * point.b - rate, scale * (scale * point.c - 2 * rate * point.b) + rate * rate
    if norm(h.square * (T * T)) < 1:
        by_series(T, pull, &h)
    else:
        by_exponentials(T, pull, &h)
    if may_explode(node) and has_exploded(T, &h):
        node.value, node.error = INFINITY, 0
        return
    form = (h.S * (x0 * x0) + h.M * (2 * gamma * x0) + h.N * (gamma * gamma)) * reciprocal(h.D)
    node.value = point.a * form - 0.5 * model.degrees * h.bracket
    node.error = ROUNDINGS * DBL_EPSILON * (modulus(point.a * form) + model.degrees * h.bracket_size)
    if node.slopes != NULL:
        add_slopes(problem, state, &h, pull, form, node)
