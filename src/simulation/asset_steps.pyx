# Euler's scheme on log S, with X held at its value at the start of each step. That keeps S a martingale exactly.
from libc.math cimport sqrt

from asset_scheme cimport BY_LEVERAGE, SQUARE_ROOT, AssetFactor, FactorGrid
from context cimport allocate, doubles
from feedback cimport feedback_apply
from lane_series cimport series_add_product, series_dot, series_sqrt
from linalg cimport axpy, clear, copy
from path_groups cimport WITH_NOISE, path_column_draw, path_column_open
from path_rows cimport LANES, scatter_lanes, strides_of
from quad cimport QUAD, quad_load, quad_store
from square_root cimport Driver, VarianceTerms, add_square_root

cdef extern from *:
    """
    VW_CLONES static void hold(Py_ssize_t, int, const double *, Py_ssize_t, double, const double *, double *);
    """


cdef int asset_steps_open(Context* ctx, const AssetScheme* model, AssetSteps* steps) noexcept nogil:
    cdef Py_ssize_t length = <Py_ssize_t> (model.steps + 1) * LANES, d = model.dim, widest = 1, work = 0, nodes
    cdef int channel = 0, coordinate = model.dim, k, level
    cdef const AssetFactor* factor
    cdef FactorNoise* noise
    steps.model = model
    steps.noise = <FactorNoise*> allocate(ctx, &ctx.scratch, model.count * sizeof(FactorNoise))
    for k in range(model.count):
        if ctx.status:
            return ctx.status
        factor, noise = model.factors + k, steps.noise + k
        path_column_open(ctx, &factor.sampler, WITH_NOISE, &noise.column)
        noise.column.first_channel, noise.column.first_coordinate = channel, coordinate
        channel += factor.sampler.count * factor.columns
        coordinate += factor.sampler.sobol_dimensions
        widest = max(widest, <Py_ssize_t> factor.columns)
        if factor.kind == SQUARE_ROOT:
            continue
        noise.correlated = doubles(ctx, factor.columns * length)
        for level in range(model.grids):
            nodes = factor.grids[level].feedback.steps + 1
            noise.deviations[level] = doubles(ctx, d * factor.columns * nodes * LANES)
            work = max(work, factor.grids[level].feedback.work)
    steps.pooled = d == 1 and (model.count > 1 or model.factors[0].kind == SQUARE_ROOT
                               or (model.factors[0].kind == BY_LEVERAGE and widest > 1))
    steps.normals = 1 if steps.pooled else widest
    steps.moves, steps.variances = doubles(ctx, d * length), doubles(ctx, d * length)
    steps.loadings, steps.volatility = doubles(ctx, d * steps.normals * length), doubles(ctx, d * widest * length)
    steps.work = doubles(ctx, length + work * LANES)
    return ctx.status


cdef void take_series(Py_ssize_t n, const double* rows, Py_ssize_t step, double* series) noexcept nogil:
    """Every `step`-th row, from the one at that distance on."""
    cdef Py_ssize_t i
    for i in range(n):
        copy(LANES, rows + (i + 1) * step * LANES, series + i * LANES)


cdef void take_column(const AssetSteps* steps, const AssetFactor* factor, const FactorNoise* noise,
                      int c) noexcept nogil:
    """Move column c, which has just been drawn, into the factor's deviations and its part of B."""
    cdef Py_ssize_t n = steps.model.steps, d = steps.model.dim, m = factor.columns, a, j
    cdef const double* correlation = factor.correlation.data
    cdef const FactorGrid* grid
    cdef double* series = steps.work
    cdef double* deviations
    cdef int level
    for a in range(d):
        for level in range(steps.model.grids):
            grid = factor.grids + level
            deviations = noise.deviations[level] + (a * m + c) * (grid.feedback.steps + 1) * LANES
            take_series(grid.feedback.steps, noise.column.values + a * LANES, grid.stride * d, series)
            clear(LANES, deviations)
            feedback_apply(&grid.feedback, series, series + (n + 1) * LANES, deviations + LANES)
        take_series(n, noise.column.noise + a * LANES, d, series)
        if factor.kind == BY_LEVERAGE:
            axpy(n * LANES, correlation[a], series, noise.correlated + c * n * LANES)
            continue
        for j in range(m):
            if correlation[(j * d + a) * m + c] != 0:
                axpy(n * LANES, correlation[(j * d + a) * m + c], series, noise.correlated + j * n * LANES)


cdef int asset_noise_draw(const AssetSteps* steps, const PathGroup* group) noexcept nogil:
    cdef const AssetFactor* factor
    cdef const FactorNoise* noise
    cdef int channels = 0, k, c
    for k in range(steps.model.count):
        factor, noise = steps.model.factors + k, steps.noise + k
        channels += factor.sampler.count * factor.columns
        if factor.kind == SQUARE_ROOT:
            path_column_draw(&noise.column, group, 0)
            continue
        clear(<Py_ssize_t> factor.columns * steps.model.steps * LANES, noise.correlated)
        for c in range(factor.columns):
            path_column_draw(&noise.column, group, c)
            take_column(steps, factor, noise, c)
    return channels


cdef void hold "hold"(Py_ssize_t n, int stride, const double* mean, Py_ssize_t mean_step, double sign,
                      const double* deviations, double* out) noexcept nogil:
    """n rows of X, each at the last time of its own grid."""
    cdef Py_ssize_t first, node = 0, i
    cdef int k
    for first from 0 <= first < n by stride:
        for i in range(first, min(first + stride, n)):
            for k from 0 <= k < LANES by QUAD:
                quad_store(out + i * LANES + k,
                           mean[node * mean_step] + sign * quad_load(deviations + node * LANES + k))
        node += 1


cdef void add_loadings(const AssetSteps* steps, const AssetFactor* factor, Py_ssize_t a, Py_ssize_t c,
                       const double* x) noexcept nogil:
    """Those that entry (a, c) of X makes. Pooled ones are added as squares."""
    cdef Py_ssize_t n = steps.model.steps, d = steps.model.dim, m = factor.columns, j
    cdef double root = sqrt(steps.model.step), size
    cdef const double* mix = factor.correlation.data + m * d * m
    if factor.kind == BY_LEVERAGE:
        size = root * factor.correlation.data[d]
        if steps.pooled:
            series_add_product(n, size * size, x, x, steps.loadings)
        else:
            axpy(n * LANES, size, x, steps.loadings + (a * m + c) * n * LANES)
        return
    for j in range(m):
        if mix[c * m + j] != 0:
            axpy(n * LANES, root * mix[c * m + j], x, steps.loadings + (a * m + j) * n * LANES)


cdef void add_gaussian(const AssetSteps* steps, const AssetFactor* factor, const FactorNoise* noise, int level,
                       double sign) noexcept nogil:
    cdef Py_ssize_t n = steps.model.steps, d = steps.model.dim, m = factor.columns, a, c
    cdef const FactorGrid* grid = factor.grids + level
    cdef Py_ssize_t nodes = grid.feedback.steps + 1, times = min(nodes * grid.stride, n + 1)
    cdef double step = steps.model.step
    cdef double* x
    for a in range(d):
        for c in range(m):
            x = steps.volatility + (a * m + c) * (n + 1) * LANES
            hold(times, grid.stride, grid.mean.data + a * m + c, d * m, sign,
                 noise.deviations[level] + (a * m + c) * nodes * LANES, x)
            series_add_product(n, sign * sqrt(step), x, noise.correlated + c * n * LANES,
                               steps.moves + a * n * LANES)
            series_add_product(n, -0.5 * step, x, x, steps.moves + a * n * LANES)
            series_add_product(times, 1, x, x, steps.variances + a * (n + 1) * LANES)
            add_loadings(steps, factor, a, c, x)


cdef void asset_steps_fill(const AssetSteps* steps, int level, double sign) noexcept nogil:
    cdef const AssetScheme* model = steps.model
    cdef Py_ssize_t n = model.steps, d = model.dim
    cdef const AssetFactor* factor
    cdef VarianceTerms terms
    cdef Driver driver
    cdef int k
    clear(d * n * LANES, steps.moves)
    clear(d * steps.normals * n * LANES, steps.loadings)
    clear(d * (n + 1) * LANES, steps.variances)
    terms.moves, terms.independent, terms.variances = steps.moves, steps.loadings, steps.variances
    driver.steps, driver.step, driver.sign = n, model.step, sign
    for k in range(model.count):
        factor = model.factors + k
        if factor.kind == SQUARE_ROOT:
            driver.noise = steps.noise[k].column.noise + LANES
            add_square_root(&factor.variance, &driver, factor.grids[level].stride, terms)
        else:
            add_gaussian(steps, factor, steps.noise + k, level, sign)
    if steps.pooled:
        series_sqrt(n, steps.loadings)


cdef void asset_steps_summarise(const AssetSteps* steps, const PathGroup* group, double* out) noexcept nogil:
    cdef Py_ssize_t n = steps.model.steps
    cdef double rows[SUMMARY][LANES]
    cdef double realised[LANES]
    cdef int lane
    clear(SUMMARY * LANES, rows[0])
    clear(LANES, realised)
    series_dot(n, steps.moves, NULL, rows[CENTRE])
    series_dot(n * steps.normals, steps.loadings, steps.loadings, rows[INDEPENDENT_VARIANCE])
    series_dot(n, steps.variances, NULL, realised)
    for lane in range(LANES):
        realised[lane] *= steps.model.step
        rows[CORRELATED][lane] = rows[CENTRE][lane] + 0.5 * realised[lane]
        rows[CORRELATED_SQUARE][lane] = (rows[CORRELATED][lane] ** 2
                                         - (realised[lane] - rows[INDEPENDENT_VARIANCE][lane]))
    scatter_lanes(SUMMARY, 1, rows[0], group.lanes, NULL, strides_of(SUMMARY, 1, 0), out)
