# The complex symmetric counterpart of scattering.pyx, where no square root of G exists. The state is the
# kernel's, then θ's constant, then the Taylor coefficients of x0 on the current piece.
from libc.float cimport DBL_EPSILON
from libc.math cimport M_PI, fabs, frexp, isfinite, ldexp, remainder, sqrt
from libc.string cimport memcpy, memset

from complex_math cimport complex_log1p, make, modulus, reciprocal
from context cimport NUMERICAL, Mark, fail, mark, release, zeros
from curve cimport MAX_TERMS, curve_piece
from value_function cimport taylor_basis

ctypedef double complex number

cdef enum:
    SERIES = 10
    SMALL = 6  # matrices up to this size are multiplied without BLAS

cdef const double FIRST_STEP = 1.0 / 40

cdef struct Interval:
    number* change
    number* covariance
    number* cost
    number logdet


cdef inline number* numbers(Context* ctx, Py_ssize_t count) noexcept nogil:
    return <number*> zeros(ctx, 2 * count)


cdef inline void assign(Py_ssize_t count, const number* source, number* target) noexcept nogil:
    memcpy(target, source, count * sizeof(number))


cdef void add_product(Context* ctx, int n, bint transpose_a, bint transpose_b, number alpha, const number* a,
                      const number* b, number* c) noexcept nogil:
    cdef number one = 1, total
    cdef int i, j, k, a_row = 1 if transpose_a else n, b_row = 1 if transpose_b else n
    if n > SMALL:
        ctx.lapack.zgemm(<char*> "T" if transpose_b else <char*> "N", <char*> "T" if transpose_a else <char*> "N",
                         &n, &n, &n, &alpha, <number*> b, &n, <number*> a, &n, &one, c, &n)
        return
    for i in range(n):
        for j in range(n):
            total = 0
            for k in range(n):
                total += a[i * a_row + k * (n + 1 - a_row)] * b[k * b_row + j * (n + 1 - b_row)]
            c[i * n + j] += alpha * total


cdef number invert_plus_identity(int n, int active, number* a) noexcept nogil:
    """a becomes (I + a)⁻¹ − I, by Gauss–Jordan. Rows from `active` on are zero. Returns log det(I + a)."""
    cdef number logdet = 0, inverse, factor, excess
    cdef int i, j, k
    for k in range(active):
        excess = a[k * n + k]
        logdet, inverse = logdet + complex_log1p(excess), reciprocal(1 + excess)
        for j in range(n):
            a[k * n + j] *= inverse
        for i in range(active):
            if i != k:
                factor = a[i * n + k]
                for j in range(n):
                    a[i * n + j] -= factor * a[k * n + j]
                a[i * n + k] = -factor * inverse
        a[k * n + k] = -excess * inverse
    for i in range(active):
        for j in range(active, n):
            a[i * n + j] = -a[i * n + j]
    # The eigenvalues of G·P lie in the unit disc and fall fast, so the principal value is the continuous one.
    return make(logdet.real, remainder(logdet.imag, 2 * M_PI))


cdef number pull_back(Context* ctx, int n, int active, const Interval* first, const number* later,
                      number* moved, number* weighting, number* work, number* cost) noexcept nogil:
    """cost += Fᵀ·later·W·F, for W = (I + G·later)⁻¹. Leaves W − I and W·F − I, and returns log det W⁻¹."""
    cdef int i
    memset(weighting, 0, n * n * sizeof(number))
    add_product(ctx, n, False, False, 1, first.covariance, later, weighting)
    cdef number logdet = invert_plus_identity(n, active, weighting)
    for i in range(n * n):
        moved[i] = weighting[i] + first.change[i]
    add_product(ctx, n, False, False, 1, weighting, first.change, moved)
    assign(n * n, later, work)
    add_product(ctx, n, False, False, 1, later, moved, work)
    for i in range(n * n):
        cost[i] += work[i]
    add_product(ctx, n, True, False, 1, first.change, work, cost)
    return logdet


cdef void double_interval(Context* ctx, int n, int active, Interval* interval, number* work) noexcept nogil:
    cdef number* moved = work + n * n
    cdef number* weighting = work + 2 * n * n
    cdef int i
    interval.logdet = 2 * interval.logdet + pull_back(ctx, n, active, interval, interval.cost, moved, weighting,
                                                      work, interval.cost)
    assign(n * n, interval.covariance, work)
    add_product(ctx, n, False, False, 1, weighting, interval.covariance, work)
    assign(n * n, work, weighting)
    add_product(ctx, n, False, False, 1, interval.change, work, weighting)
    for i in range(n * n):
        interval.covariance[i] += weighting[i]
        work[i] = interval.change[i] + moved[i]
    add_product(ctx, n, False, True, 1, weighting, interval.change, interval.covariance)
    add_product(ctx, n, False, False, 1, interval.change, moved, work)
    assign(n * n, work, interval.change)


cdef void apply(int n, bint transpose, const number* a, const number* x, number* out) noexcept nogil:
    cdef int i, j
    for i in range(n):
        out[i] = 0
        for j in range(n):
            out[i] += (a[j * n + i] if transpose else a[i * n + j]) * x[j]


cdef int first_interval(Context* ctx, int n, Interval* interval, const number* drift, const number* noise,
                        const number* output, number penalty, double h) noexcept nogil:
    """Taylor series of F′ = (A − G·R)·F, G′ = Q + A·G + G·Aᵀ − G·R·G, P′ = Fᵀ·R·F and ℓ′ = tr G·R.

    Q = noise·noiseᵀ and R = penalty·output·outputᵀ have rank one.
    """
    cdef Mark start = mark(ctx)
    cdef number* transition = numbers(ctx, 4 * n * n)
    cdef number* covariance = transition + n * n
    cdef number* next_transition = transition + 2 * n * n
    cdef number* half = transition + 3 * n * n
    cdef number* seen = numbers(ctx, 2 * SERIES * n)  # each term's Fᵀ·output, then its G·output
    cdef number* gains = seen + SERIES * n
    cdef number gain, sight
    cdef int k, early, i, j
    cdef double share
    if ctx.status:
        return ctx.status
    memset(interval.change, 0, 3 * n * n * sizeof(number))
    interval.logdet = 0
    for i in range(n):
        transition[i * n + i] = 1
    for k in range(SERIES):
        share = h / (k + 1)
        apply(n, True, transition, output, seen + k * n)
        apply(n, False, covariance, output, gains + k * n)
        memset(next_transition, 0, 2 * n * n * sizeof(number))
        add_product(ctx, n, False, False, 1, drift, transition, next_transition)
        add_product(ctx, n, False, False, 1, drift, covariance, half)
        for i in range(n):
            interval.logdet += share * penalty * output[i] * gains[k * n + i]
            for early in range(k + 1):
                gain, sight = penalty * gains[early * n + i], share * penalty * seen[early * n + i]
                for j in range(n):
                    next_transition[i * n + j] -= gain * seen[(k - early) * n + j]
                    half[i * n + j] -= 0.5 * gain * gains[(k - early) * n + j]
                    interval.cost[i * n + j] += sight * seen[(k - early) * n + j]
        for i in range(n):
            for j in range(n):
                transition[i * n + j] = share * next_transition[i * n + j]
                covariance[i * n + j] = share * (half[i * n + j] + half[j * n + i]
                                                 + (0 if k else noise[i] * noise[j]))
                interval.change[i * n + j] += transition[i * n + j]
                interval.covariance[i * n + j] += covariance[i * n + j]
    release(ctx, start)
    return ctx.status


cdef int solve_interval(Context* ctx, const StateSpace* system, const Dynamics* model, Exponent point, int n,
                        double length, Interval* interval, number* work) noexcept nogil:
    cdef int states = system.states, doublings = 0, i, j
    cdef Mark start = mark(ctx)
    cdef number* drift = numbers(ctx, n * n + 2 * n)
    cdef number* noise = drift + n * n
    cdef number* output = noise + n
    cdef double speed = 0, loop = 0, row
    if ctx.status:
        return ctx.status
    output[states + 1] = 1
    for i in range(states):
        noise[i], output[i] = model.nu * system.noise[i], system.output[i]
        loop += fabs(system.noise[i] * system.output[i])
    for i in range(states):
        row = 0
        for j in range(n):
            drift[i * n + j] = system.noise[i] * (point.b * output[j] + (model.theta if j == states else 0))
        for j in range(states):
            drift[i * n + j] -= system.rate[i * states + j]
            row += fabs(system.rate[i * states + j])
        speed = max(speed, row)
    for j in range(states + 2, n):
        drift[(j - 1) * n + j] = (j - states - 1) / length
    if loop == 0:  # the noise reaches the output only through other states
        speed += sqrt(speed * (modulus(point.b) + fabs(model.nu) * sqrt(modulus(point.a))))
    speed += loop * (modulus(point.b) + fabs(model.nu) * sqrt(2 * modulus(point.a)))
    speed = (speed * length + (n - states - 2) * 0.5) / FIRST_STEP
    if not isfinite(speed):
        return fail(ctx, NUMERICAL, "the Riccati equations overflow")
    if speed > 1:
        frexp(speed, &doublings)
    first_interval(ctx, n, interval, drift, noise, output, -2 * point.a, ldexp(length, -doublings))
    for _ in range(0 if ctx.status else doublings):
        double_interval(ctx, n, states, interval, work)
    release(ctx, start)
    return ctx.status


cdef int complex_riccati(Context* ctx, const StateSpace* system, const Dynamics* model, Exponent point,
                         double T, double complex* value) noexcept nogil:
    cdef int states = system.states, terms = model.x0.terms, n = states + 1 + terms, size = n * n
    cdef int piece = curve_piece(model.x0, T), i, j
    cdef Mark start = mark(ctx)
    cdef Interval interval
    interval.change = numbers(ctx, 8 * size)
    interval.covariance, interval.cost = interval.change + size, interval.change + 2 * size
    cdef number* work = interval.change + 3 * size
    cdef number* later = interval.change + 6 * size  # the cost from here to T, on the states and the constant
    cdef number* cost = interval.change + 7 * size
    cdef number logdet = 0
    cdef double taylor[MAX_TERMS * MAX_TERMS]
    cdef double low, level, length = -1
    cdef Py_ssize_t first
    while T > 0 and not ctx.status:
        while piece and model.x0.knots[piece] >= T:
            piece -= 1
        low = max(model.x0.knots[piece], 0.0) if piece else 0
        if fabs(T - low - length) > 4 * DBL_EPSILON * T:
            length = T - low
            if solve_interval(ctx, system, model, point, n, length, &interval, work):
                break
        assign(size, interval.cost, cost)
        logdet += interval.logdet + pull_back(ctx, n, states, &interval, later, work + size, work + 2 * size,
                                              work, cost)
        # Fold x0's coefficients, which are known multiples of the constant, into it.
        first = taylor_basis(model.x0, piece, low, T, taylor)
        for j in range(terms):
            level = 0
            for i in range(terms):
                level += model.x0.values[first + i] * taylor[i * terms + j]
            for i in range(n):
                cost[i * n + states] += level * cost[i * n + states + 1 + j]
            for i in range(n):
                cost[states * n + i] += level * cost[(states + 1 + j) * n + i]
        for i in range(states + 1):
            assign(states + 1, cost + i * n, later + i * n)
        T = low
    if not ctx.status:
        value[0] = -0.5 * (logdet + later[states * (n + 1)])
    release(ctx, start)
    return ctx.status
