from libc.math cimport INFINITY, fabs

from assets_model cimport Argument
from context cimport Mark, allocate, doubles, interrupted, mark, release
from european cimport CALL, CALL_DELTA, PUT, PUT_DELTA, Contracts, Results
from exchange cimport CASH, ratio_quotes
from joint cimport SLOPE_LOSS, joint_evaluate
from lattice cimport DISCONTINUOUS, KINKED, Lattice, lattice_build
from lattice_slices cimport lattice_law, widened_law
from linalg cimport axpy, clear
from marginal cimport Node
from plane cimport Plane
from plane_put cimport PlanePut, SlicedLaw, plane_put
from recipe cimport CASH_LEG, LEGS, NO_LEG, first_other, larger_forward, put_of, put_scale, second_other

# Shares of the tolerance.
cdef const double EXCHANGE_SHARE = 0.07  # for each exchange that goes with another part
cdef const double LATTICE_SHARE = 0.7
cdef const double QUADRATURE_SHARE = 0.1

cdef const double FINEST = 1e-11   # the tolerance at which rounding takes over a lattice
cdef const double COARSEST = 1e-4  # and up to which the sweep checks its error estimates

cdef struct Measure:
    const Expiry* expiry
    int numeraire


cdef inline void add_exposure(const Expiry* expiry, Py_ssize_t i, int leg, double exposure) noexcept nogil:
    if expiry.exposures != NULL and leg != CASH_LEG:
        expiry.exposures[2 * i + leg] += exposure


cdef void start_with_legs(const Expiry* expiry) noexcept nogil:
    cdef Py_ssize_t i
    cdef double value
    cdef int leg
    clear(expiry.count, expiry.values)
    clear(expiry.count, expiry.errors)
    if expiry.joint.slopes > 0:
        clear(expiry.count * expiry.joint.slopes, expiry.slopes)
    if expiry.exposures != NULL:
        clear(2 * expiry.count, expiry.exposures)
    for i in range(expiry.count):
        for leg in range(LEGS):
            value = expiry.recipes[i].linear[leg] * expiry.recipes[i].amount[leg]
            expiry.values[i] += value
            add_exposure(expiry, i, leg, value)


cdef Results scratch_results(Context* ctx, Py_ssize_t count, int slopes) noexcept nogil:
    return Results(values=doubles(ctx, count), errors=doubles(ctx, count), excess=doubles(ctx, count),
                   slopes=doubles(ctx, count * slopes))


cdef int add_exchanges(Context* ctx, const Expiry* expiry, int bought, int sold) noexcept nogil:
    """Each is a call or a put on the earlier leg, struck at the later."""
    cdef int asset = min(bought, sold), other = max(bought, sold), slopes = expiry.joint.slopes
    cdef int per = CASH if other == CASH_LEG else other
    cdef bint with_exposures = expiry.exposures != NULL
    cdef Mark start = mark(ctx)
    cdef double* strike = doubles(ctx, expiry.count)
    cdef double* forward = doubles(ctx, expiry.count)
    cdef Contracts contracts = Contracts(count=0, strike=strike, forward=forward)
    cdef Py_ssize_t i, at = 0
    cdef double tolerance = expiry.tolerance * (0.5 if with_exposures else 1), share = 1, times, exposure
    if ctx.status:
        return ctx.status
    for i in range(expiry.count):
        if expiry.recipes[i].exchange[bought][sold] != 0:
            strike[contracts.count] = expiry.recipes[i].amount[other]
            forward[contracts.count] = expiry.recipes[i].amount[asset]
            contracts.count += 1
            if expiry.recipes[i].numeraire != NO_LEG:
                share = EXCHANGE_SHARE
    cdef Results prices = scratch_results(ctx, contracts.count, slopes)
    cdef Results deltas = scratch_results(ctx, contracts.count, slopes)
    if contracts.count > 0 and not ctx.status:
        ratio_quotes(ctx, expiry.joint, asset, per, expiry.T, CALL if bought == asset else PUT, contracts,
                     share * tolerance, prices)
    if contracts.count > 0 and not ctx.status and with_exposures:
        ratio_quotes(ctx, expiry.joint, asset, per, expiry.T, CALL_DELTA if bought == asset else PUT_DELTA,
                     contracts, share * tolerance, deltas)
    for i in range(expiry.count):
        times = expiry.recipes[i].exchange[bought][sold]
        if ctx.status or times == 0:
            continue
        expiry.values[i] += times * prices.values[at]
        expiry.errors[i] += prices.errors[at]
        axpy(slopes, times, prices.slopes + at * slopes, expiry.slopes + i * slopes)
        if with_exposures:  # the two sum to the price
            exposure = forward[at] * deltas.values[at]
            add_exposure(expiry, i, asset, times * exposure)
            add_exposure(expiry, i, other, times * (prices.values[at] - exposure))
            expiry.errors[i] += forward[at] * deltas.errors[at]
        at += 1
    release(ctx, start)
    return ctx.status


cdef int plane_moments(Context* ctx, void* user, int count, const double complex* a, const double complex* b,
                       Node* nodes) noexcept nogil:
    """Under the numeraire's measure, for s = log(first ÷ second) and t = log(second ÷ numeraire)."""
    cdef const Expiry* expiry = (<const Measure*> user).expiry
    cdef int numeraire = (<const Measure*> user).numeraire, i
    cdef Mark start = mark(ctx)
    cdef double complex* u = <double complex*> doubles(ctx, 2 * LEGS * count)
    cdef Argument* points = <Argument*> allocate(ctx, &ctx.scratch, count * sizeof(Argument))
    if ctx.status:
        return ctx.status
    for i in range(count):
        points[i] = Argument(u=u, w=NULL, T=expiry.T)
        u[first_other(numeraire)], u[second_other(numeraire)], u[numeraire] = a[i], b[i] - a[i], 1 - b[i]
        u += LEGS
    joint_evaluate(ctx, expiry.joint, count, points, nodes)
    release(ctx, start)
    return ctx.status


cdef void add_put(const Expiry* expiry, Py_ssize_t i, const Lattice* lattice, const double* values,
                  const double* errors) noexcept nogil:
    cdef const Recipe* recipe = expiry.recipes + i
    cdef int leg = recipe.numeraire, layers = 1 + expiry.joint.slopes, layer
    cdef double times = recipe.plane * recipe.amount[leg], error = errors[0] + lattice.errors[0]
    cdef PlanePut put = put_of(recipe)
    expiry.values[i] += times * min(max(values[0], 1 - put.first - max(put.second, 0.0), 0.0), 1.0)
    axpy(layers - 1, times, values + 1, expiry.slopes + i * (layers - 1))
    for layer in range(1, layers):
        error = max(error, (errors[layer] + lattice.errors[layer]) / SLOPE_LOSS)
    if expiry.exposures != NULL:
        add_exposure(expiry, i, leg, times * (values[0] + values[layers] + values[layers + 1]))
        add_exposure(expiry, i, first_other(leg), -times * values[layers])
        add_exposure(expiry, i, second_other(leg), -times * values[layers + 1])
        error += errors[layers] + errors[layers + 1]
    expiry.errors[i] += put_scale(recipe) * error


cdef int value_put(Context* ctx, const Lattice* lattice, const SlicedLaw* law, PlanePut put, double tolerance,
                   double* values, double* errors) noexcept nogil:
    cdef bint with_legs = lattice.payoff == DISCONTINUOUS
    cdef int width = law.layers + 2, i
    cdef Mark start = mark(ctx)
    cdef double* rivals = doubles(ctx, 2 * width)
    cdef Lattice copy
    cdef SlicedLaw widened
    if ctx.status or plane_put(ctx, law, put, tolerance, with_legs, values, errors):
        return ctx.status
    if widened_law(lattice, &copy, &widened):
        plane_put(ctx, &widened, put, tolerance, with_legs, rivals, rivals + width)
        for i in range(width):
            errors[i] += fabs(rivals[i] - values[i])
    release(ctx, start)
    return ctx.status


cdef int add_puts(Context* ctx, const Expiry* expiry, int numeraire) noexcept nogil:
    """One lattice serves every option with this numeraire."""
    cdef Measure measure = Measure(expiry=expiry, numeraire=numeraire)
    cdef Plane plane = Plane(transform=plane_moments, user=&measure, layers=1 + expiry.joint.slopes)
    cdef bint with_exposures = expiry.exposures != NULL
    cdef double tolerance = INFINITY
    cdef Lattice lattice
    cdef Py_ssize_t i
    for i in range(expiry.count):
        if expiry.recipes[i].numeraire == numeraire:
            tolerance = min(tolerance, expiry.tolerance * larger_forward(expiry.recipes + i)
                            / put_scale(expiry.recipes + i))
    if tolerance == INFINITY:
        return ctx.status
    tolerance = max(min(tolerance, COARSEST), FINEST)
    cdef Mark start = mark(ctx)
    cdef double* values = doubles(ctx, plane.layers + 2)
    cdef double* errors = doubles(ctx, plane.layers + 2)
    if ctx.status or lattice_build(ctx, &plane, DISCONTINUOUS if with_exposures else KINKED,
                                   LATTICE_SHARE * tolerance, &lattice):
        return ctx.status
    cdef SlicedLaw law = lattice_law(&lattice)
    for i in range(expiry.count):
        if expiry.recipes[i].numeraire != numeraire:
            continue
        if interrupted(ctx) or value_put(ctx, &lattice, &law, put_of(expiry.recipes + i),
                                         QUADRATURE_SHARE * tolerance, values, errors):
            break
        add_put(expiry, i, &lattice, values, errors)
    release(ctx, start)
    return ctx.status


cdef int price_expiry(Context* ctx, const Expiry* expiry) noexcept nogil:
    cdef int leg, other
    cdef Py_ssize_t i
    start_with_legs(expiry)
    for leg in range(LEGS):
        for other in range(LEGS):
            if other != leg and add_exchanges(ctx, expiry, leg, other):
                return ctx.status
        if add_puts(ctx, expiry, leg):
            return ctx.status
    for i in range(expiry.count):
        expiry.values[i] = max(expiry.values[i], 0.0)
    return ctx.status
