from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, pow, sqrt

from chebyshev_table cimport Panel, panel_bound, panel_error, table_append, table_open, table_refine
from context cimport doubles, zeros
from kernel_projection cimport kernel_moments
from linalg cimport rescale
from resolvent cimport resolving_size
from section_samples cimport sample_section, weigh_samples
from sorting cimport sort_distinct

cdef enum:
    NODES = 17
    MOST_PANELS = 1024      # a convention: 64 halvings at each of 16 jumps
    MOST_GRADED = 64        # knots on the way to one singularity
    DEGREES_TO_A_PANEL = 3  # of the oscillation: the series then falls to about 1e-10
    SHARING_PANELS = 16     # about how many narrow panels share the tolerance

# A convention: on a wider panel the nodes next to the near end would no longer see the singularity.
cdef const double WIDEST_RATIO = 32
# Derived: exp(−x) underflows past this.
cdef const double LAST_EXPONENT = 746

# Where the first panels of a table end.
cdef struct Knots:
    int count
    double span, tolerance
    double layer  # the share of the span within which a singularity may have all its mass
    double* offsets


cdef int knots_open(Context* ctx, Knots* knots, const Section* section, int extra) noexcept nogil:
    """The ends, and enough between them for the kernel's oscillation. There is room for `extra` more."""
    cdef const Resolvent* resolvent = section.resolvent
    cdef int panels = min(1 + resolving_size(resolvent) // DEGREES_TO_A_PANEL, MOST_PANELS // 2), i
    knots.count, knots.span = panels + 1, resolvent.T - resolvent.t
    knots.tolerance, knots.layer = section.tolerance, 1
    knots.offsets = doubles(ctx, knots.count + extra)
    if ctx.status:
        return ctx.status
    for i in range(panels):
        knots.offsets[i] = knots.span * i / panels
    knots.offsets[panels] = knots.span
    return ctx.status


cdef void add_knot(Knots* knots, double offset) noexcept nogil:
    if 0 < offset < knots.span:
        knots.offsets[knots.count] = offset
        knots.count += 1


cdef double add_grading(Knots* knots, double point, double reach, double power) noexcept nogil:
    """Knots from point + reach towards a singularity whose mass within x is x^power. Returns the last distance.

    On distances from x to ratio·x a Chebyshev series falls by (√ratio + 1)/(√ratio − 1) with each term. Each ratio
    is the largest that leaves the panel's share of the mass within the tolerance.
    """
    cdef double distance = 1, excess, fall, ratio
    for _ in range(MOST_GRADED):
        if pow(distance / knots.layer, power) * SHARING_PANELS <= knots.tolerance:
            break
        excess, ratio = pow(distance, power) * SHARING_PANELS / knots.tolerance, WIDEST_RATIO
        if excess > 1:
            fall = pow(excess, 1.0 / NODES)
            ratio = min(((fall + 1) / (fall - 1)) ** 2, WIDEST_RATIO)
        distance /= ratio
        add_knot(knots, point + reach * distance)
    return fabs(reach) * distance


cdef double panel_mass(const Section* section, const Panel* panel, int column) noexcept nogil:
    """About ∫|f|, from the two leading coefficients and the bound, so that neither a sign nor a peak misleads."""
    cdef const Table* table = &section.table
    cdef double size = 0, leading
    cdef int entry, a
    for a in range(section.resolvent.weight.rank):
        entry = a * section.columns + column
        leading = fabs(panel.coefficients[entry])
        size = max(size, leading, 0.25 * panel_bound(table, panel, entry))
    return size * (panel.high - panel.low)


cdef double fine_mass(const Section* section, int column, double width) noexcept nogil:
    cdef const Panel* panel
    cdef double total = 0
    cdef int i
    if section.series != NULL:
        return section.masses[column]
    for i in range(section.table.count):
        panel = section.table.panels + i
        if panel.high - panel.low < width:
            total += panel_mass(section, panel, column)
    return total


cdef void add_up_panels(Section* section) noexcept nogil:
    cdef const Panel* panel
    cdef int i, c, a
    for c in range(section.columns):
        section.masses[c] = section.errors[c] = 0
        for i in range(section.table.count):
            panel = section.table.panels + i
            section.masses[c] += panel_mass(section, panel, c)
            for a in range(section.resolvent.weight.rank):
                section.errors[c] += (panel.high - panel.low) * panel_error(panel, a * section.columns + c)


cdef double section_allowance(const Table* table, const Panel* panel, int entry) noexcept nogil:
    """Half the tolerance is spread evenly over the interval, and half is shared by the narrow panels."""
    cdef const Section* section = <const Section*> table.job
    cdef double span = section.resolvent.T - section.resolvent.t, width = panel.high - panel.low
    cdef double allowed = section.tolerance * section.masses[entry % section.columns]
    return 0.5 * allowed * (1 / span + 1 / (SHARING_PANELS * width))


cdef int tabulate(Context* ctx, Section* section, Knots* knots) noexcept nogil:
    cdef int count = sort_distinct(knots.count, knots.offsets), before = 0, i
    section.masses, section.errors = doubles(ctx, section.columns), doubles(ctx, section.columns)
    table_open(ctx, &section.table, NODES, section.resolvent.weight.rank * section.columns, sample_section,
               section)
    for i in range(count - 1):
        if ctx.status or table_append(ctx, &section.table, knots.offsets[i], knots.offsets[i + 1]):
            return ctx.status
    # A layer that was not resolved inflated the mass, and with it the allowance.
    while section.table.count > before and not ctx.status:
        before = section.table.count
        add_up_panels(section)
        table_refine(ctx, &section.table, section_allowance, MOST_PANELS)
    return ctx.status


cdef void section_open(Section* section, SectionKind kind, const Resolvent* resolvent,
                       double tolerance) noexcept nogil:
    section.kind, section.resolvent, section.columns = kind, resolvent, resolvent.kernel.dim
    section.tolerance = max(tolerance, 16 * DBL_EPSILON)
    section.point, section.probe, section.source, section.least_lag = 0, NULL, NULL, 0
    section.series = NULL


cdef int covariance_section(Context* ctx, Section* section, const Resolvent* resolvent, double s,
                            const Weight* probe, double tolerance) noexcept nogil:
    cdef const Kernel* kernel = resolvent.kernel
    cdef double offset = s - resolvent.t, alpha = kernel.order[0], lag
    cdef Knots knots
    cdef int i
    section_open(section, COVARIANCE_SECTION, resolvent, tolerance)
    section.point, section.probe = s, probe
    if probe != NULL:
        section.columns = probe.rank
    if knots_open(ctx, &knots, section, 2 + 3 * (MOST_GRADED + resolvent.variation.breaks)):
        return ctx.status
    add_knot(&knots, offset)
    if not is_smooth_on_diagonal(kernel):
        add_knot(&knots, 0.5 * offset)
        add_grading(&knots, 0, 0.5 * offset, 1 + alpha)
        add_grading(&knots, offset, -0.5 * offset, 2 * alpha)
        add_grading(&knots, offset, knots.span - offset, 2 * alpha)
    for i in range(resolvent.variation.breaks):
        lag = resolvent.variation.lags[i]
        add_knot(&knots, lag)
        add_knot(&knots, offset - lag)
        add_knot(&knots, offset + lag)
    return tabulate(ctx, section, &knots)


cdef int kernel_section(Context* ctx, Section* section, const Resolvent* resolvent,
                        double tolerance) noexcept nogil:
    cdef const Kernel* kernel = resolvent.kernel
    cdef Knots knots
    cdef int i
    section_open(section, KERNEL_SECTION, resolvent, tolerance)
    if knots_open(ctx, &knots, section, MOST_GRADED + resolvent.variation.breaks):
        return ctx.status
    knots.layer = 1 / (1 + knots.span * resolvent.variation.fastest)
    if is_smooth_on_diagonal(kernel):
        section.least_lag = DBL_EPSILON * knots.layer * knots.span
    else:
        section.least_lag = add_grading(&knots, 0, knots.span, kernel.order[0])
    for i in range(resolvent.variation.breaks):
        add_knot(&knots, resolvent.variation.lags[i])
    return tabulate(ctx, section, &knots)


cdef int kernel_series(Context* ctx, Section* section, const Resolvent* resolvent) noexcept nogil:
    cdef int d = resolvent.kernel.dim, rank = resolvent.weight.rank, a, c
    cdef double span = resolvent.T - resolvent.t, variance = 0, defect
    section_open(section, KERNEL_SECTION, resolvent, 0)
    section.series = doubles(ctx, SERIES_TERMS * rank * d)
    section.masses, section.errors = zeros(ctx, d), zeros(ctx, d)
    cdef double* moments = doubles(ctx, SERIES_TERMS * d * d)
    cdef double* trace = doubles(ctx, d * d)
    cdef double* moment_errors = doubles(ctx, SERIES_TERMS)
    cdef double* errors = doubles(ctx, SERIES_TERMS * rank * d)
    if ctx.status or kernel_moments(ctx, resolvent.kernel, &resolvent.variation, span, SERIES_TERMS, moments,
                                    trace, &defect):
        return ctx.status
    for a in range(d):
        variance += trace[a * (d + 1)]
    for a in range(SERIES_TERMS):
        moment_errors[a] = defect / sqrt(variance) if variance > 0 else 0
    weigh_samples(section, SERIES_TERMS, moments, moment_errors, section.series, errors)
    for a in range(rank):
        for c in range(d):
            section.masses[c] = max(section.masses[c], fabs(section.series[a * d + c]))
            section.errors[c] += errors[a * d + c]
    rescale(SERIES_TERMS * rank * d, 1 / sqrt(span), section.series)
    return ctx.status


cdef int exponential_section(Context* ctx, Section* section, const Resolvent* resolvent, double rate,
                             double tolerance) noexcept nogil:
    cdef double exponent = 2
    cdef Knots knots
    section_open(section, EXPONENTIAL_SECTION, resolvent, tolerance)
    section.point = rate
    if knots_open(ctx, &knots, section, MOST_GRADED):
        return ctx.status
    while rate > 0 and exponent < 2 * LAST_EXPONENT:
        add_knot(&knots, exponent / rate)
        exponent *= 2
    return tabulate(ctx, section, &knots)


cdef int smoothed_section(Context* ctx, Section* section, const Section* source) noexcept nogil:
    cdef const Resolvent* resolvent = source.resolvent
    cdef Knots knots
    section_open(section, SMOOTHED_SECTION, resolvent, source.tolerance)
    section.source, section.columns = source, source.columns
    if knots_open(ctx, &knots, section, MOST_GRADED):
        return ctx.status
    # Where the source is concentrated at t, this is about a multiple of K(·, t).
    add_grading(&knots, 0, knots.span, resolvent.kernel.order[0])
    return tabulate(ctx, section, &knots)
