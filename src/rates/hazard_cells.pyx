from libc.math cimport ceil, fabs

from context cimport doubles
from curve cimport Curve
from forward_rates cimport FORWARD_RATE_TOLERANCE, quadratic_forward_rates
from kernel cimport Variation
from kernel_variation cimport kernel_variation
from quadratic_rate cimport QuadraticRate, quadratic_open
from sorting cimport sort_distinct

cdef enum:
    SAMPLES = 3  # of a cell: at its start, in the middle and near its end
    MOST_FOR_WAVES = 4096  # a convention: cells between two maturities that oscillation may ask for

# Radians of the kernel's oscillation on a cell. Derived: the hazard turns twice as fast, and a parabola then finds
# its troughs to a thousandth of their depth.
cdef const double CELL_ANGLE = 0.4
# Of a cell: where it is last sampled. At its very end the curve may already have jumped.
cdef const double LATE = 0.999


cdef int cells_for(const Variation* variation, double span, int fewest) noexcept nogil:
    return max(<int> min(ceil(variation.frequency * span / CELL_ANGLE), MOST_FOR_WAVES), fewest)


cdef double least_on_cell(const double* samples) noexcept nogil:
    """That of the parabola through the three."""
    cdef double rise = 0.5 * (samples[2] - samples[0]), curvature = samples[0] - 2 * samples[1] + samples[2]
    if curvature > fabs(rise):
        return samples[1] - 0.5 * rise * rise / curvature
    return min(samples[0], samples[2])


cdef int lay_cells(Context* ctx, const RateModel* model, Py_ssize_t count, const double* T, int each,
                   HazardCells* cells) noexcept nogil:
    cdef const Curve* curve = model.forward
    cdef double start = model.t
    cdef Py_ssize_t listed = 0, i
    cdef Variation variation
    cdef int own, k
    if kernel_variation(ctx, model.kernel, model.t, T[count - 1], &variation):
        return ctx.status
    cdef int most = cells_for(&variation, T[count - 1] - model.t, each)
    cells.starts = doubles(ctx, count * most + curve.pieces)
    if ctx.status:
        return ctx.status
    for i in range(count):
        own = cells_for(&variation, T[i] - start, each)
        for k in range(own):
            cells.starts[listed + k] = start + (T[i] - start) * k / own
        listed, start = listed + own, T[i]
    for k in range(1, curve.pieces):
        if model.t < curve.knots[k] < T[count - 1]:
            cells.starts[listed] = curve.knots[k]
            listed += 1
    cells.count = sort_distinct(listed, cells.starts)
    return ctx.status


cdef int hazard_cells(Context* ctx, const RateModel* model, const double* Q, Py_ssize_t count,
                      const double* T, int each, HazardCells* cells) noexcept nogil:
    cdef QuadraticRate rate
    cdef double end
    cdef Py_ssize_t i, k
    if lay_cells(ctx, model, count, T, each, cells):
        return ctx.status
    cdef Py_ssize_t size = SAMPLES * cells.count
    cdef double* times = doubles(ctx, size)
    cdef double* rates = doubles(ctx, size)
    cdef double* errors = doubles(ctx, size)
    cells.least, cells.errors = doubles(ctx, cells.count), doubles(ctx, cells.count)
    if ctx.status:
        return ctx.status
    for i in range(cells.count):
        end = cells.starts[i + 1] if i + 1 < cells.count else T[count - 1]
        for k in range(SAMPLES):
            times[SAMPLES * i + k] = cells.starts[i] + LATE * (end - cells.starts[i]) * k / (SAMPLES - 1)
    if (quadratic_open(ctx, &rate, model.kernel, Q, model.t, model.forward)
            or quadratic_forward_rates(ctx, &rate, FORWARD_RATE_TOLERANCE, size, times, rates, errors)):
        return ctx.status
    for i in range(cells.count):
        cells.least[i] = least_on_cell(rates + SAMPLES * i)
        cells.errors[i] = max(errors[SAMPLES * i], errors[SAMPLES * i + 1], errors[SAMPLES * i + 2])
    return ctx.status
