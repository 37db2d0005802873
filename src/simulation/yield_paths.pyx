# A few pilot paths, the same in every run, show whether the panels resolve the curves and which shapes those take.
from libc.math cimport fabs, sqrt

from context cimport Mark, allocate, doubles, interrupted, mark, mark_of, release, release_to, zeros
from curve cimport CONSTANT_CURVE
from kernel cimport Variation
from kernel_variation cimport kernel_variation
from linalg cimport clear, gram
from path_groups cimport (
    PathColumn, PathGroup, groups_open, next_group, path_column_draw, path_column_open, path_range,
)
from path_rows cimport LANES, scatter_lanes, strides_of
from sampler cimport SamplerOptions, exact_options, sampler_guide, sampler_plan
from tenor_panels cimport (
    PANEL_NODES, PanelCurves, panel_transforms, panels_error, panels_lay_out, panels_measure, panels_nodes,
    panels_refine,
)
from yield_forms cimport MAX_FORM_RANK, form_affine, form_evaluate, form_quadratic, shapes_from_moments

cdef enum:
    PILOTS_FOR_EACH_ROW = 32  # of X: a rough kernel's curves take about twenty shapes
    MAX_PILOTS = 128
    MAX_FORM_ENTRIES = 1024   # of a curve, beyond which finding its shapes costs more than it saves
    MAX_REFINEMENTS = 4
    CALL_COST = 50            # of a transform, in curves. Empirical, and only the speed depends on it.

cdef const double PART_OF_TOLERANCE = 0.3  # for the panels, and as much for the transforms

# What the pilot paths show.
cdef struct Pilot:
    double* sums     # as in `panels_measure`
    double* scales   # of a curve's entries, which make a sum of squares a mean over the tenors that matter
    double* moments  # of the scaled entries, over all dates; NULL if there are too many
    PathColumn column  # one more group, which the moments have not seen


cdef inline Py_ssize_t curve_entries(const YieldPaths* plan) noexcept nogil:
    return <Py_ssize_t> plan.panels.count * PANEL_NODES * plan.sampler.dim


cdef inline const double* curve_rows(const YieldPaths* plan, const PathColumn* column,
                                     Py_ssize_t date) noexcept nogil:
    """They follow those of X itself."""
    return column.values + (date * plan.sampler.points + 1) * plan.sampler.dim * LANES


cdef int run_pilot(Context* ctx, const YieldPaths* plan, const double* weights, Pilot* pilot) noexcept nogil:
    cdef int d = plan.sampler.dim, count = min(PILOTS_FOR_EACH_ROW * d, <int> MAX_PILOTS), lane
    cdef Py_ssize_t entries = curve_entries(plan), date, i
    cdef double* curves = doubles(ctx, LANES * entries)
    cdef PathRange paths = path_range(0, 0, count + LANES)
    cdef PathGroup group
    pilot.sums, pilot.scales, pilot.moments = zeros(ctx, 2 * plan.panels.count), doubles(ctx, entries), NULL
    if entries <= MAX_FORM_ENTRIES:
        pilot.moments = zeros(ctx, entries * entries)
    if groups_open(ctx, &paths, &group) or path_column_open(ctx, &plan.sampler, 0, &pilot.column):
        return ctx.status
    for i in range(entries):
        pilot.scales[i] = sqrt(weights[i // d])
    while next_group(ctx, &group):
        path_column_draw(&pilot.column, &group, 0)
        if group.done == count:
            break
        for date in range(plan.sampler.times):
            scatter_lanes(entries, 1, curve_rows(plan, &pilot.column, date), group.lanes, NULL,
                          strides_of(entries, 1, 0), curves)
            panels_measure(&plan.panels, d, LANES, curves, pilot.sums)
            if pilot.moments == NULL:
                continue
            for lane in range(LANES):
                for i in range(entries):
                    curves[lane * entries + i] *= pilot.scales[i]
            gram(ctx, True, entries, LANES, 1.0 / count / plan.sampler.times, curves, entries, 1, pilot.moments,
                 entries)
    return ctx.status


cdef int plan_curves(Context* ctx, YieldPaths* plan, const Grid* dates, Pilot* pilot) noexcept nogil:
    """Halve panels until they resolve the pilot's curves."""
    cdef const YieldModel* model = &plan.model
    cdef double tolerance = PART_OF_TOLERANCE * YIELD_PATH_TOLERANCE, longest = 0
    cdef double* nodes
    cdef Grid grid = dates[0]
    cdef SamplerOptions options = exact_options()
    cdef Variation variation
    cdef int attempt, j
    for j in range(model.tenor_count):
        longest = max(longest, model.tenors[j])
    if kernel_variation(ctx, model.kernel, grid.t, min(grid.times[grid.n - 1] + longest, model.kernel.horizon),
                        &variation):
        return ctx.status
    panels_lay_out(&plan.panels, model, variation.frequency)
    cdef Mark start = mark(ctx), kept = mark_of(&ctx.kept)
    for attempt in range(MAX_REFINEMENTS + 1):
        release(ctx, start)
        release_to(&ctx.kept, kept)
        grid.tenor_count = plan.panels.count * PANEL_NODES
        grid.tenors = nodes = doubles(ctx, 2 * grid.tenor_count)
        if ctx.status:
            return ctx.status
        panels_nodes(&plan.panels, nodes, nodes + grid.tenor_count)
        if sampler_plan(ctx, &plan.sampler, model.kernel, &grid, options) or run_pilot(ctx, plan,
                                                                                       nodes + grid.tenor_count,
                                                                                       pilot):
            return ctx.status
        plan.error = panels_error(&plan.panels, pilot.sums)
        # A kernel that jumps makes curves that are nowhere smooth, and no panels would do.
        if plan.error <= tolerance or variation.breaks > 0 or attempt == MAX_REFINEMENTS:
            break
        if not panels_refine(&plan.panels, pilot.sums, tolerance):
            break
    return ctx.status


cdef int plan_forms(Context* ctx, YieldPaths* plan, const Pilot* pilot, double* error) noexcept nogil:
    """From the last date backwards: its curves vary the most, and a convolution's forms hold at every date."""
    cdef const YieldModel* model = &plan.model
    cdef Py_ssize_t n = plan.sampler.times, m = model.mean.columns, date, c
    cdef YieldForm* form
    plan.forms = <YieldForm*> allocate(ctx, &ctx.kept, n * m * sizeof(YieldForm))
    for date in range(n - 1, -1, -1):
        for c in range(m):
            if interrupted(ctx):
                return ctx.status
            form = plan.forms + date * m + c
            if model.kernel.convolution and date < n - 1:
                form[0] = form[m]
                if model.mean.kind == CONSTANT_CURVE:
                    continue
            elif c > 0:
                form.quadratic = (form - 1).quadratic
            elif form_quadratic(ctx, model, &plan.panels, &plan.shapes, plan.dates[date], form):
                return ctx.status
            form_affine(ctx, model, &plan.panels, &plan.shapes, plan.dates[date], c,
                        curve_rows(plan, &pilot.column, date), form, error)
    return ctx.status


cdef bint forms_pay(const YieldPaths* plan, double paths) noexcept nogil:
    """By the curves that each way hands to the transform."""
    cdef double dates = plan.sampler.times, columns = plan.model.mean.columns, rank = plan.shapes.rank
    cdef double quadratic = dates, affine = dates * columns
    if plan.shapes.rank > MAX_FORM_RANK:
        return False
    if plan.model.kernel.convolution:
        quadratic = 1
        if plan.model.mean.kind == CONSTANT_CURVE:
            affine = columns
    return (quadratic * (CALL_COST + 0.5 * rank * rank) + affine * (CALL_COST + rank + LANES)
            < dates * columns * (CALL_COST + paths))


cdef int yield_paths_plan(Context* ctx, YieldPaths* plan, const YieldModel* model, const Grid* grid,
                          double paths) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double form_error = 0
    cdef Pilot pilot
    plan.model, plan.dates, plan.forms = model[0], grid.times, NULL
    if plan_curves(ctx, plan, grid, &pilot):
        return ctx.status
    if sampler_guide(ctx, &plan.sampler, model.kernel, grid, exact_options()):
        return ctx.status
    if pilot.moments != NULL:
        if shapes_from_moments(ctx, curve_entries(plan), pilot.moments, pilot.scales, &plan.shapes):
            return ctx.status
        if forms_pay(plan, paths):
            plan_forms(ctx, plan, &pilot, &form_error)
    if plan.error + form_error <= YIELD_PATH_TOLERANCE or form_error <= plan.error:
        plan.error += form_error
    else:
        plan.forms = NULL
    release(ctx, start)
    return ctx.status


cdef void write_deviations(const YieldPaths* plan, const PathColumn* column, const PathGroup* group, int c,
                           double* out) noexcept nogil:
    cdef Py_ssize_t n = plan.sampler.times, d = plan.sampler.dim, m = plan.model.mean.columns, date
    for date in range(n):
        scatter_lanes(1, d, column.values + date * plan.sampler.points * d * LANES, group.lanes, NULL,
                      strides_of(n * d * m, 0, m), out + (group.done * n + date) * d * m + c)


cdef int draw_by_forms(Context* ctx, const YieldPaths* plan, const PathRange* paths, double* deviations,
                       double* logs) noexcept nogil:
    cdef Py_ssize_t n = plan.sampler.times, m = plan.model.mean.columns, tenors = plan.model.tenor_count, date, c
    cdef double* rows = doubles(ctx, n * tenors * LANES)
    cdef double* work = doubles(ctx, (2 + tenors) * plan.shapes.rank * LANES)
    cdef PathColumn column
    cdef PathGroup group
    if groups_open(ctx, paths, &group) or path_column_open(ctx, &plan.sampler, 0, &column):
        return ctx.status
    while next_group(ctx, &group):
        clear(n * tenors * LANES, rows)
        for c in range(m):
            path_column_draw(&column, &group, c)
            write_deviations(plan, &column, &group, c, deviations)
            for date in range(n):
                form_evaluate(&plan.shapes, plan.forms + date * m + c, tenors, curve_rows(plan, &column, date),
                              work, rows + date * tenors * LANES)
        scatter_lanes(n * tenors, 1, rows, group.lanes, NULL, strides_of(n * tenors, 1, 0),
                      logs + group.done * n * tenors)
    return ctx.status


cdef int draw_by_transforms(Context* ctx, const YieldPaths* plan, const PathRange* paths, double* deviations,
                            double* logs, double* error) noexcept nogil:
    cdef Py_ssize_t n = plan.sampler.times, tenors = plan.model.tenor_count, count = paths.count, date, i, j
    cdef Py_ssize_t entries = curve_entries(plan)
    cdef double* drawn = doubles(ctx, n * count * entries)
    cdef double* values = doubles(ctx, tenors * count)
    cdef double* errors = doubles(ctx, tenors * count)
    cdef PanelCurves curves
    cdef PathColumn column
    cdef PathGroup group
    cdef int c
    if path_column_open(ctx, &plan.sampler, 0, &column):
        return ctx.status
    clear(count * n * tenors, logs)
    for c in range(plan.model.mean.columns):
        groups_open(ctx, paths, &group)
        while next_group(ctx, &group):
            path_column_draw(&column, &group, c)
            write_deviations(plan, &column, &group, c, deviations)
            for date in range(n):
                scatter_lanes(entries, 1, curve_rows(plan, &column, date), group.lanes, NULL,
                              strides_of(entries, 1, 0), drawn + (date * count + group.done) * entries)
        for date in range(n):
            curves.date, curves.count, curves.mean_column = plan.dates[date], count, c
            curves.values = drawn + date * count * entries
            if interrupted(ctx) or panel_transforms(ctx, &plan.model, &plan.panels, &curves,
                                                    PART_OF_TOLERANCE * YIELD_PATH_TOLERANCE, values, errors):
                return ctx.status
            for j in range(tenors):
                for i in range(count):
                    logs[(i * n + date) * tenors + j] += values[j * count + i]
                    if values[j * count + i] != 0:
                        error[0] = max(error[0], errors[j * count + i] / fabs(values[j * count + i]))
    return ctx.status


cdef int yield_paths_draw(Context* ctx, const YieldPaths* plan, const PathRange* paths, double* deviations,
                          double* logs, double* error) noexcept nogil:
    cdef Mark start = mark(ctx)
    error[0] = 0
    if plan.forms != NULL:
        draw_by_forms(ctx, plan, paths, deviations, logs)
    else:
        draw_by_transforms(ctx, plan, paths, deviations, logs, error)
    error[0] += plan.error
    release(ctx, start)
    return ctx.status
