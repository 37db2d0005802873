from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt

from context cimport doubles, zeros
from ladder cimport RUNGS, Powers, extrapolate, ladder_build, powers_add
from linalg cimport copy, dot, solve_rows
from projection cimport MEAN_TERM, projection_powers
from resolvent cimport has_one_piece, on_nodes, resolvent_level, resolving_size
from section cimport COVARIANCE_SECTION, KERNEL_SECTION, fine_mass, is_singular_inside
from section_integrals cimport section_project

# Derived: every error here falls at least as size⁻², and the rungs span a factor of 2.5, so at most 1/(2.5² − 1)
# of their spread is left after the top one.
cdef const double LEFT_AFTER_LADDER = 0.25
# The next four are empirical, and checked by the sweep.
cdef const double LARGEST_EDGE = 4           # past this, a larger edge says no more about the spread's worth
cdef const double ASYMPTOTIC_EDGE = 0.5      # the powers of 1/size mean nothing until the edge is under this
cdef const double LEFT_AFTER_LIMIT = 1e-3    # extrapolation is not trusted to remove more than this of the error
cdef const double FINE_PANELS = 16           # panels under this many times the finest scale count as unresolved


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
    cdef double alpha = f.resolvent.kernel.order[0]
    cdef Powers powers
    projection_powers(&f.resolvent.projection, MEAN_TERM, &powers)
    if f.kind == KERNEL_SECTION:
        powers_add(&powers, True, 4 * alpha)
    else:
        powers_add(&powers, True, 8 * alpha)
        powers_add(&powers, True, 12 * alpha - 2)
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
            trial.unseen[c] += min(trial.level.end_edge, 1.0) * fine_mass(f, c, FINE_PANELS * finest)
        if trial.level.end_edge > 1:  # w is so large that Ψ has a layer at t, however smooth f is
            trial.unseen[c] += FINE_PANELS / (<double> size * size) * f.masses[c]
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


cdef Entry settle_entry(const Pairing* pairing, const Trial* trial, Side columns, int i, int j,
                        Py_ssize_t at) noexcept nogil:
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
