from libc.math cimport fabs
from libc.string cimport memcpy

from context cimport Mark, allocate, doubles, interrupted, mark, release
from default_density cimport (
    DensityPoints, date_at, density_at, density_breaks, density_errors, known_exponents, place_of,
)
from gauss cimport gauss_unit
from linalg cimport axpy
from sorting cimport position_of

cdef enum:
    COARSE = 4    # nodes of the rule that checks
    FINE = 6      # nodes of the rule that is used
    DEEPEST = 14  # a convention: halvings of a cell, enough for a hazard of a thousand a year

# A convention: a small share of the legs', since a cell costs little.
cdef const double QUADRATURE_TOLERANCE = 1e-7
# Derived: the first node is a thirtieth of the way in, so this is a fall by 60 e-folds over the cell.
cdef const double UNSEEN_FALL = 0.125

# A running integral over the cells between breaks.
cdef struct March:
    const DefaultDensity* density
    Py_ssize_t scenarios
    double start     # the time at which the cell in hand starts
    double* known    # `known_exponents` from t to there
    Legs* legs       # so far
    double coarse_nodes[COARSE]
    double coarse_weights[COARSE]
    double fine_nodes[FINE]
    double fine_weights[FINE]
    DensityPoints coarse
    DensityPoints fine  # with one more point, at the end


cdef int points_open(Context* ctx, DensityPoints* points, Py_ssize_t size) noexcept nogil:
    points.bonds, points.hazards, points.hazard_errors = doubles(ctx, size), doubles(ctx, size), doubles(ctx, size)
    return ctx.status


cdef double protection_by(const March* march, const DensityPoints* points, int n, const double* weights,
                          Py_ssize_t scenario) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t j, at
    for j in range(n):
        at = j * march.scenarios + scenario
        total += weights[j] * points.bonds[at] * points.hazards[at]
    return total


cdef double rules_gap(const March* march, Py_ssize_t scenario) noexcept nogil:
    return fabs(protection_by(march, &march.fine, FINE, march.fine_weights, scenario)
                - protection_by(march, &march.coarse, COARSE, march.coarse_weights, scenario))


cdef bint falls_unseen(const March* march, Py_ssize_t scenario) noexcept nogil:
    """Whether a bond that still matters loses most of its value before the cell's first node."""
    cdef const Legs* legs = march.legs + scenario
    return (march.fine.bonds[scenario] < UNSEEN_FALL * legs.bond
            and legs.bond > QUADRATURE_TOLERANCE * fabs(legs.protection))


cdef bint rules_agree(const March* march, double width) noexcept nogil:
    cdef double size
    cdef Py_ssize_t s
    for s in range(march.scenarios):
        if falls_unseen(march, s):
            return False
        size = width * fabs(protection_by(march, &march.fine, FINE, march.fine_weights, s))
        # What has been gathered lets a cell pass where the density is negligible, or changes sign.
        if width * rules_gap(march, s) > QUADRATURE_TOLERANCE * (size + width * fabs(march.legs[s].protection)):
            return False
    return True


cdef void add_cell(March* march, const double* x, double width, Py_ssize_t scenario) noexcept nogil:
    cdef Legs* legs = march.legs + scenario
    cdef double bond = march.fine.bonds[FINE * march.scenarios + scenario], in_bond, in_hazard, mass
    cdef Py_ssize_t j, at
    density_errors(march.density, x[0], scenario, &in_bond, &in_hazard)
    if falls_unseen(march, scenario):
        legs.carried_error += legs.bond
    for j in range(FINE):
        at = j * march.scenarios + scenario
        mass = width * march.fine_weights[j] * march.fine.bonds[at]
        legs.protection += mass * march.fine.hazards[at]
        legs.timing += mass * march.fine.hazards[at] * (date_at(march.density, x[j]) - march.density.risky.t)
        legs.carried_error += mass * (in_bond * fabs(march.fine.hazards[at]) + march.fine.hazard_errors[at])
    # By parts, an error in the hazard's integral counts at the end, and against the change in the bond.
    legs.carried_error += width * rules_gap(march, scenario) + in_hazard * fabs(bond - legs.bond)
    legs.bond, legs.bond_error, legs.end_error = bond, in_bond * bond, in_hazard * bond


cdef int integrate(Context* ctx, March* march, double low, double high, int depth) noexcept nogil:
    cdef double coarse[COARSE]
    cdef double fine[FINE + 1]
    cdef double width = high - low, middle = low + 0.5 * width
    cdef Py_ssize_t j
    for j in range(COARSE):
        coarse[j] = low + width * march.coarse_nodes[j]
    for j in range(FINE):
        fine[j] = low + width * march.fine_nodes[j]
    fine[FINE] = high
    if (density_at(ctx, march.density, march.start, march.known, COARSE, coarse, march.coarse)
            or density_at(ctx, march.density, march.start, march.known, FINE + 1, fine, march.fine)):
        return ctx.status
    if depth < DEEPEST and not rules_agree(march, width):
        return (interrupted(ctx) or integrate(ctx, march, low, middle, depth + 1)
                or integrate(ctx, march, middle, high, depth + 1))
    for j in range(march.scenarios):
        add_cell(march, fine, width, j)
    return ctx.status


cdef int cross_cell(Context* ctx, March* march, double low, double high, double* gained) noexcept nogil:
    cdef double end = date_at(march.density, high)
    if (interrupted(ctx) or integrate(ctx, march, low, high, 0)
            or known_exponents(ctx, march.density, march.start, 1, &end, gained)):
        return ctx.status
    axpy(march.scenarios, 1, gained, march.known)
    march.start = end
    return ctx.status


cdef int legs_open(Context* ctx, LegDates* schedule, const DefaultDensity* density, Py_ssize_t count,
                   const double* dates) noexcept nogil:
    cdef Py_ssize_t scenarios = density.risky.forward.batch, s
    schedule.density, schedule.count, schedule.dates = density, count, dates
    schedule.breaks = density_breaks(ctx, density, count, dates, &schedule.break_count)
    schedule.legs = <Legs*> allocate(ctx, &ctx.scratch, count * scenarios * sizeof(Legs))
    if not ctx.status:
        for s in range(scenarios):
            schedule.legs[s] = Legs(bond=1, bond_error=0, protection=0, timing=0, carried_error=0, end_error=0)
    return ctx.status


cdef int legs_extend(Context* ctx, LegDates* schedule, Py_ssize_t done, Py_ssize_t last) noexcept nogil:
    cdef const DefaultDensity* density = schedule.density
    cdef Py_ssize_t scenarios = density.risky.forward.batch, i
    cdef Py_ssize_t cell = position_of(schedule.break_count, schedule.breaks,
                                       place_of(density, schedule.dates[done]))
    cdef Mark start = mark(ctx)
    cdef double* gained = doubles(ctx, scenarios)
    cdef double end
    cdef March march
    march.density, march.scenarios, march.start = density, scenarios, schedule.dates[done]
    march.known = doubles(ctx, scenarios)
    if (points_open(ctx, &march.coarse, COARSE * scenarios) or points_open(ctx, &march.fine,
                                                                           (FINE + 1) * scenarios)
            or known_exponents(ctx, density, density.risky.t, 1, &march.start, march.known)):
        return ctx.status
    gauss_unit(COARSE, march.coarse_nodes, march.coarse_weights)
    gauss_unit(FINE, march.fine_nodes, march.fine_weights)
    for i in range(done + 1, last + 1):
        march.legs, end = schedule.legs + i * scenarios, place_of(density, schedule.dates[i])
        memcpy(march.legs, march.legs - scenarios, scenarios * sizeof(Legs))
        while schedule.breaks[cell] < end:
            if cross_cell(ctx, &march, schedule.breaks[cell], schedule.breaks[cell + 1], gained):
                return ctx.status
            cell += 1
    release(ctx, start)
    return ctx.status


cdef const Legs* legs_at(const LegDates* schedule, double date) noexcept nogil:
    return schedule.legs + position_of(schedule.count, schedule.dates, date) * schedule.density.risky.forward.batch
