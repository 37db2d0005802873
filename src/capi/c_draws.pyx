# Paths and integrals.
from libc.stdint cimport uint64_t
from libc.string cimport memset

from context cimport INVALID, Context, fail, kept_doubles
from covariance cimport COVARIANCE_TOLERANCE
from curve cimport Curve, curve_check_span, curve_evaluate
from curve_argument cimport read_curve, vw_curve
from interface cimport Entry, enter, leave, need, need_array, vw_context
from kernel_argument cimport read_kernel, vw_kernel
from law cimport Law, law_open
from plan cimport INTEGRAL_PLAN, PATH_PLAN, Plan, plan_begin, plan_deliver, plan_open, vw_plan
from route cimport LANES
from sampler cimport Outputs, Sampler, sampler_draw, sampler_plan
from variates cimport DRAW_TOLERANCE, Variates, variates_draw, variates_plan

cdef extern from "vwishart.h" nogil:
    enum:
        VW_EXACT, VW_HYBRID

cdef struct PathPlan:
    Plan plan
    Sampler sampler
    const double* values  # the mean
    int columns

cdef struct IntegralPlan:
    Plan plan
    Variates variates


cdef double path_workspace(const Plan* given, Py_ssize_t count, const Curve* curve) noexcept nogil:
    cdef const Sampler* sampler = &(<const PathPlan*> given).sampler
    cdef double rows = 0
    cdef int k
    for k in range(sampler.count):
        rows = max(rows, <double> sampler.routes[k].work)
    return 1.5 * (64 + LANES * (rows + 2.0 * given.kernel.dim * sampler.times + 8))


cdef Plan* plan_paths(Entry* entry, const vw_kernel* kernel, double t, Py_ssize_t n, const double* times,
                      const vw_curve* forward, int scheme) noexcept nogil:
    cdef Context* ctx = &entry.ctx
    cdef PathPlan* plan = <PathPlan*> plan_open(ctx, PATH_PLAN, sizeof(PathPlan), read_kernel(ctx, kernel))
    cdef Curve curve
    if scheme not in (VW_EXACT, VW_HYBRID):
        fail(ctx, INVALID, "scheme must be VW_EXACT or VW_HYBRID")
    if (need_array(ctx, times, n, "times") or read_curve(ctx, forward, plan.plan.kernel.dim, t, True, &curve)
            or sampler_plan(ctx, &plan.sampler, plan.plan.kernel, t, n, times, scheme == VW_HYBRID, False)
            or curve_check_span(ctx, &curve, times[0], times[n - 1])):
        return NULL
    cdef double* mean = kept_doubles(ctx, n * curve.rows * curve.columns)
    if mean != NULL:
        curve_evaluate(&curve, 0, n, times, mean)
    plan.plan.workspace = path_workspace
    plan.values, plan.columns = mean, curve.columns
    entry.inaccurate = not plan.sampler.covariance_error <= COVARIANCE_TOLERANCE
    return &plan.plan


cdef void draw_paths(Context* ctx, const Plan* given, uint64_t seed, uint64_t first, Py_ssize_t count,
                     double* values) noexcept nogil:
    cdef const PathPlan* plan = <const PathPlan*> given
    cdef Outputs outputs
    if not need_array(ctx, values, count, "values"):
        memset(&outputs, 0, sizeof(Outputs))
        outputs.mean, outputs.values = plan.values, values
        sampler_draw(ctx, &plan.sampler, plan.columns, seed, first, count, &outputs)


cdef public int vw_paths(vw_context* context, const vw_kernel* kernel, double t, ptrdiff_t n,
                         const double* times, const vw_curve* forward, int scheme, uint64_t seed,
                         ptrdiff_t count, double* values) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    draw_paths(ctx, plan_paths(&entry, kernel, t, n, times, forward, scheme), seed, 0, count, values)
    return leave(&entry)


cdef public int vw_plan_paths(vw_context* context, const vw_kernel* kernel, double t, ptrdiff_t n,
                              const double* times, const vw_curve* forward, int scheme,
                              vw_plan** plan) noexcept nogil:
    cdef Entry entry
    enter(&entry, context)
    return plan_deliver(&entry, plan_paths(&entry, kernel, t, n, times, forward, scheme), plan)


cdef public int vw_execute_paths(vw_context* context, const vw_plan* plan, uint64_t seed, uint64_t first,
                                 ptrdiff_t count, void* workspace, size_t size, double* values) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    draw_paths(ctx, plan_begin(ctx, plan, PATH_PLAN, workspace, size), seed, first, count, values)
    return leave(&entry)


cdef Plan* plan_integrals(Entry* entry, const vw_kernel* kernel, const double* w, double t, double T,
                          const vw_curve* forward) noexcept nogil:
    cdef Context* ctx = &entry.ctx
    cdef IntegralPlan* plan = <IntegralPlan*> plan_open(ctx, INTEGRAL_PLAN, sizeof(IntegralPlan),
                                                        read_kernel(ctx, kernel))
    cdef Curve curve
    cdef Law law
    if (need(ctx, w, "w") or read_curve(ctx, forward, plan.plan.kernel.dim, t, True, &curve)
            or law_open(ctx, &law, plan.plan.kernel, NULL, w, t, T, &curve, 0, 1e-8)
            or variates_plan(ctx, &law, &plan.variates)):
        return NULL
    entry.inaccurate = not plan.variates.error <= DRAW_TOLERANCE
    return &plan.plan


cdef public int vw_integrals(vw_context* context, const vw_kernel* kernel, const double* w, double t, double T,
                             const vw_curve* forward, uint64_t seed, ptrdiff_t count,
                             double* values) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef const Plan* own = plan_integrals(&entry, kernel, w, t, T, forward)
    if not need_array(ctx, values, count, "values"):
        variates_draw(&(<const IntegralPlan*> own).variates, seed, 0, count, values)
    return leave(&entry)


cdef public int vw_plan_integrals(vw_context* context, const vw_kernel* kernel, const double* w, double t,
                                  double T, const vw_curve* forward, vw_plan** plan) noexcept nogil:
    cdef Entry entry
    enter(&entry, context)
    return plan_deliver(&entry, plan_integrals(&entry, kernel, w, t, T, forward), plan)


cdef public int vw_execute_integrals(vw_context* context, const vw_plan* plan, uint64_t seed, uint64_t first,
                                     ptrdiff_t count, double* values) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef const Plan* own = plan_begin(ctx, plan, INTEGRAL_PLAN, NULL, 0)
    if not need_array(ctx, values, count, "values"):
        variates_draw(&(<const IntegralPlan*> own).variates, seed, first, count, values)
    return leave(&entry)
