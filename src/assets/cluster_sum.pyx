from libc.math cimport INFINITY, fabs, pow
from libc.string cimport memset

from cluster_galerkin cimport Rungs, cluster_rungs, rungs_limit
from cluster_mean cimport mean_at
from cluster_riccati cimport cluster_riccati
from complex_math cimport modulus
from context cimport TOO_LARGE, fail_with, interrupted
from ladder cimport RUNGS
from lanes cimport LANES
from marginal cimport node_excess
from noise_tables cimport Tables, first_level, level_fits, level_size, tables_at

cdef enum:
    DONE = LEVELS
    MAX_LANES = 4
    # These are chosen for cost alone.
    FEW_STATES = 4       # for which the Riccati equations come first, but for several points of modest accuracy
    SIZE_PER_STATE = 16  # unknowns that cost about what a state does; the mean adds about two states
    DEAR_SIZE = 128      # from which a point is given up if, at its last rate, it would not converge in
    LAST_LEVELS = 4      # this many more levels
    POLLED_SIZE = 96     # unknowns from which a batch takes a good part of a millisecond

cdef const double MODEST = 1e-7       # a tolerance that a few polynomials usually meet
cdef const double TWO_LEVELS = 100.0  # an excess that one more level will not remove
# Rounding has taken over if it is this share of an error, or if so small a relative error has not halved.
cdef const double ROUNDED_SHARE = 0.25
cdef const double ROUNDED_ERROR = 1e-11


cdef bint is_real(const Argument* at, int assets) noexcept nogil:
    cdef int i
    for i in range(assets):
        if at.u[i].imag != 0:
            return False
    return at.w == NULL


cdef void report_infinite(const ClusterSum* total, const Argument* at, Node* node) noexcept nogil:
    """Only a real point can show that a moment is infinite. Elsewhere rounding has broken the factorisation."""
    if is_real(at, total.terms.cluster.assets):
        node.value, node.error = INFINITY, 0


cdef int by_riccati(Context* ctx, const ClusterSum* total, const Argument* at, Node* node) noexcept nogil:
    cdef double complex value = 0, part
    cdef double error = 0, part_error
    cdef const Term* term
    cdef int i
    for i in range(total.count):
        term = total.terms + i
        if cluster_riccati(ctx, term.cluster, &term.system, at, &part, &part_error):
            return ctx.status
        if part.real == INFINITY:
            report_infinite(total, at, node)
            return ctx.status
        value, error = value + term.weight * part, error + fabs(term.weight) * part_error
    if error < node.error:
        node.value, node.error = value, error
    return ctx.status


cdef int exact_rungs(Context* ctx, const Term* term, const Argument* at, Rungs* rungs) noexcept nogil:
    """For a term without noise."""
    cdef int rung
    memset(rungs, 0, sizeof(Rungs))
    rungs.is_finite = True
    cluster_riccati(ctx, term.cluster, &term.system, at, &rungs.mean[0], &rungs.rounding)
    for rung in range(1, RUNGS):
        rungs.mean[rung] = rungs.mean[0]
    return ctx.status


cdef void add_rungs(const Term* term, const Rungs* part, int count, Rungs* total) noexcept nogil:
    cdef int rung
    for rung in range(count):
        total.determinant[rung] += term.weight * part.determinant[rung]
        total.mean[rung] += term.weight * part.mean[rung]
    total.rounding += fabs(term.weight) * part.rounding
    total.error += term.share * part.error
    total.missed += term.share * part.missed
    total.edge, total.is_finite = max(total.edge, part.edge), total.is_finite and part.is_finite


cdef const Tables* sum_rungs(Context* ctx, ClusterSum* total, int level, int count, const Argument* points,
                             Rungs* sums) noexcept nogil:
    """Returns the tables whose ladders suit the sums, or NULL on failure."""
    cdef const Tables* tables = NULL
    cdef const MeanTables* mean
    cdef Rungs parts[MAX_LANES]
    cdef Term* term
    cdef int i, lane
    memset(sums, 0, count * sizeof(Rungs))
    for lane in range(count):
        sums[lane].is_finite = True
    for i in range(total.count):
        term = total.terms + i
        if term.basis == NULL:
            for lane in range(count):
                exact_rungs(ctx, term, points + lane, parts + lane)
                add_rungs(term, parts + lane, RUNGS, sums + lane)
            continue
        tables = tables_at(ctx, term.basis, level, points.T)
        if ctx.status:
            return NULL
        mean = mean_at(ctx, term.cluster, tables, points.T, &term.means[level])
        if ctx.status or cluster_rungs(ctx, term.cluster, term.basis, tables, mean, count, points, parts):
            return NULL
        for lane in range(count):
            add_rungs(term, parts + lane, tables.ladder.rungs, sums + lane)
        if tables.unknowns >= POLLED_SIZE and interrupted(ctx):
            return NULL
    return tables


cdef int levels_to_go(const Tables* tables, const Rungs* rungs, Node* node) noexcept nogil:
    """Keep the better of the node's value and the rungs' limit, and say how many levels to go up, or 0."""
    cdef double error, before = node.error
    cdef double complex value = rungs_limit(tables, rungs, &error)
    if error < before:
        node.value, node.error = value, error
    cdef double excess = node_excess(node)
    if excess <= 1 or rungs.rounding > ROUNDED_SHARE * error:
        return 0
    if 2 * error > before and before < ROUNDED_ERROR * (1 + modulus(node.value)):
        return 0
    if tables.size >= DEAR_SIZE and excess * pow(error / before, LAST_LEVELS) > 1:
        return 0
    return 2 if excess > TWO_LEVELS else 1


cdef int try_level(Context* ctx, ClusterSum* total, int level, int end, int count, const Argument* points,
                   Node* nodes, int* due) noexcept nogil:
    """Evaluate the nodes that are due at this level, and set the level at which each is due next."""
    cdef Argument gathered[MAX_LANES]
    cdef Rungs sums[MAX_LANES]
    cdef int which[MAX_LANES]
    cdef const Tables* tables
    cdef int position = 0, lanes, lane, i, steps
    while True:
        lanes = 0
        while position < count and lanes < LANES:
            if due[position] == level:
                which[lanes], gathered[lanes] = position, points[position]
                lanes += 1
            position += 1
        if lanes == 0:
            return ctx.status
        tables = sum_rungs(ctx, total, level, lanes, gathered, sums)
        if ctx.status:
            return ctx.status
        for lane in range(lanes):
            i, steps = which[lane], 0
            if sums[lane].is_finite:
                steps = levels_to_go(tables, sums + lane, nodes + i)
            else:
                report_infinite(total, points + i, nodes + i)
            due[i] = min(level + steps, end - 1) if steps > 0 else DONE


cdef bint is_affordable(const ClusterSum* total, int level) noexcept nogil:
    cdef int i
    for i in range(total.count):
        if total.terms[i].basis != NULL and not level_fits(total.terms[i].basis, level):
            return False
    return total.states < 0 or level_size(level) * total.terms.cluster.dim <= SIZE_PER_STATE * (total.states + 2)


cdef int by_galerkin(Context* ctx, ClusterSum* total, int count, const Argument* points,
                     Node* nodes) noexcept nogil:
    cdef int due[MAX_BATCH]
    cdef int first = 0, end = 0, level, i
    while is_affordable(total, end):
        end += 1
    if end == 0 and total.states < 0:
        return fail_with(ctx, TOO_LARGE, "a kernel that couples %g noises is too large for the joint transform",
                         total.terms.cluster.dim, 0, 0)
    for i in range(total.count):
        if total.terms[i].basis != NULL:
            first = max(first, first_level(total.terms[i].basis, points.T))
    if total.states < 0:
        first = min(first, end - 1)
    for i in range(count):
        due[i] = first
    for level in range(first, end):
        if try_level(ctx, total, level, end, count, points, nodes, due):
            break
    return ctx.status


cdef int cluster_sum(Context* ctx, ClusterSum* total, int count, const Argument* points,
                     Node* nodes) noexcept nogil:
    cdef int i
    for i in range(count):
        nodes[i].value, nodes[i].error = 0, INFINITY
    cdef bint is_cheaper = total.states > 0 and count > 1 and nodes[count - 1].tolerance > MODEST
    if total.states < 0 or total.states > FEW_STATES or is_cheaper:
        by_galerkin(ctx, total, count, points, nodes)
    if total.states < 0:
        return ctx.status
    for i in range(count):
        if not ctx.status and node_excess(nodes + i) > 1:
            by_riccati(ctx, total, points + i, nodes + i)
    return ctx.status
