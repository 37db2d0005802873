# The constants here only choose where to start: a poor choice costs another level, and the levels check each
# other. They are empirical, and the sweep checks them.
from libc.math cimport INFINITY, cbrt, ceil, cosh, exp, fmin, ldexp, log, log2, pow, sqrt
from libc.string cimport memcpy

from context cimport NUMERICAL, allocate, doubles, fail, integers, zeros
from kernel cimport before, evaluate
from linalg cimport all_finite, dot, gemm
from nodal_basis cimport NodalRule, nodal_rule

cdef enum:
    OCTAVES = 46         # probes under the shortest lag; by then it is lost to rounding
    SPARE_OCTAVES = 12   # of those, which must lie under the lags that move prices
    FEWEST_NODES = 2
    SINGULAR_NODES = 3   # on a panel that touches a singularity, and is therefore made negligibly short
    LAYER_NODES = 12     # beyond this, a layer at a date gets a panel of its own
    BESIDE_LAYER = 7     # nodes on the panel next to that one
    MOST_NODES = 38      # beyond this a panel is divided
    MOST_BREAKS = 6      # of the kernel, which get panels' ends
    DIVISION_NODES = 10  # which each part needs beyond its share

cdef const double FIRST_FOLDS = 15       # prices come out ten times better, so the first two levels usually agree
cdef const double FOLDS_PER_LEVEL = 1.5
cdef const double PIECEWISE_FOLDS = 1.5  # a kink in the curve halves the rate at which its products converge
cdef const double FEWEST_FOLDS = 3
cdef const double SINGULAR_FOLDS = 6     # what SINGULAR_NODES gain on a power of the lag
cdef const double GRADING = 4.5          # the largest ratio between the ends of a panel
cdef const double RADIUS = 1.5           # ÷ rate: a singularity at this distance is as hard as exp(−rate·lag)
cdef const double CLEAR_SHARE = 0.8      # of a panel's folds, which its effect on distant panels needs
cdef const double MOST_ANGLE = 2400      # radians of oscillation that a mesh follows; they take 1,600 nodes
cdef const double NEAREST_ORIGIN = 1e-10  # as a share of the interval, since the lag must tell it from time 0

# The kernel's size at lags that halve, and what follows from it.
cdef struct Profile:
    int count
    double longest
    double* shares  # of the prices' variation that comes from lags up to each probe, at most 1
    double* layers  # ∫ over a layer that wide of the weight with which X feeds back on itself

cdef struct Builder:
    const MeshSetting* setting
    const MeshRequest* request
    LagMesh* mesh
    Profile profile
    int capacity
    double folds
    double frequency
    bint singular_origin  # K(·, s) need not be smooth at s = 0


cdef double nodes_for_waves(double angle, double folds) noexcept nogil:
    # Bessel's J_n(x) falls like Airy's function once n passes x, over a width of x^(1/3).
    return 0.5 * angle + 0.65 * cbrt(0.5 * angle * folds * folds)


cdef int probe_sizes(Context* ctx, const Builder* builder, double* sizes) noexcept nogil:
    """|Rᵀ·K| at each probe, for noise in the middle of the mesh's interval."""
    cdef const MeshSetting* setting = builder.setting
    cdef int count = builder.profile.count, d = setting.kernel.dim, rank = setting.weight.rank, j
    cdef double span = 2 * builder.profile.longest
    cdef double start = builder.request.expiry if builder.request.side == AFTER_EXPIRY else setting.t
    cdef double* lags = doubles(ctx, count)
    cdef double* times = doubles(ctx, count)
    cdef double* values = doubles(ctx, <Py_ssize_t> count * d * d)
    cdef double* weighted = doubles(ctx, rank * d)
    if ctx.status:
        return ctx.status
    for j in range(count):
        lags[j] = ldexp(builder.profile.longest, -j)
        times[j] = start + 0.5 * (span - lags[j])
    if evaluate(ctx, setting.kernel, count, times, lags, values):
        return ctx.status
    for j in range(count):
        gemm(ctx, False, False, rank, d, d, 1, setting.weight.root, d, values + j * d * d, d, 0, weighted, d)
        sizes[j] = sqrt(dot(rank * d, weighted, weighted))
    return ctx.status


cdef int first_undamped_probe(const Profile* profile, const double* sizes) noexcept nogil:
    """Discounting makes X forget noise after the lag τ at which τ·|Rᵀ·K(τ)| reaches 1. This probe is under it."""
    cdef int j = profile.count
    while j > 0 and ldexp(profile.longest, 1 - j) * sizes[j - 1] <= 1:
        j -= 1
    return j


cdef int measure_profile(Context* ctx, Builder* builder) noexcept nogil:
    cdef const MeshRequest* request = builder.request
    cdef Profile* profile = &builder.profile
    cdef double shortest = request.lags[0], share = 0, layer = 0, whole = 0, largest = 0, lag
    cdef double opposite = request.other_lags[0] if request.other_dates else shortest
    cdef int j
    profile.longest = 0.5 * request.lags[request.dates - 1]
    profile.count = OCTAVES + <int> log2(2 * profile.longest / shortest)
    profile.shares, profile.layers = doubles(ctx, profile.count), doubles(ctx, profile.count)
    cdef double* sizes = zeros(ctx, profile.count)
    if ctx.status or probe_sizes(ctx, builder, sizes):
        return ctx.status
    cdef int undamped = first_undamped_probe(profile, sizes)
    if undamped > profile.count - SPARE_OCTAVES or not all_finite(profile.count, sizes):
        return fail(ctx, NUMERICAL, "the variance of the short rate is too large for double precision: Q or the "
                    "kernel's scale is too large")
    for j in range(profile.count - 1, -1, -1):
        lag = ldexp(profile.longest, -j)
        share = max(share, lag * min(lag, opposite) * sizes[j])
        layer = max(layer, 2 * lag * (lag * sizes[j]) ** 2)
        largest = max(largest, sizes[j])
        builder.mesh.damping = max(builder.mesh.damping, lag * sizes[j])
        profile.shares[j], profile.layers[j] = share, layer
        if lag <= shortest and j >= undamped:
            whole = share
    for j in range(profile.count):
        profile.shares[j] = min(profile.shares[j] / whole, 1.0) if whole > 0 else 1
    builder.mesh.radius = 0
    if builder.setting.smooth:
        # Discounting makes X revert at the rate √2·|Rᵀ·K|, on top of the kernel's own rates.
        builder.mesh.radius = fmin(RADIUS / (builder.setting.variation.fastest + sqrt(2.0) * largest),
                                   1e3 * profile.longest)
    return ctx.status


cdef double longest_lag_under(const Profile* profile, const double* column, double bound) noexcept nogil:
    cdef int j = 0
    while j < profile.count - 1 and column[j] > bound:
        j += 1
    return ldexp(profile.longest, -j)


cdef double share_at(const Builder* builder, double lag) noexcept nogil:
    cdef const MeshRequest* request = builder.request
    cdef int j = <int> max(log2(builder.profile.longest / lag), 0.0)
    cdef double share = builder.profile.shares[min(j, builder.profile.count - 1)]
    if builder.singular_origin and request.side == AFTER_EXPIRY and lag > request.expiry:
        return max(share, pow(min(lag / request.lags[0], 1.0), builder.setting.kernel.origin))
    return share


cdef int append_panel(Context* ctx, Builder* builder, LagPanel panel) noexcept nogil:
    cdef LagMesh* mesh = builder.mesh
    cdef LagPanel* earlier = mesh.panels
    if mesh.count == builder.capacity:
        builder.capacity = 2 * builder.capacity + 32
        mesh.panels = <LagPanel*> allocate(ctx, &ctx.scratch, builder.capacity * sizeof(LagPanel))
        if not ctx.status and mesh.count:
            memcpy(mesh.panels, earlier, mesh.count * sizeof(LagPanel))
    if ctx.status:
        return ctx.status
    panel.first = mesh.size
    panel.clearance = 0.5 * (panel.high - panel.low) * (cosh(0.5 * CLEAR_SHARE * panel.folds / panel.size) - 1)
    mesh.panels[mesh.count] = panel
    mesh.count += 1
    mesh.size += panel.size
    return ctx.status


cdef int add_panel(Context* ctx, Builder* builder, double low, double high, double least_nodes) noexcept nogil:
    """Give [low, high] its nodes, on several panels if there are many."""
    cdef const MeshRequest* request = builder.request
    cdef double width = high - low, distance = low + builder.mesh.radius, nodes = SINGULAR_NODES
    cdef double share = share_at(builder, high)
    cdef int level = builder.setting.level, extra, parts, k
    cdef LagPanel panel
    if builder.singular_origin and request.side == BEFORE_EXPIRY and request.expiry - high < low:
        distance = request.expiry - high
        share = pow((request.expiry - low) / request.expiry, min(builder.setting.kernel.origin, 1.0))
    panel.folds, panel.at_origin = max(builder.folds + log(share), FEWEST_FOLDS), False
    if distance * GRADING >= width:
        nodes = nodes_for_singularity(width, distance, panel.folds)
        if builder.setting.piecewise:
            nodes *= PIECEWISE_FOLDS
    panel.follows_waves = builder.frequency == 0 or low < builder.setting.variation.ringing
    if panel.follows_waves:
        nodes = max(nodes, nodes_for_waves(builder.frequency * width, panel.folds))
    if request.divided:
        share = min(share, width / request.lags[request.dates - 1])
    # For whatever these rules have not foreseen, the levels add 0, 1, 3, 6, 12, … nodes to a panel that matters in
    # full, and at least one each to any other.
    extra = (3 << level) // 4 - level + request.extra_nodes
    panel.size = <int> ceil(max(nodes, least_nodes, FEWEST_NODES)) + level + <int> (extra * cbrt(share) + 0.5)
    parts = (panel.size - 1) // MOST_NODES + 1
    if parts > 1:
        panel.size = panel.size // parts + DIVISION_NODES
    for k in range(parts):
        panel.low = low + width * k / parts
        panel.high = high if k == parts - 1 else low + width * (k + 1) / parts
        append_panel(ctx, builder, panel)
    return ctx.status


cdef int add_last_panel(Context* ctx, Builder* builder, double low, double date) noexcept nogil:
    """Discounting stops at a date, which leaves a layer there. n nodes see 1/(4n²) of a panel at its ends."""
    cdef double layer = longest_lag_under(&builder.profile, builder.profile.layers, exp(-builder.folds) * date)
    cdef double edge
    layer = max(layer, NEAREST_ORIGIN * date)
    while date - low > 4 * LAYER_NODES * LAYER_NODES * layer:
        edge = date - (date - low) / GRADING
        add_panel(ctx, builder, low, edge, BESIDE_LAYER)
        low = edge
    return add_panel(ctx, builder, low, date, sqrt((date - low) / (4 * layer)))


cdef double add_graded(Context* ctx, Builder* builder, double low, double high) noexcept nogil:
    """Grade [low, high] towards the expiry. The last panel is left to the caller, and its start is returned."""
    cdef double radius = builder.mesh.radius, growth = log((high + radius) / (low + radius)), edge
    cdef int count = <int> ceil(growth / log(GRADING))
    for _ in range(count - 1):
        edge = (low + radius) * exp(growth / count) - radius
        add_panel(ctx, builder, low, edge, 0)
        low = edge
    return low


cdef inline double earlier_edge(double low, double lag, double best) noexcept nogil:
    cdef double margin = NEAREST_ORIGIN * best
    return lag if low + margin < lag < best - margin else best


cdef double next_edge(const Builder* builder, double low, double date) noexcept nogil:
    """The first lag after `low` at which a break in the kernel reaches the expiry or a date, or else `date`."""
    cdef const Variation* variation = &builder.setting.variation
    cdef const MeshRequest* request = builder.request
    cdef double best = date
    cdef int i, k
    for i in range(min(variation.breaks, <int> MOST_BREAKS)):
        best = earlier_edge(low, variation.lags[i], best)
        best = earlier_edge(low, date - variation.lags[i], best)
        for k in range(request.other_dates):
            best = earlier_edge(low, variation.lags[i] - request.other_lags[k], best)
    return best


cdef int add_up_to_date(Context* ctx, Builder* builder, double low, double date) noexcept nogil:
    cdef double high = next_edge(builder, low, date)
    while high < date:
        add_panel(ctx, builder, add_graded(ctx, builder, low, high), high, 0)
        low, high = high, next_edge(builder, high, date)
    return add_last_panel(ctx, builder, add_graded(ctx, builder, low, date), date)


cdef double origin_width(const Builder* builder) noexcept nogil:
    """Of the panel at time 0, on which X's own discounting is left out."""
    return builder.request.lags[0] * max(exp(FEWEST_FOLDS - builder.folds), NEAREST_ORIGIN)


cdef int add_origin_panel(Context* ctx, Builder* builder, double low, double high) noexcept nogil:
    cdef LagPanel panel
    panel.low, panel.high, panel.folds = low, high, FEWEST_FOLDS
    panel.size, panel.follows_waves, panel.at_origin = SINGULAR_NODES + builder.setting.level, True, True
    return append_panel(ctx, builder, panel)


cdef int add_towards_origin(Context* ctx, Builder* builder, double low, double date) noexcept nogil:
    """Grade the earliest part of the past towards time 0."""
    cdef double expiry = builder.request.expiry, t = builder.setting.t, last = max(t, origin_width(builder))
    cdef double fall = log((expiry - low) / last), edge
    cdef int count = <int> ceil(fall / log(GRADING))
    for _ in range(count - 1):
        edge = expiry - (expiry - low) * exp(-fall / count)
        add_panel(ctx, builder, low, edge, 0)
        low = edge
    if last < GRADING * t:
        return add_last_panel(ctx, builder, low, date)
    add_panel(ctx, builder, low, expiry - last, 0)
    return add_origin_panel(ctx, builder, expiry - last, date)


cdef double add_first_panel(Context* ctx, Builder* builder) noexcept nogil:
    """The panel at the expiry, unless that may reach the first date. Returns its end, or 0."""
    cdef const MeshRequest* request = builder.request
    cdef double smooth = (GRADING - 1) * builder.mesh.radius
    cdef double high = longest_lag_under(&builder.profile, builder.profile.shares,
                                         exp(SINGULAR_FOLDS - builder.folds))
    if smooth >= request.lags[0]:
        return 0
    high = min(max(high, smooth), request.lags[0] / GRADING)
    if builder.singular_origin and request.side == AFTER_EXPIRY:
        if request.expiry < origin_width(builder):
            high = min(high, origin_width(builder))
            add_origin_panel(ctx, builder, 0, high)
            return high
        high = min(high, request.expiry)
    add_panel(ctx, builder, 0, high, 0)
    return high


cdef void crowd_at_origin(const MeshSetting* setting, const LagPanel* panel, LagMesh* mesh) noexcept nogil:
    """Gauss nodes in s^origin, in which K(·, s)² ds has a finite density.

    A derivative in `origin` puts a factor log s on that, which such nodes integrate slowly. So the weights are
    given the slopes that replace it by its mean.
    """
    cdef const NodalRule* rule = nodal_rule(setting.rules, panel.size)
    cdef double power = min(setting.kernel.origin, 1.0), time
    cdef double start = mesh.expiry if mesh.side == AFTER_EXPIRY else setting.t
    cdef double low = pow(start, power), high = pow(start + (panel.high - panel.low), power)
    cdef double mean_log = (high * log(high) - (low * log(low) if low > 0 else 0)) / (high - low) - 1
    cdef int i
    for i in range(panel.size):
        time = max(pow(low + (high - low) * rule.nodes[i], 1 / power), setting.kernel.floor)
        mesh.times[panel.first + i], mesh.lags[panel.first + i] = time, (time - mesh.expiry) * <int> mesh.side
        mesh.roots[panel.first + i] = sqrt((high - low) * rule.weights[i] * pow(time, 1 - power) / power)
        mesh.origin_slopes[panel.first + i] = 0.5 * (mean_log / power - log(time))


cdef int place_nodes(Context* ctx, const MeshSetting* setting, LagMesh* mesh) noexcept nogil:
    cdef const LagPanel* panel
    cdef const NodalRule* rule
    cdef int k, i, node
    mesh.lags, mesh.times, mesh.roots = doubles(ctx, mesh.size), doubles(ctx, mesh.size), doubles(ctx, mesh.size)
    if ctx.status:
        return ctx.status
    for k in range(mesh.count):
        panel = mesh.panels + k
        if panel.at_origin:
            mesh.origin_slopes = zeros(ctx, mesh.size)
            if ctx.status:
                break
            crowd_at_origin(setting, panel, mesh)
            continue
        rule = nodal_rule(setting.rules, panel.size)
        for i in range(panel.size):
            node = panel.first + i
            mesh.lags[node] = panel.low + (panel.high - panel.low) * rule.nodes[i]
            mesh.times[node] = before(mesh.expiry + mesh.lags[node] * <int> mesh.side, setting.kernel.horizon)
            mesh.roots[node] = sqrt((panel.high - panel.low) * rule.weights[i])
    return ctx.status


cdef int lag_mesh_build(Context* ctx, const MeshSetting* setting, const MeshRequest* request,
                        LagMesh* mesh) noexcept nogil:
    cdef const Kernel* kernel = setting.kernel
    cdef Builder builder
    cdef double low, date
    cdef int k
    mesh.side, mesh.expiry, mesh.radius, mesh.origin_slopes = request.side, request.expiry, INFINITY, NULL
    mesh.damping = 1
    mesh.count, mesh.size, mesh.panels, mesh.ends = 0, 0, NULL, integers(ctx, request.dates)
    if ctx.status or request.dates == 0:
        return ctx.status
    builder.setting, builder.request, builder.mesh, builder.capacity = setting, request, mesh, 0
    builder.folds = FIRST_FOLDS + FOLDS_PER_LEVEL * setting.level
    builder.frequency = fmin(setting.variation.frequency,
                             MOST_ANGLE / min(request.lags[request.dates - 1], setting.variation.ringing))
    if setting.variation.frequency == 0:
        builder.frequency = 0
    builder.singular_origin = not kernel.convolution and (kernel.origin != 1 or not kernel.trusted)
    if measure_profile(ctx, &builder):
        return ctx.status
    low = add_first_panel(ctx, &builder)
    for k in range(request.dates):
        date = request.lags[k]
        if builder.singular_origin and request.side == BEFORE_EXPIRY and GRADING * setting.t < request.expiry:
            add_panel(ctx, &builder, add_graded(ctx, &builder, low, 0.5 * date), 0.5 * date, 0)
            add_towards_origin(ctx, &builder, 0.5 * date, date)
        else:
            add_up_to_date(ctx, &builder, low, date)
        mesh.ends[k], low = mesh.size, date
    return ctx.status or place_nodes(ctx, setting, mesh)
