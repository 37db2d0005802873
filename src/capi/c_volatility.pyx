# The one-asset models: Stein–Stein, with degrees and several factors.
from libc.math cimport INFINITY

from context cimport INVALID, Context, allocate, doubles, fail, interrupted
from curve cimport CONSTANT_CURVE, Curve, curve_basis_size
from curve_argument cimport vw_curve
from dynamics cimport OWN_SLOPES, Dynamics
from european cimport CALL, GAMMA, Contracts, Quote, Results
from factor_argument cimport read_factors, vw_factor
from factor_routes cimport Settings, Wanted, factor_workspace
from interface cimport Entry, enter, errors_or_scratch, keep, leave, need, need_array, vw_context
from joint_values cimport Arguments, joint_values
from kernel_argument cimport vw_kernel
from kernel_parameters cimport parameter_count
from plan cimport SMILE_PLAN, Plan, plan_begin, plan_deliver, plan_leave, plan_open, vw_plan
from stein_stein cimport Engine, engine_open, longest_time
from surface cimport check_contracts, surface_quotes, surface_workspace
from swap_curve cimport SwapCurve, fit_swap_curve
from swaps cimport variance_moment
from transform cimport AUTOMATIC

cdef extern from "vwishart.h" nogil:
    ctypedef struct vw_stein_stein:
        size_t size
        const vw_kernel* kernel
        const vw_curve* x0
        double theta, kappa, nu, rho

cdef const double SWAP_RTOL = 1e-7
cdef const double FIT_RTOL = 1e-8  # so that a fitted model's swaps are within SWAP_RTOL, with their own error

cdef struct Request:
    Contracts contracts
    const double* T
    double tolerance

cdef struct SmilePlan:
    Plan plan
    Request request


cdef Dynamics* read_model(Context* ctx, const vw_stein_stein* given) noexcept nogil:
    cdef vw_factor factor
    if need(ctx, given, "model"):
        return NULL
    if given.size < sizeof(vw_stein_stein):
        fail(ctx, INVALID, "model must start from VW_STEIN_STEIN_INIT")
        return NULL
    factor.size, factor.kernel, factor.x0, factor.degrees = sizeof(vw_factor), given.kernel, given.x0, 1
    factor.theta, factor.kappa, factor.nu, factor.rho = given.theta, given.kappa, given.nu, given.rho
    return read_factors(ctx, 1, &factor)


cdef Wanted* every_slope(Context* ctx, int n, const Dynamics* models) noexcept nogil:
    cdef Wanted* wanted = <Wanted*> allocate(ctx, &ctx.scratch, n * sizeof(Wanted))
    cdef Py_ssize_t* entries
    cdef Py_ssize_t count, j
    cdef int i
    for i in range(n):
        count = parameter_count(models[i].kernel)
        entries = <Py_ssize_t*> allocate(ctx, &ctx.scratch, count * sizeof(Py_ssize_t))
        if ctx.status:
            return NULL
        for j in range(count):
            entries[j] = j
        wanted[i] = Wanted(entry_count=count, entries=entries, knots=models[i].x0.kind != CONSTANT_CURVE)
    return wanted


cdef Request read_request(Context* ctx, Py_ssize_t count, const double* strike, const double* T,
                          const double* forward, double tolerance) noexcept nogil:
    need_array(ctx, strike, count, "strike")
    need_array(ctx, T, count, "T")
    need_array(ctx, forward, count, "forward")
    return Request(contracts=Contracts(count=count, strike=strike, forward=forward), T=T, tolerance=tolerance)


cdef int quote_smile(Entry* entry, int n, const Dynamics* models, int quote, Request request,
                     Results results) noexcept nogil:
    """`results` has the caller's pointers, of which only the values are required."""
    cdef Context* ctx = &entry.ctx
    cdef Py_ssize_t count = request.contracts.count, i
    cdef Settings settings = Settings(method=AUTOMATIC, horizon=0, slack=1)
    cdef const Wanted* wanted = NULL
    cdef Engine engine
    if not CALL <= quote <= GAMMA:
        fail(ctx, INVALID, "quote is not a known kind")
    if (need_array(ctx, results.values, count, "values")
            or check_contracts(ctx, request.contracts, request.T, request.tolerance, &settings.horizon)):
        return ctx.status
    results.errors, results.excess = errors_or_scratch(ctx, results.errors, count, 1), doubles(ctx, count)
    if results.slopes != NULL:
        wanted = every_slope(ctx, n, models)
    if (ctx.status or engine_open(ctx, n, models, wanted, settings, &engine)
            or surface_quotes(ctx, &engine, <Quote> quote, request.contracts, request.T, request.tolerance,
                              results)):
        return ctx.status
    for i in range(count):
        entry.inaccurate |= not results.excess[i] <= 1
    return ctx.status


cdef inline Results results_in(double* values, double* errors, double* slopes) noexcept nogil:
    return Results(values=values, errors=errors, excess=NULL, slopes=slopes)


cdef public int vw_smile(vw_context* context, const vw_stein_stein* model, int quote, ptrdiff_t count,
                         const double* strike, const double* T, const double* forward, double tolerance,
                         double* values, double* errors) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef Request request = read_request(ctx, count, strike, T, forward, tolerance)
    quote_smile(&entry, 1, read_model(ctx, model), quote, request, results_in(values, errors, NULL))
    return leave(&entry)


cdef public int vw_factor_smile(vw_context* context, int n, const vw_factor* factors, int quote, ptrdiff_t count,
                                const double* strike, const double* T, const double* forward, double tolerance,
                                double* values, double* errors, double* slopes) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef Request request = read_request(ctx, count, strike, T, forward, tolerance)
    quote_smile(&entry, n, read_factors(ctx, n, factors), quote, request, results_in(values, errors, slopes))
    return leave(&entry)


cdef public int vw_factor_slope_count(vw_context* context, int n, const vw_factor* factors,
                                      ptrdiff_t* length) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef const Dynamics* models = read_factors(ctx, n, factors)
    cdef int i
    if need(ctx, length, "length"):
        return leave(&entry)
    length[0] = 0
    for i in range(n):
        length[0] += OWN_SLOPES + parameter_count(models[i].kernel)
        if models[i].x0.kind != CONSTANT_CURVE:
            length[0] += curve_basis_size(models[i].x0)
    return leave(&entry)


cdef int open_for_times(Context* ctx, int n, const vw_factor* factors, Py_ssize_t count, const double* T,
                        Engine* engine) noexcept nogil:
    cdef const Dynamics* models = read_factors(ctx, n, factors)
    cdef Settings settings = Settings(method=AUTOMATIC, horizon=0, slack=1)
    return (need_array(ctx, T, count, "T") or longest_time(ctx, count, T, &settings.horizon)
            or engine_open(ctx, n, models, NULL, settings, engine))


cdef public int vw_factor_transform(vw_context* context, int n, const vw_factor* factors, ptrdiff_t count,
                                    const double* u, const double* w, const double* T, double tolerance,
                                    double* values, double* errors) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef Arguments arguments = Arguments(count=count, u=<const double complex*> u, w=<const double complex*> w,
                                         T=T)
    cdef Engine engine
    cdef Py_ssize_t i
    if not 0 < tolerance < 1:
        fail(ctx, INVALID, "tolerance must be in (0, 1)")
    if (need_array(ctx, u, count, "u") or need_array(ctx, w, count, "w")
            or need_array(ctx, values, count, "values") or open_for_times(ctx, n, factors, count, T, &engine)):
        return leave(&entry)
    errors = errors_or_scratch(ctx, errors, count, 1)
    if not (ctx.status or joint_values(ctx, &engine, arguments, tolerance, <double complex*> values, errors)):
        for i in range(count):
            entry.inaccurate |= not errors[i] <= tolerance
    return leave(&entry)


cdef public int vw_factor_power_swaps(vw_context* context, int n, const vw_factor* factors, ptrdiff_t count,
                                      const double* q, const double* T, double offset, double* values,
                                      double* errors) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef Engine engine
    cdef Py_ssize_t i
    if not 0 <= offset < INFINITY:
        fail(ctx, INVALID, "offset must be finite and at least 0")
    if (need_array(ctx, q, count, "q") or need_array(ctx, values, count, "values")
            or open_for_times(ctx, n, factors, count, T, &engine)):
        return leave(&entry)
    errors = errors_or_scratch(ctx, errors, count, 1)
    for i in range(count):
        if interrupted(ctx) or variance_moment(ctx, &engine, q[i], T[i], offset, SWAP_RTOL, values + i,
                                               errors + i):
            break
        entry.inaccurate |= not errors[i] <= SWAP_RTOL * values[i]
    return leave(&entry)


cdef public int vw_factor_fit_variance_swaps(vw_context* context, int n, const vw_factor* factors, ptrdiff_t count,
                                             const double* T, const double* strike, double* levels,
                                             double* errors) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef const Dynamics* models = read_factors(ctx, n, factors)
    cdef Py_ssize_t i
    if need_array(ctx, T, count, "T") or need_array(ctx, strike, count, "strike") or need(ctx, levels, "levels"):
        return leave(&entry)
    errors = errors_or_scratch(ctx, errors, count, 1)
    if not (ctx.status or fit_swap_curve(ctx, n, models, SwapCurve(count=count, T=T, strikes=strike, levels=levels,
                                                                   errors=errors), FIT_RTOL)):
        for i in range(count):
            entry.inaccurate |= not errors[i] <= SWAP_RTOL * strike[i]
    return leave(&entry)


cdef double smile_workspace(const Plan* plan, Py_ssize_t count, const Curve* curve) noexcept nogil:
    cdef Py_ssize_t quotes = (<const SmilePlan*> plan).request.contracts.count
    return 2 * quotes + surface_workspace(quotes, 0) + factor_workspace(curve)


cdef public int vw_plan_smile(vw_context* context, ptrdiff_t count, const double* strike, const double* T,
                              const double* forward, double tolerance, vw_plan** plan) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef SmilePlan* own = <SmilePlan*> plan_open(ctx, SMILE_PLAN, sizeof(SmilePlan), NULL)
    cdef Request request = read_request(ctx, count, strike, T, forward, tolerance)
    cdef double horizon
    if not (ctx.status or check_contracts(ctx, request.contracts, T, tolerance, &horizon)):
        request.contracts.strike, request.contracts.forward = keep(ctx, strike, count), keep(ctx, forward, count)
        request.T = keep(ctx, T, count)
        own.request, own.plan.workspace = request, smile_workspace
    return plan_deliver(&entry, <Plan*> own, plan)


cdef public int vw_execute_smile(vw_context* context, const vw_plan* plan, const vw_stein_stein* model,
                                 int quote, void* workspace, size_t size, double* values,
                                 double* errors) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef const SmilePlan* own = <const SmilePlan*> plan_begin(ctx, plan, SMILE_PLAN, workspace, size)
    cdef const Dynamics* models = read_model(ctx, model)
    if ctx.status:
        return leave(&entry)
    quote_smile(&entry, 1, models, quote, own.request, results_in(values, errors, NULL))
    return plan_leave(&entry, &own.plan, 0, models.x0, size)
