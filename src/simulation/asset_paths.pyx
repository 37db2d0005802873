from libc.math cimport M_PI, cos, sqrt

from asset_scheme cimport FINE
from asset_steps cimport (
    SUMMARY, AssetSteps, asset_noise_draw, asset_steps_fill, asset_steps_open, asset_steps_summarise, sign_of,
)
from context cimport Mark, doubles, mark, release
from lane_series cimport series_accumulate, series_add_product, series_axpy, series_dot, series_exp, series_sqrt
from linalg cimport clear, copy
from normals cimport Stream, draw_normals, open_stream
from path_groups cimport PathGroup, groups_open, next_group
from path_rows cimport LANES, padded, scatter_lanes, strides_of

# A direction is left alone when less than this share of its square is new. Derived: it would lose half its digits.
cdef const double DEPENDENT = 1e-8

# The normals that are independent of the volatility.
cdef struct Independent:
    Py_ssize_t rows
    double* normals     # a series for each of a step's
    double* waves       # model.waves series: cosines of rising frequency
    double* directions  # model.waves × dim, each laid out as the normals


cdef int independent_open(Context* ctx, const AssetSteps* steps, Independent* out) noexcept nogil:
    cdef Py_ssize_t n = steps.model.steps, i, k
    cdef int lane
    out.rows = n * steps.normals
    out.normals = doubles(ctx, padded(out.rows) * LANES)
    out.waves = doubles(ctx, steps.model.waves * n * LANES)
    out.directions = doubles(ctx, steps.model.waves * steps.model.dim * out.rows * LANES)
    if ctx.status:
        return ctx.status
    for k in range(steps.model.waves):
        for i in range(n):
            for lane in range(LANES):
                out.waves[(k * n + i) * LANES + lane] = cos(M_PI * k * (i + 0.5) / n)
    return ctx.status


cdef void lead_direction(const Independent* independent, int index, const double* targets,
                         double* inverses) noexcept nogil:
    """Make a direction orthogonal to the earlier ones, and give the normals the `targets` along it.

    `inverses` holds a row for each direction: 1 ÷ its square, or 0 where it is not used.
    """
    cdef Py_ssize_t rows = independent.rows
    cdef double* direction = independent.directions + index * rows * LANES
    cdef double before[LANES]
    cdef double after[LANES]
    cdef double along[LANES]
    cdef int earlier, lane
    clear(LANES, before)
    series_dot(rows, direction, direction, before)
    for earlier in range(index):
        clear(LANES, along)
        series_dot(rows, direction, independent.directions + earlier * rows * LANES, along)
        for lane in range(LANES):
            along[lane] *= -inverses[earlier * LANES + lane]
        series_axpy(rows, along, independent.directions + earlier * rows * LANES, direction)
    clear(LANES, after)
    clear(LANES, along)
    series_dot(rows, direction, direction, after)
    series_dot(rows, direction, independent.normals, along)
    inverses += index * LANES
    for lane in range(LANES):
        inverses[lane] = 1 / after[lane] if after[lane] > DEPENDENT * before[lane] + 1e-290 else 0
        along[lane] = (targets[lane] * sqrt(after[lane]) - along[lane]) * inverses[lane]
    series_axpy(rows, along, direction, independent.normals)


cdef void lead_independent(const AssetSteps* steps, const Independent* independent, const double* sobol,
                           double* inverses) noexcept nogil:
    """Put Sobol points on each asset's whole independent return, and then on its slowest waves.

    Those directions depend on the volatility alone, so the normals stay independent of it.
    """
    cdef const AssetScheme* model = steps.model
    cdef Py_ssize_t n = model.steps, d = model.dim, index, j, coordinate
    cdef double* direction
    for index in range(model.waves * d):
        direction = independent.directions + index * independent.rows * LANES
        clear(independent.rows * LANES, direction)
        for j in range(steps.normals):
            series_add_product(n, 1, steps.loadings + (index % d * steps.normals + j) * n * LANES,
                               independent.waves + index // d * n * LANES, direction + j * n * LANES)
        # The whole returns take the first coordinates, and the waves the last, after those of the factors.
        coordinate = index if index < d else model.sobol_dimensions - model.waves * d + index
        lead_direction(independent, index, sobol + coordinate * LANES, inverses)


cdef void write_prices(const AssetSteps* steps, const Independent* independent, double sign, const double* spot,
                       const PathGroup* group, double* out) noexcept nogil:
    cdef Py_ssize_t n = steps.model.steps, d = steps.model.dim, a, j
    cdef double* series = steps.work
    for a in range(d):
        clear(LANES, series)
        copy(n * LANES, steps.moves + a * n * LANES, series + LANES)
        for j in range(steps.normals):
            series_add_product(n, sign, steps.loadings + (a * steps.normals + j) * n * LANES,
                               independent.normals + j * n * LANES, series + LANES)
        series_accumulate(n + 1, series)
        series_exp(n + 1, spot[a], series)
        scatter_lanes(n + 1, 1, series, group.lanes, NULL, strides_of((n + 1) * d, d, 0), out + a)


cdef void write_volatility(const AssetSteps* steps, const PathGroup* group, const AssetArrays* out) noexcept nogil:
    cdef Py_ssize_t times = steps.model.steps + 1, d = steps.model.dim, k
    cdef Py_ssize_t entries = d * steps.model.factors[0].columns
    if out.matrices != NULL:
        for k in range(entries):
            scatter_lanes(times, 1, steps.volatility + k * times * LANES, group.lanes, NULL,
                          strides_of(times * entries, entries, 0), out.matrices + group.done * times * entries + k)
    if out.deviations != NULL:
        for k in range(d):
            copy(times * LANES, steps.variances + k * times * LANES, steps.work)
            series_sqrt(times, steps.work)
            scatter_lanes(times, 1, steps.work, group.lanes, NULL, strides_of(times * d, d, 0),
                          out.deviations + group.done * times * d + k)


cdef int draw_asset_paths(Context* ctx, const AssetScheme* model, const PathRange* paths,
                          const AssetArrays* out) noexcept nogil:
    cdef Py_ssize_t d = model.dim, path
    cdef Mark start = mark(ctx)
    cdef double* inverses = doubles(ctx, model.waves * d * LANES)
    cdef AssetSteps steps
    cdef Independent independent = Independent(rows=0, normals=NULL, directions=NULL, waves=NULL)
    cdef PathGroup group
    cdef Stream stream
    cdef int version, level
    if groups_open(ctx, paths, &group) or asset_steps_open(ctx, model, &steps) or independent_open(ctx, &steps,
                                                                                                   &independent):
        return ctx.status
    while next_group(ctx, &group):
        stream = open_stream(paths.seed, group.number, asset_noise_draw(&steps, &group))
        draw_normals(&stream, independent.rows * LANES, independent.normals)
        for version in range(out.versions):
            for level in range(model.grids):
                asset_steps_fill(&steps, level, sign_of(version))
                if version == 0 and level == FINE:
                    write_volatility(&steps, &group, out)
                    if group.sobol != NULL:
                        lead_independent(&steps, &independent, group.sobol, inverses)
                path = (level * out.versions + version) * paths.count + group.done
                write_prices(&steps, &independent, sign_of(version), out.spot, &group,
                             out.prices + path * (model.steps + 1) * d)
                if out.summaries != NULL:
                    asset_steps_summarise(&steps, &group, out.summaries + path * SUMMARY)
    release(ctx, start)
    return ctx.status
