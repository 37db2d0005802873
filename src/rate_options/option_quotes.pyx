from libc.math cimport INFINITY, NAN, fabs

from bachelier cimport NormalValue, bachelier_value, bachelier_volatility
from bond_system cimport Directions
from claim_group cimport has_lag
from context cimport INVALID, NUMERICAL, Mark, allocate, fail, fail_with, mark, release, zeros
from derivative_change cimport add_derivative_errors
from lag_mesh cimport MESH_LEVELS, MeshSetting
from linalg cimport axpy, clear, copy, rescale
from option_claim cimport DERIVATIVE_RTOL, Claim, sort_claims, time_value_aim, value_claims
from option_setting cimport option_setting_open, wanted_count
from rate_contract cimport ContractClaims, split_contracts

cdef enum:
    # Up to this level a contract is refined alike for every unit and side, so that parity holds, and volatilities
    # give back prices, to rounding. Beyond it, a price far from the money need only meet its floor.
    COMMON_LEVELS = 3
    # Where convergence is erratic, two changes in a row must be small. That takes this level at least.
    ERRATIC_LEVEL = 2

# The error of a level ÷ its change from the one before. An empirical safety factor, which the sweep checks:
# usually a level is ten times better than the last.
cdef const double CHANGE_SAFETY = 2
cdef const double LEAST_TIME_VALUE = 1e-290  # tails lose their digits to underflow under this

cdef struct Job:
    const RateContract* contracts
    ContractClaims* parts
    Py_ssize_t count, derivatives
    QuoteUnit unit
    MeshSetting setting
    Directions directions
    double* mesh_errors  # of each contract's time value
    double* changes
    double* derivative_excess
    bint* settled


cdef double time_value_of(const ContractClaims* parts) noexcept nogil:
    cdef double total = 0
    cdef int k
    for k in range(parts.count):
        total += max(parts.claims[k].bound + parts.claims[k].gap, 0.0)
    return total


cdef inline bint is_in_the_money(const RateContract* contract, const Claim* claim) noexcept nogil:
    return contract.put == claim.inside


cdef double intrinsic_value(const RateContract* contract, const ContractClaims* parts) noexcept nogil:
    cdef double total = 0
    cdef int k
    for k in range(parts.count):
        if is_in_the_money(contract, parts.claims + k):
            total += parts.legs[k].distance
    return total


cdef bint is_uncertain(const MeshSetting* setting, const Claim* claim) noexcept nogil:
    """Whether exercise can depend on the noise: it takes time, a random rate, and payments of both signs."""
    cdef double least = 0, most = 0
    cdef int i
    if setting.weight.rank == 0 or not has_lag(claim.expiry, claim.dates[claim.count - 1]):
        return False
    if not (claim.compounded or has_lag(setting.t, claim.expiry)):
        return False
    for i in range(claim.count):
        least, most = min(least, claim.values[i]), max(most, claim.values[i])
    return least < 0 < most


cdef double mesh_allowance(const Job* job, Py_ssize_t index) noexcept nogil:
    cdef const ContractClaims* parts = job.parts + index
    cdef double time_value = time_value_of(parts), vega, volatility
    if job.setting.level < COMMON_LEVELS or time_value < LEAST_TIME_VALUE:
        return time_value_aim(time_value)
    if job.unit == AS_PRICE:
        return quote_tolerance(AS_PRICE, time_value + intrinsic_value(job.contracts + index, parts))
    volatility = bachelier_volatility(parts.count, parts.legs, time_value, &vega)
    return vega * quote_tolerance(AS_NORMAL_VOL, volatility)


cdef double derivative_allowance(const Job* job, const ContractClaims* parts) noexcept nogil:
    """In the unit of derivative_change.pxd. A price's derivatives need no digits under its own floor."""
    cdef double allowance = DERIVATIVE_RTOL * time_value_of(parts)
    if job.unit == AS_PRICE and job.setting.level >= COMMON_LEVELS:
        allowance = max(allowance, OPTION_FLOOR)
    return job.setting.slack * allowance


cdef bint is_erratic(const MeshSetting* setting, const ContractClaims* parts) noexcept nogil:
    """On a kernel that jumps or kinks, under strong damping, and for a compounded rate that oscillates."""
    if setting.variation.breaks > 0 or (parts.count > 0 and parts.claims[0].damped):
        return True
    return setting.variation.frequency > 0 and parts.count > 0 and parts.claims[0].compounded


cdef void judge_level(Job* job, Py_ssize_t index) noexcept nogil:
    cdef const ContractClaims* parts = job.parts + index
    cdef double change = 0, other_errors = 0, derivative_error = 0
    cdef bint exhausted = False
    cdef int k
    for k in range(parts.count):
        change += parts.claims[k].change
        other_errors += parts.claims[k].error
        derivative_error += parts.claims[k].derivative_error
        exhausted |= parts.claims[k].exhausted
    cdef double allowance = job.setting.slack * mesh_allowance(job, index)
    job.mesh_errors[index] = CHANGE_SAFETY * change
    job.derivative_excess[index] = derivative_error / derivative_allowance(job, parts) if derivative_error else 0
    if is_erratic(&job.setting, parts):
        job.mesh_errors[index] = CHANGE_SAFETY * max(change, job.changes[index])
        job.changes[index] = change
        if job.setting.level < ERRATIC_LEVEL:
            return
    # A finer mesh does nothing for the other errors, so it is left a share of the tolerance whatever they are.
    allowance = max(allowance - other_errors, 0.25 * max(allowance, other_errors))
    job.settled[index] = exhausted or (job.mesh_errors[index] <= allowance and job.derivative_excess[index] <= 1)


cdef int refine(Context* ctx, const RateModel* model, Job* job) noexcept nogil:
    cdef Py_ssize_t total = 0, active, i
    cdef int level, k
    for i in range(job.count):
        total += job.parts[i].count
    cdef Claim** claims = <Claim**> allocate(ctx, &ctx.scratch, total * sizeof(Claim*))
    job.mesh_errors, job.changes = zeros(ctx, job.count), zeros(ctx, job.count)
    job.derivative_excess = zeros(ctx, job.count)
    job.settled = <bint*> allocate(ctx, &ctx.scratch, job.count * sizeof(bint))
    if ctx.status:
        return ctx.status
    for i in range(job.count):
        job.settled[i] = False
    for level in range(MESH_LEVELS):
        job.setting.level, active = level, 0
        for i in range(job.count):
            for k in range(job.parts[i].count):
                if not job.settled[i] and is_uncertain(&job.setting, job.parts[i].claims + k):
                    claims[active] = job.parts[i].claims + k
                    active += 1
        sort_claims(active, claims)
        if active == 0 or value_claims(ctx, &job.setting, &job.directions, model.forward, active, claims):
            break
        for i in range(job.count):
            if level > 0 and not job.settled[i]:
                judge_level(job, i)
    return ctx.status


cdef void add_slopes(const Claim* claim, double probability, double* slopes) noexcept nogil:
    """Those of the time value, with `probability` taken from that of exercise under every measure."""
    cdef double sign = 1 if claim.inside else -1
    cdef int i
    for i in range(claim.count):
        slopes[i] += sign * claim.values[i] * (claim.probabilities[i] - probability)


cdef void quote_price(const RateContract* contract, const ContractClaims* parts, OptionQuotes out) noexcept nogil:
    cdef int k
    out.values[0] = time_value_of(parts) + intrinsic_value(contract, parts)
    for k in range(parts.count):
        add_slopes(parts.claims + k, 1 if is_in_the_money(contract, parts.claims + k) else 0, out.slopes + k)


cdef double quote_volatility(const RateContract* contract, const ContractClaims* parts,
                             OptionQuotes out) noexcept nogil:
    """Returns the vega. The slopes are left in units of price."""
    cdef double vega
    cdef NormalValue leg
    cdef int k, i
    out.values[0] = bachelier_volatility(parts.count, parts.legs, time_value_of(parts), &vega)
    for k in range(parts.count):
        leg = bachelier_value(parts.legs[k], out.values[0])
        add_slopes(parts.claims + k, -leg.by_distance, out.slopes + k)
        for i in range(k + 1, k + parts.claims[k].count):
            out.slopes[i] -= leg.by_annuity * (contract.dates[i] - contract.dates[i - 1]) * parts.bonds[i]
    return vega


cdef void quote_contract(const Job* job, Py_ssize_t index, OptionQuotes out) noexcept nogil:
    """`out` points at this contract's entries."""
    cdef const RateContract* contract = job.contracts + index
    cdef const ContractClaims* parts = job.parts + index
    cdef double error = job.mesh_errors[index], vega = 1
    cdef int k
    out.states[0] = OUT_OF_REACH
    clear(contract.periods + 1, out.slopes)
    clear(job.derivatives, out.derivatives)
    for k in range(parts.count):
        error += parts.claims[k].error
        axpy(job.derivatives, 1, parts.claims[k].derivatives, out.derivatives)
        if parts.claims[k].reachable:
            out.states[0] = QUOTED
    if job.unit == AS_PRICE:
        quote_price(contract, parts, out)
    elif out.states[0] == OUT_OF_REACH:
        out.values[0], out.errors[0] = 0, INFINITY if error else 0
        return
    elif time_value_of(parts) < LEAST_TIME_VALUE:
        out.values[0], out.errors[0], out.states[0] = NAN, INFINITY, TOO_SMALL
        return
    else:
        vega = quote_volatility(contract, parts, out)
    for k in range(contract.periods + 1):
        error += fabs(out.slopes[k]) * parts.bond_errors[k]
    out.errors[0] = error / vega
    rescale(contract.periods + 1, 1 / vega, out.slopes)
    rescale(job.derivatives, 1 / vega, out.derivatives)


cdef void fill_derivative_errors(const Job* job, Py_ssize_t index, OptionQuotes out) noexcept nogil:
    """`out` points at this contract's entries, which `quote_contract` has filled."""
    cdef const ContractClaims* parts = job.parts + index
    cdef double in_time_value = out.errors[0] / max(time_value_of(parts), LEAST_TIME_VALUE)
    cdef int k
    clear(job.derivatives, out.derivative_errors)
    for k in range(job.contracts[index].periods + 1):
        out.slope_errors[k] = fabs(out.slopes[k]) * parts.bond_errors[k]
    for k in range(parts.count):
        add_derivative_errors(&job.directions, parts.claims + k, in_time_value, out.slope_errors + k,
                              out.derivative_errors)


cdef int check_time_left(Context* ctx, double t, const RateContract* contract,
                         const ContractClaims* parts) noexcept nogil:
    cdef const Claim* last = parts.claims + parts.count - 1
    cdef double fixing = contract.dates[contract.periods] if last.compounded else last.expiry
    if has_lag(t, fixing) and parts.bonds[contract.periods] == 0 and parts.legs[parts.count - 1].annuity == 0:
        fail(ctx, NUMERICAL, "the annuity underflows: the rates are too high for the dates, in double precision")
    elif not (has_lag(t, fixing) and parts.legs[parts.count - 1].annuity > 0):
        fail_with(ctx, INVALID, "a volatility needs a rate that is fixed after t = %g, got one fixed at %g",
                  t, fixing, 0)
    return ctx.status


cdef int quote_rate_options(Context* ctx, const RateModel* model, Py_ssize_t count,
                            const RateContract* contracts, QuoteRequest request, OptionQuotes out) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double last = model.t
    cdef Py_ssize_t i
    cdef Job job
    job.contracts, job.count, job.unit = contracts, count, request.unit
    job.derivatives = wanted_count(model, request.wanted)
    job.parts = <ContractClaims*> allocate(ctx, &ctx.scratch, count * sizeof(ContractClaims))
    if ctx.status or count == 0 or split_contracts(ctx, model, count, contracts, job.derivatives, job.parts):
        return ctx.status
    for i in range(count):
        last = max(last, contracts[i].dates[contracts[i].periods])
        if job.unit == AS_NORMAL_VOL and check_time_left(ctx, model.t, contracts + i, job.parts + i):
            return ctx.status
    if option_setting_open(ctx, model, last, request.wanted, &job.setting, &job.directions):
        return ctx.status
    job.setting.slack, job.setting.checks_derivatives = request.slack, out.excess != NULL
    if refine(ctx, model, &job):
        return ctx.status
    if out.excess != NULL:
        copy(count, job.derivative_excess, out.excess)
    for i in range(count):
        quote_contract(&job, i, out)
        if out.slope_errors != NULL:
            fill_derivative_errors(&job, i, out)
            out.slope_errors += contracts[i].periods + 1
            out.derivative_errors += job.derivatives
        out.values += 1
        out.errors += 1
        out.states += 1
        out.slopes += contracts[i].periods + 1
        out.derivatives += job.derivatives
    release(ctx, start)
    return ctx.status
