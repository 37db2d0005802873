# Between distant panels K is smooth, and its values at the nodes are its coefficients. Between near ones they are
# double integrals, taken over the lag τ outside and the time of the noise inside, since K is singular in τ alone.
from libc.math cimport ceil, fabs, pow, sqrt

from context cimport Mark, doubles, interrupted, mark, release, zeros
from curve cimport CONSTANT_CURVE, LINEAR_CURVE, MAX_TERMS, curve_basis_at, curve_overlap, curve_piece
from kernel cimport Variation, before, evaluate
from lag_mesh cimport AFTER_EXPIRY, LagPanel, nodes_for_singularity, nodes_for_waves
from linalg cimport axpy, clear, gemm
from nodal_basis cimport MAX_NODAL_SIZE, NodalRule, NodalRules, nodal_rule, nodal_values

# As in lag_mesh.pyx, these are empirical, and the levels check them.
cdef const double LAG_GRADING = 5     # the largest ratio between the ends of a piece in τ
cdef const double LAYER_RATES = 3     # the first piece spans this many of the kernel's shortest time scale
cdef const double CROWDING = 3        # at a singularity τ is at least this power of the rule's variable
cdef const double CROWDED_NODES = 1.5  # which stretches polynomials by about this much
cdef const double PIECE_ANGLE = 30    # radians of oscillation on one piece

# A panel in the time from the expiry, which is negative before it.
cdef struct Stretch:
    const LagPanel* panel
    double start, end

cdef struct PanelPair:
    const MeshSetting* setting
    const Kernel* kernel
    const LagMesh* noise_mesh
    Stretch output, noise
    double folds
    double* block
    int stride

# Nodes and weights in τ.
cdef struct LagPiece:
    int size
    double lags[MAX_NODAL_SIZE]
    double weights[MAX_NODAL_SIZE]

# The points of the double integral over one piece.
cdef struct PairPoints:
    double* offsets  # of the noise's time from the expiry
    double* at_output
    double* at_noise  # both as shares of their panels
    double* weights
    double* values   # each entry of K in turn, at all the points


cdef inline bint any_is_set(int count, const double* values) noexcept nogil:
    cdef int i
    for i in range(count):
        if values[i] != 0:
            return True
    return False


cdef inline Stretch stretch_of(const LagMesh* mesh, int index) noexcept nogil:
    cdef Stretch stretch
    stretch.panel = mesh.panels + index
    if mesh.side == AFTER_EXPIRY:
        stretch.start, stretch.end = stretch.panel.low, stretch.panel.high
    else:
        stretch.start, stretch.end = -stretch.panel.high, -stretch.panel.low
    return stretch


cdef void place_points(const PanelPair* pair, const LagPiece* piece, const NodalRule* inner,
                       PairPoints* points) noexcept nogil:
    cdef const LagPanel* output = pair.output.panel
    cdef const LagPanel* noise = pair.noise.panel
    cdef double per_output = 1 / (output.high - output.low), per_noise = 1 / (noise.high - noise.low)
    cdef double scale = sqrt(per_output * per_noise), lag, low, length, offset
    cdef int i, j, point
    for i in range(piece.size):
        lag = piece.lags[i]
        low = max(pair.noise.start, pair.output.start - lag)
        length = min(pair.noise.end, pair.output.end - lag) - low
        for j in range(inner.size):
            point, offset = i * inner.size + j, low + length * inner.nodes[j]
            points.offsets[point] = offset
            points.at_noise[point] = (fabs(offset) - noise.low) * per_noise
            points.at_output[point] = (fabs(offset + lag) - output.low) * per_output
            points.weights[point] = scale * piece.weights[i] * length * inner.weights[j]


cdef int kernel_at_points(Context* ctx, const PanelPair* pair, const LagPiece* piece, int each,
                          PairPoints* points) noexcept nogil:
    """There are `each` points at every lag. A convolution is evaluated once for them all."""
    cdef int entries = pair.kernel.dim * pair.kernel.dim, count = piece.size * each, i, j, entry
    cdef double* lags = doubles(ctx, count)
    cdef double* values = doubles(ctx, <Py_ssize_t> count * entries)
    cdef double* row
    if ctx.status:
        return ctx.status
    if pair.kernel.convolution:
        if evaluate(ctx, pair.kernel, piece.size, NULL, piece.lags, values):
            return ctx.status
        for entry in range(entries):
            for i in range(piece.size):
                row = points.values + <Py_ssize_t> entry * count + i * each
                for j in range(each):
                    row[j] = values[i * entries + entry]
        return ctx.status
    for i in range(count):
        lags[i] = piece.lags[i // each]
        points.offsets[i] = before(pair.noise_mesh.expiry + points.offsets[i], pair.kernel.horizon)
    if evaluate(ctx, pair.kernel, count, points.offsets, lags, values):
        return ctx.status
    for entry in range(entries):
        for i in range(count):
            points.values[<Py_ssize_t> entry * count + i] = values[<Py_ssize_t> i * entries + entry]
    return ctx.status


cdef int add_piece(Context* ctx, const PanelPair* pair, const LagPiece* piece) noexcept nogil:
    cdef NodalRules* rules = pair.setting.rules
    cdef int rows = pair.output.panel.size, columns = pair.noise.panel.size
    cdef const NodalRule* inner = nodal_rule(rules, (rows + columns + 1) // 2)
    cdef int entries = pair.kernel.dim * pair.kernel.dim, count = piece.size * inner.size, i, j, entry
    cdef Mark start = mark(ctx)
    cdef PairPoints points
    points.offsets, points.weights = doubles(ctx, count), doubles(ctx, count)
    points.at_output, points.at_noise = doubles(ctx, count), doubles(ctx, count)
    points.values = doubles(ctx, <Py_ssize_t> count * entries)
    cdef double* left = doubles(ctx, rows * count)
    cdef double* right = doubles(ctx, columns * count)
    cdef double* sums = doubles(ctx, rows * columns)
    cdef double* values
    if ctx.status:
        return ctx.status
    place_points(pair, piece, inner, &points)
    if kernel_at_points(ctx, pair, piece, inner.size, &points):
        return ctx.status
    nodal_values(nodal_rule(rules, rows), count, points.at_output, points.weights, left)
    for entry in range(entries):
        values = points.values + <Py_ssize_t> entry * count
        if not any_is_set(count, values):
            continue
        nodal_values(nodal_rule(rules, columns), count, points.at_noise, values, right)
        gemm(ctx, False, True, rows, columns, count, 1, left, count, right, count, 0, sums, columns)
        for i in range(rows):
            for j in range(columns):
                pair.block[<Py_ssize_t> i * pair.stride + j * entries + entry] += sums[i * columns + j]
    release(ctx, start)
    return ctx.status


cdef void fill_piece(const PanelPair* pair, double low, double high, double nodes, double power,
                     LagPiece* piece) noexcept nogil:
    """Gauss nodes in x, for τ = low + (high − low)·x^power."""
    cdef const NodalRule* rule = nodal_rule(pair.setting.rules, <int> min(ceil(nodes), MAX_NODAL_SIZE))
    cdef double slope = high - low
    cdef int i
    piece.size = rule.size
    for i in range(rule.size):
        if power != 1:
            slope = (high - low) * pow(rule.nodes[i], power - 1)
        piece.lags[i], piece.weights[i] = low + slope * rule.nodes[i], power * slope * rule.weights[i]


cdef int add_lag_range(Context* ctx, const PanelPair* pair, double low, double end) noexcept nogil:
    """A range of τ on which K has no break, and the inner integral is a polynomial."""
    cdef const Variation* variation = &pair.setting.variation
    cdef double radius = pair.noise_mesh.radius, order = pair.kernel.order[0], span = end - low
    cdef double degree = 0.5 * (pair.output.panel.size + pair.noise.panel.size), high, nodes, waves
    cdef LagPiece piece
    while low < end and not ctx.status:
        if low + radius > 0:
            high = min(LAG_GRADING * (low + radius) - radius, end)
        elif variation.fastest * end > LAYER_RATES:
            high = LAYER_RATES / variation.fastest
        else:
            high = end
        waves = 0
        if variation.frequency > 0 and low < variation.ringing:
            high = min(high, low + max(PIECE_ANGLE / variation.frequency, span / MAX_NODAL_SIZE))
            waves = nodes_for_waves(0.5 * variation.frequency * (high - low), pair.folds)
        nodes = degree * sqrt((high - low) / span) + waves
        if low + radius > 0:
            nodes += nodes_for_singularity(high - low, low + radius, pair.folds)
            fill_piece(pair, low, high, nodes, 1, &piece)
        else:
            # This power makes τ^(order − 1) dτ a polynomial in x.
            nodes = CROWDED_NODES * nodes + 0.5 * pair.folds
            fill_piece(pair, low, high, nodes, ceil(CROWDING * order) / order, &piece)
        add_piece(ctx, pair, &piece)
        low = high
    return ctx.status


cdef double next_break(const Variation* variation, double lag, double end) noexcept nogil:
    """The kernel's first break after `lag`, or `end` if that comes sooner."""
    cdef int i
    for i in range(variation.breaks):
        if variation.lags[i] > lag:
            return min(variation.lags[i], end)
    return end


cdef bint are_near(const PanelPair* pair) noexcept nogil:
    cdef const Variation* variation = &pair.setting.variation
    cdef const LagPanel* output = pair.output.panel
    cdef const LagPanel* noise = pair.noise.panel
    cdef double gap = pair.output.start - pair.noise.end, reach = pair.output.end - pair.noise.start
    if reach <= 0 or output.at_origin or noise.at_origin:
        return False
    if output == noise or gap + pair.noise_mesh.radius < max(output.clearance, noise.clearance):
        return True
    if gap < variation.ringing and not (output.follows_waves and noise.follows_waves):
        return True
    return next_break(variation, gap, reach) < reach


cdef int integrate_pair(Context* ctx, PanelPair* pair) noexcept nogil:
    cdef double starts = pair.output.start - pair.noise.start, ends = pair.output.end - pair.noise.end
    cdef double low = max(pair.output.start - pair.noise.end, 0.0), high
    cdef double corners[3]
    cdef int i
    corners[0], corners[1], corners[2] = min(starts, ends), max(starts, ends), pair.output.end - pair.noise.start
    pair.folds = min(pair.output.panel.folds, pair.noise.panel.folds)
    for i in range(pair.output.panel.size):
        clear(pair.noise.panel.size * pair.kernel.dim * pair.kernel.dim, pair.block + <Py_ssize_t> i * pair.stride)
    for i in range(3):
        while low < corners[i]:
            high = next_break(&pair.setting.variation, low, corners[i])
            add_lag_range(ctx, pair, low, high)
            low = high
    return ctx.status


cdef int sample_rows(Context* ctx, const Kernel* kernel, const LagMesh* outputs, const LagPanel* panel,
                     const LagMesh* noise, double* out) noexcept nogil:
    """The rows of one panel, from K at the nodes of all the panels of noise that come before it."""
    cdef int entries = kernel.dim * kernel.dim, first = 0, count = noise.size, i, j, entry
    cdef double output_sign = <int> outputs.side, noise_sign = <int> noise.side, root
    if outputs == noise and outputs.side == AFTER_EXPIRY:
        count = panel.first
    elif outputs == noise:
        first = panel.first + panel.size
        count -= first
    cdef Mark start = mark(ctx)
    cdef double* times = doubles(ctx, panel.size * count)
    cdef double* lags = doubles(ctx, panel.size * count)
    cdef double* values = doubles(ctx, <Py_ssize_t> panel.size * count * entries)
    cdef double* row
    if ctx.status:
        return ctx.status
    for i in range(panel.size):
        for j in range(count):
            times[i * count + j] = noise.times[first + j]
            lags[i * count + j] = output_sign * outputs.lags[panel.first + i] - noise_sign * noise.lags[first + j]
    if count and evaluate(ctx, kernel, panel.size * count, times, lags, values):
        return ctx.status
    for i in range(panel.size):
        row, root = out + <Py_ssize_t> (panel.first + i) * noise.size * entries, outputs.roots[panel.first + i]
        clear(<Py_ssize_t> noise.size * entries, row)
        row += first * entries
        for entry in range(entries):
            for j in range(count):
                row[j * entries + entry] = (root * noise.roots[first + j]
                                            * values[<Py_ssize_t> (i * count + j) * entries + entry])
    release(ctx, start)
    return ctx.status


cdef int mesh_kernel(Context* ctx, const MeshSetting* setting, const Kernel* kernel, const LagMesh* outputs,
                     const LagMesh* noise, double* out) noexcept nogil:
    cdef int entries = kernel.dim * kernel.dim, i, j
    cdef PanelPair pair
    pair.setting, pair.kernel, pair.noise_mesh, pair.stride = setting, kernel, noise, noise.size * entries
    for i in range(outputs.count):
        pair.output = stretch_of(outputs, i)
        if interrupted(ctx) or sample_rows(ctx, kernel, outputs, pair.output.panel, noise, out):
            return ctx.status
        for j in range(noise.count):
            pair.noise = stretch_of(noise, j)
            if are_near(&pair):
                pair.block = out + <Py_ssize_t> pair.output.panel.first * pair.stride
                pair.block += pair.noise.panel.first * entries
                integrate_pair(ctx, &pair)
    return ctx.status


cdef void project_panel(const MeshSetting* setting, Stretch stretch, double expiry, const Curve* curve,
                        MeshCurve* out, double* polynomials) noexcept nogil:
    cdef const LagPanel* panel = stretch.panel
    cdef const NodalRule* rule = nodal_rule(setting.rules, (panel.size + curve.terms) // 2)
    cdef double start = expiry + stretch.start, end = expiry + stretch.end, width = panel.high - panel.low
    cdef double x[MAX_NODAL_SIZE]
    cdef double weights[MAX_NODAL_SIZE]
    cdef double basis[MAX_TERMS]
    cdef double low, high
    cdef double* target
    cdef Py_ssize_t index
    cdef int first = curve_piece(curve, start), last = curve_piece(curve, end), piece, i, j, k
    for piece in range(first, last + 1):
        # In the time from the expiry, so that a panel far shorter than the expiry keeps its digits.
        curve_overlap(curve, piece, start, end, &low, &high)
        low = stretch.start if piece == first else min(max(low - expiry, stretch.start), stretch.end)
        high = stretch.end if piece == last else min(max(high - expiry, stretch.start), stretch.end)
        for i in range(rule.size):
            x[i] = (fabs(low + (high - low) * rule.nodes[i]) - panel.low) / width
            weights[i] = (high - low) * rule.weights[i] / sqrt(width)
        nodal_values(nodal_rule(setting.rules, panel.size), rule.size, x, weights, polynomials)
        for i in range(rule.size):
            index = curve_basis_at(curve, piece, expiry + (low + (high - low) * rule.nodes[i]), basis)
            for j in range(curve.terms):
                target = out.coefficients + (index + j - out.first) * out.nodes + panel.first
                for k in range(panel.size):
                    target[k] += basis[j] * polynomials[k * rule.size + i]


cdef void sample_panel(const LagMesh* mesh, const LagPanel* panel, double expiry, const Curve* curve,
                       MeshCurve* out) noexcept nogil:
    cdef double basis[MAX_TERMS]
    cdef double time
    cdef Py_ssize_t index
    cdef int node, j
    for node in range(panel.first, panel.first + panel.size):
        time = expiry + mesh.lags[node] * <int> mesh.side
        index = curve_basis_at(curve, curve_piece(curve, time), time, basis)
        for j in range(curve.terms):
            out.coefficients[(index + j - out.first) * out.nodes + node] = mesh.roots[node] * basis[j]


cdef int mesh_curve(Context* ctx, const MeshSetting* setting, const LagMesh* mesh, double expiry, int nodes,
                    const Curve* curve, MeshCurve* out) noexcept nogil:
    cdef Py_ssize_t step = 1 if curve.kind == LINEAR_CURVE else curve.terms
    cdef int panels = 0, k
    cdef double far = expiry
    while panels < mesh.count and mesh.panels[panels].first < nodes:
        far = expiry + mesh.panels[panels].high * <int> mesh.side
        panels += 1
    out.nodes, out.first = nodes, step * curve_piece(curve, min(expiry, far))
    out.count = step * curve_piece(curve, max(expiry, far)) + curve.terms - out.first
    out.coefficients = zeros(ctx, out.count * nodes)
    cdef Mark start = mark(ctx)
    cdef double* polynomials = doubles(ctx, MAX_NODAL_SIZE * MAX_NODAL_SIZE)
    if ctx.status:
        return ctx.status
    if curve.kind == CONSTANT_CURVE:
        axpy(nodes, 1, mesh.roots, out.coefficients)
    else:
        for k in range(panels):
            if mesh.panels[k].at_origin:
                sample_panel(mesh, mesh.panels + k, expiry, curve, out)
            else:
                project_panel(setting, stretch_of(mesh, k), expiry, curve, out, polynomials)
    release(ctx, start)
    return ctx.status
