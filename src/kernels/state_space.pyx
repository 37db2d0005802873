from libc.math cimport fabs, frexp, ldexp

from complex_math cimport make
from context cimport (
    TOO_LARGE, UNSUPPORTED, Mark, doubles, fail, fail_with, integers, interrupted, mark, release, zeros,
)
from kernel cimport BY_RECURSION, FINITE_STATE, MAX_ORDERS
from kernel_expansion cimport add_term
from linalg cimport axpy, copy, gemm, lu_factor, lu_solve_rows
from matrix_exponential cimport Flow, flow_apply, flow_open, matrix_expm1

cdef enum:
    TILE_VALUES = 8192  # states that are advanced together


cdef int blank_states(Context* ctx, int states, int dim, StateSpace* system) noexcept nogil:
    system.states, system.dim = states, dim
    system.rate = zeros(ctx, states * states)
    system.noise, system.output = zeros(ctx, states * dim), zeros(ctx, dim * states)
    return ctx.status


cdef int state_space(Context* ctx, const Kernel* kernel, StateSpace* system) noexcept nogil:
    if kernel.markov != FINITE_STATE:
        return fail(ctx, UNSUPPORTED, "the kernel does not have finitely many states")
    cdef double states = kernel.operations.count_states(kernel, 0)
    if states > MAX_STATES:
        return fail_with(ctx, TOO_LARGE, "the Riccati equations are limited to %g states, got %g", MAX_STATES,
                         states, 0)
    if blank_states(ctx, <int> states, kernel.dim, system):
        return ctx.status
    return kernel.operations.state_space(ctx, kernel, system)


cdef void place_block(int rows, int columns, const double* block, double* target, int stride) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(rows):
        copy(columns, block + i * columns, target + i * stride)


cdef int transition(Context* ctx, int d, int columns, const double* rate, const double* scale, double span,
                    double* change, double* covariance) noexcept nogil:
    # A Taylor series on a short step, then doubling: G ← G + F·G·Fᵀ. No growing exponential appears.
    cdef int size = d * d, doublings = 0, i, j, k
    cdef Mark start = mark(ctx)
    cdef double* term = doubles(ctx, size)
    cdef double* work = doubles(ctx, size)
    cdef double norm = 0
    if ctx.status:
        return ctx.status
    for i in range(size):
        norm += fabs(rate[i] * span)
    if norm > 0.125:
        frexp(8 * norm, &doublings)
    span = ldexp(span, -doublings)
    gemm(ctx, False, True, d, d, columns, span, scale, columns, scale, columns, 0, term, d)
    copy(size, term, covariance)
    for k in range(2, 14):
        gemm(ctx, False, False, d, d, d, -span / k, rate, d, term, d, 0, work, d)
        for i in range(d):
            for j in range(d):
                term[i * d + j] = work[i * d + j] + work[j * d + i]
        axpy(size, 1, term, covariance)
    matrix_expm1(ctx, d, rate, -span, change)
    for _ in range(doublings):
        copy(size, covariance, work)
        gemm(ctx, False, False, d, d, d, 1, change, d, covariance, d, 1, work, d)
        axpy(size, 1, work, covariance)
        gemm(ctx, False, True, d, d, d, 1, work, d, change, d, 1, covariance, d)
        copy(size, change, work)
        gemm(ctx, False, False, d, d, d, 1, work, d, work, d, 2, change, d)
    release(ctx, start)
    return ctx.status


cdef int linear_transition(Context* ctx, int dim, const double* rate, const double* scale, double span,
                           double* change, double* covariance) noexcept nogil:
    return transition(ctx, dim, dim, rate, scale, span, change, covariance)


cdef int flow_outputs(Context* ctx, const StateSpace* system, const Flow* flow, const double* start, Py_ssize_t n,
                      const double* lag, bint transposed, double* out) noexcept nogil:
    """output·exp(−rate·lag_i)·start, or its transpose, for a start that is states × dim."""
    cdef int states = system.states, d = system.dim, a, b
    cdef Py_ssize_t tile = min(max(TILE_VALUES // (states * d), 1), n), first, count, i
    cdef Mark before = mark(ctx)
    cdef double* moved = doubles(ctx, tile * states * d)
    cdef double* seen = doubles(ctx, tile * d * d)
    cdef double* target
    for first from 0 <= first < n by tile:
        count = min(tile, n - first)
        if (first and interrupted(ctx)) or flow_apply(ctx, flow, d, start, count, lag + first, moved):
            return ctx.status
        gemm(ctx, False, False, d, d * count, states, 1, system.output, states, moved, d * count, 0, seen,
             d * count)
        for a in range(d):
            for b in range(d):
                target = out + first * d * d + (b * d + a if transposed else a * d + b)
                for i in range(count):
                    target[i * d * d] = seen[(a * d + b) * count + i]
    release(ctx, before)
    return ctx.status


cdef int system_values(Context* ctx, const StateSpace* system, Py_ssize_t n, const double* lag,
                       double* out) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double longest = 0
    cdef Flow flow
    cdef Py_ssize_t i
    for i in range(n):
        longest = max(longest, lag[i])
    if n and not flow_open(ctx, &flow, system.states, system.rate, longest):
        flow_outputs(ctx, system, &flow, system.noise, n, lag, False, out)
    release(ctx, start)
    return ctx.status


cdef int values_from_states(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s, const double* lag,
                            double* out, double* errors) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef StateSpace system
    if not state_space(ctx, kernel, &system):
        system_values(ctx, &system, n, lag, out)
    release(ctx, start)
    return ctx.status


cdef int covariance_from_states(Context* ctx, const Kernel* kernel, double t, Py_ssize_t n, const double* s,
                                const double* u, double* out) noexcept nogil:
    # C(u, s) = output·exp(−rate·(u − s))·Cov(Y_s, X_s), for each run of pairs that share s.
    cdef Mark start = mark(ctx)
    cdef StateSpace system
    cdef Flow flow
    cdef double longest = 0
    cdef Py_ssize_t first = 0, end, i
    if state_space(ctx, kernel, &system):
        return ctx.status
    cdef int states = system.states, d = system.dim
    cdef double* change = doubles(ctx, states * states)
    cdef double* variance = doubles(ctx, states * states)
    cdef double* with_output = doubles(ctx, states * d)
    cdef double* lag = doubles(ctx, n)
    if ctx.status:
        return ctx.status
    for i in range(n):
        lag[i] = u[i] - s[i]
        longest = max(longest, lag[i])
    flow_open(ctx, &flow, states, system.rate, longest)
    while first < n:
        end = first + 1
        while end < n and s[end] == s[first]:
            end += 1
        if (interrupted(ctx)
                or transition(ctx, states, d, system.rate, system.noise, s[first] - t, change, variance)):
            return ctx.status
        gemm(ctx, False, True, states, d, states, 1, variance, states, system.output, states, 0, with_output, d)
        flow_outputs(ctx, &system, &flow, with_output, end - first, lag + first, True, out + first * d * d)
        first = end
    release(ctx, start)
    return ctx.status


cdef int expansion_from_states(Context* ctx, const Kernel* kernel, Expansion* expansion) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef StateSpace system
    cdef int order
    if state_space(ctx, kernel, &system):
        return ctx.status
    cdef int n = system.states, d = system.dim
    cdef double* current = system.noise
    cdef double* following = doubles(ctx, n * d)
    cdef double* coefficient = doubles(ctx, d * d)
    if ctx.status:
        return ctx.status
    expansion.complete = min(expansion.complete, MAX_ORDERS + 1.0)
    order = 1
    while order < expansion.complete:
        gemm(ctx, False, False, d, d, n, 1, system.output, n, current, d, 0, coefficient, d)
        add_term(expansion, d, order, 1, coefficient)
        gemm(ctx, False, False, n, d, n, -1, system.rate, n, current, d, 0, following, d)
        current, following = following, current
        order += 1
    release(ctx, start)
    return ctx.status


cdef int symbol_from_states(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* frequencies,
                            double complex* out) noexcept nogil:
    # (rate + iξ)·(x + iy) = noise, as a real system of twice the size.
    cdef Mark start = mark(ctx)
    cdef StateSpace system
    if state_space(ctx, kernel, &system):
        return ctx.status
    cdef int m = system.states, d = system.dim, a, b, j
    cdef double* matrix = doubles(ctx, 4 * m * m)
    cdef double* rows = doubles(ctx, 2 * m * d)
    cdef int* pivots = integers(ctx, 2 * m)
    cdef double complex total
    cdef Py_ssize_t i
    for i in range(n):
        if ctx.status:
            return ctx.status
        for a in range(m):
            for b in range(m):
                matrix[a * 2 * m + b] = matrix[(m + a) * 2 * m + m + b] = system.rate[a * m + b]
                matrix[(m + a) * 2 * m + b] = frequencies[i] if a == b else 0
                matrix[a * 2 * m + m + b] = -frequencies[i] if a == b else 0
            for b in range(d):
                rows[b * 2 * m + a], rows[b * 2 * m + m + a] = system.noise[a * d + b], 0
        if lu_factor(ctx, 2 * m, matrix, 2 * m, pivots):
            return ctx.status
        lu_solve_rows(ctx, 2 * m, matrix, 2 * m, pivots, d, rows, 2 * m)
        for a in range(d):
            for b in range(d):
                total = 0
                for j in range(m):
                    total = total + system.output[a * m + j] * make(rows[b * 2 * m + j], rows[b * 2 * m + m + j])
                out[(i * d + a) * d + b] = total
    release(ctx, start)
    return ctx.status


cdef void use_states(Kernel* kernel, double (*count)(const Kernel*, int) noexcept nogil,
                     int (*fill)(Context*, const Kernel*, StateSpace*) noexcept nogil) noexcept nogil:
    kernel.markov, kernel.route, kernel.closed_symbol = FINITE_STATE, BY_RECURSION, True
    kernel.operations.count_states, kernel.operations.state_space = count, fill
    kernel.operations.covariance = covariance_from_states
    kernel.operations.expand, kernel.operations.symbol = expansion_from_states, symbol_from_states
