# Girsanov's theorem turns b into a drift, and leaves E exp(∫xᵀ·a·x ds). The state is the kernel's, followed by the
# mean's Taylor coefficients on its current piece. Going back from T piece by piece, the value function is
#     exp(−½·yᵀ·later·y − linearᵀ·y − ½·constant),
# with one `later` for all the columns.
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt

from approximation cimport count_states, exact_states, markov_class
from assets_model cimport fill_feedback, fill_killing
from complex_math cimport modulus
from complex_scattering cimport (
    ComplexInterval, ComplexSystem, PulledBack, add_complex_product, complex_interval_open, complex_interval_solve,
    complex_pull_back, complex_zeros,
)
from context cimport Mark, interrupted, mark, release, zeros
from curve cimport MAX_TERMS, curve_overlap, curve_piece
from kernel cimport FINITE_STATE, Kernel, StateSpace
from linalg cimport copy, gemm
from state_space cimport state_space
from value_function cimport taylor_basis

ctypedef double complex number

cdef enum:
    PIECES_BETWEEN_POLLS = 64

# Roundings that a value has collected, for each unit of its terms' size. An empirical safety factor, which the
# sweep checks.
cdef const double ROUNDINGS = 32.0

cdef struct Backward:
    const Cluster* cluster
    int states, size, columns
    ComplexSystem system
    number* drift
    double speed     # apart from the mean's
    number* killing  # −2a
    ComplexInterval interval
    PulledBack pulled
    number* later    # size × size, and 0 outside the kernel's states
    number* linear   # size × columns, likewise
    number constant, logdet
    double magnitude  # of the terms of the exponent
    double growth


cdef double count_cluster_states(Context* ctx, const Cluster* cluster) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef const Kernel* exact
    cdef double states = 0
    cdef int i
    for i in range(cluster.count):
        exact = exact_states(ctx, cluster.blocks[i])
        if ctx.status or markov_class(exact) != FINITE_STATE:
            states = INFINITY
            break
        states += count_states(exact, 0)
    release(ctx, start)
    return states


cdef int cluster_states(Context* ctx, const Cluster* cluster, ClusterStates* system) noexcept nogil:
    cdef double count = count_cluster_states(ctx, cluster)
    if ctx.status:
        return ctx.status
    cdef int n = <int> count, state = 0, noise = 0, block, i
    cdef const Kernel* exact
    cdef StateSpace part
    system.states, system.rate = n, zeros(ctx, n * n)
    system.noise, system.output = zeros(ctx, n * cluster.dim), zeros(ctx, cluster.outputs * n)
    for block in range(cluster.count):
        exact = exact_states(ctx, cluster.blocks[block])
        if ctx.status or state_space(ctx, exact, &part):
            break
        for i in range(part.states):
            copy(part.states, part.rate + i * part.states, system.rate + (state + i) * n + state)
            copy(part.dim, part.noise + i * part.dim, system.noise + (state + i) * cluster.dim + noise)
        gemm(ctx, False, False, cluster.outputs, part.states, part.dim, 1, cluster.loading + noise, cluster.dim,
             part.output, part.states, 0, system.output + state, n)
        state, noise = state + part.states, noise + part.dim
    return ctx.status


cdef double fill_dynamics(const ClusterStates* states, int dim, int n, const number* feedback, number* drift,
                          number* covariance) noexcept nogil:
    """The rows of the kernel's states. Returns the largest sum of their drift's moduli on those states."""
    cdef double largest = 0, total
    cdef int i, j, k
    for i in range(states.states):
        for k in range(dim):
            for j in range(n):
                drift[i * n + j] += states.noise[i * dim + k] * feedback[k * n + j]
            for j in range(states.states):
                covariance[i * n + j] += states.noise[i * dim + k] * states.noise[j * dim + k]
        total = 0
        for j in range(states.states):
            drift[i * n + j] -= states.rate[i * states.states + j]
            total += modulus(drift[i * n + j])
        largest = max(largest, total)
    return largest


cdef double killing_speed(const ComplexSystem* system) noexcept nogil:
    """A bound on √‖Q·R‖."""
    cdef int n = system.size, i, j
    cdef double variance = 0, weight = 0, seen, weighted
    for i in range(system.active):
        variance = max(variance, system.covariance[i * n + i].real)
    for i in range(system.outputs):
        seen = weighted = 0
        for j in range(system.active):
            seen += fabs(system.output[i * n + j].real)
            weighted += modulus(system.weighted[i * n + j])
        weight += seen * weighted
    return sqrt(variance * weight)


cdef int start_backward(Context* ctx, const Cluster* cluster, const ClusterStates* states, const Argument* at,
                        Backward* job) noexcept nogil:
    cdef int r = cluster.outputs, N = states.states, n = N + r * cluster.mean.terms, i, j
    cdef number* output = complex_zeros(ctx, 2 * r * n)
    cdef number* feedback = complex_zeros(ctx, cluster.dim * (n + r))  # b·output, then b
    cdef number* covariance = complex_zeros(ctx, n * n)
    job.cluster, job.states, job.size, job.columns = cluster, N, n, cluster.mean.columns
    job.drift, job.killing = complex_zeros(ctx, n * n), complex_zeros(ctx, r * r)
    job.later, job.linear = complex_zeros(ctx, n * n), complex_zeros(ctx, n * job.columns)
    job.constant, job.logdet, job.magnitude, job.growth = 0, 0, 0, 1
    if complex_interval_open(ctx, n, N, &job.interval, &job.pulled):
        return ctx.status
    for i in range(r):
        for j in range(N):
            output[i * n + j] = states.output[i * N + j]
        output[i * n + N + i] = 1
    fill_killing(cluster, at, job.killing)
    add_complex_product(ctx, False, False, r, n, r, 1, job.killing, output, output + r * n)
    fill_feedback(cluster, at, feedback + cluster.dim * n)
    add_complex_product(ctx, False, False, cluster.dim, n, r, 1, feedback + cluster.dim * n, output, feedback)
    job.system = ComplexSystem(size=n, active=N, outputs=r, drift=job.drift, covariance=covariance, output=output,
                               weighted=output + r * n, speed=0)
    job.speed = fill_dynamics(states, cluster.dim, n, feedback, job.drift, covariance) + killing_speed(&job.system)
    return ctx.status


cdef int solve_piece(Context* ctx, Backward* job, double length) noexcept nogil:
    cdef int r = job.cluster.outputs, degree = job.cluster.mean.terms - 1, i
    for i in range(degree * r):
        job.drift[(job.states + i) * (job.size + 1) + r] = (i // r + 1) / length
    job.system.speed = job.speed + 0.5 * degree / length
    return complex_interval_solve(ctx, &job.system, length, &job.interval, &job.pulled)


cdef void fill_known(Backward* job, int piece, double low, double high, number* known) noexcept nogil:
    """The mean's states at the start of a piece, for each column."""
    cdef int terms = job.cluster.mean.terms, r = job.cluster.outputs, each = r * job.columns, j, k, i
    cdef double taylor[MAX_TERMS * MAX_TERMS]
    cdef const double* values = (job.cluster.mean.values
                                 + taylor_basis(&job.cluster.mean, piece, low, high, taylor) * each)
    cdef number* means = known + job.states * job.columns
    for j in range(terms):
        for k in range(terms):
            for i in range(each):
                means[j * each + i] += taylor[k * terms + j] * values[k * each + i]
    for i in range(r * r):
        for k in range(job.columns):
            job.magnitude += (high - low) * modulus(job.killing[i]) * fabs(
                means[i // r * job.columns + k].real * means[i % r * job.columns + k].real)


cdef int step_back(Context* ctx, Backward* job, int piece, double low, double high) noexcept nogil:
    cdef int n = job.size, columns = job.columns, N = job.states, i, j
    cdef Mark start = mark(ctx)
    cdef number* cost = complex_zeros(ctx, n * n + 4 * n * columns)
    cdef number* known = cost + n * n
    cdef number* carried = known + n * columns      # Fᵀ·Wᵀ·linear
    cdef number* spread = carried + n * columns     # G·linear
    cdef number* weighted = spread + n * columns    # W·G·linear
    if ctx.status:
        return ctx.status
    for i in range(n * n):
        cost[i] = job.interval.cost[i]
    complex_pull_back(ctx, &job.interval, job.later, &job.pulled, cost)
    job.logdet += job.interval.logdet + job.pulled.logdet
    job.growth = max(job.growth, job.interval.growth, job.pulled.growth)
    fill_known(job, piece, low, high, known)
    add_complex_product(ctx, True, False, n, columns, n, 1, job.pulled.moved, job.linear, carried)
    add_complex_product(ctx, False, False, n, columns, n, 1, job.interval.covariance, job.linear, spread)
    add_complex_product(ctx, False, False, n, columns, n, 1, job.pulled.weighting, spread, weighted)
    for i in range(n * columns):
        carried[i] += job.linear[i]
        job.constant += known[i] * carried[i] - job.linear[i] * (spread[i] + weighted[i])
    add_complex_product(ctx, False, False, n, columns, n, 1, cost, known, carried)
    for i in range(n * columns):
        job.constant += known[i] * carried[i]
    for i in range(N):
        for j in range(N):
            job.later[i * n + j] = cost[i * n + j]
        for j in range(columns):
            job.linear[i * columns + j] = carried[i * columns + j]
    release(ctx, start)
    return ctx.status


cdef int cluster_riccati(Context* ctx, const Cluster* cluster, const ClusterStates* system, const Argument* at,
                         number* value, double* error) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double low, high, length = -1
    cdef Backward job
    cdef int piece
    if start_backward(ctx, cluster, system, at, &job):
        return ctx.status
    for piece in range(curve_piece(&cluster.mean, at.T), -1, -1):
        curve_overlap(&cluster.mean, piece, 0, at.T, &low, &high)
        if high <= low:
            continue
        if fabs(high - low - length) > 4 * DBL_EPSILON * high:
            length = high - low
            solve_piece(ctx, &job, length)
        if ctx.status or step_back(ctx, &job, piece, low, high):
            return ctx.status
        if job.growth == INFINITY or ((piece + 1) % PIECES_BETWEEN_POLLS == 0 and interrupted(ctx)):
            break
    release(ctx, start)
    value[0] = -0.5 * (cluster.copies * job.logdet + job.constant)
    cdef double size = cluster.copies * modulus(job.logdet) + modulus(job.constant)
    error[0] = ROUNDINGS * DBL_EPSILON * (job.growth * size + 0.25 * job.magnitude)
    if job.growth == INFINITY:
        value[0], error[0] = INFINITY, 0
    return ctx.status
