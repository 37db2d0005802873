from libc.math cimport INFINITY, fabs, sqrt

from chebyshev_table cimport Panel, Table, panel_values, table_append, table_open, table_panel, table_refine
from context cimport doubles, interrupted
from curve cimport LEGENDRE_CURVE, MAX_TERMS, Curve, curve_basis_at, curve_basis_size
from default_density cimport date_at, place_of
from forward_moments cimport expected_rates, forward_moments, measures_open, moments_width
from kernel cimport Variation
from kernel_variation cimport kernel_variation
from linalg cimport rescale
from quadratic_rate cimport mean_rate_integrals, random_exponents
from rate_model cimport RateModel
from sorting cimport position_of, sort_distinct

cdef enum:
    NODES = 17
    MOST_PANELS = 512  # a convention: several to each year of a century of seasons

# Conventions. The legs are held to 1e-5, and these leave room for the several tables that enter each.
cdef const double TABLE_TOLERANCE = 1e-6
cdef const double SAMPLE_TOLERANCE = 1e-7
# A convention: in x, between the maturities on one first panel. Its samples' errors are those of the latest.
cdef const double WIDEST_RATIO = 2.5
# Derived: the tail of a series of NODES terms is then a few thousandths of the oscillation, which is itself small.
cdef const double RADIANS_TO_A_PANEL = 16
# A convention: a jump in the curve of under this share of it is left for the halving to find.
cdef const double SMALL_JUMP = 1e-4


cdef bint jumps_at(const Curve* curve, int piece) noexcept nogil:
    """Whether any scenario jumps at the start of a piece, by enough to matter to a table."""
    cdef Py_ssize_t size = <Py_ssize_t> curve.rows * curve.columns, s, k
    cdef double before[MAX_TERMS]
    cdef double after[MAX_TERMS]
    cdef const double* values
    cdef double left, right
    cdef int j
    if curve.kind != LEGENDRE_CURVE:
        return False
    cdef Py_ssize_t first = curve_basis_at(curve, piece - 1, curve.knots[piece], before)
    curve_basis_at(curve, piece, curve.knots[piece], after)
    for s in range(curve.batch):
        values = curve.values + (s * curve_basis_size(curve) + first) * size
        for k in range(size):
            left = right = 0
            for j in range(curve.terms):
                left += before[j] * values[j * size + k]
                right += after[j] * values[(curve.terms + j) * size + k]
            if fabs(right - left) > SMALL_JUMP * (fabs(left) + fabs(right)):
                return True
    return False


cdef int oscillation_panels(const DefaultDensity* density, const Variation* variation) noexcept nogil:
    """Panels of equal length that the oscillation needs, for as long as it rings."""
    cdef double span = min(density.last - density.risky.t, variation.ringing)
    return <int> min(variation.frequency * span / RADIANS_TO_A_PANEL, MOST_PANELS / 2.0)


cdef double* first_panels(Context* ctx, const DefaultDensity* density, const Variation* variation,
                          const Curve* curve, int* count) noexcept nogil:
    """Their ends: between the maturities, along the oscillation, and at the jumps of `curve` unless it is NULL."""
    cdef double t = density.risky.t, first = place_of(density, density.first), x = 1
    cdef int more = oscillation_panels(density, variation), n = 1, i
    while x > WIDEST_RATIO * first:
        x, n = x / WIDEST_RATIO, n + 1
    cdef double* ends = doubles(ctx, n + more + (curve.pieces if curve != NULL else 0))
    count[0] = 0
    if ctx.status:
        return NULL
    ends[0] = 1
    for i in range(1, n):
        ends[i] = ends[i - 1] / WIDEST_RATIO
    for i in range(more):
        ends[n] = place_of(density, t + min(density.last - t, variation.ringing) * (i + 1) / (more + 1))
        n += 1
    if curve != NULL:
        for i in range(1, curve.pieces):
            if t < curve.knots[i] < density.last and jumps_at(curve, i):
                ends[n] = place_of(density, curve.knots[i])
                n += 1
    count[0] = sort_distinct(n, ends)
    return ends


cdef int sample_exponent(Context* ctx, void* job, int n, const double* x, double* values,
                         double* errors) noexcept nogil:
    cdef Exponent* exponent = <Exponent*> job
    cdef double dates[NODES]
    cdef Py_ssize_t i
    for i in range(NODES):
        dates[i] = date_at(exponent.density, x[i])
    if random_exponents(ctx, &exponent.rate, SAMPLE_TOLERANCE, n, dates, values, errors):
        return ctx.status
    for i in range(n * exponent.rate.curve.batch):
        values[i] -= exponent.base
        errors[i] += exponent.base_error
    return ctx.status


cdef double exponent_allowance(const Table* table, const Panel* panel, int scenario) noexcept nogil:
    """An error in discounting counts as it is, and one in λ against the integral of λ."""
    cdef const Exponent* exponent = <const Exponent*> table.job
    cdef Py_ssize_t stretch = position_of(exponent.stretches, exponent.stretch_ends, panel.high)
    if exponent.share == 0:
        return TABLE_TOLERANCE
    return TABLE_TOLERANCE * min(exponent.levels[stretch * table.width + scenario], 1.0)


cdef int measure_levels(Context* ctx, Exponent* exponent) noexcept nogil:
    cdef const DefaultDensity* density = exponent.density
    cdef const Table* table = &exponent.table
    cdef double* known = doubles(ctx, table.width)
    cdef double* level
    cdef double x, date
    cdef int k, s
    exponent.levels = doubles(ctx, <Py_ssize_t> exponent.stretches * table.width)
    for k in range(exponent.stretches):
        if ctx.status:
            return ctx.status
        x, level = max(table.panels[k].low, place_of(density, density.first)), exponent.levels + k * table.width
        date = date_at(density, x)
        panel_values(ctx, table, table_panel(table, x), 1, &x, level)
        mean_rate_integrals(&exponent.rate, density.risky.t, 1, &date, known)
        for s in range(table.width):
            level[s] = fabs(level[s] + known[s])
    return ctx.status


cdef int tabulate_exponent(Context* ctx, Exponent* exponent) noexcept nogil:
    cdef const DefaultDensity* density = exponent.density
    cdef const Curve* curve = exponent.rate.curve
    cdef double low = 0
    cdef Variation variation
    cdef int k
    exponent.rate.projection.latest = density.last
    exponent.base = exponent.base_error = 0
    if density.risky.t > exponent.rate.t:
        random_exponents(ctx, &exponent.rate, SAMPLE_TOLERANCE, 1, &density.risky.t, &exponent.base,
                         &exponent.base_error)
    if ctx.status or kernel_variation(ctx, exponent.rate.kernel, exponent.rate.t, density.last, &variation):
        return ctx.status
    exponent.stretch_ends = first_panels(ctx, density, &variation, curve, &exponent.stretches)
    table_open(ctx, &exponent.table, NODES, curve.batch, sample_exponent, exponent)
    for k in range(exponent.stretches):
        if interrupted(ctx) or table_append(ctx, &exponent.table, low, exponent.stretch_ends[k]):
            return ctx.status
        low = exponent.stretch_ends[k]
    return (ctx.status or measure_levels(ctx, exponent)
            or table_refine(ctx, &exponent.table, exponent_allowance, exponent.stretches + MOST_PANELS))


cdef int sample_moments(Context* ctx, void* job, int n, const double* x, double* values,
                        double* errors) noexcept nogil:
    cdef DefaultDensity* density = <DefaultDensity*> job
    cdef Py_ssize_t width = density.moments.width
    cdef double dates[NODES]
    cdef int j
    for j in range(NODES):
        dates[j] = date_at(density, x[j])
    if forward_moments(ctx, &density.measures, &density.probe, TABLE_TOLERANCE, n, dates, values, errors):
        return ctx.status
    for j in range(n):
        rescale(width, x[j] * x[j], values + j * width)
        rescale(width, x[j] * x[j], errors + j * width)
    return ctx.status


cdef double moment_allowance(const Table* table, const Panel* panel, int entry) noexcept nogil:
    cdef const DefaultDensity* density = <const DefaultDensity*> table.job
    cdef double x = max(panel.low, place_of(density, density.first)), rate = density.least_rate
    cdef int m = density.risky.forward.columns
    cdef double allowed = TABLE_TOLERANCE * x * x
    if entry == 0:
        return allowed * rate / m
    return 0.5 * allowed * sqrt(rate / (density.probe.rank * m))


cdef int measure_least_rate(Context* ctx, DefaultDensity* density) noexcept nogil:
    """Among the scenarios, at the first maturity. It only sizes the table."""
    cdef const Curve* curve = density.risky.forward
    cdef double x = place_of(density, density.first)
    cdef double* moments = doubles(ctx, density.moments.width)
    cdef double* rates = doubles(ctx, 2 * curve.batch)
    cdef Py_ssize_t s
    if ctx.status:
        return ctx.status
    panel_values(ctx, &density.moments, table_panel(&density.moments, x), 1, &x, moments)
    rescale(density.moments.width, 1 / (x * x), moments)
    expected_rates(ctx, curve, &density.probe, density.first, moments, moments, rates, rates + curve.batch)
    density.least_rate = INFINITY
    for s in range(curve.batch):
        density.least_rate = min(density.least_rate, fabs(rates[s]))
    return ctx.status


cdef int tabulate_moments(Context* ctx, DefaultDensity* density) noexcept nogil:
    cdef const RateModel* risky = &density.risky
    cdef int count, k
    cdef double low = 0
    if measures_open(ctx, &density.measures, risky.kernel, risky.Q, risky.t, density.last, risky.forward):
        return ctx.status
    cdef double* ends = first_panels(ctx, density, &density.measures.resolvent.variation, NULL, &count)
    if table_open(ctx, &density.moments, NODES, moments_width(risky.forward, &density.probe), sample_moments,
                  density):
        return ctx.status
    for k in range(count):
        if table_append(ctx, &density.moments, low, ends[k]):
            return ctx.status
        low = ends[k]
    return measure_least_rate(ctx, density) or table_refine(ctx, &density.moments, moment_allowance, MOST_PANELS)
