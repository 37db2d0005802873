from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt

from context cimport Mark, doubles, interrupted, mark, release, zeros
from kernel cimport Kernel
from ladder cimport RUNGS, Ladder, Powers, extrapolate, ladder_build, powers_add
from linalg cimport copy, dot, solve_rows
from mean cimport CurveBasis, basis_project, project_scenarios
from resolvent cimport (
    Level, first_level_size, has_one_piece, next_level_size, on_nodes, resolvent_level, resolving_size,
)
from section cimport (
    COVARIANCE_SECTION, KERNEL_SECTION, SERIES_TERMS, fine_mass, is_singular_inside, smoothed_section,
)
from section_integrals cimport curve_at_nodes, section_curve_product, section_product, section_project

cdef enum:
    TILE = 256  # columns of a batch at a time

# Derived: every error here falls at least as size⁻², and the rungs span a factor of 2.5, so at most 1/(2.5² − 1)
# of their spread is left after the top one.
cdef const double LEFT_AFTER_LADDER = 0.25
# The next three are empirical, and checked by the sweep.
cdef const double LARGEST_EDGE = 4           # past this, a larger edge says no more about the spread's worth
cdef const double ASYMPTOTIC_EDGE = 0.5      # the powers of 1/size mean nothing until the edge is under this
cdef const double LEFT_AFTER_LIMIT = 1e-3    # extrapolation is not trusted to remove more than this of the error

# ⟨f, Ψh⟩ for a section h, or for a batch of curves. Arrays are blocks × f.columns × columns.
cdef struct Pairing:
    const Section* f
    const Section* h
    const Curve* curve
    Py_ssize_t blocks
    int columns
    double* inner         # ⟨f, w·h⟩, or NULL if the projection misses none of it
    double* inner_errors
    const Pairing* rough  # if f is smoothed, the pairing of its source, whose result is then the one given

# The coefficients of some columns, before and after the triangular solve.
cdef struct Side:
    double* before
    double* after

# What a level's rungs are worth to one pairing.
cdef struct Trial:
    Level level
    Ladder ladder
    bint extrapolates
    double missed_edge  # the edge of what the projection misses of both sides
    double* unseen      # for each column of f, the error for each unit of h that no rung can show
    Side f

cdef struct Entry:
    double value, error
    double floor  # the part of the error that no larger size would remove
    double bound  # the value, if nothing cancelled


cdef bint has_inner_kinks(const Pairing* pairing) noexcept nogil:
    cdef const Resolvent* resolvent = pairing.f.resolvent
    if is_singular_inside(pairing.f):
        return True
    if pairing.h != NULL:
        return is_singular_inside(pairing.h)
    return not has_one_piece(resolvent, pairing.curve)


cdef void choose_ladder(const Pairing* pairing, int size, Trial* trial) noexcept nogil:
    # Legendre polynomials resolve 1/size² at an end, so x^a on one side and x^b on the other cost
    # size^(−2(a + b + 1)). K(·, t) is x^(α − 1) at t, and C(·, T) is x^α at t and x^(2α − 1) at T.
    # A makes anything x^α at t and x^(2α) at T.
    cdef const Section* f = pairing.f
    cdef const Kernel* kernel = f.resolvent.kernel
    cdef double alpha = kernel.order[0]
    cdef Powers powers
    cdef int j
    powers.seeds = powers.steps = 0
    if f.kind == KERNEL_SECTION:
        powers_add(&powers, True, 4 * alpha)
    else:
        powers_add(&powers, True, 4 * alpha + 2)
        powers_add(&powers, True, 8 * alpha)
        powers_add(&powers, True, 12 * alpha - 2)
    if f.resolvent.t == 0 and (kernel.origin < 1 or kernel.covariance_only):
        powers_add(&powers, True, 8 * alpha - 2)
    powers_add(&powers, False, 1)
    powers_add(&powers, False, 2 * alpha)
    for j in range(1, kernel.orders):
        powers_add(&powers, False, 2 * (kernel.order[j] - alpha))
    ladder_build(&trial.ladder, size, &powers)
    trial.extrapolates = (f.kind in (KERNEL_SECTION, COVARIANCE_SECTION) and not is_singular_inside(f)
                          and (pairing.h == NULL or not is_singular_inside(pairing.h))
                          and trial.level.factorisation.edge <= ASYMPTOTIC_EDGE)


cdef void add_unseen(const Section* f, Trial* trial) noexcept nogil:
    """Rungs that all miss a layer or an oscillation agree with each other, however much they miss."""
    cdef const Resolvent* resolvent = f.resolvent
    cdef int size = trial.level.factorisation.size, c
    cdef double finest = (resolvent.T - resolvent.t) / (<double> size * size)
    for c in range(f.columns):
        if resolvent.variation.fastest * finest > 1:
            trial.unseen[c] += min(trial.level.end_edge, 1.0) * fine_mass(f, c, 16 * finest)
        if size < resolving_size(resolvent):
            trial.unseen[c] += min(trial.level.unexplained, 1.0) * f.masses[c]


cdef int side_open(Context* ctx, Side* side, Py_ssize_t entries) noexcept nogil:
    side.before, side.after = doubles(ctx, entries), doubles(ctx, entries)
    return ctx.status


cdef void side_solve(Context* ctx, Side* side, const Level* level, int columns) noexcept nogil:
    cdef int n = level.factorisation.unknowns
    copy(<Py_ssize_t> columns * n, side.before, side.after)
    solve_rows(ctx, False, n, level.factorisation.lower, n, columns, side.after, n)


cdef int section_side(Context* ctx, const Section* section, const Level* level, Side* side) noexcept nogil:
    if not (side_open(ctx, side, <Py_ssize_t> section.columns * level.factorisation.unknowns)
            or section_project(ctx, section, level.factorisation.size, side.before)):
        side_solve(ctx, side, level, section.columns)
    return ctx.status


cdef int trial_open(Context* ctx, Resolvent* resolvent, const Pairing* pairing, int size,
                    Trial* trial) noexcept nogil:
    trial.unseen = zeros(ctx, pairing.f.columns)
    if (ctx.status or resolvent_level(ctx, resolvent, size, &trial.level)
            or section_side(ctx, pairing.f, &trial.level, &trial.f) or on_nodes(resolvent)):
        return ctx.status
    trial.missed_edge = trial.level.factorisation.edge if has_inner_kinks(pairing) else trial.level.end_edge
    choose_ladder(pairing, size, trial)
    add_unseen(pairing.f, trial)
    return ctx.status


cdef void climb_ladder(const Trial* trial, Side f, Side h, double inner, Entry* entry) noexcept nogil:
    """The value on Legendre terms, and the error of the projection."""
    cdef const Ladder* ladder = &trial.ladder
    cdef int n = trial.level.factorisation.unknowns, rank = trial.level.factorisation.rank, rung, low, count
    cdef double gaps[RUNGS]
    cdef double missed = inner - dot(n, f.before, h.before), spread = 0, change, error
    gaps[0] = 0
    for rung in range(1, ladder.rungs):
        low, count = ladder.size[rung] * rank, (ladder.size[rung - 1] - ladder.size[rung]) * rank
        gaps[rung] = (gaps[rung - 1] + dot(count, f.after + low, h.after + low)
                      - dot(count, f.before + low, h.before + low))
        spread = max(spread, fabs(gaps[rung]))
    entry.value = -dot(n, f.after, h.after) - missed
    entry.error = (LEFT_AFTER_LADDER + min(trial.level.factorisation.edge, LARGEST_EDGE)) * spread
    if trial.extrapolates:
        change = extrapolate(ladder, gaps, &error)
        error += LEFT_AFTER_LIMIT * entry.error
        if error < entry.error:
            entry.value, entry.error = entry.value + change, error
    entry.error += min(trial.missed_edge, 1.0) * fabs(missed)


cdef Entry settle(const Pairing* pairing, const Trial* trial, Side columns, int i, int j,
                  Py_ssize_t at) noexcept nogil:
    """Column i of f with column j of `columns`, whose inner product is at `at`."""
    cdef const Resolvent* resolvent = pairing.f.resolvent
    cdef Py_ssize_t n = trial.level.factorisation.unknowns
    cdef double root_span = sqrt(resolvent.T - resolvent.t), strength = min(trial.level.trace, 1.0)
    cdef Side f, h
    cdef Entry entry
    f.before, f.after = trial.f.before + i * n, trial.f.after + i * n
    h.before, h.after = columns.before + j * n, columns.after + j * n
    cdef double f_norm = sqrt(dot(n, f.before, f.before)), h_norm = sqrt(dot(n, h.before, h.before))
    cdef double h_size = h_norm / root_span, f_error
    cdef double inner = pairing.inner[at] if pairing.inner != NULL else dot(n, f.before, h.before)
    if on_nodes(resolvent):
        entry.value, entry.error = -dot(n, f.after, h.after), 0
    else:
        climb_ladder(trial, f, h, inner, &entry)
        entry.error += trial.unseen[i] * h_size
    entry.floor = (16 * DBL_EPSILON * (f_norm * h_norm + fabs(inner))
                   + min(trial.level.factorisation.defect, 1.0) * sqrt(dot(n, f.after, f.after)
                                                                       * dot(n, h.after, h.after))
                   + strength * pairing.f.errors[i] * h_size)
    if pairing.h != NULL:
        entry.floor += pairing.inner_errors[at] + strength * pairing.h.errors[j] * f_norm / root_span
    else:
        entry.floor += pairing.f.errors[i] * h_size
    entry.error += entry.floor
    entry.bound = pairing.f.masses[i] * h_size
    if pairing.rough != NULL:
        # Ψ = −w − 2·w·C·Ψ
        f_error = pairing.rough.inner_errors[at] if pairing.h != NULL else pairing.rough.f.errors[i] * h_size
        entry.value, entry.bound = -pairing.rough.inner[at] - 2 * entry.value, pairing.rough.f.masses[i] * h_size
        entry.error, entry.floor = f_error + 2 * entry.error, f_error + 2 * entry.floor
    return entry


cdef bint settle_block(const Pairing* pairing, const Trial* trial, Side columns, Py_ssize_t block, Goal goal,
                       Pairs* pairs) noexcept nogil:
    """Fill in one matrix, and return whether a larger size could bring it much nearer to its goal."""
    cdef double size = 0, bound = 0, error = 0, floor = 0, allowed
    cdef Py_ssize_t at = block * pairing.f.columns * pairing.columns
    cdef Entry entry
    cdef int i, j
    for i in range(pairing.f.columns):
        for j in range(pairing.columns):
            entry = settle(pairing, trial, columns, i, j, at)
            pairs.values[at], pairs.errors[at] = entry.value, entry.error
            size, bound = max(size, fabs(entry.value)), max(bound, entry.bound)
            error, floor = max(entry.error, error), max(floor, entry.floor)
            at += 1
    allowed = goal.relative * size + goal.of_bound * bound + goal.absolute
    if error <= allowed:
        return False
    pairs.excess = max(pairs.excess, error / allowed if allowed > 0 else INFINITY)
    pairs.at_floor |= error <= 2 * floor
    return error > 2 * floor


cdef int settle_curves(Context* ctx, const Pairing* pairing, const Trial* trial, Goal goal, Pairs* pairs,
                       bint* improvable) noexcept nogil:
    cdef const Resolvent* resolvent = pairing.f.resolvent
    cdef const Curve* curve = pairing.curve
    cdef int tile = min(curve.batch, <Py_ssize_t> max(TILE // curve.columns, 1)), count, s
    cdef Py_ssize_t each = <Py_ssize_t> curve.columns * trial.level.factorisation.unknowns, first = 0
    cdef double* missed_norms = doubles(ctx, tile)
    cdef CurveBasis basis
    cdef Side side, own
    side_open(ctx, &side, tile * each)
    if not on_nodes(resolvent):
        basis_project(ctx, curve, resolvent.t, resolvent.T, trial.level.factorisation.size, &basis)
    while first < curve.batch and not ctx.status:
        count = min(curve.batch - first, <Py_ssize_t> tile)
        if on_nodes(resolvent):
            curve_at_nodes(ctx, resolvent, curve, first, count, side.before)
        else:
            project_scenarios(ctx, curve, &basis, &resolvent.weight, first, count, side.before, missed_norms)
        side_solve(ctx, &side, &trial.level, count * curve.columns)
        for s in range(count):
            own.before, own.after = side.before + s * each, side.after + s * each
            improvable[0] |= settle_block(pairing, trial, own, first + s, goal, pairs)
        first += count
        if first < curve.batch:
            interrupted(ctx)
    return ctx.status


cdef bint refine(Context* ctx, Resolvent* resolvent, const Pairing* pairing, Goal goal,
                 Pairs* pairs) noexcept nogil:
    """Raise the size until the goal is met. Returns whether it fell short only for want of a larger size."""
    cdef int size = first_level_size(resolvent)
    cdef Mark start = mark(ctx)
    cdef bint improvable
    cdef Trial trial
    cdef Side h
    while not trial_open(ctx, resolvent, pairing, size, &trial):
        pairs.excess, pairs.at_floor, improvable = 0, False, False
        if pairing.h == NULL:
            settle_curves(ctx, pairing, &trial, goal, pairs, &improvable)
        elif pairing.h == pairing.f:
            improvable = settle_block(pairing, &trial, trial.f, 0, goal, pairs)
        elif not section_side(ctx, pairing.h, &trial.level, &h):
            improvable = settle_block(pairing, &trial, h, 0, goal, pairs)
        release(ctx, start)
        if not improvable or interrupted(ctx):
            break
        if trial.level.last:
            return pairing.f.series == NULL and not on_nodes(resolvent) and size >= resolving_size(resolvent)
        size = next_level_size(resolvent, size, pairs.excess)
        if pairing.f.series != NULL and size > SERIES_TERMS:
            break
    return False


cdef int take_inner_products(Context* ctx, Pairing* pairing) noexcept nogil:
    cdef Py_ssize_t size = pairing.blocks * pairing.f.columns * pairing.columns
    pairing.inner = pairing.inner_errors = NULL
    if pairing.f.series != NULL:
        return ctx.status
    pairing.inner = doubles(ctx, size)
    if pairing.h == NULL:
        return ctx.status or section_curve_product(ctx, pairing.f, pairing.curve, pairing.inner)
    pairing.inner_errors = doubles(ctx, size)
    return ctx.status or section_product(ctx, pairing.f, pairing.h, pairing.inner, pairing.inner_errors)


cdef int try_smoothed(Context* ctx, Resolvent* resolvent, const Pairing* rough, Goal goal,
                      Pairs* pairs) noexcept nogil:
    """Where f is too concentrated at t for polynomials, the smoother C·w·f can stand in for it."""
    cdef Py_ssize_t size = rough.blocks * rough.f.columns * rough.columns
    cdef Pairing pairing = rough[0]
    cdef Section smooth
    cdef Pairs other
    pairing.f, pairing.rough = &smooth, rough
    other.values, other.errors = doubles(ctx, size), doubles(ctx, size)
    if ctx.status or smoothed_section(ctx, &smooth, rough.f) or take_inner_products(ctx, &pairing):
        return ctx.status
    refine(ctx, resolvent, &pairing, goal, &other)
    if not ctx.status and other.excess < pairs.excess:
        copy(size, other.values, pairs.values)
        copy(size, other.errors, pairs.errors)
        pairs.excess = other.excess
    return ctx.status


cdef int pair(Context* ctx, Resolvent* resolvent, Pairing* pairing, Goal goal, Pairs* pairs) noexcept nogil:
    cdef Mark start = mark(ctx)
    pairing.rough = NULL
    if take_inner_products(ctx, pairing):
        return ctx.status
    cdef bint too_small = refine(ctx, resolvent, pairing, goal, pairs)
    if too_small and pairing.f.kind != COVARIANCE_SECTION and not is_singular_inside(pairing.f):
        try_smoothed(ctx, resolvent, pairing, goal, pairs)
    release(ctx, start)
    return ctx.status


cdef int pair_sections(Context* ctx, Resolvent* resolvent, const Section* f, const Section* h, Goal goal,
                       Pairs* pairs) noexcept nogil:
    cdef Pairing pairing
    pairing.f, pairing.h, pairing.curve, pairing.blocks, pairing.columns = f, h, NULL, 1, h.columns
    return pair(ctx, resolvent, &pairing, goal, pairs)


cdef int pair_with_curve(Context* ctx, Resolvent* resolvent, const Section* f, const Curve* curve,
                         Goal goal, Pairs* pairs) noexcept nogil:
    cdef Pairing pairing
    pairing.f, pairing.h, pairing.curve = f, NULL, curve
    pairing.blocks, pairing.columns = curve.batch, curve.columns
    return pair(ctx, resolvent, &pairing, goal, pairs)
