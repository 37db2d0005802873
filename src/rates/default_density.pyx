from libc.math cimport INFINITY, cbrt, exp, fabs, sqrt
from libc.string cimport memcpy

from chebyshev_table cimport (
    Panel, panel_error, panel_slopes, panel_values, table_append, table_open, table_panel,
    table_refine,
)
from context cimport Mark, allocate, doubles, interrupted, mark, release
from curve cimport LEGENDRE_CURVE, MAX_TERMS, Curve, curve_basis_at, curve_basis_size
from forward_moments cimport expected_rates, forward_moments, measures_open, moments_width
from linalg cimport axpy, copy, rescale
from quadratic_rate cimport mean_rate_integrals, mean_rates, quadratic_open, random_exponents
from rate_model cimport rate_model_check
from shift cimport Fit, shift_known_integral, shift_known_value
from sorting cimport position_of, sort_distinct
from weight cimport weight_root

cdef enum:
    NODES = 17
    MOST_PANELS = 512  # a convention: several to each year of a century of seasons

# The legs are held to 1e-5. These leave room for the several tables that enter each, twice over.
cdef const double TABLE_TOLERANCE = 1e-6
cdef const double SAMPLE_TOLERANCE = 1e-7
# A convention: in x, between the maturities on one first panel. Its samples' errors are those of the latest.
cdef const double WIDEST_RATIO = 2.5
cdef const double PARALLEL = 1e-14  # derived: the rounding within which one matrix is a multiple of another


cdef void* joined(Context* ctx, size_t size, int count, const void* items, int more,
                  const void* others) noexcept nogil:
    cdef char* result = <char*> allocate(ctx, &ctx.scratch, (count + more) * size)
    if not ctx.status and count > 0:
        memcpy(result, items, count * size)
    if not ctx.status and more > 0:
        memcpy(result + count * size, others, more * size)
    return result


cdef int risky_model(Context* ctx, const RateModel* model, const Hazard* hazard, RateModel* risky) noexcept nogil:
    cdef int size = model.kernel.dim * model.kernel.dim
    cdef const Shift* own = &model.shift
    cdef const Shift* more = &hazard.shift
    cdef double* Q = doubles(ctx, size)
    risky[0] = model[0]
    risky.shift.curve_count += more.curve_count
    risky.shift.fit_count += more.fit_count
    risky.shift.curves = <Curve*> joined(ctx, sizeof(Curve), own.curve_count, own.curves, more.curve_count,
                                         more.curves)
    risky.shift.fits = <Fit*> joined(ctx, sizeof(Fit), own.fit_count, own.fits, more.fit_count, more.fits)
    if not ctx.status:
        copy(size, model.Q, Q)
        axpy(size, 1, hazard.Q, Q)
        risky.Q = Q
    return ctx.status


cdef double place_of(const DefaultDensity* density, double date) noexcept nogil:
    return cbrt((date - density.risky.t) / (density.last - density.risky.t))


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
            if fabs(right - left) > 100 * TABLE_TOLERANCE * (fabs(left) + fabs(right)):
                return True
    return False


cdef double* first_panels(Context* ctx, const DefaultDensity* density, const Curve* curve,
                          int* count) noexcept nogil:
    """Their ends: between the maturities, and at the jumps of `curve` unless that is NULL."""
    cdef double first = place_of(density, density.first), x = 1
    cdef int n = 1, piece
    while x > WIDEST_RATIO * first:
        x, n = x / WIDEST_RATIO, n + 1
    cdef double* ends = doubles(ctx, n + (curve.pieces if curve != NULL else 0))
    count[0] = 0
    if ctx.status:
        return NULL
    for piece in range(n):
        ends[piece], x = min(x, 1.0), x * WIDEST_RATIO
    ends[n - 1] = 1
    if curve != NULL:
        for piece in range(1, curve.pieces):
            if density.risky.t < curve.knots[piece] < density.last and jumps_at(curve, piece):
                ends[n] = place_of(density, curve.knots[piece])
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
    cdef int k
    exponent.base = exponent.base_error = 0
    if density.risky.t > exponent.rate.t:
        random_exponents(ctx, &exponent.rate, SAMPLE_TOLERANCE, 1, &density.risky.t, &exponent.base,
                         &exponent.base_error)
    exponent.stretch_ends = first_panels(ctx, density, curve, &exponent.stretches)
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
    cdef double* ends = first_panels(ctx, density, NULL, &count)
    cdef double low = 0
    if (ctx.status or measures_open(ctx, &density.measures, risky.kernel, risky.Q, risky.t, density.last,
                                    risky.forward)
            or table_open(ctx, &density.moments, NODES, moments_width(risky.forward, &density.probe),
                          sample_moments, density)):
        return ctx.status
    for k in range(count):
        if table_append(ctx, &density.moments, low, ends[k]):
            return ctx.status
        low = ends[k]
    return measure_least_rate(ctx, density) or table_refine(ctx, &density.moments, moment_allowance, MOST_PANELS)


cdef bint is_multiple(int d, const double* part, const double* whole, double* share) noexcept nogil:
    """Whether part = share·whole, for positive semidefinite matrices."""
    cdef double part_trace = 0, whole_trace = 0
    cdef int k
    for k in range(d):
        part_trace, whole_trace = part_trace + part[k * (d + 1)], whole_trace + whole[k * (d + 1)]
    share[0] = part_trace / whole_trace if whole_trace > 0 else 0
    for k in range(d * d):
        if fabs(part[k] - share[0] * whole[k]) > PARALLEL * fabs(part[k]):
            share[0] = 0
            return False
    return True


cdef int density_open(Context* ctx, DefaultDensity* density, const RateModel* model, const Hazard* hazard,
                      double first, double last) noexcept nogil:
    cdef const RateModel* risky = &density.risky
    cdef Exponent* exponent
    cdef const Fit* fit
    cdef int k
    density.hazard, density.first, density.last = hazard, first, last
    density.exponent_count = 1 + model.shift.fit_count + hazard.shift.fit_count
    density.exponents = <Exponent*> allocate(ctx, &ctx.scratch, density.exponent_count * sizeof(Exponent))
    if (ctx.status or weight_root(ctx, model.kernel.dim, hazard.Q, &density.probe)
            or risky_model(ctx, model, hazard, &density.risky) or rate_model_check(ctx, risky, 1, &last)):
        return ctx.status
    for k in range(density.exponent_count):
        exponent = density.exponents + k
        exponent.density = density
        if k == 0:
            exponent.sign = 1
            density.has_moments = not is_multiple(model.kernel.dim, hazard.Q, risky.Q, &exponent.share)
            quadratic_open(ctx, &exponent.rate, risky.kernel, risky.Q, risky.t, risky.forward)
        else:
            fit = risky.shift.fits + k - 1
            exponent.sign, exponent.share = -1, -1 if k > model.shift.fit_count else 0
            quadratic_open(ctx, &exponent.rate, fit.kernel, fit.Q, 0, fit.mean)
        if ctx.status or tabulate_exponent(ctx, exponent):
            return ctx.status
    return tabulate_moments(ctx, density) if density.has_moments else ctx.status


cdef Py_ssize_t list_knots(const DefaultDensity* density, const Curve* curve, double* out) noexcept nogil:
    """How many of the curve's knots are inside. Their places go to `out` unless it is NULL."""
    cdef Py_ssize_t count = 0
    cdef int piece
    for piece in range(1, curve.pieces):
        if density.risky.t < curve.knots[piece] < density.last:
            if out != NULL:
                out[count] = place_of(density, curve.knots[piece])
            count += 1
    return count


cdef Py_ssize_t list_panels(const Table* table, double* out) noexcept nogil:
    cdef int k
    if out != NULL:
        for k in range(table.count):
            out[k] = table.panels[k].low
    return table.count


cdef inline double* past(double* out, Py_ssize_t count) noexcept nogil:
    return out + count if out != NULL else NULL


cdef Py_ssize_t list_breaks(const DefaultDensity* density, double* out) noexcept nogil:
    cdef const Shift* shift = &density.risky.shift
    cdef Py_ssize_t count = 0
    cdef int k
    for k in range(shift.curve_count):
        count += list_knots(density, shift.curves + k, past(out, count))
    for k in range(shift.fit_count):
        count += list_knots(density, shift.fits[k].market, past(out, count))
    for k in range(density.exponent_count):
        count += list_knots(density, density.exponents[k].rate.curve, past(out, count))
        count += list_panels(&density.exponents[k].table, past(out, count))
    if density.has_moments:
        count += list_panels(&density.moments, past(out, count))
    return count


cdef double* density_breaks(Context* ctx, const DefaultDensity* density, Py_ssize_t date_count,
                            const double* dates, Py_ssize_t* count) noexcept nogil:
    cdef Py_ssize_t own = list_breaks(density, NULL), i
    cdef double* breaks = doubles(ctx, own + date_count)
    count[0] = 0
    if ctx.status:
        return NULL
    list_breaks(density, breaks)
    for i in range(date_count):
        breaks[own + i] = place_of(density, dates[i])
    count[0] = sort_distinct(own + date_count, breaks)
    return breaks


cdef void add_to_each(const Exponent* exponent, int n, double factor, const double* own,
                      double* out) noexcept nogil:
    """out (n × scenarios) += factor·own, where a fit has one scenario for them all."""
    cdef Py_ssize_t scenarios = exponent.density.risky.forward.batch, i, s
    if exponent.rate.curve.batch == scenarios:
        axpy(n * scenarios, factor, own, out)
        return
    for i in range(n):
        for s in range(scenarios):
            out[i * scenarios + s] += factor * own[i]


cdef int known_exponents(Context* ctx, const DefaultDensity* density, double start, int n,
                         const double* times, double* out) noexcept nogil:
    cdef Py_ssize_t scenarios = density.risky.forward.batch, i, s
    cdef Mark before = mark(ctx)
    cdef double* own = doubles(ctx, n * scenarios)
    cdef double integral
    cdef int k
    if ctx.status:
        return ctx.status
    for i in range(n):
        integral = shift_known_integral(&density.risky.shift, start, times[i])
        for s in range(scenarios):
            out[i * scenarios + s] = integral
    for k in range(density.exponent_count):
        mean_rate_integrals(&density.exponents[k].rate, start, n, times, own)
        add_to_each(density.exponents + k, n, density.exponents[k].sign, own, out)
    release(ctx, before)
    return ctx.status


cdef int add_moment_hazards(Context* ctx, const DefaultDensity* density, int n, const double* x,
                            const double* dates, DensityPoints out) noexcept nogil:
    cdef const Table* table = &density.moments
    cdef const Panel* panel = table_panel(table, x[0])
    cdef Py_ssize_t scenarios = density.risky.forward.batch, width = table.width, k
    cdef double* moments = doubles(ctx, n * width)
    cdef double* errors = doubles(ctx, width)
    cdef double* rates = doubles(ctx, scenarios)
    cdef int i
    if ctx.status or panel_values(ctx, table, panel, n, x, moments):
        return ctx.status
    for i in range(n):
        for k in range(width):
            moments[i * width + k] /= x[i] * x[i]
            errors[k] = panel_error(panel, k) / (x[i] * x[i])
        expected_rates(ctx, density.risky.forward, &density.probe, dates[i], moments + i * width, errors, rates,
                       out.hazard_errors + i * scenarios)
        axpy(scenarios, 1, rates, out.hazards + i * scenarios)
    return ctx.status


cdef int density_at(Context* ctx, const DefaultDensity* density, double start, const double* known, int n,
                    const double* x, DensityPoints out) noexcept nogil:
    cdef Py_ssize_t scenarios = density.risky.forward.batch, i, s
    cdef Mark before = mark(ctx)
    cdef double* dates = doubles(ctx, n)
    cdef double* own = doubles(ctx, n * scenarios)
    cdef const Exponent* exponent
    cdef double level, stretch
    cdef int k
    if ctx.status:
        return ctx.status
    # The hazard for each unit of time.
    for i in range(n):
        dates[i] = date_at(density, x[i])
        level = shift_known_value(&density.hazard.shift, dates[i])
        for s in range(i * scenarios, (i + 1) * scenarios):
            out.hazards[s], out.hazard_errors[s] = level, 0
    for k in range(density.exponent_count):
        exponent = density.exponents + k
        if exponent.share != 0:
            mean_rates(&exponent.rate, n, dates, own)
            add_to_each(exponent, n, exponent.share, own, out.hazards)
    if density.has_moments and add_moment_hazards(ctx, density, n, x, dates, out):
        return ctx.status
    for i in range(n):
        stretch = 3 * (density.last - density.risky.t) * x[i] * x[i]
        rescale(scenarios, stretch, out.hazards + i * scenarios)
        rescale(scenarios, stretch, out.hazard_errors + i * scenarios)
    # The exponents, whose slopes are already for each unit of x.
    known_exponents(ctx, density, start, n, dates, out.bonds)
    for k in range(density.exponent_count):
        exponent = density.exponents + k
        panel_values(ctx, &exponent.table, table_panel(&exponent.table, x[0]), n, x, own)
        add_to_each(exponent, n, exponent.sign, own, out.bonds)
        if exponent.share != 0 and not panel_slopes(ctx, &exponent.table, table_panel(&exponent.table, x[0]), n, x,
                                                    own):
            add_to_each(exponent, n, exponent.share, own, out.hazards)
    for i in range(n):
        for s in range(scenarios):
            out.bonds[i * scenarios + s] = exp(-known[s] - out.bonds[i * scenarios + s])
    release(ctx, before)
    return ctx.status


cdef void density_errors(const DefaultDensity* density, double x, Py_ssize_t scenario, double* in_bond,
                         double* in_hazard) noexcept nogil:
    cdef const Exponent* exponent
    cdef double error
    cdef int k
    in_bond[0] = in_hazard[0] = 0
    for k in range(density.exponent_count):
        exponent = density.exponents + k
        error = panel_error(table_panel(&exponent.table, x), scenario if k == 0 else 0)
        in_bond[0] += error
        in_hazard[0] += fabs(exponent.share) * error
