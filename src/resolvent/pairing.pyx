from libc.math cimport INFINITY, fabs

from context cimport Mark, doubles, interrupted, mark, release
from curve_basis cimport CurveBasis, basis_project, project_scenarios
from linalg cimport copy
from pairing_trial cimport (
    Entry, Pairing, Side, Trial, section_side, settle_entry, side_open, side_solve, trial_open,
)
from resolvent cimport first_level_size, next_level_size, on_nodes, resolving_size
from section cimport COVARIANCE_SECTION, SERIES_TERMS, is_singular_inside, smoothed_section
from section_integrals cimport curve_at_nodes, section_curve_product, section_product

cdef enum:
    TILE = 256  # columns of a batch at a time


cdef bint settle_block(const Pairing* pairing, const Trial* trial, Side columns, Py_ssize_t block, Goal goal,
                       Pairs* pairs) noexcept nogil:
    """Fill in one matrix, and return whether a larger size could bring it much nearer to its goal."""
    cdef double size = 0, bound = 0, error = 0, floor = 0, allowed
    cdef Py_ssize_t at = block * pairing.f.columns * pairing.columns
    cdef Entry entry
    cdef int i, j
    for i in range(pairing.f.columns):
        for j in range(pairing.columns):
            entry = settle_entry(pairing, trial, columns, i, j, at)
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
