from libc.math cimport exp, fabs, isfinite, sqrt
from libc.string cimport memcmp, memset

from claim_group cimport MOST_NEEDED, PAYMENT_NODES, has_lag
from context cimport INVALID, NUMERICAL, TOO_LARGE, allocate, doubles, fail, fail_with, zeros
from kernel cimport check_times
from linalg cimport dot
from rate_model cimport log_bonds
from same_time cimport is_before
from schedule cimport MAX_PAYMENTS
from shift cimport Estimates, estimates
from sorting cimport position_of, sort_distinct
from transform cimport AUTOMATIC, Method

# Of the transform in today's bonds. An option moves by about half their error, which has to stay under the floor.
cdef const double BOND_RTOL = 1e-9

# Today's bonds at the distinct dates of all the contracts.
cdef struct BondTable:
    Py_ssize_t count, scenarios
    double* dates
    Estimates bonds  # the errors are relative


cdef int check_payments_fit(Context* ctx, const RateModel* model, const RateContract* contract) noexcept nogil:
    """Refuse an option whose mesh is sure to be too large, before its bonds are priced."""
    cdef int d = model.kernel.dim, most = MOST_NEEDED // (PAYMENT_NODES * d)
    if contract.periods > most and has_lag(model.t, contract.dates[0]) and dot(d * d, model.Q, model.Q) > 0:
        fail_with(ctx, TOO_LARGE, "an option is limited to at most %g payments for d = %g, got %g: give a lower "
                  "frequency, or fewer dates", most, d, contract.periods)
    return ctx.status


cdef int check_contract(Context* ctx, const RateModel* model, const RateContract* contract) noexcept nogil:
    cdef const double* dates = contract.dates
    cdef int i
    if contract.periods < 1:
        return fail_with(ctx, INVALID, "dates must have at least 2 entries, got %g", contract.periods + 1, 0, 0)
    if contract.periods > MAX_PAYMENTS:
        return fail_with(ctx, TOO_LARGE, "dates has %g periods, and a contract is limited to %g",
                         contract.periods, MAX_PAYMENTS, 0)
    if not (isfinite(contract.strike) and isfinite(contract.coupon) and isfinite(dates[0])):
        return fail(ctx, INVALID, "strike, coupon and dates must be finite")
    for i in range(contract.periods):
        if not dates[i + 1] >= dates[i]:
            return fail_with(ctx, INVALID, "dates must increase, got %g after %g", dates[i + 1], dates[i], 0)
    i = 1 if contract.product == COMPOUNDED_CAP else 0
    if is_before(dates[i], model.t):
        return fail_with(ctx, INVALID, "dates must be at least t = %g, got %g", model.t, dates[i], 0)
    if not (contract.accrued > -1 and isfinite(contract.accrued)):
        return fail_with(ctx, INVALID, "accrued must be finite and above -1, got %g", contract.accrued, 0, 0)
    if contract.accrued and not dates[0] < model.t:
        return fail_with(ctx, INVALID, "accrued must be 0 unless the first period has begun, got %g",
                         contract.accrued, 0, 0)
    if contract.product == SWAPTION or contract.product == BOND_OPTION:
        check_payments_fit(ctx, model, contract)
    return ctx.status or check_times(ctx, model.kernel, model.t, max(dates[contract.periods], model.t))


cdef inline bint same_dates(const RateContract* a, const RateContract* b) noexcept nogil:
    return a.periods == b.periods and memcmp(a.dates, b.dates, (a.periods + 1) * sizeof(double)) == 0


cdef int list_dates(Context* ctx, double t, Py_ssize_t count, const RateContract* contracts,
                    BondTable* table) noexcept nogil:
    cdef Py_ssize_t total = 0, listed = 0, k, i
    for k in range(count):
        total += contracts[k].periods + 1
    table.dates, table.count = doubles(ctx, total), 0
    if ctx.status:
        return ctx.status
    for k in range(count):
        if k == 0 or not same_dates(contracts + k, contracts + k - 1):
            for i in range(contracts[k].periods + 1):
                table.dates[listed] = max(contracts[k].dates[i], t)
                listed += 1
    table.count = sort_distinct(listed, table.dates)
    return ctx.status


cdef int price_bonds(Context* ctx, const RateModel* model, BondTable* table) noexcept nogil:
    cdef Py_ssize_t size = table.count * model.forward.batch, i
    cdef Method method
    memset(&method, 0, sizeof(Method))
    method.kind, method.rtol, method.restore = AUTOMATIC, BOND_RTOL, True
    table.scenarios, table.bonds = model.forward.batch, estimates(doubles(ctx, size), doubles(ctx, size), NULL)
    if ctx.status or log_bonds(ctx, model, &method, table.count, table.dates, table.bonds):
        return ctx.status
    for i in range(size):
        table.bonds.values[i] = exp(table.bonds.values[i])
        if not isfinite(table.bonds.values[i]):
            return fail_with(ctx, NUMERICAL, "the bond that matures at %g overflows",
                             table.dates[i // table.scenarios], 0, 0)
    return ctx.status


cdef double accrual_variance_time(double t, double start, double end) noexcept nogil:
    """The variance of a compounded rate ÷ its volatility squared. It fades linearly over the period."""
    cdef double left = end - max(start, t)
    if left <= 0:
        return 0
    return max(start - t, 0.0) + left ** 3 / (3 * (end - start) ** 2)


cdef void fill_claim(double t, const RateContract* contract, int first, ContractClaims* out) noexcept nogil:
    """The claim on the periods from `first` on. Its count and its arrays are set."""
    cdef Claim* claim = out.claims + first
    cdef NormalLeg* leg = out.legs + first
    cdef const double* dates = contract.dates + first
    cdef const double* bonds = out.bonds + first
    cdef double coupon = contract.strike, price = 1, total
    cdef int i
    if contract.product == BOND_OPTION:
        coupon, price = contract.coupon, contract.strike
    elif contract.product == COMPOUNDED_CAP and first == 0:
        price += contract.accrued
    claim.expiry, claim.dates, claim.scenario = max(dates[0], t), dates, contract.scenario
    claim.compounded = contract.product == COMPOUNDED_CAP
    claim.values[0], leg.annuity = -price * bonds[0], 0
    for i in range(1, claim.count):
        claim.values[i] = coupon * (dates[i] - dates[i - 1]) * bonds[i]
        leg.annuity += (dates[i] - dates[i - 1]) * bonds[i]
    claim.values[claim.count - 1] += bonds[claim.count - 1]
    total = 0
    for i in range(claim.count):
        total += claim.values[i]
    claim.inside, leg.distance = total <= 0, fabs(total)
    if claim.compounded:
        leg.root_time = sqrt(accrual_variance_time(t, dates[0], dates[1]))
    else:
        leg.root_time = sqrt(claim.expiry - t)


cdef int look_up_bonds(Context* ctx, const BondTable* table, const RateContract* contract,
                       ContractClaims* out) noexcept nogil:
    cdef Py_ssize_t place, k
    out.bonds, out.bond_errors = doubles(ctx, contract.periods + 1), doubles(ctx, contract.periods + 1)
    if ctx.status:
        return ctx.status
    for k in range(contract.periods + 1):
        place = position_of(table.count, table.dates, contract.dates[k]) * table.scenarios + contract.scenario
        out.bonds[k], out.bond_errors[k] = table.bonds.values[place], table.bonds.errors[place]
    return ctx.status


cdef int split_contract(Context* ctx, double t, const RateContract* contract, Py_ssize_t derivatives,
                        ContractClaims* out) noexcept nogil:
    cdef int payments = contract.periods + 1, k
    out.count = 1
    if contract.product == CAP or contract.product == COMPOUNDED_CAP:
        out.count, payments = contract.periods, 2
    out.claims = <Claim*> allocate(ctx, &ctx.scratch, out.count * sizeof(Claim))
    out.legs = <NormalLeg*> allocate(ctx, &ctx.scratch, out.count * sizeof(NormalLeg))
    cdef double* numbers = zeros(ctx, out.count * (2 * payments + derivatives))
    if ctx.status:
        return ctx.status
    memset(out.claims, 0, out.count * sizeof(Claim))
    for k in range(out.count):
        out.claims[k].count, out.claims[k].values = payments, numbers
        out.claims[k].probabilities, out.claims[k].derivatives = numbers + payments, numbers + 2 * payments
        numbers += 2 * payments + derivatives
        fill_claim(t, contract, k, out)
    return ctx.status


cdef int split_contracts(Context* ctx, const RateModel* model, Py_ssize_t count,
                         const RateContract* contracts, Py_ssize_t derivatives,
                         ContractClaims* out) noexcept nogil:
    cdef BondTable table
    cdef Py_ssize_t k
    for k in range(count):
        if check_contract(ctx, model, contracts + k):
            return ctx.status
    if list_dates(ctx, model.t, count, contracts, &table) or price_bonds(ctx, model, &table):
        return ctx.status
    for k in range(count):
        if (k and contracts[k].scenario == contracts[k - 1].scenario
                and same_dates(contracts + k, contracts + k - 1)):
            out[k].bonds, out[k].bond_errors = out[k - 1].bonds, out[k - 1].bond_errors
        else:
            look_up_bonds(ctx, &table, contracts + k, out + k)
        if split_contract(ctx, model.t, contracts + k, derivatives, out + k):
            break
    return ctx.status
