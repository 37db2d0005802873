from context cimport doubles, interrupted
from leading cimport leading_replace
from linalg cimport clear, copy
from normals cimport open_stream
from path_rows cimport LANES, gather_lanes
from route cimport Drawn, Route, Source, route_draw
from sampler cimport sampler_states

# The rows of each part of a column's memory. One route is drawn into `own` parts, unless it is all there is.
cdef struct Layout:
    Py_ssize_t values, noise, states
    Py_ssize_t work, own_values, own_noise, own_states


cdef int groups_open(Context* ctx, const PathRange* paths, PathGroup* group) noexcept nogil:
    group.paths, group.done, group.sobol = paths, 0, NULL
    group.lanes.low = group.lanes.high = 0
    if paths.sobol != NULL:
        group.sobol = doubles(ctx, paths.dimensions * LANES)
    return ctx.status


cdef bint next_group(Context* ctx, PathGroup* group) noexcept nogil:
    cdef const PathRange* paths = group.paths
    group.done += group.lanes.high - group.lanes.low
    if group.done >= paths.count or interrupted(ctx):
        return False
    group.number = (paths.first + group.done) // LANES
    group.lanes.low = (paths.first + group.done) % LANES
    group.lanes.high = min(<Py_ssize_t> LANES, group.lanes.low + paths.count - group.done)
    if group.sobol != NULL:
        gather_lanes(paths.dimensions, paths.sobol + group.done * paths.dimensions, group.lanes, group.sobol)
    return True


cdef inline bint is_unmixed(const Sampler* sampler) noexcept nogil:
    return sampler.count == sampler.dim == 1 and sampler.mix[0] == 1


cdef Layout layout_of(const Sampler* sampler, int extras) noexcept nogil:
    cdef Py_ssize_t n = sampler.times
    cdef const Route* route
    cdef Layout layout
    cdef int k
    layout.values = n * sampler.points * sampler.dim
    layout.noise = n * sampler.dim if extras & WITH_NOISE else 0
    layout.states = n * sampler_states(sampler) if extras & WITH_STATES else 0
    layout.work = layout.own_values = layout.own_noise = layout.own_states = 0
    for k in range(sampler.count):
        route = sampler.routes + k
        layout.work = max(layout.work, route.work)
        if sampler.leading != NULL:
            layout.work = max(layout.work, <Py_ssize_t> 2 * sampler.leading[k].cells * route.dim)
        if is_unmixed(sampler):
            break
        layout.own_values = max(layout.own_values, n * sampler.points * route.dim)
        if layout.noise > 0:
            layout.own_noise = max(layout.own_noise, n * route.dim)
        if layout.states > 0:
            layout.own_states = max(layout.own_states, n * route.states)
    return layout


cdef Py_ssize_t path_column_size(const Sampler* sampler, int extras) noexcept nogil:
    cdef Layout rows = layout_of(sampler, extras)
    return LANES * (rows.values + rows.noise + rows.states + rows.work + rows.own_values + rows.own_noise
                    + rows.own_states)


cdef int path_column_open(Context* ctx, const Sampler* sampler, int extras, PathColumn* column) noexcept nogil:
    cdef Layout rows = layout_of(sampler, extras)
    cdef double* memory = doubles(ctx, path_column_size(sampler, extras))
    if ctx.status:
        return ctx.status
    column.sampler, column.first_channel, column.first_coordinate = sampler, 0, 0
    column.values, column.noise, column.states = memory, NULL, NULL
    if rows.noise > 0:
        column.noise = memory + rows.values * LANES
    if rows.states > 0:
        column.states = memory + (rows.values + rows.noise) * LANES
    column.work = memory + (rows.values + rows.noise + rows.states) * LANES
    clear(column.work - memory, memory)  # no route writes to a time that is known
    return ctx.status


cdef void add_mixed_rows(Py_ssize_t n, int d, const double* mix, int width, const double* rows,
                         double* out) noexcept nogil:
    """out (n × d) += mix·rows (n × width), for the first `width` columns of the mixing matrix."""
    cdef Py_ssize_t i
    cdef int a, b, lane
    cdef double entry
    for a in range(d):
        for b in range(width):
            entry = mix[a * d + b]
            if entry == 0:
                continue
            for i in range(n):
                for lane in range(LANES):
                    out[(i * d + a) * LANES + lane] += entry * rows[(i * width + b) * LANES + lane]


cdef void place_rows(Py_ssize_t n, int width, const double* rows, int stride, double* out) noexcept nogil:
    """Copy n × width rows into n × stride."""
    cdef Py_ssize_t i
    cdef int a
    for i in range(n):
        for a in range(width):
            copy(LANES, rows + (i * width + a) * LANES, out + (i * stride + a) * LANES)


cdef void draw_channel(const PathColumn* column, const PathGroup* group, int index, int k,
                       Drawn out) noexcept nogil:
    cdef const Sampler* sampler = column.sampler
    cdef int n = sampler.times - sampler.known, channel = index * sampler.count + k
    cdef Source source
    source.stream = open_stream(group.paths.seed, group.number, column.first_channel + channel)
    source.given = NULL
    route_draw(sampler.routes + k, n, &source, column.work, out)
    if group.sobol != NULL and channel < sampler.led_channels:
        leading_replace(sampler.leading + k, n, sampler.routes[k].dim,
                        group.sobol + (column.first_coordinate + channel) * LANES, sampler.led_channels,
                        column.work, out)


cdef void path_column_draw(const PathColumn* column, const PathGroup* group, int index) noexcept nogil:
    cdef const Sampler* sampler = column.sampler
    cdef int d = sampler.dim, states = sampler_states(sampler), extras = 0, offset = 0, state_offset = 0, k
    cdef Py_ssize_t n = sampler.times - sampler.known
    cdef const Route* route
    cdef Drawn whole, own
    whole.values = column.values + sampler.known * sampler.points * d * LANES
    whole.noise = whole.states = own.noise = own.states = NULL
    if column.noise != NULL:
        whole.noise, extras = column.noise + sampler.known * d * LANES, extras + WITH_NOISE
    if column.states != NULL:
        whole.states, extras = column.states + sampler.known * states * LANES, extras + WITH_STATES
    if is_unmixed(sampler):
        draw_channel(column, group, index, 0, whole)
        return

    cdef Layout rows = layout_of(sampler, extras)
    own.values = column.work + rows.work * LANES
    if whole.noise != NULL:
        own.noise = own.values + rows.own_values * LANES
    if whole.states != NULL:
        own.states = own.values + (rows.own_values + rows.own_noise) * LANES
    clear(rows.values * LANES, column.values)
    for k in range(sampler.count):
        route = sampler.routes + k
        draw_channel(column, group, index, k, own)
        add_mixed_rows(n * sampler.points, d, sampler.mix + offset, route.dim, own.values, whole.values)
        if whole.noise != NULL:
            place_rows(n, route.dim, own.noise, d, whole.noise + offset * LANES)
        if whole.states != NULL:
            place_rows(n, route.states, own.states, states, whole.states + state_offset * LANES)
        offset, state_offset = offset + route.dim, state_offset + route.states
