# Power swaps and the Stein–Stein smile.
from libc.math cimport INFINITY
from libc.stdlib cimport qsort

from context cimport INVALID, Context, Mark, allocate, doubles, fail, kept_doubles, mark_of, release_to
from curve cimport Curve, curve_basis_size
from dynamics cimport Dynamics
from interface cimport (
    Entry, enter, errors_or_scratch, keep, leave, need, need_array, read_curve, read_kernel, vw_context,
    vw_curve, vw_kernel, vw_plan, vw_stein_stein,
)
from kernel cimport Kernel
from ladder cimport standard_size
from law cimport Law, law_open
from options cimport CALL, PUT, check_contracts, option_quotes
from plan cimport SMILE_PLAN, SWAP_PLAN, Horizon, Plan, freeze, plan_begin, plan_deliver, plan_open
from power_moment cimport power_moment
from projection cimport Projection
from stein_stein cimport Engine, engine_open
from transform cimport AUTOMATIC

cdef const double RTOL = 1e-8


cdef int swaps(Entry* entry, const Kernel* kernel, const Projection* shared, const double* w, double t, double T,
               Py_ssize_t count, const double* q, const vw_curve* forward, double offset, double* values,
               double* errors) noexcept nogil:
    cdef Context* ctx = &entry.ctx
    cdef Curve curve, scenario
    cdef Law law
    cdef Py_ssize_t s, i
    cdef Mark kept = mark_of(&ctx.kept)
    if (ctx.status or need(ctx, w, "w") or need_array(ctx, q, count, "q")
            or read_curve(ctx, forward, kernel.dim, t, False, &curve)):
        return ctx.status
    if not 0 <= offset < INFINITY:
        return fail(ctx, INVALID, "offset must be finite and at least 0")
    errors = errors_or_scratch(ctx, errors, count, curve.batch)
    scenario, scenario.batch = curve, 1
    for s in range(0 if need_array(ctx, values, count * curve.batch, "values") else curve.batch):
        scenario.values = curve.values + s * curve_basis_size(&curve) * curve.rows * curve.columns
        law_open(ctx, &law, kernel, shared, w, t, T, &scenario, offset, RTOL)
        for i in range(count):
            if ctx.status or power_moment(ctx, &law, q[i], values + i * curve.batch + s,
                                          errors + i * curve.batch + s):
                return ctx.status
            entry.inaccurate |= errors[i * curve.batch + s] != 0
        release_to(&ctx.kept, kept)
    return ctx.status


cdef public int vw_power_swaps(vw_context* context, const vw_kernel* kernel, const double* w, double t, double T,
                               ptrdiff_t count, const double* q, const vw_curve* forward, double offset,
                               double* values, double* errors) noexcept nogil:
    cdef Entry entry
    cdef const Kernel* root = read_kernel(enter(&entry, context), kernel)
    swaps(&entry, root, NULL, w, t, T, count, q, forward, offset, values, errors)
    return leave(&entry)


cdef public int vw_plan_power_swaps(vw_context* context, const vw_kernel* kernel, const double* w, double t,
                                    double T, ptrdiff_t count, const double* q, const vw_curve* typical,
                                    vw_plan** plan) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef Plan* own = plan_open(ctx, SWAP_PLAN, read_kernel(ctx, kernel), t)
    cdef Curve curve
    cdef Law law
    cdef double value, error
    cdef Py_ssize_t i
    cdef int terms = 64
    if (ctx.status or need(ctx, w, "w") or need_array(ctx, q, count, "q")
            or read_curve(ctx, typical, own.kernel.dim, 0, True, &curve)):
        return plan_deliver(&entry, own, plan)
    own.count, own.values, own.w = count, keep(ctx, q, count), keep(ctx, w, own.kernel.dim * own.kernel.dim)
    own.horizons = <Horizon*> allocate(ctx, &ctx.kept, sizeof(Horizon))
    if ctx.status or law_open(ctx, &law, own.kernel, NULL, w, t, T, &curve, 0, RTOL):
        return plan_deliver(&entry, own, plan)
    for i in range(count):
        if not ctx.status:
            power_moment(ctx, &law, q[i], &value, &error)
    for i in range(law.projection.count):
        terms = max(terms, standard_size(law.projection.blocks[i].size + 1))
    own.horizons.T, own.horizons.projection = T, law.projection
    if not ctx.status and T > t:
        freeze(ctx, own, &own.horizons.projection, T, terms)
    return plan_deliver(&entry, own, plan)


cdef public int vw_execute_power_swaps(vw_context* context, const vw_plan* plan, const vw_curve* forward,
                                       double offset, void* workspace, size_t size, double* values,
                                       double* errors) noexcept nogil:
    cdef Entry entry
    cdef const Plan* own = plan_begin(enter(&entry, context), plan, SWAP_PLAN, workspace, size)
    if own != NULL:
        swaps(&entry, own.kernel, &own.horizons.projection, own.w, own.t, own.horizons.T, own.count, own.values,
              forward, offset, values, errors)
    return leave(&entry)


cdef int smile(Entry* entry, const vw_stein_stein* given, int quote, Py_ssize_t count, const double* strike,
               const double* T, const double* forward, double tolerance, double* values,
               double* errors) noexcept nogil:
    cdef Context* ctx = &entry.ctx
    cdef Dynamics model
    cdef Engine engine
    cdef Curve x0
    cdef Py_ssize_t i
    if need(ctx, given, "model"):
        return ctx.status
    if given.size < sizeof(vw_stein_stein):
        return fail(ctx, INVALID, "model must start from VW_STEIN_STEIN_INIT")
    model.kernel, model.x0, model.method = read_kernel(ctx, given.kernel), &x0, AUTOMATIC
    model.theta, model.kappa, model.nu, model.rho = given.theta, given.kappa, given.nu, given.rho
    if (read_curve(ctx, given.x0, 1, 0, True, &x0) or engine_open(ctx, &engine, &model)
            or option_quotes(ctx, &engine, quote, count, strike, T, forward, tolerance, values, errors)):
        return ctx.status
    for i in range(count):
        entry.inaccurate |= not errors[i] <= tolerance * (forward[i] if quote == CALL or quote == PUT else 1)
    return ctx.status


cdef inline int need_contracts(Context* ctx, Py_ssize_t count, const double* strike, const double* T,
                               const double* forward) noexcept nogil:
    return (need_array(ctx, strike, count, "strike") or need_array(ctx, T, count, "T")
            or need_array(ctx, forward, count, "forward"))


cdef public int vw_smile(vw_context* context, const vw_stein_stein* model, int quote, ptrdiff_t count,
                         const double* strike, const double* T, const double* forward, double tolerance,
                         double* values, double* errors) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    if not (need_contracts(ctx, count, strike, T, forward) or need_array(ctx, values, count, "values")):
        smile(&entry, model, quote, count, strike, T, forward, tolerance, values,
              errors_or_scratch(ctx, errors, count, 1))
    return leave(&entry)


cdef int by_expiry(const void* first, const void* second) noexcept nogil:
    """Compare pairs of an expiry and a position."""
    cdef const double* a = <const double*> first
    cdef const double* b = <const double*> second
    return (a[0] > b[0]) - (a[0] < b[0]) or (a[1] > b[1]) - (a[1] < b[1])


cdef public int vw_plan_smile(vw_context* context, ptrdiff_t count, const double* strike, const double* T,
                              const double* forward, double tolerance, vw_plan** plan) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef Plan* own = plan_open(ctx, SMILE_PLAN, NULL, 0)
    if (need_contracts(ctx, count, strike, T, forward)
            or check_contracts(ctx, count, strike, T, forward, tolerance)):
        return plan_deliver(&entry, own, plan)
    cdef double* pairs = doubles(ctx, 2 * count)
    cdef double* ordered = kept_doubles(ctx, 3 * count)
    cdef int* order = <int*> allocate(ctx, &ctx.kept, count * sizeof(int))
    cdef Py_ssize_t i
    if ctx.status:
        return plan_deliver(&entry, own, plan)
    for i in range(count):
        pairs[2 * i], pairs[2 * i + 1] = T[i], i
    qsort(pairs, count, 2 * sizeof(double), by_expiry)
    for i in range(count):
        order[i] = <int> pairs[2 * i + 1]
        ordered[i], ordered[count + i], ordered[2 * count + i] = strike[order[i]], T[order[i]], forward[order[i]]
    own.count, own.values, own.order, own.tolerance = count, ordered, order, tolerance
    return plan_deliver(&entry, own, plan)


cdef public int vw_execute_smile(vw_context* context, const vw_plan* plan, const vw_stein_stein* model,
                                 int quote, void* workspace, size_t size, double* values,
                                 double* errors) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef const Plan* own = plan_begin(ctx, plan, SMILE_PLAN, workspace, size)
    cdef Py_ssize_t n = own.count if own != NULL else 0, i
    cdef double* results = doubles(ctx, 2 * n)
    if need_array(ctx, values, n, "values") or smile(&entry, model, quote, n, own.values, own.values + n,
                                                     own.values + 2 * n, own.tolerance, results, results + n):
        return leave(&entry)
    for i in range(n):
        values[own.order[i]] = results[i]
        if errors != NULL:
            errors[own.order[i]] = results[n + i]
    return leave(&entry)
