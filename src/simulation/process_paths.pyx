from context cimport Mark, mark, release
from linalg cimport clear
from path_groups cimport (
    WITH_NOISE, WITH_STATES, PathColumn, PathGroup, groups_open, next_group, path_column_draw, path_column_open,
    path_column_size,
)
from path_rows cimport LANES, scatter_lanes, strides_of
from quad cimport QUAD, quad, quad_load, quad_store, quad_zero
from sampler cimport sampler_states

cdef extern from *:
    """
    VW_CLONES static void add_integrals(Py_ssize_t, int, int, const double *, const double *, const double *,
                                        Py_ssize_t, const double *, double *);
    """

cdef enum:
    ARENA_OVERHEAD = 64  # numbers: a fixed arena's header, and the alignment of it and of one block


cdef Py_ssize_t paths_workspace(const Sampler* sampler) noexcept nogil:
    cdef int extras = WITH_NOISE if sampler.roots != NULL else 0
    return ARENA_OVERHEAD + path_column_size(sampler, extras)


cdef void noise_to_increments(const Sampler* sampler, double* noise) noexcept nogil:
    cdef Py_ssize_t width = sampler.dim * LANES, i, k
    for i in range(sampler.times):
        for k in range(width):
            noise[i * width + k] *= sampler.roots[i]


cdef int draw_paths_of_x(Context* ctx, const Sampler* sampler, PathMean mean, const PathRange* paths,
                         PathArrays out) noexcept nogil:
    cdef int d = sampler.dim, m = mean.columns, states = sampler_states(sampler), extras = 0, c
    cdef Py_ssize_t n = sampler.times, points = n * sampler.points
    cdef Mark start = mark(ctx)
    cdef PathColumn column
    cdef PathGroup group
    if out.increments != NULL:
        extras += WITH_NOISE
    if out.states != NULL:
        extras += WITH_STATES
    if groups_open(ctx, paths, &group) or path_column_open(ctx, sampler, extras, &column):
        return ctx.status
    while next_group(ctx, &group):
        for c in range(m):
            path_column_draw(&column, &group, c)
            scatter_lanes(points, d, column.values, group.lanes, mean.values + c,
                          strides_of(points * d * m, d * m, m), out.values + group.done * points * d * m + c)
            if column.noise != NULL:
                noise_to_increments(sampler, column.noise)
                scatter_lanes(n, d, column.noise, group.lanes, NULL, strides_of(n * d * m, d * m, m),
                              out.increments + group.done * n * d * m + c)
            if column.states != NULL:
                scatter_lanes(n, states, column.states, group.lanes, NULL,
                              strides_of(n * states * m, states * m, m),
                              out.states + group.done * n * states * m + c)
    release(ctx, start)
    return ctx.status


cdef void add_integrals "add_integrals"(Py_ssize_t n, int d, int rank, const double* root, const double* rows,
                                        const double* mean, Py_ssize_t step, const double* quadrature,
                                        double* sums) noexcept nogil:
    """sums (2 × LANES) += Σ quadrature·|Rᵀ(mean ± rows)|²."""
    cdef quad up, down, noise
    cdef double level
    cdef Py_ssize_t i
    cdef int a, b, lane
    for lane from 0 <= lane < LANES by QUAD:
        up = down = quad_zero()
        for a in range(rank):
            for i in range(n):
                level = root[a * d] * mean[i * d * step]
                noise = root[a * d] * quad_load(rows + i * d * LANES + lane)
                for b in range(1, d):
                    level += root[a * d + b] * mean[(i * d + b) * step]
                    noise += root[a * d + b] * quad_load(rows + (i * d + b) * LANES + lane)
                up += quadrature[i] * (level + noise) * (level + noise)
                down += quadrature[i] * (level - noise) * (level - noise)
        quad_store(sums + lane, quad_load(sums + lane) + up)
        quad_store(sums + LANES + lane, quad_load(sums + LANES + lane) + down)


cdef int draw_path_integrals(Context* ctx, const Sampler* sampler, PathMean mean, const PathRange* paths,
                             const Weight* weight, const double* quadrature, double* out) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double sums[2 * LANES]
    cdef PathColumn column
    cdef PathGroup group
    cdef int c
    if groups_open(ctx, paths, &group) or path_column_open(ctx, sampler, 0, &column):
        return ctx.status
    while next_group(ctx, &group):
        clear(2 * LANES, sums)
        for c in range(mean.columns):
            path_column_draw(&column, &group, c)
            add_integrals(sampler.times, sampler.dim, weight.rank, weight.root, column.values, mean.values + c,
                          mean.columns, quadrature, sums)
        scatter_lanes(1, 2, sums, group.lanes, NULL, strides_of(2, 0, 1), out + 2 * group.done)
    release(ctx, start)
    return ctx.status
