# K is followed along lines, each from an end where it may be singular. At a distance x from that end it is fitted
# by Chebyshev series in log x, on panels that grow geometrically up to a largest width. That width is halved until
# every series has converged and agrees with daily samples. A smooth function costs one call.
from libc.math cimport M_PI, ceil, cos, exp, fabs, log, sqrt

from context cimport (
    NUMERICAL, OK, Mark, doubles, fail, forget_failure, interrupted, mark, mark_of, release, release_to,
)
from curve cimport Curve
from kernel cimport evaluate
from kernel_variation cimport MAX_BREAKS, add_breaks, add_ringing, oscillation_degree
from linalg cimport copy, dot, gemm
from resolver cimport Span, resolve_function
from time_function cimport TimeFunction

cdef extern from *:
    """
    VW_CLONES static double squared_distance(int, const double *, Py_ssize_t, const double *, const double *);
    """

cdef enum:
    NODES = 33              # on a panel, with its two ends
    GEOMETRIC_PANELS = 12   # so a line starts 6e-8 of its length from its end
    MOST_EVEN_PANELS = 128
    MOST_PANELS = MOST_EVEN_PANELS + GEOMETRIC_PANELS + 2
    # Derived: exp(−x) takes this many terms on a panel of the full ratio, and graded rules are made for that.
    GRADED_TERMS = 22
    MOST_DEGREE = 2048      # past this degree for a whole rule, a rule for each panel costs less
    SAMPLES_PER_YEAR = 384
    MOST_SAMPLES = 32768
    MOST_VALUES = 1 << 19   # that the search for breaks may take
    TILE_VALUES = 1 << 16
    TILE = 64

cdef const double PANEL_RATIO = 4.0
cdef const double RESOLVED = 1e-11    # a misfit relative to K in L²: a thousandth of the default tolerance
cdef const double HARMLESS = 2e-10    # one that is reported rather than searched: it is under every tolerance
cdef const double END_MARGIN = 1e-9   # a line stops this share short, so that a jump at its very end is not seen
cdef const double SAMPLE_OFFSET = 0.382

# The points s = start + x·start_slope, lag = lag + x·lag_slope, for x up to `length`.
cdef struct Line:
    const Kernel* kernel
    double start, start_slope, lag, lag_slope, length
    Py_ssize_t calls  # values taken so far

cdef struct Fit:
    int panels
    double edges[MOST_PANELS + 1]
    int terms[MOST_PANELS]
    double fine[MOST_PANELS]  # the L² size of the terms that a graded rule would not resolve
    double misfit      # in L²
    int resolved       # the number of panels before the first that is not
    double norm        # K's, in L², on the line where that is largest so far
    Py_ssize_t samples
    double* sample_values
    double* transform  # NODES × NODES, from values to coefficients
    double points[NODES]


cdef int line_values(Context* ctx, void* job, Py_ssize_t n, const double* x, double* out) noexcept nogil:
    """A matrix is read through weights with no rational relation, so that no entry's feature cancels."""
    cdef Line* line = <Line*> job
    cdef Py_ssize_t size = line.kernel.dim * line.kernel.dim, tile = min(max(TILE_VALUES // size, 1), n)
    cdef Mark start = mark(ctx)
    cdef double* s = doubles(ctx, tile)
    cdef double* lag = doubles(ctx, tile)
    cdef double* values = doubles(ctx, tile * size)
    cdef double* weights = doubles(ctx, size)
    cdef Py_ssize_t first, count, i
    line.calls += n
    if line.calls > MOST_VALUES:
        fail(ctx, NUMERICAL, "the kernel has too many features")
    if ctx.status:
        return ctx.status
    for i in range(size):
        weights[i] = 1 + 0.5 * cos(<double> i * i)
    for first from 0 <= first < n by tile:
        count = min(tile, n - first)
        for i in range(count):
            s[i], lag[i] = line.start + x[first + i] * line.start_slope, line.lag + x[first + i] * line.lag_slope
        if evaluate(ctx, line.kernel, count, s, lag, values):
            return ctx.status
        gemm(ctx, False, False, count, 1, size, 1, values, size, weights, 1, 0, out + first, 1)
    release(ctx, start)
    return ctx.status


cdef int open_fit(Context* ctx, Fit* fit) noexcept nogil:
    cdef double cosines[2 * (NODES - 1)]
    cdef int last = NODES - 1, j, k
    fit.transform, fit.norm = doubles(ctx, NODES * NODES), 0
    if ctx.status:
        return ctx.status
    for j in range(NODES):
        cosines[j] = cosines[(2 * last - j) % (2 * last)] = fit.points[j] = cos(M_PI * j / last)
    for j in range(NODES):
        for k in range(NODES):
            fit.transform[j * NODES + k] = (cosines[j * k % (2 * last)] / last * (1 if j % last else 0.5)
                                            * (2 if k % last else 1))
    return ctx.status


cdef void lay_panels(Fit* fit, double length, int even) noexcept nogil:
    """`even` panels of one width, of which the first gives way to geometric ones."""
    cdef int i
    fit.panels = GEOMETRIC_PANELS + even - 1
    for i in range(even):
        fit.edges[GEOMETRIC_PANELS + i] = length * (i + 1) / even
    for i in range(GEOMETRIC_PANELS - 1, -1, -1):
        fit.edges[i] = fit.edges[i + 1] / PANEL_RATIO


cdef inline double sample_place(const Fit* fit, Py_ssize_t i) noexcept nogil:
    return (i + SAMPLE_OFFSET) * fit.edges[fit.panels] / fit.samples


cdef double squared_distance "squared_distance"(int terms, const double* series, Py_ssize_t n, const double* y,
                                                const double* values) noexcept nogil:
    """Σ (series(y_i) − values_i)², by Clenshaw's recurrence, for at most TILE points."""
    cdef double current[TILE]
    cdef double previous[TILE]
    cdef double following, total = 0
    cdef Py_ssize_t i
    cdef int k
    for i in range(n):
        current[i] = previous[i] = 0
    for k in range(terms - 1, 0, -1):
        for i in range(n):
            following = series[k] + 2 * y[i] * current[i] - previous[i]
            previous[i], current[i] = current[i], following
    for i in range(n):
        following = series[0] + y[i] * current[i] - previous[i] - values[i]
        total += following * following
    return total


cdef double sample_misfit(const Fit* fit, int panel, const double* series) noexcept nogil:
    """The squared L² distance between a panel's series and the daily samples on it."""
    cdef double low = fit.edges[panel], high = fit.edges[panel + 1], step = fit.edges[fit.panels] / fit.samples
    cdef double middle = sqrt(low * high), stretch = 2 / log(high / low), total = 0
    cdef Py_ssize_t begin = <Py_ssize_t> ceil(low / step - SAMPLE_OFFSET), first, count, i
    cdef Py_ssize_t end = min(<Py_ssize_t> ceil(high / step - SAMPLE_OFFSET), fit.samples)
    cdef double y[TILE]
    for first from begin <= first < end by TILE:
        count = min(end - first, <Py_ssize_t> TILE)
        for i in range(count):
            y[i] = stretch * log(sample_place(fit, first + i) / middle)
        total += squared_distance(NODES, series, count, y, fit.sample_values + first)
    return step * total


cdef void judge_panels(Fit* fit, const double* values, const double* series) noexcept nogil:
    cdef double square = 0, width, allowed, missed
    cdef const double* own
    cdef int i, terms, graded
    for i in range(fit.panels):
        square += (fit.edges[i + 1] - fit.edges[i]) * dot(NODES, values + i * NODES, values + i * NODES) / NODES
    width = fit.edges[fit.panels] / fit.samples
    square = max(square, width * dot(fit.samples, fit.sample_values, fit.sample_values))
    fit.norm = max(fit.norm, sqrt(square))
    fit.misfit, fit.resolved = 0, fit.panels
    for i in range(fit.panels - 1, -1, -1):
        own, width = series + i * NODES, fit.edges[i + 1] - fit.edges[i]
        allowed, terms = 0.1 * RESOLVED * fit.norm / sqrt(width), NODES
        while terms and fabs(own[terms - 1]) <= allowed:
            terms -= 1
        fit.terms[i], missed = terms, width * dot(3, own + NODES - 3, own + NODES - 3)
        graded = <int> (GRADED_TERMS * log(fit.edges[i + 1] / fit.edges[i]) / log(PANEL_RATIO) + END_MARGIN)
        fit.fine[i] = sqrt(width * dot(terms - graded, own + graded, own + graded)) if terms > graded else 0
        if terms < NODES - 1:
            missed += sample_misfit(fit, i, own)
        if missed > (RESOLVED * fit.norm) ** 2 / fit.panels:
            fit.resolved = i
        fit.misfit += missed
    fit.misfit = sqrt(fit.misfit)


cdef int fit_panels(Context* ctx, Line* line, Fit* fit, bint with_samples) noexcept nogil:
    cdef Py_ssize_t nodes = fit.panels * NODES, n = nodes + fit.samples if with_samples else nodes, i
    cdef Mark start = mark(ctx)
    cdef double* x = doubles(ctx, n)
    cdef double* values = doubles(ctx, n)
    cdef double* series = doubles(ctx, nodes)
    cdef double factors[NODES]
    cdef double ratio, known = 0
    cdef int j
    if ctx.status:
        return ctx.status
    for i in range(fit.panels):
        ratio = fit.edges[i + 1] / fit.edges[i]
        if ratio != known:
            known = ratio
            for j in range(NODES):
                factors[j] = exp(0.5 * (1 + fit.points[j]) * log(ratio))
        for j in range(NODES):
            x[i * NODES + j] = fit.edges[i] * factors[j]
    for i in range(n - nodes):
        x[nodes + i] = sample_place(fit, i)
    if line_values(ctx, line, n, x, values):
        return ctx.status
    copy(n - nodes, values + nodes, fit.sample_values)
    gemm(ctx, False, False, fit.panels, NODES, NODES, 1, values, NODES, fit.transform, NODES, 0, series, NODES)
    judge_panels(fit, values, series)
    release(ctx, start)
    return ctx.status


cdef int add_panel_needs(Context* ctx, const Line* line, const Fit* fit, int panels,
                         Variation* variation) noexcept nogil:
    """Those of the first panels that a graded rule would not resolve become a frequency, or else breaks."""
    cdef Variation all_panels = variation[0], trial
    cdef double left_out = 0, frequency
    cdef bint negligible
    cdef int i
    for i in range(panels - 1, -1, -1):  # the wide ones first, whose needs may cover those of the rest
        if fit.fine[i] == 0:
            continue
        frequency, trial = fit.terms[i] / (fit.edges[i + 1] - fit.edges[i]), all_panels
        if frequency * sqrt(fit.edges[i + 1] * trial.span) <= oscillation_degree(&all_panels, trial.span):
            continue
        add_ringing(&trial, frequency, fit.edges[i + 1])
        # Rounding in a function shows next to an end, where it would pass for an enormous frequency.
        negligible = i < GEOMETRIC_PANELS and fit.fine[i] <= HARMLESS * fit.norm
        if negligible or (not line.kernel.convolution and oscillation_degree(&trial, trial.span) > MOST_DEGREE):
            left_out += (fit.fine[i] / fit.norm) ** 2
        else:
            all_panels = trial
    if line.kernel.convolution and oscillation_degree(&all_panels, all_panels.span) > MOST_DEGREE:
        return add_breaks(ctx, variation, panels + 1, fit.edges)
    variation[0] = all_panels
    variation.relative_error += sqrt(left_out)
    return ctx.status


cdef int search_breaks(Context* ctx, Line* line, const Fit* fit, double misfit,
                       Variation* variation) noexcept nogil:
    """Hand the rest of a convolution to the resolver, whose knots lie on its jumps and kinks.

    If that finds too many, `misfit` becomes the error.
    """
    cdef Mark kept = mark_of(&ctx.kept)
    cdef TimeFunction function = TimeFunction(1, 1, line_values, line)
    cdef double low = fit.edges[fit.resolved], high = fit.edges[fit.panels], missed = 0
    cdef Curve curve
    resolve_function(ctx, &function, Span(low, high, high - low), &curve, &missed)
    if ctx.status == NUMERICAL and line.calls > MOST_VALUES:
        forget_failure(ctx)
        variation.relative_error += misfit
    elif ctx.status == OK and curve.pieces > MAX_BREAKS:
        variation.relative_error += misfit
    elif ctx.status == OK:
        add_panel_needs(ctx, line, fit, fit.resolved, variation)
        add_breaks(ctx, variation, curve.pieces - 1, curve.knots + 1)
        variation.relative_error += missed
    release_to(&ctx.kept, kept)
    return ctx.status


cdef int probe_line(Context* ctx, Line line, Fit* fit, Variation* variation) noexcept nogil:
    cdef Fit coarsest
    cdef int even = 1
    fit.samples = <Py_ssize_t> min(ceil(SAMPLES_PER_YEAR * line.length), <double> MOST_SAMPLES)
    fit.sample_values = doubles(ctx, fit.samples)
    while even <= MOST_EVEN_PANELS:
        lay_panels(fit, line.length * (1 - END_MARGIN), even)
        if interrupted(ctx) or fit_panels(ctx, &line, fit, even == 1):
            return ctx.status
        if not fit.misfit > RESOLVED * fit.norm:
            return add_panel_needs(ctx, &line, fit, fit.panels, variation)
        if even == 1:
            coarsest = fit[0]
        even *= 2
    if line.kernel.convolution and fit.misfit > HARMLESS * fit.norm:
        return search_breaks(ctx, &line, &coarsest, fit.misfit / fit.norm, variation)
    variation.relative_error += fit.misfit / fit.norm
    return ctx.status


cdef int probe_kernel(Context* ctx, const Kernel* kernel, double t, double T, Variation* variation) noexcept nogil:
    cdef double span = T - t, early = t + 1e-3 * span, late = T - END_MARGIN * span
    cdef Fit fit
    if span < 1e-100 or open_fit(ctx, &fit):  # shorter ones are the floor's
        return ctx.status
    if kernel.convolution:
        return probe_line(ctx, Line(kernel, t, 0, 0, 1, span, 0), &fit, variation)
    # K(·, early) and K(late, ·), each from both of its ends to its middle.
    probe_line(ctx, Line(kernel, early, 0, 0, 1, 0.5 * span, 0), &fit, variation)
    probe_line(ctx, Line(kernel, early, 0, late - early, -1, 0.5 * span, 0), &fit, variation)
    probe_line(ctx, Line(kernel, late, -1, 0, 1, 0.5 * span, 0), &fit, variation)
    return probe_line(ctx, Line(kernel, t, 1, late - t, -1, 0.5 * span, 0), &fit, variation)
