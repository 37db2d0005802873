from libc.math cimport INFINITY, pow

from carleman cimport MAX_LANES, Lane, Solution, carleman_solve
from carleman_slopes cimport carleman_slopes
from complex_ldl cimport ldl_workspace
from complex_math cimport modulus
from context cimport Mark, allocate, interrupted, mark, out_of_room, release
from dynamics cimport Exponent, exponent_of, kernel_at, kernel_count
from kernel_variation cimport oscillation_degree
from lanes cimport LANES
from legendre_level cimport level_memory, level_move, level_open, level_workspace
from level_powers cimport leading_symbol
from marginal cimport node_excess
from projection cimport projection_open
from szego cimport root_size

cdef enum:
    CURVE_LEVELS = 4     # up to 48 terms: for values, a kinked curve's form is cheaper in closed form beyond them
    HIGH_LEVELS = 11     # up to 512 terms: more gain little, except on an oscillation
    SIZE_PER_DEGREE = 8  # of an oscillation, at which its resonance is far enough under the lowest rung
    DEAR_SIZE = 128      # from which the kernel's copies take a good part of a second
    POLLED_LEVEL = 4     # from which a solve is long enough to look for an interrupt

# These only steer the search for a level, whose own estimate then decides.
cdef const double LOWEST_RUNG = 0.8    # its frequency 2k + 1, over the size
cdef const double SMOOTH_POWER = 10.0  # of 1/size, at which the extrapolated error falls,
cdef const double KINKED_POWER = 3.0   # and at which it does if x0 has kinks and there is no window
cdef const double EASILY = 0.05        # an excess at which the level below would probably have done
cdef const double VALUE_GAIN = 100.0   # about how much the kernel's relative error is magnified in a value
cdef const double BARELY = 0.9         # an error over this share of the one before has not fallen
cdef const double AT_ROUNDING = 1e-9   # an error that no longer falls, and is under this, is rounding
cdef const double AMPLE = 1e-9         # of the value: at a dear size that is enough for slopes, whatever was asked

cdef struct Verdict:
    double excess       # the worst among the nodes
    double wanted_size  # to bring that to 1
    bint curve_limited  # in some node that misses its tolerance
    bint stalled        # more terms are of no use in any node that misses its tolerance


cdef void legendre_open(LegendreRoute* route) noexcept nogil:
    cdef int i
    route.projections, route.hint, route.curve_limited, route.symbol_T = NULL, 0, False, -1
    for i in range(LEVELS):
        route.levels[i] = NULL


cdef double legendre_workspace(int end) noexcept nogil:
    cdef double total = max(level_workspace(level_size(end - 1)), 2.0 * ldl_workspace(level_size(end - 1)))
    cdef int i
    for i in range(end):
        total += level_memory(level_size(i))
    return total


cdef double least_size(Context* ctx, const Problem* problem, LegendreRoute* route,
                       const Node* node) noexcept nogil:
    cdef Exponent point = exponent_of(&problem.model, node)
    if route.symbol_T != problem.T:
        leading_symbol(ctx, problem, level_size(LEVELS // 2), &route.symbol)
        route.symbol_T = problem.T
    return max(pow(root_size(route.symbol, point.b, point.c), 1 / problem.model.kernel.order[0]) / LOWEST_RUNG,
               <double> oscillation_degree(&problem.variation, problem.T))


cdef int open_projections(Context* ctx, const Problem* problem, LegendreRoute* route) noexcept nogil:
    cdef int count = kernel_count(problem), i
    cdef Projection* projections = <Projection*> allocate(ctx, &ctx.kept, count * sizeof(Projection))
    for i in range(count):
        if ctx.status or projection_open(ctx, projections + i, kernel_at(problem, i), 0):
            return ctx.status
        projections[i].latest = problem.horizon
    route.projections = projections
    return ctx.status


cdef const Level* ready_level(Context* ctx, const Problem* problem, LegendreRoute* route,
                              int index) noexcept nogil:
    """NULL on failure."""
    cdef Level* level = route.levels[index]
    if route.projections == NULL and open_projections(ctx, problem, route):
        return NULL
    if level == NULL:
        level = <Level*> allocate(ctx, &ctx.kept, sizeof(Level))
        if ctx.status or level_open(ctx, problem, level_size(index), level):
            return NULL
        route.levels[index] = level
    return NULL if level_move(ctx, problem, route.projections, level) else level


cdef Verdict judge(const Problem* problem, const Solution* solution, int size, Node* const* nodes,
                   double* errors) noexcept nogil:
    """`errors` holds each node's least error at the levels before, and is brought up to date."""
    cdef const Lane* lane
    cdef Verdict verdict
    cdef Node trial
    # The ladder's weights grow with the size, and with them rounding and the error of the kernel's own values.
    cdef double rounding = max(AT_ROUNDING, VALUE_GAIN * problem.variation.relative_error) * size / level_size(0)
    cdef double excess, power
    cdef bint is_ample
    cdef int i
    verdict.excess, verdict.wanted_size, verdict.stalled, verdict.curve_limited = 0, size, True, False
    for i in range(solution.count):
        lane = &solution.lanes[i]
        trial = nodes[i][0]
        if lane.error < trial.error:
            trial.value, trial.error = lane.value, lane.error
        excess = node_excess(&trial)
        verdict.excess = max(verdict.excess, excess)
        if excess > 1:
            is_ample = problem.nudge_count > 0 and size >= DEAR_SIZE and trial.error < AMPLE * modulus(trial.value)
            verdict.stalled &= is_ample or (BARELY * errors[i] <= lane.error and errors[i] < rounding)
            verdict.curve_limited |= lane.curve_limited
            if excess < INFINITY:
                power = KINKED_POWER if lane.curve_limited and trial.slopes != NULL else SMOOTH_POWER
                verdict.wanted_size = max(verdict.wanted_size, size * pow(excess, 1 / power))
        errors[i] = min(errors[i], lane.error)
    return verdict


cdef int adopt(Context* ctx, const Problem* problem, const Level* level, const Solution* solution,
               Node* const* nodes) noexcept nogil:
    """Give each node its lane's result, if that is better than what it has."""
    cdef Node* with_slopes[MAX_LANES]
    cdef bint any_slopes = False
    cdef int i
    for i in range(solution.count):
        with_slopes[i] = NULL
        if solution.lanes[i].error < nodes[i].error:
            nodes[i].value, nodes[i].error = solution.lanes[i].value, solution.lanes[i].error
            if nodes[i].slopes != NULL:
                with_slopes[i], any_slopes = nodes[i], True
    if any_slopes:
        carleman_slopes(ctx, problem, level, solution, with_slopes)
    return ctx.status


cdef int level_for(double size, int first) noexcept nogil:
    """The lowest level from `first` on with at least this size, or LEVELS."""
    while first < LEVELS and level_size(first) < size:
        first += 1
    return first


cdef int levels_when_alone(const Problem* problem) noexcept nogil:
    cdef double size = SIZE_PER_DEGREE * oscillation_degree(&problem.variation, problem.T)
    return min(level_for(size, HIGH_LEVELS - 1) + 1, <int> LEVELS)


cdef int climb(Context* ctx, const Problem* problem, LegendreRoute* route, int index, int end, bint hasty,
               int count, Node* const* nodes) noexcept nogil:
    """From one level upwards, for at most LANES nodes."""
    cdef Mark start = mark(ctx)
    cdef double errors[MAX_LANES]
    cdef const Level* level
    cdef Solution solution
    cdef Verdict verdict
    cdef bint last = False
    cdef int wanted, reach, i
    for i in range(count):
        errors[i] = INFINITY
    while not last and index < end:
        level = ready_level(ctx, problem, route, index)
        if level == NULL or carleman_solve(ctx, problem, level, count, nodes, &solution):
            break
        verdict = judge(problem, &solution, level.size, nodes, errors)
        wanted = level_for(verdict.wanted_size, index + 1)
        route.curve_limited = verdict.curve_limited
        reach = CURVE_LEVELS - 1 if verdict.curve_limited and nodes[0].slopes == NULL else end
        last = verdict.excess <= 1 or verdict.stalled or index + 1 == end or (hasty and wanted > reach)
        if last or nodes[0].slopes == NULL:  # slopes are dear, and only the last level's are kept
            adopt(ctx, problem, level, &solution, nodes)
        release(ctx, start)
        route.hint = max(index - 1, 0) if verdict.excess < EASILY else index
        if index >= POLLED_LEVEL and interrupted(ctx):
            break
        index = min(wanted, index + 2, end - 1)
    if out_of_room(ctx):
        release(ctx, start)
    return ctx.status


cdef int by_legendre(Context* ctx, const Problem* problem, LegendreRoute* route, int end, bint hasty,
                     int count, Node* const* nodes) noexcept nogil:
    cdef Node* group[MAX_LANES]
    cdef int filled = 0, first = 0, level, i
    for i in range(count):
        level = level_for(least_size(ctx, problem, route, nodes[i]), min(route.hint, end - 1))
        if level < end:
            group[filled], filled, first = nodes[i], filled + 1, max(first, level)
        if filled == LANES or (filled and i == count - 1):
            if climb(ctx, problem, route, first, end, hasty, filled, group):
                break
            filled = first = 0
    return ctx.status


cdef int screen_moments(Context* ctx, const Problem* problem, LegendreRoute* route, int count,
                        Node* const* nodes) noexcept nogil:
    cdef int first = 0
    while first < count and not ctx.status:
        climb(ctx, problem, route, 0, 1, False, min(count - first, <int> LANES), nodes + first)
        first += LANES
    return ctx.status
