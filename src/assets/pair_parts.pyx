from libc.math cimport INFINITY

from context cimport Mark, allocate, doubles, mark, release
from european cimport CALL, CALL_DELTA, PUT, PUT_DELTA, Contracts, Results
from exchange cimport CASH, ratio_quotes
from joint cimport SLOPE_LOSS, joint_shorten_steps
from linalg cimport axpy, clear
from pair_puts cimport Puts, value_puts
from plane_put cimport PlanePut
from recipe cimport CASH_LEG, LEGS, NO_LEG, first_other, larger_forward, put_of, put_scale, second_other

cdef const double EXCHANGE_SHARE = 0.07  # of the tolerance, for each exchange that goes with another part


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
    cdef Results deltas = scratch_results(ctx, contracts.count, 0)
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


cdef void add_put(const Expiry* expiry, Py_ssize_t i, const double* values, const double* errors) noexcept nogil:
    cdef const Recipe* recipe = expiry.recipes + i
    cdef int leg = recipe.numeraire, layers = 1 + expiry.joint.slopes, layer
    cdef double times = recipe.plane * recipe.amount[leg], error = errors[0]
    cdef PlanePut put = put_of(recipe)
    expiry.values[i] += times * min(max(values[0], 1 - put.first - max(put.second, 0.0), 0.0), 1.0)
    axpy(layers - 1, times, values + 1, expiry.slopes + i * (layers - 1))
    for layer in range(1, layers):
        error = max(error, errors[layer] / SLOPE_LOSS)
    if expiry.exposures != NULL:
        add_exposure(expiry, i, leg, times * (values[0] + values[layers] + values[layers + 1]))
        add_exposure(expiry, i, first_other(leg), -times * values[layers])
        add_exposure(expiry, i, second_other(leg), -times * values[layers + 1])
        error += errors[layers] + errors[layers + 1]
    expiry.errors[i] += put_scale(recipe) * error


cdef int add_puts(Context* ctx, const Expiry* expiry, int numeraire) noexcept nogil:
    """One lattice serves every option with this numeraire."""
    cdef Mark start = mark(ctx)
    cdef PlanePut* listed = <PlanePut*> allocate(ctx, &ctx.scratch, expiry.count * sizeof(PlanePut))
    cdef Puts puts = Puts(joint=expiry.joint, T=expiry.T, numeraire=numeraire, with_legs=expiry.exposures != NULL,
                          count=0, puts=listed)
    cdef Py_ssize_t width = expiry.joint.slopes + 3, at = 0, i
    cdef double tolerance = INFINITY
    cdef const Recipe* recipe
    if ctx.status:
        return ctx.status
    for i in range(expiry.count):
        recipe = expiry.recipes + i
        if recipe.numeraire == numeraire:
            listed[puts.count] = put_of(recipe)
            puts.count += 1
            tolerance = min(tolerance, expiry.tolerance * larger_forward(recipe) / put_scale(recipe))
    cdef double* values = doubles(ctx, puts.count * width)
    cdef double* errors = doubles(ctx, puts.count * width)
    if ctx.status or (puts.count > 0 and value_puts(ctx, &puts, tolerance, values, errors)):
        return ctx.status
    for i in range(expiry.count):
        if expiry.recipes[i].numeraire == numeraire:
            add_put(expiry, i, values + at, errors + at)
            at += width
    release(ctx, start)
    return ctx.status


cdef int sum_parts(Context* ctx, const Expiry* expiry) noexcept nogil:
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


cdef bint meets_tolerance(const Expiry* expiry) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(expiry.count):
        if not expiry.errors[i] <= expiry.tolerance * larger_forward(expiry.recipes + i):
            return False
    return True


cdef int price_expiry(Context* ctx, const Expiry* expiry) noexcept nogil:
    while not sum_parts(ctx, expiry):
        if meets_tolerance(expiry) or not joint_shorten_steps(ctx, expiry.joint):
            break
    return ctx.status
