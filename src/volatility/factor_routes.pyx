from libc.math cimport INFINITY, fabs, isfinite

from approximation cimport count_states, exact_states, markov_class
from by_legendre cimport (
    LEVELS, by_legendre, legendre_open, legendre_workspace, level_size, levels_when_alone, screen_moments,
)
from by_states cimport by_states, states_memory, states_open
from complex_math cimport modulus
from context cimport INVALID, Mark, fail, fail_with, interrupted, mark, release, zeros
from curve cimport CONSTANT_CURVE, constant_curve, curve_basis_size, curve_check_span
from degrees cimport check_degrees
from dynamics cimport BY_DEGREES, exponent_of, may_explode, part_of, slope_count
from kernel cimport FINITE_STATE, NO_STATE, Kernel, check_times
from kernel_entries cimport insert_scale_slopes, kernel_entries_open
from kernel_variation cimport kernel_variation
from marginal cimport node_excess
from nudge cimport nudge_copies
from one_state cimport one_state_open, one_state_transform
from realisation cimport BY_DOUBLING, IN_CLOSED_FORM, Solver
from riccati cimport require_states
from transform cimport GALERKIN, RICCATI

# These set the order of the routes, by their measured costs, and no error.
cdef enum:
    LOW_LEVELS = 6       # up to 96 terms, which cost less than the closed form of a mixture
    PLANNED_LEVELS = 7   # up to 128, that a planned workspace holds
    MIDDLE_LEVELS = 9    # up to 256, which cost less than doubling one
    FEW_STATES = 12      # whose doubling costs less than a low level
    MOST_STATES = 256    # beyond which doubling costs more than any level

cdef const double STIFF = 24.0        # fastest·T from which the low levels are not worth trying
cdef const double AT_ROUNDING = 1e-12  # of the value: an error that no other route would lower
cdef const double GALERKIN_FLOOR = 2e-9  # and one that the high levels' rounding would not
cdef const double DOUBLING_FLOOR = 1e-7  # under this a closed form lacks only exponentials, as doubling would

cdef struct Pending:
    int count
    Node* nodes[MAX_NODES]


cdef int check_dynamics(Context* ctx, const Dynamics* model) noexcept nogil:
    if model.kernel.dim != 1 or model.x0.rows != 1 or model.x0.columns != 1 or model.x0.batch != 1:
        return fail(ctx, INVALID, "kernel and x0 must be scalar")
    if not (isfinite(model.theta) and isfinite(model.kappa) and isfinite(model.nu)):
        return fail(ctx, INVALID, "theta, kappa and nu must be finite")
    if model.nu < 0:
        return fail_with(ctx, INVALID, "nu must be at least 0, got %g", model.nu, 0, 0)
    if not fabs(model.rho) <= 1:
        return fail_with(ctx, INVALID, "rho must be in [-1, 1], got %g", model.rho, 0, 0)
    return check_degrees(ctx, model)


cdef int factor_open(Context* ctx, const Dynamics* model, const Wanted* wanted, Settings settings,
                     Factor* factor) noexcept nogil:
    cdef Problem* problem = &factor.problem
    cdef const Kernel* kernel = model.kernel
    problem.model, problem.horizon, problem.slack = model[0], settings.horizon, settings.slack
    problem.has_slopes, problem.nudge_count, problem.nudges, problem.knots = wanted != NULL, 0, NULL, 0
    problem.copies, factor.entries.count = nudge_copies(settings.slack), 0
    if (check_dynamics(ctx, model) or check_times(ctx, kernel, 0, settings.horizon)
            or curve_check_span(ctx, model.x0, 0, settings.horizon)
            or (settings.method == RICCATI and require_states(ctx, kernel))
            or kernel_variation(ctx, kernel, 0, settings.horizon, &problem.variation)
            or (wanted != NULL and kernel_entries_open(ctx, wanted.entry_count, wanted.entries, problem,
                                                       &factor.entries))):
        return ctx.status
    if wanted != NULL and wanted.knots:
        problem.knots = curve_basis_size(model.x0)
    if problem.nudge_count == 0 and settings.method != GALERKIN:  # a nudged copy might have no exact states
        kernel = problem.model.kernel = exact_states(ctx, kernel)
    if ctx.status:
        return ctx.status

    factor.has_legendre = settings.method != RICCATI
    factor.has_states = settings.method != GALERKIN and markov_class(kernel) != NO_STATE
    factor.exact = factor.has_states and markov_class(kernel) == FINITE_STATE
    if factor.exact and count_states(kernel, 0) > MOST_STATES and factor.has_legendre:
        factor.exact = factor.has_states = False
    factor.has_one_state = factor.exact and count_states(kernel, 0) == 1 and model.x0.kind == CONSTANT_CURVE
    factor.past_legendre = factor.in_parts = False
    factor.zero, factor.no_curve, factor.noise_alone = 0, constant_curve(1, 1, &factor.zero), problem[0]
    factor.noise_alone.model.x0, factor.noise_alone.model.theta, factor.noise_alone.knots = &factor.no_curve, 0, 0
    legendre_open(&factor.noise_legendre)
    legendre_open(&factor.legendre)
    states_open(&factor.states)
    if factor.has_one_state:
        one_state_open(ctx, problem, &factor.one_state)
    return ctx.status


cdef double factor_workspace(const Curve* x0) noexcept nogil:
    # Building the exponentials takes less scratch memory than a level, and is never done at the same time.
    return (sizeof(Factor) / sizeof(double) + legendre_workspace(PLANNED_LEVELS) + states_memory(x0)
            + <double> curve_basis_size(x0) * (level_size(PLANNED_LEVELS - 1) + x0.terms))


cdef void factor_forget_curve(Factor* factor) noexcept nogil:
    cdef int i
    factor.states.pieces_T = -1
    for i in range(LEVELS):
        if factor.legendre.levels[i] != NULL:
            factor.legendre.levels[i].T = -1


cdef bint keep_unmet(Pending* pending, double floor) noexcept nogil:
    """Drop the nodes that have met their tolerance or this floor. False if none is left."""
    cdef int kept = 0, i
    cdef Node* node
    for i in range(pending.count):
        node = pending.nodes[i]
        if node_excess(node) > 1 and not node.error <= max(floor, AT_ROUNDING * modulus(node.value)):
            pending.nodes[kept], kept = node, kept + 1
    pending.count = kept
    return kept > 0


cdef int try_states(Context* ctx, Factor* factor, Solver solver, const Pending* pending) noexcept nogil:
    cdef int i
    for i in range(pending.count):
        if by_states(ctx, &factor.problem, &factor.states, solver, pending.nodes[i]):
            break
    return interrupted(ctx)


cdef void add_parts(const Node* mean, const Node* noise, int width, Node* node) noexcept nogil:
    cdef int j
    node.value, node.error = mean.value + noise.value, mean.error + noise.error
    for j in range(width):
        node.slopes[j] = noise.slopes[j] if j == BY_DEGREES else mean.slopes[j] + noise.slopes[j]


cdef int try_in_parts(Context* ctx, Factor* factor, const Pending* pending) noexcept nogil:
    """The mean's form needs far fewer exponentials than the bracket, which x0 does not enter."""
    cdef Mark start = mark(ctx)
    cdef Problem mean_alone = factor.problem
    cdef int width = slope_count(&mean_alone) if pending.nodes[0].slopes != NULL else 0, i
    cdef double complex* slopes = <double complex*> zeros(ctx, 4 * pending.count * width)
    cdef Node means[MAX_NODES]
    cdef Node noises[MAX_NODES]
    cdef Pending brackets
    mean_alone.model.degrees, factor.noise_alone.T, brackets.count = 0, mean_alone.T, pending.count
    for i in range(pending.count):
        if ctx.status:
            return ctx.status
        means[i] = part_of(pending.nodes[i], 2, 0, False)
        means[i].slopes = slopes + 2 * i * width if width else NULL
        by_states(ctx, &mean_alone, &factor.states, IN_CLOSED_FORM, means + i)
        noises[i] = part_of(pending.nodes[i], 2, means[i].value.real, True)
        noises[i].slopes, brackets.nodes[i] = means[i].slopes + width if width else NULL, noises + i
    if ctx.status or by_legendre(ctx, &factor.noise_alone, &factor.noise_legendre, LOW_LEVELS, True,
                                 brackets.count, brackets.nodes):
        return ctx.status
    for i in range(pending.count):
        if means[i].error + noises[i].error < pending.nodes[i].error:
            add_parts(means + i, noises + i, width, pending.nodes[i])
    release(ctx, start)
    return ctx.status


cdef int screen(Context* ctx, Factor* factor, const Pending* pending) noexcept nogil:
    """A determinant's sign misses an even number of negative directions, which Galerkin's pivots do not."""
    cdef Pending doubtful
    cdef int i
    doubtful.count = 0
    for i in range(pending.count):
        if may_explode(pending.nodes[i]):
            doubtful.nodes[doubtful.count], doubtful.count = pending.nodes[i], doubtful.count + 1
    return screen_moments(ctx, &factor.problem, &factor.legendre, doubtful.count, doubtful.nodes)


cdef int refine(Context* ctx, Factor* factor, Pending* pending) noexcept nogil:
    cdef const Problem* problem = &factor.problem
    cdef bint few_states = factor.exact and count_states(problem.model.kernel, 0) <= FEW_STATES
    cdef double floor = AT_ROUNDING if factor.exact and not problem.has_slopes else GALERKIN_FLOOR
    if screen(ctx, factor, pending) or not keep_unmet(pending, 0):
        return ctx.status
    if not factor.has_states:
        return by_legendre(ctx, problem, &factor.legendre, levels_when_alone(problem), False, pending.count,
                           pending.nodes)

    if factor.has_legendre and not (factor.exact or factor.past_legendre
                                    or problem.variation.fastest * problem.T > STIFF):
        if (by_legendre(ctx, problem, &factor.legendre, LOW_LEVELS, True, pending.count, pending.nodes)
                or not keep_unmet(pending, 0)):
            return ctx.status
        factor.past_legendre, factor.in_parts = True, factor.legendre.curve_limited
    if factor.in_parts:
        if try_in_parts(ctx, factor, pending) or not keep_unmet(pending, 0):
            return ctx.status
        factor.in_parts = False
    factor.states.fell_short = factor.exact  # a mixture may only lack exponentials, as it would in a doubling
    if try_states(ctx, factor, IN_CLOSED_FORM, pending) or not keep_unmet(pending, floor):
        return ctx.status
    if few_states and (try_states(ctx, factor, BY_DOUBLING, pending) or not keep_unmet(pending, floor)):
        return ctx.status
    if factor.has_legendre:
        by_legendre(ctx, problem, &factor.legendre, MIDDLE_LEVELS, False, pending.count, pending.nodes)
    if ctx.status or few_states or not factor.states.fell_short:
        return ctx.status
    if keep_unmet(pending, floor if factor.exact else DOUBLING_FLOOR):
        try_states(ctx, factor, BY_DOUBLING, pending)
    return ctx.status


cdef void set_to_one(const Problem* problem, Node* node) noexcept nogil:
    cdef int i
    node.value, node.error = 0, 0
    if node.slopes != NULL:
        for i in range(slope_count(problem)):
            node.slopes[i] = 0


cdef int factor_transform(Context* ctx, Factor* factor, double T, int count, Node* nodes) noexcept nogil:
    cdef Pending pending
    cdef Node* node
    cdef int i
    factor.problem.T, pending.count = T, 0
    if nodes.u.imag == 0:  # a new line starts from the easiest
        factor.legendre.hint = factor.noise_legendre.hint = 0
        factor.past_legendre = factor.in_parts = factor.legendre.curve_limited = False
    for i in range(count):
        node = nodes + i
        if T == 0 or exponent_of(&factor.problem.model, node).a == 0:
            set_to_one(&factor.problem, node)
        elif factor.has_one_state:
            one_state_transform(&factor.problem, &factor.one_state, node)
            if not node.error < INFINITY:
                node.error = INFINITY
        else:
            set_to_one(&factor.problem, node)
            node.error = INFINITY
            pending.nodes[pending.count], pending.count = node, pending.count + 1
    if pending.count:
        refine(ctx, factor, &pending)
    for i in range(count):
        if nodes[i].slopes != NULL:
            insert_scale_slopes(&factor.problem, &factor.entries, nodes[i].slopes)
    return ctx.status
