from libc.math cimport INFINITY, fabs, log10, pow, sqrt

from approximation cimport count_states, markov_class
from complex_filter cimport pieces_cut, pieces_memory, pieces_open
from complex_math cimport modulus, norm
from complex_poles cimport MAX_POLES
from context cimport Mark, allocate, doubles, mark, out_of_room, release
from dynamics cimport BY_NU, OWN_SLOPES, Dynamics, Exponent, exponent_of, kernel_count, slope_count
from kernel cimport FINITE_STATE, Kernel
from kernel_entries cimport own_unit
from marginal cimport node_excess
from realisation cimport BY_DOUBLING, Target, realise, realised_transform, response_time

cdef enum:
    MAX_FAILURES = 2  # pairs of counts that the solver declines, before another route is tried

# An empirical safety factor, which the sweep checks: from one count to the next the error falls about twentyfold.
cdef const double ERROR_PER_CHANGE = 0.3
# Empirical: a reversion of more than this many decades spreads the exponentials so thin that the error falls only
# fourfold, and at twelve decades twofold.
cdef const double STIFF_DECADES = 5.5
# Empirical: the reversion's rate is |κ|^(1/α). Beyond this many decades of it two counts may agree only because
# both stop short, so that all of the variance is in doubt.
cdef const double SPANNED_DECADES = 22.0
# Derived: a mixture's rates reach the square of its feedback, and are raised to the fourth power.
cdef const double MOST_FEEDBACK = 1e30
cdef const double MOST_DOUBLED = 1e15  # from which seconds of doubling leave no digit
# These only steer the search.
cdef const double SPAN_RATIO = 8.0    # exponentials serve horizons down to their span ÷ this
cdef const double TYPICAL_U = 10.0    # times 1/√T, for the frequencies that a smile makes matter
cdef const double EASILY = 0.01       # an excess at which the count below would probably have done
cdef const double AT_ROUNDING = 1e-9  # a change that no longer falls, and is under this, is rounding


cdef inline int factors_at(int index) noexcept nogil:
    """8, 12, 17, 23, 30, … 68: the error falls as exp(−c·√factors)."""
    return 8 + index * (index + 7) // 2


cdef void forget_realisations(StatesRoute* route, double span) noexcept nogil:
    cdef int i
    route.span, route.weight = span, -1
    for i in range(COUNTS):
        route.realisations[i] = NULL


cdef void states_open(StatesRoute* route) noexcept nogil:
    route.hint, route.fell_short, route.pieces, route.pieces_T = 0, False, NULL, -1
    forget_realisations(route, -1)


cdef double states_memory(const Curve* x0) noexcept nogil:
    # Each count keeps its poles, and a kernel of a few parts with a rate and a weight for each pole.
    return pieces_memory(x0) + COUNTS * (8.0 * MAX_POLES + 4 * sizeof(Kernel) / sizeof(double))


cdef int move_route(Context* ctx, const Problem* problem, StatesRoute* route, const Node* node) noexcept nogil:
    cdef double span = problem.horizon
    cdef Exponent point = exponent_of(&problem.model, node)
    cdef Pieces* pieces = route.pieces
    if pieces == NULL:
        pieces = <Pieces*> allocate(ctx, &ctx.kept, sizeof(Pieces))
        if ctx.status or pieces_open(ctx, problem.model.x0, pieces):
            return ctx.status
        route.pieces = pieces
    if route.pieces_T != problem.T:
        pieces_cut(problem.model.x0, problem.T, pieces)
        route.pieces_T = problem.T
    while markov_class(problem.model.kernel) != FINITE_STATE and span >= SPAN_RATIO * problem.T:
        span /= SPAN_RATIO
    if span != route.span:
        forget_realisations(route, span)
        route.weight = norm(point.b) + modulus(point.c) + (TYPICAL_U * problem.model.nu) ** 2 / span
    return ctx.status


cdef int solve_at(Context* ctx, const Problem* problem, StatesRoute* route, int index, Solver solver,
                  double* phase, Node* node) noexcept nogil:
    cdef Realisation* realisations = route.realisations[index]
    cdef Exponent point = exponent_of(&problem.model, node)
    cdef Target target
    cdef double feedback
    node.error = INFINITY
    if realisations == NULL:
        target.span, target.weight, target.factors = route.span, route.weight, factors_at(index)
        realisations = <Realisation*> allocate(ctx, &ctx.kept, kernel_count(problem) * sizeof(Realisation))
        if ctx.status or realise(ctx, problem, target, realisations):
            return ctx.status
        route.realisations[index] = realisations
    if realisations.finite != realisations.original:
        feedback = sqrt(norm(point.b) + modulus(point.c)) * response_time(realisations, problem.T)
        if feedback > (MOST_DOUBLED if solver == BY_DOUBLING else MOST_FEEDBACK):
            return ctx.status
    return realised_transform(ctx, problem, realisations, route.pieces, solver, phase, node)


cdef double change_between(const Problem* problem, const Node* coarse, const Node* fine) noexcept nogil:
    """Near H = ½ any count gets the value right but not its slope in H, and so for a small ν. Those slopes
    are compared too."""
    cdef double change
    cdef int i
    if coarse.value.real == INFINITY and fine.value.real == INFINITY:
        return 0
    change = modulus(fine.value - coarse.value)
    if fine.slopes != NULL and change < INFINITY:
        change = max(change, modulus(fine.slopes[<int> BY_NU] - coarse.slopes[<int> BY_NU])
                     * own_unit(problem.model.nu) / problem.slack)
        for i in range(problem.nudge_count):
            change = max(change, modulus(fine.slopes[OWN_SLOPES + i] - coarse.slopes[OWN_SLOPES + i])
                         * problem.nudges[i].unit / problem.slack)
    return change


cdef double error_from_change(const Problem* problem, const Realisation* realisation, const Node* node,
                              double change) noexcept nogil:
    """The error of the finer count."""
    cdef const Dynamics* model = &problem.model
    cdef double response = response_time(realisation, problem.T), alpha = model.kernel.order[0], in_doubt
    cdef double decades = log10(1 + fabs(model.kappa) * response)
    if decades > SPANNED_DECADES * alpha:
        # About the integral of the variance that the reversion leaves a power law, all of it at the fastest rates.
        in_doubt = response * response * pow(10, decades * (1 - 2 * alpha) / alpha) / (2 * alpha - 1)
        in_doubt = max(in_doubt, fabs(realisation.missing))
        change += model.degrees * in_doubt * model.nu ** 2 * modulus(exponent_of(model, node).a)
    return ERROR_PER_CHANGE * max(decades / STIFF_DECADES, 1.0) ** 2 * change


cdef void adopt(const Problem* problem, const Node* trial, Node* node) noexcept nogil:
    cdef int i
    if not trial.error < node.error:
        return
    node.value, node.error = trial.value, trial.error
    if node.slopes != NULL:
        for i in range(slope_count(problem)):
            node.slopes[i] = trial.slopes[i]


cdef int add_exponentials(Context* ctx, const Problem* problem, StatesRoute* route, Solver solver, Node* trials,
                          Node* node) noexcept nogil:
    """Compare each count with the one before, until that shows the tolerance is met."""
    cdef int index = route.hint, failures = 0
    cdef double change, last_change = INFINITY, rounding
    cdef double phase = INFINITY  # each count takes its branch from the one before
    cdef Node* coarse = trials
    cdef Node* fine = trials + 1
    if solve_at(ctx, problem, route, index, solver, &phase, coarse):
        return ctx.status
    while index + 1 < COUNTS and count_states(problem.model.kernel, factors_at(index + 1)) <= MAX_POLES:
        if failures == MAX_FAILURES or solve_at(ctx, problem, route, index + 1, solver, &phase, fine):
            break
        if coarse.error + fine.error < INFINITY:
            change, rounding = change_between(problem, coarse, fine), fine.error
            fine.error += error_from_change(problem, route.realisations[index + 1], fine, change)
            adopt(problem, fine, node)
            route.hint = max(index - 1, 0) if node_excess(fine) < EASILY else index
            if node_excess(node) <= 1:
                break
            if change <= rounding or last_change <= change < AT_ROUNDING:
                route.fell_short = True
                break
            fine.error, last_change = rounding, change
        else:
            failures, route.fell_short = failures + 1, True
        index += 1
        coarse, fine = fine, coarse
    return ctx.status


cdef int by_states(Context* ctx, const Problem* problem, StatesRoute* route, Solver solver,
                   Node* node) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Node trials[2]
    cdef double phase = INFINITY
    cdef int i
    for i in range(2):
        trials[i] = node[0]
        if node.slopes != NULL:
            trials[i].slopes = <double complex*> doubles(ctx, 2 * slope_count(problem))
    if not (ctx.status or move_route(ctx, problem, route, node)):
        if markov_class(problem.model.kernel) != FINITE_STATE:
            add_exponentials(ctx, problem, route, solver, trials, node)
        elif not solve_at(ctx, problem, route, 0, solver, &phase, trials):
            adopt(problem, trials, node)
    out_of_room(ctx)
    release(ctx, start)
    return ctx.status
