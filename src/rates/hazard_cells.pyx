from context cimport doubles
from curve cimport Curve
from forward_rates cimport FORWARD_RATE_TOLERANCE, quadratic_forward_rates
from quadratic_rate cimport QuadraticRate, quadratic_open
from sorting cimport sort_distinct

# Of a cell: where it is sampled for the second time. At its very end the curve may already have jumped.
cdef const double LATE = 0.999


cdef int lay_cells(Context* ctx, const RateModel* model, Py_ssize_t count, const double* T, int each,
                   HazardCells* cells) noexcept nogil:
    cdef const Curve* curve = model.forward
    cdef double start = model.t
    cdef Py_ssize_t listed = 0, i
    cdef int k
    cells.starts = doubles(ctx, count * each + curve.pieces)
    if ctx.status:
        return ctx.status
    for i in range(count):
        for k in range(each):
            cells.starts[listed + k] = start + (T[i] - start) * k / each
        listed, start = listed + each, T[i]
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
    cdef Py_ssize_t i
    if lay_cells(ctx, model, count, T, each, cells):
        return ctx.status
    cdef double* times = doubles(ctx, 2 * cells.count)
    cdef double* rates = doubles(ctx, 2 * cells.count)
    cdef double* errors = doubles(ctx, 2 * cells.count)
    cells.least, cells.errors = doubles(ctx, cells.count), doubles(ctx, cells.count)
    if ctx.status:
        return ctx.status
    for i in range(cells.count):
        end = cells.starts[i + 1] if i + 1 < cells.count else T[count - 1]
        times[2 * i], times[2 * i + 1] = cells.starts[i], cells.starts[i] + LATE * (end - cells.starts[i])
    if (quadratic_open(ctx, &rate, model.kernel, Q, model.t, model.forward)
            or quadratic_forward_rates(ctx, &rate, FORWARD_RATE_TOLERANCE, 2 * cells.count, times, rates, errors)):
        return ctx.status
    for i in range(cells.count):
        cells.least[i] = min(rates[2 * i], rates[2 * i + 1])
        cells.errors[i] = max(errors[2 * i], errors[2 * i + 1])
    return ctx.status
