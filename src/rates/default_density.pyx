from libc.math cimport cbrt, exp, fabs
from libc.string cimport memcpy

from chebyshev_table cimport Panel, panel_error, panel_slopes, panel_values, table_panel
from context cimport Mark, allocate, doubles, mark, release
from curve cimport Curve
from density_tables cimport tabulate_exponent, tabulate_moments
from forward_moments cimport expected_rates
from linalg cimport axpy, copy, rescale
from quadratic_rate cimport mean_rate_integrals, mean_rates, quadratic_open
from rate_model cimport rate_model_check
from shift cimport Fit, shift_known_integral, shift_known_value
from sorting cimport sort_distinct
from weight cimport weight_root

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
            exponent.sign, exponent.share = -1, 0
            if k > model.shift.fit_count:
                exponent.share = -1  # the hazard's own fits come last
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
    cdef const Panel* panel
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
        panel = table_panel(&exponent.table, x[0])
        panel_values(ctx, &exponent.table, panel, n, x, own)
        add_to_each(exponent, n, exponent.sign, own, out.bonds)
        if exponent.share != 0 and not panel_slopes(ctx, &exponent.table, panel, n, x, own):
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
