from approximation cimport NO_STATE, count_states, markov_class
from context cimport Mark, allocate, doubles, mark, release
from curve cimport curve_check_span
from curve_argument cimport read_curve
from galerkin cimport galerkin_transform
from interface cimport errors_or_scratch, keep, need, need_array
from kernel cimport check_times
from kernel_argument cimport read_kernel
from ladder cimport standard_size
from measure cimport MAX_FACTORS
from method_argument cimport read_method
from nystrom cimport nystrom_sample, nystrom_transform
from plan cimport SWAP_PLAN, plan_open
from projection cimport MAX_UNKNOWNS, projection_open, projection_reach
from state_space cimport MAX_STATES
from tolerance cimport worst_excess
from transform cimport GALERKIN, NYSTROM, RICCATI, check_method, log_transform
from weight cimport Weight, weight_root

cdef const double SLACK = 131072.0  # numbers, for quadrature rules and every small array


cdef int freeze(Context* ctx, HorizonPlan* plan, Projection* projection, double T, int terms) noexcept nogil:
    terms = min(terms, projection.largest)
    projection_reach(ctx, projection, T, terms)
    projection.largest, projection.frozen, plan.terms = terms, True, max(plan.terms, terms)
    return ctx.status


cdef double galerkin_numbers(const HorizonPlan* plan, const Curve* curve) noexcept nogil:
    cdef double d = plan.plan.kernel.dim, n = min(d * plan.terms, MAX_UNKNOWNS), knots = curve.pieces + 1
    cdef double width = min(knots * d, 2048.0), tile = max(256, curve.columns)
    # The operator, three more for a spectrum, the curve's basis, and tiles of scenarios either way.
    return ((4 if plan.plan.kind == SWAP_PLAN else 1) * n * (n + 80) + knots * (plan.terms + 2 + d)
            + (2 * d * d + 8) * plan.terms + 3 * tile * (n + width) + width * (2 * width + n) + 16 * d * d)


cdef double riccati_numbers(const HorizonPlan* plan, const Curve* curve) noexcept nogil:
    cdef double d = plan.plan.kernel.dim, n = min(count_states(plan.plan.kernel, MAX_FACTORS), MAX_STATES) + 2 * d
    if markov_class(plan.plan.kernel) == NO_STATE:
        return 0
    # Matrices of states at each depth of the kernel, the Gauss rule's Lanczos basis, and the trace's quadrature.
    return ((28 + 2 * plan.plan.kernel.depth) * n * n + <double> curve.batch * curve.columns * (n + 1)
            + 1100 * n + 3000.0 * MAX_FACTORS + (plan.plan.kernel.depth + 1) * 60000 * d * d)


cdef double horizon_workspace(const Plan* given, Py_ssize_t count, const Curve* curve) noexcept nogil:
    cdef const HorizonPlan* plan = <const HorizonPlan*> given
    cdef double n, d = given.kernel.dim, solver = 0
    if plan.method.kind == NYSTROM:
        n = d * plan.method.count
        solver = n * (n + d + 2 + curve.columns + max(128, curve.columns)) + 16 * d * d
    else:
        if plan.method.kind != RICCATI:
            solver = galerkin_numbers(plan, curve)
        if plan.method.kind != GALERKIN:
            solver = max(solver, riccati_numbers(plan, curve))
    # Errors, and the nodes of an interpolation over w.
    return 1.5 * (SLACK + solver + (max(count, plan.count) + 64.0) * (curve.batch + 3))


cdef void judge(Entry* entry, const Method* method, Py_ssize_t n, const double* values,
                const double* errors) noexcept nogil:
    entry.inaccurate = not entry.ctx.status and worst_excess(method.rtol, n, values, errors) > 1


cdef double* one_shot(Entry* entry, const Kernel* kernel, const vw_method* given, double t, Cases cases,
                      const vw_curve* forward, Curve* curve, double* values, double* errors) noexcept nogil:
    """log L for each case. Returns where its errors are."""
    cdef Context* ctx = &entry.ctx
    cdef Method method
    if (read_method(ctx, given, &method) or read_curve(ctx, forward, kernel.dim, t, False, curve)
            or need_array(ctx, cases.T, cases.count, "T") or need_array(ctx, cases.w, cases.count, "w")):
        return NULL
    errors = errors_or_scratch(ctx, errors, cases.count, curve.batch)
    if not (need_array(ctx, values, cases.count * curve.batch, "values")
            or log_transform(ctx, kernel, &method, NULL, t, &cases, curve, values, errors)):
        judge(entry, &method, cases.count * curve.batch, values, errors)
    return errors


cdef int prepare(Context* ctx, HorizonPlan* plan, Horizon* horizon, double T, const Curve* typical) noexcept nogil:
    cdef const Method* method = &plan.method
    cdef Mark start = mark(ctx)
    cdef Weight weight
    cdef int terms = 32
    horizon.T = T
    if check_times(ctx, plan.plan.kernel, plan.t, T) or curve_check_span(ctx, typical, plan.t, T):
        return ctx.status
    if method.kind == NYSTROM:
        return nystrom_sample(ctx, plan.plan.kernel, plan.t, T, method.count, method.nodes, method.weights,
                              &horizon.sample)
    cdef double* results = doubles(ctx, 2 * typical.batch)
    if (ctx.status or weight_root(ctx, plan.plan.kernel.dim, plan.w, &weight)
            or projection_open(ctx, &horizon.projection, plan.plan.kernel, plan.t)):
        return ctx.status
    if method.kind != RICCATI and T > plan.t:
        if weight.rank and typical.batch:
            terms = 0
            galerkin_transform(ctx, &horizon.projection, &weight, T, typical, 0.25 * method.rtol, MAX_UNKNOWNS,
                               results, results + typical.batch, &terms)
        if not ctx.status:
            freeze(ctx, plan, &horizon.projection, T, standard_size(terms + 1))
    release(ctx, start)
    return ctx.status


cdef HorizonPlan* plan_horizons(Context* ctx, PlanKind kind, const vw_kernel* kernel, const vw_method* method,
                                double t, Py_ssize_t count, const double* T, const double* w,
                                const vw_curve* typical) noexcept nogil:
    cdef HorizonPlan* plan = <HorizonPlan*> plan_open(ctx, kind, sizeof(HorizonPlan), read_kernel(ctx, kernel))
    cdef Curve curve
    cdef Py_ssize_t i
    if (ctx.status or read_method(ctx, method, &plan.method) or check_method(ctx, plan.plan.kernel, &plan.method)
            or need(ctx, w, "w") or need_array(ctx, T, count, "T")
            or read_curve(ctx, typical, plan.plan.kernel.dim, 0, False, &curve)):
        return NULL
    plan.t, plan.plan.workspace = t, horizon_workspace
    plan.count, plan.w = count, keep(ctx, w, plan.plan.kernel.dim * plan.plan.kernel.dim)
    plan.horizons = <Horizon*> allocate(ctx, &ctx.kept, count * sizeof(Horizon))
    for i in range(count):
        if ctx.status or prepare(ctx, plan, plan.horizons + i, T[i], &curve):
            return NULL
    return plan


cdef int run_horizon(Context* ctx, const HorizonPlan* plan, const Horizon* horizon, Py_ssize_t count,
                     const double* w, const Curve* curve, double* values, double* errors) noexcept nogil:
    cdef int d = plan.plan.kernel.dim
    cdef Cases cases = cases_of(count, &horizon.T, 0, w, d * d)
    cdef Projection projection
    cdef Mark start = mark(ctx)
    cdef Weight weight
    cdef Py_ssize_t i
    if plan.method.kind != NYSTROM:
        projection = horizon.projection  # the copy takes this thread's ladders
        return log_transform(ctx, plan.plan.kernel, &plan.method, &projection, plan.t, &cases, curve, values,
                             errors)
    for i in range(count):
        if (curve_check_span(ctx, curve, plan.t, horizon.T) or weight_root(ctx, d, w + i * d * d, &weight)
                or nystrom_transform(ctx, &horizon.sample, &weight, curve, False, values + i * curve.batch,
                                     errors + i * curve.batch)):
            break
        release(ctx, start)
    return ctx.status
