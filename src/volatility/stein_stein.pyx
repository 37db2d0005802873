from libc.math cimport INFINITY

from context cimport INVALID, allocate, doubles, fail, fail_with
from dynamics cimport part_of
from factor_routes cimport MAX_NODES, factor_open, factor_slopes, factor_transform
from fourier cimport unit_on_line
from kernel_entries cimport fill_units

cdef const double MILD_CANCELLATION = 30.0  # its square times rounding leaves the extra digits of a closed form


cdef int longest_time(Context* ctx, Py_ssize_t count, const double* T, double* horizon) noexcept nogil:
    cdef Py_ssize_t i
    horizon[0] = 0
    for i in range(count):
        if not 0 <= T[i] < INFINITY:
            return fail_with(ctx, INVALID, "T must be finite and at least 0, got %g", T[i], 0, 0)
        horizon[0] = max(horizon[0], T[i])
    return ctx.status


cdef int open_units(Context* ctx, Engine* engine) noexcept nogil:
    cdef int first = 0, i
    engine.units = doubles(ctx, engine.slopes)
    if ctx.status:
        return ctx.status
    for i in range(engine.count):
        fill_units(&engine.factors[i].problem, &engine.factors[i].entries, engine.units + first)
        first += factor_slopes(engine.factors + i)
    return ctx.status


cdef int engine_open(Context* ctx, int count, const Dynamics* factors, const Wanted* wanted,
                     Settings settings, Engine* engine) noexcept nogil:
    cdef int i
    if count < 1:
        return fail(ctx, INVALID, "the model needs at least one factor")
    engine.count, engine.slopes, engine.units, engine.least_unit = count, 0, NULL, INFINITY
    engine.factors = <Factor*> allocate(ctx, &ctx.scratch, count * sizeof(Factor))
    for i in range(count):
        if ctx.status or factor_open(ctx, factors + i, wanted + i if wanted != NULL else NULL, settings,
                                     engine.factors + i):
            break
        if wanted != NULL:
            engine.slopes += factor_slopes(engine.factors + i)
    if wanted != NULL:
        open_units(ctx, engine)
    return ctx.status


cdef int add_factor(Context* ctx, Engine* engine, int index, int later, double T, int count,
                    Node* nodes) noexcept nogil:
    """Add one factor to the nodes' sums. `later` factors are still to come."""
    cdef Node parts[MAX_NODES]
    cdef int offset = 0, i
    for i in range(index):
        offset += factor_slopes(engine.factors + i)
    for i in range(count):
        parts[i] = part_of(nodes + i, engine.count, nodes[i].value.real, later == 0)
        if nodes[i].slopes != NULL:
            parts[i].slopes += offset
    if factor_transform(ctx, engine.factors + index, T, count, parts):
        return ctx.status
    for i in range(count):
        if nodes[i].value.real == INFINITY or parts[i].value.real == INFINITY:
            nodes[i].value, nodes[i].error = INFINITY, 0
        else:
            nodes[i].value += parts[i].value
            nodes[i].error += parts[i].error
    return ctx.status


cdef int add_factors(Context* ctx, Engine* engine, double T, int count, Node* nodes) noexcept nogil:
    """The exact factors go first, so that the others know how much their errors count."""
    cdef int later = engine.count, exact, i
    for i in range(count):
        nodes[i].value, nodes[i].error = 0, 0
    for exact in range(1, -1, -1):
        for i in range(engine.count):
            if engine.factors[i].exact == exact and not ctx.status:
                later -= 1
                add_factor(ctx, engine, i, later, T, count, nodes)
    return ctx.status


cdef int engine_transform(Context* ctx, Engine* engine, double T, int count, Node* nodes) noexcept nogil:
    cdef int first = 0
    while first < count and not ctx.status:
        add_factors(ctx, engine, T, min(count - first, <int> MAX_NODES), nodes + first)
        first += MAX_NODES
    return ctx.status


cdef int marginal_moments(Context* ctx, void* model, int count, Node* nodes) noexcept nogil:
    cdef Engine* engine = <Engine*> model
    cdef int i
    if not engine_transform(ctx, engine, engine.T, count, nodes) and nodes.slopes != NULL and nodes.u.imag == 0:
        for i in range(engine.slopes):  # this is the origin of a line
            engine.least_unit = min(engine.least_unit, unit_on_line(engine.units[i], nodes, i))
    return ctx.status


cdef Marginal engine_marginal(Engine* engine, double T) noexcept nogil:
    cdef Marginal marginal
    cdef const Factor* factor
    cdef int i
    engine.T = T
    marginal.evaluate, marginal.model, marginal.T, marginal.slopes = marginal_moments, engine, T, engine.slopes
    marginal.units, marginal.closed_form = engine.units, engine.slopes == 0
    for i in range(engine.count):
        factor = engine.factors + i
        marginal.closed_form &= factor.exact and factor.problem.variation.cancellation <= MILD_CANCELLATION
    return marginal


cdef bint engine_checks_slopes(const Engine* engine) noexcept nogil:
    cdef int i
    for i in range(engine.slopes):
        if engine.units[i] == 0:
            return False
    return True
