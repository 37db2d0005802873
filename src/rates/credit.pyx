from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, exp, fabs, isnan

from context cimport INVALID, NUMERICAL, Mark, allowed_error, doubles, fail, fail_with, mark, release
from curve cimport constant_curve, curve_make_steps
from default_density cimport DefaultDensity, density_open, risky_model
from default_legs cimport (
    DEFAULT_LEG_TOLERANCE, LegDates, Legs, legs_at, legs_extend, legs_open, protection_error,
)
from hazard_cells cimport HazardCells, hazard_cells
from linalg cimport clear, copy
from rate_model cimport log_bonds, rate_model_check
from schedule cimport check_payments_in_all, payment_count, payment_date
from shift cimport Shift
from sorting cimport position_of, sort_distinct

cdef enum:
    MOST_STEPS = 60  # a convention: of the secant method, which takes about six
    CHECKED_CELLS = 32  # a convention: between two maturities, on which a fit's hazard is looked at

cdef const double LARGEST_HAZARD = 1e3  # a convention: default within hours
cdef const double FIRST_STEP = 1e-3     # a convention: in the hazard, for the first secant
# Derived: the quadrature may jump by this much of the legs as the level moves.
cdef const double SOLVED = 1e-7

# One swap's legs, for one scenario.
cdef struct SwapLegs:
    double protection, protection_error  # for each unit of loss
    double premium, premium_error        # for each unit of spread


cdef int check_recovery(Context* ctx, double recovery) noexcept nogil:
    if not 0 <= recovery <= 1:
        fail_with(ctx, INVALID, "recovery must be in [0, 1], and not in percent; got %g", recovery, 0, 0)
    return ctx.status


cdef int add_recoveries(Context* ctx, const RateModel* model, const Hazard* hazard, double recovery,
                        Py_ssize_t count, const double* T, Estimates out) noexcept nogil:
    cdef Py_ssize_t scenarios = model.forward.batch, distinct, i, s
    cdef double* dates = doubles(ctx, count + 1)
    cdef DefaultDensity density
    cdef LegDates schedule
    cdef const Legs* legs
    if ctx.status:
        return ctx.status
    dates[count] = model.t
    copy(count, T, dates)
    distinct = sort_distinct(count + 1, dates)
    if (distinct == 1 or density_open(ctx, &density, model, hazard, dates[1], dates[distinct - 1])
            or legs_open(ctx, &schedule, &density, distinct, dates)
            or legs_extend(ctx, &schedule, 0, distinct - 1)):
        return ctx.status
    for i in range(count):
        legs = legs_at(&schedule, T[i])
        for s in range(scenarios):
            out.values[i * scenarios + s] += recovery * legs[s].protection
            out.errors[i * scenarios + s] += recovery * protection_error(legs + s)
            out.scales[i * scenarios + s] += recovery * DEFAULT_LEG_TOLERANCE * fabs(legs[s].protection)
    return ctx.status


cdef int defaultable_bonds(Context* ctx, const RateModel* model, const Hazard* hazard, const Method* method,
                           double recovery, Py_ssize_t count, const double* T, Estimates out) noexcept nogil:
    cdef Py_ssize_t size = count * model.forward.batch, i
    cdef Mark start = mark(ctx)
    cdef RateModel risky
    if (check_recovery(ctx, recovery) or risky_model(ctx, model, hazard, &risky)
            or log_bonds(ctx, &risky, method, count, T, out)):
        return ctx.status
    for i in range(size):
        out.values[i] = exp(out.values[i])
        if out.values[i] == INFINITY:
            return fail_with(ctx, NUMERICAL, "the bond that matures at %g overflows: the shift is too far under 0",
                             T[i // model.forward.batch], 0, 0)
        out.errors[i] *= out.values[i]
        out.scales[i] = out.values[i] * allowed_error(method.rtol, out.scales[i])
    if recovery > 0 and size > 0:
        add_recoveries(ctx, model, hazard, recovery, count, T, out)
    release(ctx, start)
    return ctx.status


cdef int open_swaps(Context* ctx, const RateModel* model, const Hazard* hazard, Protection terms, Py_ssize_t count,
                    const double* T, DefaultDensity* density, LegDates* schedule) noexcept nogil:
    """The density, and room for its legs on every date of these swaps."""
    cdef Py_ssize_t total = 1, i
    cdef double first = INFINITY, last = model.t
    cdef int payments, k
    for i in range(count):
        total += payment_count(ctx, model.t, T[i], terms.frequency)
        first, last = min(first, T[i]), max(last, T[i])
    check_payments_in_all(ctx, total - 1)
    cdef double* dates = doubles(ctx, total)
    if ctx.status:
        return ctx.status
    dates[0], total = model.t, 1
    for i in range(count):
        payments = payment_count(ctx, model.t, T[i], terms.frequency)
        for k in range(payments):
            dates[total + k] = payment_date(T[i], terms.frequency, payments, k)
        total += payments
    return (density_open(ctx, density, model, hazard, first, last)
            or legs_open(ctx, schedule, density, sort_distinct(total, dates), dates))


cdef SwapLegs swap_legs(Context* ctx, const LegDates* schedule, Protection terms, double T,
                        Py_ssize_t scenario) noexcept nogil:
    cdef double t = schedule.dates[0], start = t, end
    cdef int payments = payment_count(ctx, t, T, terms.frequency), k
    cdef const Legs* before = schedule.legs + scenario
    cdef const Legs* after
    cdef SwapLegs swap = SwapLegs(protection=0, protection_error=0, premium=0, premium_error=0)
    for k in range(payments):
        end = payment_date(T, terms.frequency, payments, k)
        after = legs_at(schedule, end) + scenario
        swap.premium += (end - start) * after.bond
        swap.premium_error += (end - start) * after.bond_error
        if terms.accrued:
            swap.premium += after.timing - before.timing - (start - t) * (after.protection - before.protection)
            swap.premium_error += (end - start) * (protection_error(after) - before.carried_error
                                                   + before.end_error)
        before, start = after, end
    swap.protection, swap.protection_error = before.protection, protection_error(before)
    return swap


cdef int check_premium(Context* ctx, const SwapLegs* swap, double T) noexcept nogil:
    if not 0 < fabs(swap.premium) < INFINITY:
        fail_with(ctx, NUMERICAL, "the premiums up to %g are beyond double precision: the rate or the hazard is "
                  "too far from 0", T, 0, 0)
    return ctx.status


cdef inline double spread_error(const SwapLegs* swap, Protection terms) noexcept nogil:
    cdef double from_premium = fabs(swap.protection) * swap.premium_error / swap.premium
    return (1 - terms.recovery) * (swap.protection_error + from_premium) / swap.premium


cdef int par_cds_spreads(Context* ctx, const RateModel* model, const Hazard* hazard, Protection terms,
                         Py_ssize_t count, const double* T, Estimates out) noexcept nogil:
    cdef Py_ssize_t scenarios = model.forward.batch, i, s
    cdef Mark start = mark(ctx)
    cdef DefaultDensity density
    cdef LegDates schedule
    cdef SwapLegs swap
    if (check_recovery(ctx, terms.recovery) or rate_model_check(ctx, model, count, T) or count * scenarios == 0
            or open_swaps(ctx, model, hazard, terms, count, T, &density, &schedule)
            or legs_extend(ctx, &schedule, 0, schedule.count - 1)):
        return ctx.status
    for i in range(count):
        for s in range(scenarios):
            swap = swap_legs(ctx, &schedule, terms, T[i], s)
            if check_premium(ctx, &swap, T[i]):
                return ctx.status
            out.values[i * scenarios + s] = (1 - terms.recovery) * swap.protection / swap.premium
            out.errors[i * scenarios + s] = spread_error(&swap, terms)
    release(ctx, start)
    return ctx.status


# The search for the step that ends at one maturity.
cdef struct Pillar:
    LegDates* schedule
    Protection terms
    Py_ssize_t done, last  # the dates at which the step starts and ends
    double quote
    double* level
    SwapLegs swap          # at the level last tried
    double gain            # in the swap's value, for each unit of the level


cdef double value_at(Context* ctx, Pillar* pillar, double level) noexcept nogil:
    """Of the swap, to the buyer of protection. It rises with the level."""
    pillar.level[0] = level
    legs_extend(ctx, pillar.schedule, pillar.done, pillar.last)
    pillar.swap = swap_legs(ctx, pillar.schedule, pillar.terms, pillar.schedule.dates[pillar.last], 0)
    return (1 - pillar.terms.recovery) * pillar.swap.protection - pillar.quote * pillar.swap.premium


cdef int solve_pillar(Context* ctx, Pillar* pillar, double guess) noexcept nogil:
    cdef const Legs* legs = pillar.schedule.legs
    cdef double start = pillar.schedule.dates[pillar.done], end = pillar.schedule.dates[pillar.last]
    cdef double earlier = guess, earlier_value = value_at(ctx, pillar, guess), level = guess + FIRST_STEP
    cdef double value = 0, step = INFINITY
    for _ in range(MOST_STEPS):
        value = value_at(ctx, pillar, level)
        if ctx.status or value == earlier_value:
            break
        if fabs(level - earlier) >= SOLVED * FIRST_STEP:
            pillar.gain = (value - earlier_value) / (level - earlier)
        step = value * (level - earlier) / (earlier_value - value)
        if fabs(step) <= 16 * DBL_EPSILON * (fabs(level) + pillar.quote):
            break
        if not fabs(level + step) < LARGEST_HAZARD:
            break
        earlier, earlier_value, level = level, value, level + step
    if ctx.status or check_premium(ctx, &pillar.swap, end):
        return ctx.status
    cdef bint solved = fabs(value) <= SOLVED * (pillar.quote + fabs(level)) * pillar.swap.premium
    if value < 0 and not solved:
        return fail_with(ctx, INVALID, "the quote %g at maturity %g is more than any hazard after time %g can "
                         "give", pillar.quote, end, start)
    if not solved or legs[pillar.last].protection - legs[pillar.done].protection < -pillar.swap.protection_error:
        return fail_with(ctx, INVALID, "the quotes imply a negative hazard between times %g and %g: the quote %g "
                         "is too far under those before it", start, end, pillar.quote)
    return ctx.status


cdef int check_quotes(Context* ctx, const RateModel* model, Protection terms, Py_ssize_t count, const double* T,
                      const double* quotes) noexcept nogil:
    cdef double start = model.t
    cdef Py_ssize_t i
    if not 0 <= terms.recovery < 1:
        return fail_with(ctx, INVALID, "recovery must be in [0, 1), and not in percent; got %g",
                         terms.recovery, 0, 0)
    if count < 1 or model.forward.batch != 1:
        return fail(ctx, INVALID, "a fit needs at least one quote, and one forward curve")
    for i in range(count):
        if not T[i] > start:
            return fail_with(ctx, INVALID, "maturities must increase from t, got %g after %g", T[i], start, 0)
        if not 0 <= quotes[i] < INFINITY:
            return fail_with(ctx, INVALID, "{quotes} must be finite and at least 0, since less is a negative "
                             "hazard; got %g", quotes[i], 0, 0)
        start = T[i]
    return ctx.status


cdef int bootstrap_steps(Context* ctx, const RateModel* model, const double* Q, const Curve* base,
                         const QuotedSwaps* swaps, Steps out) noexcept nogil:
    cdef Py_ssize_t count = swaps.count, i
    cdef Mark start = mark(ctx)
    cdef double* starts = doubles(ctx, count)
    cdef double* knots = doubles(ctx, count + 1)
    cdef Curve curves[2]
    cdef Hazard hazard = Hazard(Q=Q, shift=Shift(curve_count=1, curves=&curves[0], fit_count=0, fits=NULL))
    cdef double value_error = 0, earlier_error
    cdef DefaultDensity density
    cdef LegDates schedule
    cdef Pillar pillar
    if ctx.status or check_quotes(ctx, model, swaps.terms, count, swaps.T, swaps.quotes):
        return ctx.status
    starts[0] = model.t
    copy(count - 1, swaps.T, starts + 1)
    clear(count, out.levels)
    curves[0] = constant_curve(1, 1, out.levels)
    curve_make_steps(curves, count, starts, knots)
    if base != NULL:
        curves[1], hazard.shift.curve_count = base[0], 2
    if open_swaps(ctx, model, &hazard, swaps.terms, count, swaps.T, &density, &schedule):
        return ctx.status
    pillar.schedule, pillar.terms, pillar.last = &schedule, swaps.terms, 0
    for i in range(count):
        pillar.done, pillar.last = pillar.last, position_of(schedule.count, schedule.dates, swaps.T[i])
        pillar.quote, pillar.level, pillar.gain = swaps.quotes[i], out.levels + i, 0
        if solve_pillar(ctx, &pillar, out.levels[i - 1] if i > 0 else 0):
            return ctx.status
        out.spread_errors[i] = spread_error(&pillar.swap, swaps.terms)
        # A step makes up for the error in its own swap, less what the steps before it have made up for.
        earlier_error, value_error = value_error, out.spread_errors[i] * pillar.swap.premium
        out.level_errors[i] = (value_error + earlier_error) / pillar.gain if pillar.gain > 0 else INFINITY
    release(ctx, start)
    return ctx.status


cdef double first_negative_hazard(Context* ctx, const RateModel* model, const double* Q,
                                  const QuotedSwaps* swaps, const Steps* steps) noexcept nogil:
    cdef Py_ssize_t count = swaps.count, pillar = 0, i
    cdef Mark start = mark(ctx)
    cdef double found = NAN
    cdef HazardCells cells
    while count > 0 and steps.levels[count - 1] >= 0:  # the quadratic part's hazard is never negative
        count -= 1
    if count == 0 or hazard_cells(ctx, model, Q, count, swaps.T, CHECKED_CELLS, &cells):
        return NAN
    for i in range(cells.count):
        while pillar < count - 1 and cells.starts[i] >= swaps.T[pillar]:
            pillar += 1
        if cells.least[i] + steps.levels[pillar] < -max(cells.errors[i], SPREAD_FLOOR):
            found = cells.starts[i]
            break
    release(ctx, start)
    return found


cdef int fit_hazard_steps(Context* ctx, const RateModel* model, const double* Q, Protection terms,
                          Py_ssize_t count, const double* T, const double* quotes, double* levels,
                          double* errors) noexcept nogil:
    cdef QuotedSwaps swaps = QuotedSwaps(terms=terms, count=count, T=T, quotes=quotes)
    cdef Steps steps = Steps(levels=levels, spread_errors=errors, level_errors=doubles(ctx, count))
    if ctx.status or bootstrap_steps(ctx, model, Q, NULL, &swaps, steps):
        return ctx.status
    cdef double time = first_negative_hazard(ctx, model, Q, &swaps, &steps)
    if not isnan(time):
        fail_with(ctx, INVALID, "one step for each quote leaves a negative hazard near time %g, where the "
                  "survival probability would rise: give more maturities, or a smaller Q", time, 0, 0)
    return ctx.status
