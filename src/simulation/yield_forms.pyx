# The forms are read from values of the transform, by polarisation, and so hold for whichever method gives those.
from libc.math cimport fabs

from context cimport Mark, allocate, doubles, integers, kept_doubles, mark, release, zeros
from lane_series cimport series_dot
from linalg cimport axpy, clear, copy, identity, pivoted_cholesky, solve_rows
from path_rows cimport LANES, multiply_lanes, pack, packed_place, packed_size
from tenor_panels cimport PANEL_NODES, PanelCurves, panel_transforms

# Of the largest second moment. Derived: what is dropped moves log L in the first order, by about its square root.
cdef const double DROPPED = 1e-13
# Of each transform. Empirical: a form sums some tens of their errors, and `form_affine` checks the result.
cdef const double FORM_RTOL = 1e-6


cdef int shapes_from_moments(Context* ctx, int entries, double* moments, const double* scales,
                             CurveShapes* shapes) noexcept nogil:
    cdef int* order = integers(ctx, entries)
    cdef double largest = 0
    cdef Py_ssize_t i, k
    for i in range(entries):
        largest = max(largest, moments[i * (entries + 1)])
    if ctx.status or pivoted_cholesky(ctx, entries, moments, entries, DROPPED * largest, order, &shapes.rank):
        return ctx.status
    cdef int rank = shapes.rank
    if rank > MAX_FORM_RANK:
        return ctx.status
    cdef double* inverse = doubles(ctx, rank * rank)
    shapes.values, shapes.coordinates = kept_doubles(ctx, rank * entries), kept_doubles(ctx,
                                                                                        packed_size(rank, rank))
    shapes.pivots = <int*> allocate(ctx, &ctx.kept, rank * sizeof(int))
    if ctx.status:
        return ctx.status
    clear(rank * entries, shapes.values)
    identity(rank, inverse)
    for k in range(rank):
        shapes.pivots[k] = order[k]
        inverse[k * (rank + 1)] = scales[order[k]]
        for i in range(k, entries):
            shapes.values[k * entries + order[i]] = moments[i * entries + k] / scales[order[i]]
    solve_rows(ctx, False, rank, moments, entries, rank, inverse, rank)
    pack(rank, rank, inverse, 1, rank, shapes.coordinates)
    return ctx.status


cdef inline Py_ssize_t pair_number(int k, int j) noexcept nogil:
    """Of the curve that is shape k, plus shape j if j < k. Number 0 is the curve 0."""
    return 1 + k * (k + 1) // 2 + j


cdef int form_quadratic(Context* ctx, const YieldModel* model, const TenorPanels* panels,
                        const CurveShapes* shapes, double date, YieldForm* form) noexcept nogil:
    cdef int rank = shapes.rank, tenors = model.tenor_count, count = pair_number(rank, 0), k, j
    cdef Py_ssize_t entries = <Py_ssize_t> panels.count * PANEL_NODES * model.kernel.dim, tenor
    cdef Mark start = mark(ctx)
    cdef double* pairs = zeros(ctx, count * entries)
    cdef double* logs = doubles(ctx, 2 * <Py_ssize_t> tenors * count)
    cdef double* matrices = doubles(ctx, <Py_ssize_t> tenors * rank * rank)
    cdef const double* own
    cdef double* matrix
    cdef PanelCurves curves
    form.quadratic = kept_doubles(ctx, packed_size(<Py_ssize_t> tenors * rank, rank))
    if ctx.status or rank == 0:
        return ctx.status
    for k in range(rank):
        for j in range(k + 1):
            copy(entries, shapes.values + k * entries, pairs + pair_number(k, j) * entries)
            if j < k:
                axpy(entries, 1, shapes.values + j * entries, pairs + pair_number(k, j) * entries)
    curves.date, curves.count, curves.values, curves.mean_column = date, count, pairs, -1
    # Their errors reach the form by differences, and are measured there.
    if panel_transforms(ctx, model, panels, &curves, FORM_RTOL, logs, logs + <Py_ssize_t> tenors * count):
        return ctx.status
    for tenor in range(tenors):
        own, matrix = logs + tenor * count, matrices + tenor * rank * rank
        for k in range(rank):
            matrix[k * (rank + 1)] = own[pair_number(k, k)] - own[0]
            for j in range(k):
                matrix[k * rank + j] = matrix[j * rank + k] = 0.5 * (
                    (own[pair_number(k, j)] - own[pair_number(k, k)]) - (own[pair_number(j, j)] - own[0]))
    pack(tenors * rank, rank, matrices, rank, 1, form.quadratic)
    release(ctx, start)
    return ctx.status


cdef void form_evaluate(const CurveShapes* shapes, const YieldForm* form, int tenors, const double* curve,
                        double* work, double* out) noexcept nogil:
    cdef int rank = shapes.rank, k, lane
    cdef double* coordinates = work + rank * LANES
    cdef double* slopes = coordinates + rank * LANES
    for k in range(rank):
        copy(LANES, curve + shapes.pivots[k] * LANES, work + k * LANES)
    clear(rank * LANES, coordinates)
    multiply_lanes(rank, rank, shapes.coordinates, work, coordinates)
    for k in range(tenors * rank):
        for lane in range(LANES):
            slopes[k * LANES + lane] = form.linear[k]
    multiply_lanes(tenors * rank, rank, form.quadratic, coordinates, slopes)
    for k in range(tenors):
        for lane in range(LANES):
            out[k * LANES + lane] += form.constant[k]
        series_dot(rank, coordinates, slopes + k * rank * LANES, out + k * LANES)


cdef int form_affine(Context* ctx, const YieldModel* model, const TenorPanels* panels, const CurveShapes* shapes,
                     double date, int column, const double* samples, YieldForm* form,
                     double* error) noexcept nogil:
    cdef int rank = shapes.rank, tenors = model.tenor_count, count = 1 + rank + LANES, k, lane
    cdef Py_ssize_t entries = <Py_ssize_t> panels.count * PANEL_NODES * model.kernel.dim, tenor, row, i
    cdef Mark start = mark(ctx)
    cdef double* values = zeros(ctx, count * entries)  # 0, each shape, and each sample
    cdef double* logs = doubles(ctx, <Py_ssize_t> tenors * count)
    cdef double* errors = doubles(ctx, <Py_ssize_t> tenors * count)
    cdef double* predicted = zeros(ctx, tenors * LANES)
    cdef double* work = doubles(ctx, <Py_ssize_t> (2 + tenors) * rank * LANES)
    cdef double size, gap
    cdef PanelCurves curves
    form.constant, form.linear = kept_doubles(ctx, tenors), kept_doubles(ctx, <Py_ssize_t> tenors * rank)
    if ctx.status:
        return ctx.status
    copy(rank * entries, shapes.values, values + entries)
    for lane in range(LANES):
        for i in range(entries):
            values[(1 + rank + lane) * entries + i] = samples[i * LANES + lane]
    curves.date, curves.count, curves.values, curves.mean_column = date, count, values, column
    if panel_transforms(ctx, model, panels, &curves, FORM_RTOL, logs, errors):
        return ctx.status
    for tenor in range(tenors):
        form.constant[tenor] = logs[tenor * count]
        for k in range(rank):
            row = tenor * rank + k
            form.linear[row] = (logs[tenor * count + 1 + k] - logs[tenor * count]
                                - form.quadratic[packed_place(row, k, rank)])

    form_evaluate(shapes, form, tenors, samples, work, predicted)
    for tenor in range(tenors):
        size = gap = 0
        for lane in range(LANES):
            i = tenor * count + 1 + rank + lane
            size += fabs(logs[i]) / LANES
            gap = max(gap, fabs(predicted[tenor * LANES + lane] - logs[i]) + errors[i])
        if size > 0:
            error[0] = max(error[0], gap / size)
    release(ctx, start)
    return ctx.status
