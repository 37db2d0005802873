from libc.math cimport log2, pow
from libc.string cimport memset

from context cimport NUMERICAL, Mark, allocate, doubles, fail, interrupted, kept_doubles, mark, release
from factorisation cimport factor_plus_identity, factorise, operator_build
from galerkin cimport factorable_size, largest_size, next_size
from gauss cimport gauss_unit
from kernel cimport check_times
from kernel_variation cimport kernel_variation, oscillation_degree
from ladder cimport standard_size
from linalg cimport copy
from mean cimport add_mean_terms
from nystrom cimport Sample, nystrom_matrix, nystrom_sample
from projection cimport MAX_UNKNOWNS, MEAN_TERM, projection_ladder, projection_open, projection_reach
from tolerance cimport worst_excess
from transform cimport NYSTROM
from weight cimport weight_root

cdef enum:
    FIRST_SIZE = 32    # a convention: the least at which the ladder has all its rungs well apart
    LAST_SIZE = 1024   # a convention: the next two sizes would cost ten times all those before


cdef bint on_nodes(const Resolvent* resolvent) noexcept nogil:
    return resolvent.method.kind == NYSTROM


cdef int resolvent_open(Context* ctx, Resolvent* resolvent, const Kernel* kernel, const double* w, double t,
                        double T, const Method* method, Shelf* shelf) noexcept nogil:
    resolvent.kernel, resolvent.t, resolvent.T, resolvent.method, resolvent.shelf = kernel, t, T, method, shelf
    resolvent.rules = <GaussRules*> allocate(ctx, &ctx.scratch, sizeof(GaussRules))
    if ctx.status:
        return ctx.status
    memset(resolvent.rules, 0, sizeof(GaussRules))
    if (check_times(ctx, kernel, t, T) or weight_root(ctx, kernel.dim, w, &resolvent.weight)
            or kernel_variation(ctx, kernel, t, T, &resolvent.variation)
            or projection_open(ctx, &resolvent.projection, kernel, t)):
        return ctx.status
    resolvent.projection.latest = T
    return ctx.status


cdef const double* gauss_rule(Context* ctx, const Resolvent* resolvent, int n) noexcept nogil:
    if n < KEPT_RULES and resolvent.rules.by_size[n] != NULL:
        return resolvent.rules.by_size[n]
    cdef double* rule = kept_doubles(ctx, 2 * n) if n < KEPT_RULES else doubles(ctx, 2 * n)
    if ctx.status:
        return NULL
    gauss_unit(n, rule, rule + n)
    if n < KEPT_RULES:
        resolvent.rules.by_size[n] = rule
    return rule


cdef int last_level_size(const Resolvent* resolvent) noexcept nogil:
    return min(largest_size(&resolvent.projection, resolvent.weight.rank, MAX_UNKNOWNS), LAST_SIZE)


cdef int resolving_size(const Resolvent* resolvent) noexcept nogil:
    return oscillation_degree(&resolvent.variation, resolvent.T - resolvent.t)


cdef int first_level_size(const Resolvent* resolvent) noexcept nogil:
    return min(standard_size(max(FIRST_SIZE, resolving_size(resolvent))), last_level_size(resolvent))


cdef int next_level_size(const Resolvent* resolvent, int size, double excess) noexcept nogil:
    # Values at a point gain about half as many orders with the size as log L does.
    return next_size(size, excess * excess, last_level_size(resolvent))


cdef int nodal_operator(Context* ctx, const Resolvent* resolvent, Operator* operator) noexcept nogil:
    cdef const Method* method = resolvent.method
    cdef Py_ssize_t n = <Py_ssize_t> method.count * resolvent.weight.rank, k
    cdef Sample sample
    if nystrom_sample(ctx, resolvent.kernel, resolvent.t, resolvent.T, method.count, method.nodes, method.weights,
                      &sample):
        return ctx.status
    operator.size, operator.rank, operator.unknowns = method.count, resolvent.weight.rank, n
    operator.matrix = sample.covariance if sample.dim == 1 else doubles(ctx, n * n)
    if ctx.status or nystrom_matrix(ctx, &sample, &resolvent.weight, operator.matrix):
        return ctx.status
    operator.trace = operator.edge = operator.unexplained = 0
    for k in range(n):
        operator.trace += operator.matrix[k * (n + 1)]
    operator.defect = sample.error * operator.trace
    return ctx.status


cdef int resolvent_operator(Context* ctx, Resolvent* resolvent, int size, Operator* operator) noexcept nogil:
    if on_nodes(resolvent):
        return nodal_operator(ctx, resolvent, operator)
    size = min(size, last_level_size(resolvent))
    # A larger assembly has finer rules, and its leading terms serve.
    cdef int assembled = factorable_size(ctx, &resolvent.projection, &resolvent.weight, resolvent.T, size,
                                         last_level_size(resolvent))
    return (projection_reach(ctx, &resolvent.projection, resolvent.T, assembled)
            or operator_build(ctx, &resolvent.projection, &resolvent.weight, size, operator))


cdef double term_trace(const Operator* operator, int term) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t k
    for k in range(term * operator.rank, (term + 1) * operator.rank):
        total += operator.matrix[k * (operator.unknowns + 1)]
    return total


cdef double edge_at_ends(const Operator* operator) noexcept nogil:
    """The edge at the frequency size²/4, if the diagonal goes on falling as it does over its last octave."""
    cdef double last = term_trace(operator, operator.size - 1), middle = term_trace(operator, operator.size // 2)
    if not 0 < last < middle:
        return operator.edge
    return operator.edge * pow(last / middle, log2(operator.size) - 2)


cdef int factorise_nodal(Context* ctx, Operator* operator, Factorisation* result) noexcept nogil:
    cdef int n = operator.unknowns
    cdef double* work = doubles(ctx, 2 * n)
    result.size, result.rank, result.unknowns, result.lower = operator.size, operator.rank, n, operator.matrix
    result.edge, result.defect = 0, operator.defect
    if ctx.status or not factor_plus_identity(ctx, n, operator.matrix, work, work + n):
        result.lower = NULL
    return ctx.status


cdef int build_level(Context* ctx, Resolvent* resolvent, int size, Level* level) noexcept nogil:
    cdef Operator operator
    if resolvent_operator(ctx, resolvent, size, &operator):
        return ctx.status
    level.trace, level.unexplained = operator.trace, operator.unexplained
    if on_nodes(resolvent):
        level.last, level.end_edge = True, 0
        factorise_nodal(ctx, &operator, &level.factorisation)
    else:
        level.last, level.end_edge = size == last_level_size(resolvent), edge_at_ends(&operator)
        factorise(ctx, &resolvent.projection, &operator, resolvent.method.rtol, &level.factorisation)
    if not ctx.status and level.factorisation.lower == NULL:
        fail(ctx, NUMERICAL, "{w} is too large for double precision, or the covariance is not positive")
    return ctx.status


cdef int shelve(Context* ctx, Resolvent* resolvent, Level* level) noexcept nogil:
    cdef Py_ssize_t entries = <Py_ssize_t> level.factorisation.unknowns * level.factorisation.unknowns
    cdef double* lower = kept_doubles(ctx, entries)
    cdef Shelf* shelf = resolvent.shelf
    if ctx.status:
        return ctx.status
    copy(entries, level.factorisation.lower, lower)
    level.factorisation.lower = lower
    shelf.levels[shelf.count] = level[0]
    shelf.count += 1
    return ctx.status


cdef int resolvent_level(Context* ctx, Resolvent* resolvent, int size, Level* level) noexcept nogil:
    cdef const Shelf* shelf = resolvent.shelf
    cdef int i
    if shelf == NULL:
        return build_level(ctx, resolvent, size, level)
    for i in range(shelf.count):
        if on_nodes(resolvent) or shelf.levels[i].factorisation.size == size:
            level[0] = shelf.levels[i]
            return ctx.status
    return build_level(ctx, resolvent, size, level) or shelve(ctx, resolvent, level)


cdef int resolvent_transform(Context* ctx, Resolvent* resolvent, const Curve* curve, double phi,
                             double phi_error, double* values, double* errors, bint* met) noexcept nogil:
    cdef double rtol = resolvent.method.rtol, excess
    cdef int size = first_level_size(resolvent)
    cdef Mark start = mark(ctx)
    cdef Py_ssize_t i, done
    cdef Level level
    met[0] = False
    while not (interrupted(ctx) or resolvent_level(ctx, resolvent, size, &level)):
        for i in range(curve.batch):
            values[i], errors[i] = phi, phi_error
        add_mean_terms(ctx, &level.factorisation, projection_ladder(&resolvent.projection, MEAN_TERM, size),
                       &resolvent.weight, curve, resolvent.t, resolvent.T, rtol, values, errors, &done)
        release(ctx, start)
        excess = worst_excess(rtol, done, values, errors)
        met[0] = excess <= 1
        if met[0] or level.last:
            break
        size = next_level_size(resolvent, size, excess)
    return ctx.status
