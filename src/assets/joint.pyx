from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, copysign, exp, fabs
from libc.string cimport memset

from assets_model cimport Cluster, check_assets, find_clusters
from close_pair cimport shear_close_pair
from cluster_riccati cimport cluster_states, count_cluster_states
from cluster_sum cimport MAX_BATCH, Term, cluster_sum
from context cimport INVALID, allocate, fail_with, interrupted
from curve cimport curve_check_span
from difference cimport LONGER, better_step, difference_evaluate
from dynamics cimport Dynamics
from factor_routes cimport Settings
from kernel cimport Kernel, check_times
from kernel_parameters cimport same_kernel
from marginal cimport node_open
from nearby_models cimport MAX_NEARBY, OF_MEAN, Nearby, nearby_build
from noise_tables cimport noise_basis_open
from stein_stein cimport engine_open, engine_transform
from transform cimport AUTOMATIC

cdef enum:
    MAX_STATES = 256  # beyond which one point of the Riccati equations takes seconds

# The most that states may lose to rounding, when the terms of their kernel cancel.
cdef const double CANCELLED = 1e-11
# The derivative of an error that is smooth in a parameter, over that error. An empirical safety factor, which the
# sweep checks.
cdef const double SMOOTH_ERROR = 30.0


cdef bint serves(const NoiseBasis* basis, const Cluster* cluster) noexcept nogil:
    cdef int i
    if basis.count != cluster.count:
        return False
    for i in range(basis.count):
        if not same_kernel(basis.blocks[i], cluster.blocks[i]):
            return False
    return True


cdef NoiseBasis* basis_for(Context* ctx, Joint* joint, const Cluster* cluster, bint moves_orders) noexcept nogil:
    cdef SharedBasis* shared = joint.bases
    while shared != NULL:
        if serves(&shared.basis, cluster):
            return &shared.basis
        shared = shared.next
    shared = <SharedBasis*> allocate(ctx, &ctx.scratch, sizeof(SharedBasis))
    if ctx.status or noise_basis_open(ctx, &shared.basis, cluster.count, cluster.blocks, joint.horizon):
        return NULL
    shared.basis.moves_orders, shared.next, joint.bases = moves_orders, joint.bases, shared
    return &shared.basis


cdef int open_term(Context* ctx, Joint* joint, bint moves_orders, Term* term) noexcept nogil:
    cdef double cancellation = 1
    cdef int i
    if term.cluster.dim > 0:
        term.basis = basis_for(ctx, joint, term.cluster, moves_orders)
        if ctx.status:
            return ctx.status
        for i in range(term.basis.count):
            cancellation = max(cancellation, term.basis.variations[i].cancellation)
    term.has_states = (count_cluster_states(ctx, term.cluster) <= MAX_STATES
                       and DBL_EPSILON * cancellation ** 2 <= CANCELLED)
    if term.has_states:
        cluster_states(ctx, term.cluster, &term.system)
    return ctx.status


cdef bint orders_differ(const Kernel* a, const Kernel* b) noexcept nogil:
    cdef int i
    for i in range(min(a.orders, b.orders)):
        if a.order[i] != b.order[i]:
            return True
    return a.orders != b.orders


cdef int open_sum(Context* ctx, Joint* joint, const Nearby* nearby, ClusterSum* total) noexcept nogil:
    cdef bint moves_orders = orders_differ(nearby.models[0].kernel, nearby.models[nearby.count - 1].kernel)
    cdef Cluster* clusters[MAX_NEARBY]
    cdef int counts[MAX_NEARBY]
    cdef Term* term
    cdef int i, j
    total.count = total.states = 0
    for i in range(nearby.count):
        if find_clusters(ctx, &nearby.models[i], joint.assets, joint.chosen, counts + i, clusters + i):
            return ctx.status
        total.count += counts[i]
    total.terms = term = <Term*> allocate(ctx, &ctx.scratch, total.count * sizeof(Term))
    if ctx.status:
        return ctx.status
    memset(total.terms, 0, total.count * sizeof(Term))
    for i in range(nearby.count):
        for j in range(counts[i]):
            term.cluster, term.weight = clusters[i] + j, nearby.weights[i]
            term.share = 1 if nearby.count == 1 else SMOOTH_ERROR / nearby.count
            if shear_close_pair(ctx, clusters[i] + j, joint.horizon) or open_term(ctx, joint, moves_orders, term):
                return ctx.status
            if not term.has_states:
                total.states = -1
            elif total.states >= 0:
                total.states = max(total.states, term.system.states)
            term += 1
    return ctx.status


cdef int open_scalar(Context* ctx, Joint* joint, const Assets* model) noexcept nogil:
    """One asset that one noise drives is Stein–Stein's, with the columns as its degrees."""
    cdef Cluster* cluster
    cdef int count
    if joint.assets > 1 or find_clusters(ctx, model, 1, joint.chosen, &count, &cluster):
        return ctx.status
    if count > 1 or cluster.dim != 1 or cluster.mean.columns > 1:
        return ctx.status
    cdef double rho = copysign(1, cluster.loading[0]) * min(max(cluster.correlation[0], -1.0), 1.0)
    cdef Dynamics factor = Dynamics(kernel=cluster.blocks[0], x0=&cluster.mean, theta=0, kappa=0,
                                    nu=fabs(cluster.loading[0]), rho=rho, degrees=cluster.copies)
    joint.scalar = <Engine*> allocate(ctx, &ctx.scratch, sizeof(Engine))
    return ctx.status or engine_open(ctx, 1, &factor, NULL,
                                     Settings(method=AUTOMATIC, horizon=joint.horizon, slack=1), joint.scalar)


cdef int open_difference(Context* ctx, Joint* joint, int slope, double step) noexcept nogil:
    cdef Difference* difference = joint.differences + slope
    cdef Move move = joint.moves[slope]
    cdef Nearby nearby
    difference.step, difference.is_exact = step, move.owner == OF_MEAN
    difference.truncation = difference.exposure = difference.excess = 0
    if (nearby_build(ctx, joint.model, move, joint.horizon, step, &nearby)
            or open_sum(ctx, joint, &nearby, &difference.near) or difference.is_exact):
        return ctx.status
    return (nearby_build(ctx, joint.model, move, joint.horizon, LONGER * step, &nearby)
            or open_sum(ctx, joint, &nearby, &difference.far))


cdef void joint_remeasure(Joint* joint) noexcept nogil:
    cdef int slope
    for slope in range(joint.slopes):
        joint.differences[slope].truncation = joint.differences[slope].exposure = 0


cdef bint joint_shorten_steps(Context* ctx, Joint* joint) noexcept nogil:
    cdef bint has_shortened = False
    cdef double step
    cdef int slope
    for slope in range(joint.slopes):
        step = better_step(joint.differences + slope)
        if step < joint.differences[slope].step:
            if open_difference(ctx, joint, slope, step):
                return False
            has_shortened = True
    return has_shortened


cdef int joint_open(Context* ctx, Joint* joint, const Assets* model, int assets, const int* chosen, Moves moves,
                    Py_ssize_t count, const double* T) noexcept nogil:
    cdef Nearby nearby
    cdef Py_ssize_t i
    joint.assets, joint.chosen, joint.horizon, joint.slopes = assets, chosen, 0, moves.count
    joint.model, joint.moves, joint.bases, joint.scalar = model, moves.moves, NULL, NULL
    for i in range(assets):
        if not 0 <= chosen[i] < model.kernel.dim:
            return fail_with(ctx, INVALID, "an asset's index must be in [0, %g), got %g", model.kernel.dim,
                             chosen[i], 0)
    for i in range(count):
        if check_times(ctx, model.kernel, 0, T[i]):
            return ctx.status
        joint.horizon = max(joint.horizon, T[i])
    joint.differences = <Difference*> allocate(ctx, &ctx.scratch, moves.count * sizeof(Difference))
    nearby.count, nearby.models[0], nearby.weights[0] = 1, model[0], 1
    if (ctx.status or check_assets(ctx, model) or curve_check_span(ctx, model.g0, 0, joint.horizon)
            or open_scalar(ctx, joint, model)):
        return ctx.status
    if joint.scalar == NULL and open_sum(ctx, joint, &nearby, &joint.sum):
        return ctx.status
    for i in range(moves.count):
        if open_difference(ctx, joint, i, 1):
            break
    return ctx.status


cdef bint is_martingale(const Argument* at, int assets) noexcept nogil:
    """Whether the transform is 1 in every model: at T = 0, or at a corner of the simplex."""
    cdef int ones = 0, i
    for i in range(assets):
        if at.u[i] == 1:
            ones += 1
        elif at.u[i] != 0:
            return at.T == 0
    return at.T == 0 or (ones <= 1 and at.w == NULL)


cdef int find_values(Context* ctx, Joint* joint, int count, const Argument* points, Node* nodes) noexcept nogil:
    cdef Node scalar[MAX_BATCH]
    cdef int i
    if joint.scalar == NULL:
        return cluster_sum(ctx, &joint.sum, count, points, nodes)
    for i in range(count):
        scalar[i] = nodes[i]
        scalar[i].u, scalar[i].w, scalar[i].slopes = points[i].u[0], 0, NULL
        if points[i].w != NULL:
            scalar[i].w = points[i].w[0]
    engine_transform(ctx, joint.scalar, points.T, count, scalar)
    for i in range(count):
        nodes[i].value, nodes[i].error = scalar[i].value, scalar[i].error
    return ctx.status


cdef int joint_evaluate(Context* ctx, Joint* joint, int count, const Argument* points, Node* nodes) noexcept nogil:
    cdef Argument gathered[MAX_BATCH]
    cdef Node batch[MAX_BATCH]
    cdef int which[MAX_BATCH]
    cdef int position = 0, size, i
    while position < count and not ctx.status:
        size = 0
        while position < count and size < MAX_BATCH:
            if is_martingale(points + position, joint.assets):
                nodes[position].value, nodes[position].error = 0, 0
            else:
                which[size], gathered[size], batch[size] = position, points[position], nodes[position]
                size += 1
            position += 1
        if size == 0 or find_values(ctx, joint, size, gathered, batch):
            break
        for i in range(size):
            nodes[which[i]] = batch[i]
    return ctx.status


cdef int add_slopes(Context* ctx, Joint* joint, int count, const int* which, const Argument* points,
                    const Node* nodes, double loss, double* errors) noexcept nogil:
    """For a batch of the nodes, which `which` lists."""
    cdef Argument gathered[MAX_BATCH]
    cdef Node slopes[MAX_BATCH]
    cdef const Node* node
    cdef double weight
    cdef int i, slope
    for i in range(count):
        node, gathered[i] = nodes + which[i], points[which[i]]
        weight = exp(min(node.value.real + node.error - node.level, 0.0)) + node.floor
        node_open(slopes + i, 0, 0, loss * node.tolerance / weight)
    for slope in range(joint.slopes):
        if difference_evaluate(ctx, joint.differences + slope, count, gathered, slopes):
            break
        for i in range(count):
            if not slopes[i].value.real < INFINITY:
                slopes[i].value, slopes[i].error = 0, INFINITY
            nodes[which[i]].slopes[slope] = slopes[i].value
            errors[which[i]] = max(errors[which[i]], slopes[i].error)
    return ctx.status


cdef int joint_slopes(Context* ctx, Joint* joint, int count, const Argument* points, const Node* nodes,
                      double loss, double* errors) noexcept nogil:
    cdef int which[MAX_BATCH]
    cdef int size = 0, i
    for i in range(count):
        errors[i] = 0
        if nodes[i].slopes != NULL:
            memset(nodes[i].slopes, 0, joint.slopes * sizeof(double complex))
            if nodes[i].value.real + nodes[i].error < INFINITY and not is_martingale(points + i, joint.assets):
                which[size], size = i, size + 1
        if size == MAX_BATCH or (size > 0 and i == count - 1):
            if interrupted(ctx) or add_slopes(ctx, joint, size, which, points, nodes, loss, errors):
                break
            size = 0
    return ctx.status
