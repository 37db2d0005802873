from libc.math cimport ceil, log, pow, sqrt
from libc.string cimport memset

from context cimport Mark, doubles, mark, mark_of, release, release_to
from curve cimport LEGENDRE_CURVE, MAX_TERMS, constant_curve, curve_evaluate
from gauss cimport gauss_unit
from legendre cimport legendre_values
from linalg cimport clear, gemm
from transform cimport AUTOMATIC, Cases, Method, log_transform

# Derived: with the singularity at tenor 0, each Legendre term on such a panel is three times smaller than the
# last.
cdef const double PANEL_RATIO = 4.0
# Of the shortest tenor. The three below are empirical: `panels_error` checks the first two, and the sweep the
# last.
cdef const double FIRST_PANEL = 1e-3
cdef const double RADIANS_IN_PANEL = 5.0
cdef const double SHARE_OF_LAST_TERM = 0.03  # what later terms add to an integral that ends inside the panel
cdef const double SLIVER = 1e-12             # of the time: knots this close are one


cdef void panels_lay_out(TenorPanels* panels, const YieldModel* model, double frequency) noexcept nogil:
    cdef double longest = 0, first, low, high
    cdef int levels, level, parts, j
    panels.shortest = model.tenors[0]
    for j in range(model.tenor_count):
        panels.shortest, longest = min(panels.shortest, model.tenors[j]), max(longest, model.tenors[j])
    first = FIRST_PANEL * panels.shortest
    levels = <int> min(ceil(log(longest / first) / log(PANEL_RATIO)), MAX_PANELS // 4)
    frequency = min(frequency, RADIANS_IN_PANEL * (MAX_PANELS - levels - 2) / longest)
    panels.count, panels.edges[0] = 0, 0
    for level in range(levels + 1):
        low, high = panels.edges[panels.count], longest * pow(first / longest, 1 - <double> level / levels)
        parts = max(<int> ceil((high - low) * frequency / RADIANS_IN_PANEL), 1)
        for j in range(parts):
            panels.count += 1
            panels.edges[panels.count] = high - (high - low) * (parts - 1 - j) / parts


cdef inline double share_of_interval(const TenorPanels* panels, int panel) noexcept nogil:
    return (panels.edges[panel + 1] - panels.edges[panel]) / max(panels.edges[panel + 1], panels.shortest)


cdef void panels_nodes(const TenorPanels* panels, double* tenors, double* weights) noexcept nogil:
    cdef double nodes[PANEL_NODES]
    cdef double unit[PANEL_NODES]
    cdef double width
    cdef int panel, j
    gauss_unit(PANEL_NODES, nodes, unit)
    for panel in range(panels.count):
        width = panels.edges[panel + 1] - panels.edges[panel]
        for j in range(PANEL_NODES):
            tenors[panel * PANEL_NODES + j] = panels.edges[panel] + width * nodes[j]
            weights[panel * PANEL_NODES + j] = unit[j] * share_of_interval(panels, panel)


cdef void gauss_projector(int terms, double* nodes, double* projector) noexcept nogil:
    """projector[j·terms + k] is the share of the value at node j in Legendre coefficient k."""
    cdef double weights[MAX_TERMS]
    cdef int j, k
    gauss_unit(terms, nodes, weights)
    legendre_values(terms, terms, nodes, projector)
    for j in range(terms):
        for k in range(terms):
            projector[j * terms + k] *= weights[j]


cdef void panels_measure(const TenorPanels* panels, int dim, int count, const double* values,
                         double* sums) noexcept nogil:
    cdef double nodes[PANEL_NODES]
    cdef double projector[PANEL_NODES * PANEL_NODES]
    cdef double last, value
    cdef Py_ssize_t piece
    cdef int a, j
    gauss_projector(PANEL_NODES, nodes, projector)
    for piece in range(<Py_ssize_t> count * panels.count):
        for a in range(dim):
            last = 0
            for j in range(PANEL_NODES):
                value = values[(piece * PANEL_NODES + j) * dim + a]
                last += projector[(j + 1) * PANEL_NODES - 1] * value
                sums[2 * (piece % panels.count)] += projector[j * PANEL_NODES] * value * value
            sums[2 * (piece % panels.count) + 1] += last * last


cdef double panel_error(const TenorPanels* panels, const double* sums, int panel) noexcept nogil:
    cdef double end = max(panels.edges[panel + 1], panels.shortest), square = 0
    cdef int earlier
    for earlier in range(panels.count):
        if panels.edges[earlier] < end:
            square += sums[2 * earlier] * (min(panels.edges[earlier + 1], end) - panels.edges[earlier]) / end
    if square == 0:
        return 0
    return SHARE_OF_LAST_TERM * sqrt(sums[2 * panel + 1] / square) * share_of_interval(panels, panel)


cdef double panels_error(const TenorPanels* panels, const double* sums) noexcept nogil:
    cdef double error = 0
    cdef int panel
    for panel in range(panels.count):
        error = max(error, panel_error(panels, sums, panel))
    return error


cdef bint panels_refine(TenorPanels* panels, const double* sums, double tolerance) noexcept nogil:
    cdef TenorPanels finer = panels[0]
    cdef int panel, parts
    finer.count = 0
    for panel in range(panels.count):
        parts = 2 if panel_error(panels, sums, panel) > tolerance else 1
        if finer.count + parts > MAX_PANELS:
            return False
        finer.edges[finer.count + 1] = 0.5 * (panels.edges[panel] + panels.edges[panel + 1])
        finer.count += parts
        finer.edges[finer.count] = panels.edges[panel + 1]
    panels[0] = finer
    return True


cdef int merge_knots(const TenorPanels* panels, double date, const Curve* mean, double* offsets) noexcept nogil:
    """The panels' edges and the knots of `mean`, if any, as offsets from the date. Returns the pieces."""
    cdef double gap = SLIVER * (date + panels.edges[panels.count]), offset
    cdef int pieces = 0, knot = 1, panel
    offsets[0] = 0
    for panel in range(panels.count):
        while mean != NULL and knot < mean.pieces and mean.knots[knot] - date < panels.edges[panel + 1] - gap:
            offset, knot = mean.knots[knot] - date, knot + 1
            if offset > offsets[pieces] + gap:
                pieces += 1
                offsets[pieces] = offset
        if panels.edges[panel + 1] > offsets[pieces] + gap or panel == panels.count - 1:
            pieces += 1
            offsets[pieces] = panels.edges[panel + 1]
    return pieces


cdef int build_curves(Context* ctx, const YieldModel* model, const TenorPanels* panels, const PanelCurves* curves,
                      Curve* out) noexcept nogil:
    cdef const Curve* mean = model.mean if curves.mean_column >= 0 else NULL
    cdef int d = model.kernel.dim, m = model.mean.columns, terms = PANEL_NODES, panel = 0, piece, j, k, a
    cdef double* knots = doubles(ctx, panels.count + model.mean.pieces + 1)
    cdef double* levels = doubles(ctx, <Py_ssize_t> MAX_TERMS * d * m)
    if ctx.status:
        return ctx.status
    if mean != NULL:
        terms = max(terms, mean.terms)
    cdef int pieces = merge_knots(panels, curves.date, mean, knots)
    cdef Py_ssize_t each = <Py_ssize_t> pieces * terms * d, given = <Py_ssize_t> panels.count * PANEL_NODES * d, i
    cdef double* values = doubles(ctx, curves.count * each)
    cdef double* level = doubles(ctx, terms * d)
    cdef double nodes[MAX_TERMS]
    cdef double points[MAX_TERMS]
    cdef double own[PANEL_NODES * PANEL_NODES]
    cdef double projector[MAX_TERMS * MAX_TERMS]
    cdef double basis[MAX_TERMS * PANEL_NODES]
    cdef double interpolant[MAX_TERMS * PANEL_NODES]
    cdef double change[MAX_TERMS * PANEL_NODES]  # from a panel's values to a piece's coefficients
    cdef const double* source
    cdef double* target
    cdef double total
    if ctx.status:
        return ctx.status
    gauss_projector(PANEL_NODES, nodes, own)
    gauss_projector(terms, nodes, projector)
    for piece in range(pieces):
        while panels.edges[panel + 1] < 0.5 * (knots[piece] + knots[piece + 1]):
            panel += 1
        clear(terms * d, level)
        if mean != NULL:
            for j in range(terms):
                points[j] = curves.date + knots[piece] + (knots[piece + 1] - knots[piece]) * nodes[j]
            curve_evaluate(mean, 0, terms, points, levels)
            for j in range(terms):
                for k in range(terms):
                    for a in range(d):
                        level[k * d + a] += projector[j * terms + k] * levels[(j * d + a) * m + curves.mean_column]
        for j in range(terms):
            points[j] = ((knots[piece] - panels.edges[panel] + (knots[piece + 1] - knots[piece]) * nodes[j])
                         / (panels.edges[panel + 1] - panels.edges[panel]))
        legendre_values(PANEL_NODES, terms, points, basis)
        gemm(ctx, False, True, terms, PANEL_NODES, PANEL_NODES, 1, basis, PANEL_NODES, own, PANEL_NODES, 0,
             interpolant, PANEL_NODES)
        gemm(ctx, True, False, terms, PANEL_NODES, terms, 1, projector, terms, interpolant, PANEL_NODES, 0, change,
             PANEL_NODES)
        for i in range(curves.count):
            source = curves.values + i * given + panel * PANEL_NODES * d
            target = values + i * each + piece * terms * d
            for k in range(terms):
                for a in range(d):
                    total = level[k * d + a]
                    for j in range(PANEL_NODES):
                        total += change[k * PANEL_NODES + j] * source[j * d + a]
                    target[k * d + a] = total
    for piece in range(pieces + 1):
        knots[piece] += curves.date
    out[0] = constant_curve(d, 1, values)
    out.kind, out.pieces, out.terms, out.knots, out.batch = LEGENDRE_CURVE, pieces, terms, knots, curves.count
    return ctx.status


cdef int panel_transforms(Context* ctx, const YieldModel* model, const TenorPanels* panels,
                          const PanelCurves* curves, double rtol, double* values, double* errors) noexcept nogil:
    cdef Mark start = mark(ctx), kept = mark_of(&ctx.kept)
    cdef double* ends = doubles(ctx, model.tenor_count)
    cdef Method method
    cdef Cases cases
    cdef Curve curve
    cdef int j
    if ctx.status or build_curves(ctx, model, panels, curves, &curve):
        return ctx.status
    for j in range(model.tenor_count):
        ends[j] = min(curves.date + model.tenors[j], model.kernel.horizon)
    memset(&method, 0, sizeof(Method))
    method.kind, method.rtol = AUTOMATIC, rtol
    cases.count, cases.T, cases.T_step, cases.w, cases.w_step = model.tenor_count, ends, 1, model.Q, 0
    log_transform(ctx, model.kernel, &method, NULL, curves.date, &cases, &curve, values, errors)
    release_to(&ctx.kept, kept)
    release(ctx, start)
    return ctx.status
