from approximation cimport markov_class
from context cimport Mark, allocate, doubles, mark, release
from curve cimport curve_check_span
from curve_argument cimport read_curve
from galerkin cimport galerkin_transform
from interface cimport errors_or_scratch, keep, need, need_array
from kernel cimport FINITE_STATE, NO_STATE, check_times
from kernel_argument cimport read_kernel
from ladder cimport standard_size
from method_argument cimport read_method
from modal cimport modal_suits
from nystrom cimport nystrom_sample, nystrom_transform
from plan cimport plan_open
from projection cimport MAX_UNKNOWNS, projection_open, projection_reach
from same_time cimport not_after, not_before
from tolerance cimport worst_excess
from transform cimport AUTOMATIC, NYSTROM, RICCATI, check_method, log_transform, transform_workspace
from weight cimport Weight, weight_root

# Conventions, which only set the speed and the memory.
cdef enum:
    LEAST_TERMS = 32
    TERMS_BESIDE_MODES = 64  # a projection that needs more is no faster than the kernel's modes
    LONG_RUN = 64            # horizons that repay assembling a few afresh, and interpolating
cdef const double PLANNING_SHARE = 0.25  # of the tolerance, so that inputs near the typical one pass too

# In doubles. The first two are conventions, which the tests of the workspace check.
cdef const double SLACK = 16384.0    # for alignment and every small array
cdef const double LAG_RULES = 8192.0  # for each entry of the kernel: its moments and their quadrature
# Derived: a projection keeps each size that it has passed through, and their squares fall by half or more.
cdef const double GROWING_PROJECTION = 2.1


cdef int freeze(Context* ctx, HorizonPlan* plan, Projection* projection, double T, int terms) noexcept nogil:
    terms = min(terms, projection.largest)
    projection_reach(ctx, projection, T, terms)
    projection.largest, projection.frozen, plan.terms = terms, True, max(plan.terms, terms)
    return ctx.status


cdef bint runs_together(const HorizonPlan* plan, const Curve* curve) noexcept nogil:
    """Whether one call on all the horizons, which shares work between them, beats their frozen projections."""
    if plan.count < 2 or plan.method.kind == NYSTROM:
        return False
    if plan.in_closed_form:
        return True
    return plan.count >= LONG_RUN and curve.pieces == 1 and markov_class(plan.plan.kernel) != NO_STATE


cdef double horizon_workspace(const Plan* given, Py_ssize_t count, const Curve* curve) noexcept nogil:
    cdef const HorizonPlan* plan = <const HorizonPlan*> given
    cdef double cases = max(count, plan.count), d = given.kernel.dim
    cdef double total = SLACK + cases * (curve.batch + 1)  # with the errors, if the caller takes none
    total += transform_workspace(given.kernel, &plan.method, curve, cases, plan.terms)
    if runs_together(plan, curve):
        total += GROWING_PROJECTION * d * plan.terms * plan.terms + LAG_RULES * d * d
    return total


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


cdef int project_horizon(Context* ctx, HorizonPlan* plan, Horizon* horizon, const Curve* typical) noexcept nogil:
    """Freeze a projection one size past what the plan's w and the typical curve need."""
    cdef const Kernel* kernel = plan.plan.kernel
    cdef double* results = doubles(ctx, 2 * typical.batch)
    cdef int terms = LEAST_TERMS, limit = MAX_UNKNOWNS
    cdef Weight weight
    if (ctx.status or weight_root(ctx, kernel.dim, plan.w, &weight)
            or projection_open(ctx, &horizon.projection, kernel, plan.t)):
        return ctx.status
    if plan.method.kind == RICCATI or horizon.T == plan.t:
        return ctx.status
    if horizon.projection.overlaps != NULL:
        plan.in_closed_form = True
    if plan.method.kind == AUTOMATIC and (markov_class(kernel) == FINITE_STATE
                                          or modal_suits(ctx, kernel, &weight, plan.t, horizon.T)):
        plan.in_closed_form, limit = True, TERMS_BESIDE_MODES * kernel.dim
    if weight.rank > 0 and typical.batch > 0:
        terms = 0
        galerkin_transform(ctx, &horizon.projection, &weight, horizon.T, typical,
                           PLANNING_SHARE * plan.method.rtol, limit, results, results + typical.batch, &terms)
    return ctx.status or freeze(ctx, plan, &horizon.projection, horizon.T, standard_size(terms + 1))


cdef int prepare(Context* ctx, HorizonPlan* plan, Horizon* horizon, double T, const Curve* typical) noexcept nogil:
    cdef const Method* method = &plan.method
    cdef Mark start = mark(ctx)
    horizon.T = not_before(not_after(T, plan.plan.kernel.horizon), plan.t)
    if check_times(ctx, plan.plan.kernel, plan.t, horizon.T) or curve_check_span(ctx, typical, plan.t, horizon.T):
        return ctx.status
    if method.kind == NYSTROM:
        return nystrom_sample(ctx, plan.plan.kernel, plan.t, horizon.T, method.count, method.nodes, method.weights,
                              &horizon.sample)
    project_horizon(ctx, plan, horizon, typical)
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


cdef int run_horizons(Context* ctx, const HorizonPlan* plan, const Curve* curve, double* values,
                      double* errors) noexcept nogil:
    cdef double* ends = doubles(ctx, plan.count)
    cdef Cases cases = cases_of(plan.count, ends, 1, plan.w, 0)
    cdef Py_ssize_t i
    if ctx.status:
        return ctx.status
    if runs_together(plan, curve):
        for i in range(plan.count):
            ends[i] = plan.horizons[i].T
        return log_transform(ctx, plan.plan.kernel, &plan.method, NULL, plan.t, &cases, curve, values, errors)
    for i in range(plan.count):
        if run_horizon(ctx, plan, plan.horizons + i, 1, plan.w, curve, values + i * curve.batch,
                       errors + i * curve.batch):
            break
    return ctx.status
