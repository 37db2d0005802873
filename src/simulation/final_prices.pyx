from libc.math cimport M_PI, M_SQRT1_2, erfc, sqrt

from asset_steps cimport (
    SUMMARY, AssetSteps, asset_noise_draw, asset_steps_fill, asset_steps_open, asset_steps_summarise, sign_of,
)
from context cimport Mark, doubles, mark, release
from lane_series cimport series_dot, series_exp
from linalg cimport clear, copy, dot
from normals cimport Stream, draw_normals, open_stream
from path_groups cimport PathGroup, groups_open, next_group
from path_rows cimport LANES, padded

cdef const double REACH = 8.5  # deviations. Derived: the normal density leaves less than rounding beyond them.
# A pivot under this share of an asset's variance is dropped. Derived: one over it still has five digits.
cdef const double SPENT = 1e-10

# The law of the final log returns given the volatility's noise, as rows of lanes.
cdef struct FinalLaw:
    int dim
    double* centres      # dim
    double* covariances  # the lower triangle of dim × dim
    double* normals      # dim + 1: the first gives the grid's offset, and the others what is not summed over
    double* work         # dim × (dim + 2) numbers, for one lane


cdef void condition(const AssetSteps* steps, const FinalLaw* law) noexcept nogil:
    cdef Py_ssize_t n = steps.model.steps, d = law.dim, rows = n * steps.normals, a, b
    clear(d * LANES, law.centres)
    clear(d * d * LANES, law.covariances)
    for a in range(d):
        series_dot(n, steps.moves + a * n * LANES, NULL, law.centres + a * LANES)
        for b in range(a + 1):
            series_dot(rows, steps.loadings + a * rows * LANES, steps.loadings + b * rows * LANES,
                       law.covariances + (a * d + b) * LANES)


cdef void split_lane(const FinalLaw* law, const double* along, int lane, double sign, double* slopes,
                     double* levels) noexcept nogil:
    """The log returns are levels + slopes·z, for the normal z that is summed over."""
    cdef int d = law.dim, next_normal = 1, a, b, c
    cdef double* rest = law.work + 2 * d  # the covariance that is left, as each direction is taken out
    cdef double variance = 0, size = 0, normal
    for a in range(d):
        levels[a] = law.centres[a * LANES + lane]
        for b in range(a + 1):
            rest[a * d + b] = rest[b * d + a] = law.covariances[(a * d + b) * LANES + lane]
    for a in range(d):
        slopes[a] = dot(d, rest + a * d, along)
        variance += slopes[a] * along[a]
        size += rest[a * (d + 1)] * along[a] ** 2
    if not variance > SPENT * size:  # nothing is summed over
        variance = 0
    for a in range(d):
        slopes[a] = slopes[a] / sqrt(variance) if variance > 0 else 0
        for b in range(a + 1):
            rest[a * d + b] -= slopes[a] * slopes[b]

    for c in range(d):  # Cholesky's method, with a normal for each pivot that is not spent
        if not rest[c * (d + 1)] > SPENT * law.covariances[c * (d + 1) * LANES + lane]:
            continue
        normal = sign * law.normals[next_normal * LANES + lane] / sqrt(rest[c * (d + 1)])
        next_normal += 1
        levels[c] += rest[c * (d + 1)] * normal
        for a in range(c + 1, d):
            levels[a] += rest[a * d + c] * normal
            for b in range(c + 1, a + 1):
                rest[a * d + b] -= rest[a * d + c] * rest[b * d + c] / rest[c * (d + 1)]


cdef void write_lane(const FinalLaw* law, const FinalArrays* out, int lane, double sign, Py_ssize_t asset_step,
                     double* prices, double* weights) noexcept nogil:
    cdef double* slopes = law.work
    cdef double* levels = law.work + law.dim
    cdef double low = 0, high = 0, spacing, node
    cdef double offset = 0.5 * erfc(-M_SQRT1_2 * sign * law.normals[lane])
    cdef int a, j
    split_lane(law, out.along, lane, sign, slopes, levels)
    # A price weights the normal towards its own slope, so the grid reaches that much further.
    for a in range(law.dim):
        low, high = min(low, slopes[a]), max(high, slopes[a])
    spacing = (high - low + 2 * REACH) / FINAL_NODES
    for j in range(FINAL_NODES):
        weights[j] = low - REACH + spacing * (j + offset)
    for a in range(law.dim):
        for j in range(FINAL_NODES):
            prices[a * asset_step + j] = levels[a] + slopes[a] * weights[j]
        series_exp(FINAL_NODES // LANES, out.spot[a], prices + a * asset_step)
    for j in range(FINAL_NODES):
        node = weights[j]
        weights[j] = -0.5 * node * node
    series_exp(FINAL_NODES // LANES, spacing / sqrt(2 * M_PI), weights)


cdef void write_group(const AssetSteps* steps, const FinalLaw* law, const PathGroup* group, const FinalArrays* out,
                      int level, int version) noexcept nogil:
    cdef Py_ssize_t each = out.versions * group.paths.count, path
    cdef int lane
    for lane in range(group.lanes.low, group.lanes.high):
        path = version * group.paths.count + group.done + lane - group.lanes.low
        write_lane(law, out, lane, sign_of(version), each * FINAL_NODES,
                   out.prices + (level * law.dim * each + path) * FINAL_NODES,
                   out.weights + (level * each + path) * FINAL_NODES)
    path = level * each + version * group.paths.count + group.done
    asset_steps_summarise(steps, group, out.summaries + path * SUMMARY)


cdef int draw_final_prices(Context* ctx, const AssetScheme* model, const PathRange* paths,
                           const FinalArrays* out) noexcept nogil:
    cdef int d = model.dim, version, level
    cdef Mark start = mark(ctx)
    cdef AssetSteps steps
    cdef PathGroup group
    cdef Stream stream
    cdef FinalLaw law
    law.dim, law.centres, law.covariances = d, doubles(ctx, d * LANES), doubles(ctx, d * d * LANES)
    law.normals = doubles(ctx, padded(d + 1) * LANES)
    law.work = doubles(ctx, d * (d + 2))
    if groups_open(ctx, paths, &group) or asset_steps_open(ctx, model, &steps):
        return ctx.status
    while next_group(ctx, &group):
        stream = open_stream(paths.seed, group.number, asset_noise_draw(&steps, &group))
        draw_normals(&stream, (d + 1) * LANES, law.normals)
        if group.sobol != NULL:
            copy(d * LANES, group.sobol, law.normals)
        for version in range(out.versions):
            for level in range(model.grids):
                asset_steps_fill(&steps, level, sign_of(version))
                condition(&steps, &law)
                write_group(&steps, &law, &group, out, level, version)
    release(ctx, start)
    return ctx.status
