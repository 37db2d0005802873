from libc.math cimport NAN, isnan

from context cimport INVALID, Mark, doubles, forget_failure, mark, release
from credit cimport Steps, bootstrap_steps, first_negative_hazard
from curve cimport Curve, constant_curve, curve_make_steps
from hazard_cells cimport HazardCells, hazard_cells
from linalg cimport copy, rescale

cdef enum:
    # Conventions. A cell costs a few microseconds in each later price, so the finer grids come only when needed.
    FIRST_CELLS = 32  # between two maturities
    REFINEMENT = 8
    MOST_CELLS = 8192  # in all


cdef bint are_negative(Py_ssize_t count, const Steps* steps) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        if steps.levels[i] < -steps.level_errors[i]:
            return True
    return False


cdef int steps_open(Context* ctx, Py_ssize_t count, Steps* steps) noexcept nogil:
    steps.levels = doubles(ctx, count)
    steps.spread_errors, steps.level_errors = doubles(ctx, count), doubles(ctx, count)
    return ctx.status


cdef bint fit_on_cells(Context* ctx, const RateModel* model, const double* Q, const QuotedSwaps* swaps, int each,
                       FittedHazard* out) noexcept nogil:
    """Take away the quadratic part's least hazard on each cell. What the quotes add is a bound under the hazard.

    Returns whether that bound is at least 0, and only then fills `out`.
    """
    cdef HazardCells cells
    cdef Steps steps
    cdef Py_ssize_t pillar = 0, i
    if steps_open(ctx, swaps.count, &steps) or hazard_cells(ctx, model, Q, swaps.count, swaps.T, each, &cells):
        return False
    cdef double* shift = cells.least
    cdef double* knots = doubles(ctx, cells.count + 1)
    cdef Curve base = constant_curve(1, 1, shift)
    if ctx.status:
        return False
    rescale(cells.count, -1, shift)
    curve_make_steps(&base, cells.count, cells.starts, knots)
    if bootstrap_steps(ctx, model, Q, &base, swaps, steps) == INVALID:
        forget_failure(ctx)
        return False
    if ctx.status or are_negative(swaps.count, &steps):
        return False
    for i in range(cells.count):
        while pillar < swaps.count - 1 and cells.starts[i] >= swaps.T[pillar]:
            pillar += 1
        shift[i] += steps.levels[pillar]
    out[0] = FittedHazard(count=cells.count, starts=cells.starts, levels=shift, spread_errors=steps.spread_errors,
                          level_errors=steps.level_errors, negative_at=NAN)
    return True


cdef int fit_hazard(Context* ctx, const RateModel* model, const double* Q, const QuotedSwaps* swaps,
                    FittedHazard* out) noexcept nogil:
    cdef double* starts = doubles(ctx, swaps.count)
    cdef int each = FIRST_CELLS
    cdef Steps steps
    if steps_open(ctx, swaps.count, &steps) or bootstrap_steps(ctx, model, Q, NULL, swaps, steps):
        return ctx.status
    starts[0] = model.t
    copy(swaps.count - 1, swaps.T, starts + 1)
    out[0] = FittedHazard(count=swaps.count, starts=starts, levels=steps.levels, spread_errors=steps.spread_errors,
                          level_errors=steps.level_errors,
                          negative_at=first_negative_hazard(ctx, model, Q, swaps, &steps))
    cdef Mark start = mark(ctx)
    while not (ctx.status or isnan(out.negative_at)) and each * swaps.count <= MOST_CELLS:
        if not fit_on_cells(ctx, model, Q, swaps, each, out):
            release(ctx, start)
        each *= REFINEMENT
    return ctx.status
