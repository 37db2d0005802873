# Paths and integrals.
from libc.limits cimport INT_MAX
from libc.stdint cimport uint64_t

from context cimport INVALID, Context, fail, kept_doubles
from covariance cimport COVARIANCE_TOLERANCE
from curve cimport Curve, curve_check_span, curve_sample
from curve_argument cimport read_curve, vw_curve
from interface cimport Entry, enter, leave, need, need_array, vw_context
from kernel_argument cimport read_kernel, vw_kernel
from law cimport Law, law_open
from path_groups cimport PathRange, path_range
from plan cimport INTEGRAL_PLAN, PATH_PLAN, Plan, plan_begin, plan_deliver, plan_open, vw_plan
from process_paths cimport PathArrays, PathMean, draw_paths_of_x, paths_workspace
from route cimport Grid
from sampler cimport Sampler, SamplerOptions, exact_options, sampler_plan
from scheme_argument cimport is_hybrid
from variates cimport DRAW_TOLERANCE, Variates, variates_draw, variates_plan

cdef struct PathPlan:
    Plan plan
    Sampler sampler
    PathMean mean

cdef struct IntegralPlan:
    Plan plan
    Variates variates

# What the calls on paths are given.
cdef struct PathArguments:
    const vw_kernel* kernel
    const vw_curve* forward
    int scheme
    Grid grid


cdef PathArguments path_arguments(const vw_kernel* kernel, double t, Py_ssize_t n, const double* times,
                                  const vw_curve* forward, int scheme) noexcept nogil:
    cdef PathArguments given
    given.kernel, given.forward, given.scheme = kernel, forward, scheme
    given.grid.t, given.grid.times, given.grid.increments = t, times, False
    given.grid.tenor_count, given.grid.tenors = 0, NULL
    given.grid.n = max(min(n, <Py_ssize_t> INT_MAX), -1)  # either end is refused
    return given


cdef double path_workspace(const Plan* given, Py_ssize_t count, const Curve* curve) noexcept nogil:
    return paths_workspace(&(<const PathPlan*> given).sampler)


cdef Plan* plan_paths(Entry* entry, const PathArguments* given) noexcept nogil:
    cdef Context* ctx = &entry.ctx
    cdef PathPlan* plan = <PathPlan*> plan_open(ctx, PATH_PLAN, sizeof(PathPlan), read_kernel(ctx, given.kernel))
    cdef const Grid* grid = &given.grid
    cdef SamplerOptions options = exact_options()
    cdef Curve curve
    options.hybrid = is_hybrid(ctx, given.scheme)
    if (need_array(ctx, grid.times, grid.n, "times")
            or read_curve(ctx, given.forward, plan.plan.kernel.dim, grid.t, True, &curve)
            or sampler_plan(ctx, &plan.sampler, plan.plan.kernel, grid, options)
            or curve_check_span(ctx, &curve, grid.times[0], grid.times[grid.n - 1])):
        return NULL
    cdef double* mean = kept_doubles(ctx, <Py_ssize_t> grid.n * curve.rows * curve.columns)
    if mean != NULL:
        curve_sample(&curve, 0, grid.n, grid.times, mean)
    plan.plan.workspace = path_workspace
    plan.mean.values, plan.mean.columns = mean, curve.columns
    entry.inaccurate = not plan.sampler.covariance_error <= COVARIANCE_TOLERANCE
    return &plan.plan


cdef void draw_paths(Context* ctx, const Plan* given, PathRange paths, double* values,
                     double* increments) noexcept nogil:
    cdef const PathPlan* plan = <const PathPlan*> given
    cdef PathArrays out
    if need_array(ctx, values, paths.count, "values"):
        return
    if increments != NULL and plan.sampler.roots == NULL:
        fail(ctx, INVALID, "plan must come from vw_plan_joint_paths to give increments")
        return
    out.values, out.increments, out.states = values, increments, NULL
    draw_paths_of_x(ctx, &plan.sampler, plan.mean, &paths, out)


cdef public int vw_paths(vw_context* context, const vw_kernel* kernel, double t, ptrdiff_t n,
                         const double* times, const vw_curve* forward, int scheme, uint64_t seed,
                         ptrdiff_t count, double* values) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef PathArguments given = path_arguments(kernel, t, n, times, forward, scheme)
    draw_paths(ctx, plan_paths(&entry, &given), path_range(seed, 0, count), values, NULL)
    return leave(&entry)


cdef public int vw_plan_paths(vw_context* context, const vw_kernel* kernel, double t, ptrdiff_t n,
                              const double* times, const vw_curve* forward, int scheme,
                              vw_plan** plan) noexcept nogil:
    cdef Entry entry
    cdef PathArguments given = path_arguments(kernel, t, n, times, forward, scheme)
    enter(&entry, context)
    return plan_deliver(&entry, plan_paths(&entry, &given), plan)


cdef public int vw_execute_paths(vw_context* context, const vw_plan* plan, uint64_t seed, uint64_t first,
                                 ptrdiff_t count, void* workspace, size_t size, double* values) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    draw_paths(ctx, plan_begin(ctx, plan, PATH_PLAN, workspace, size), path_range(seed, first, count), values,
               NULL)
    return leave(&entry)


cdef public int vw_joint_paths(vw_context* context, const vw_kernel* kernel, double t, ptrdiff_t n,
                               const double* times, const vw_curve* forward, int scheme, uint64_t seed,
                               ptrdiff_t count, double* values, double* increments) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef PathArguments given = path_arguments(kernel, t, n, times, forward, scheme)
    given.grid.increments = True
    if not need_array(ctx, increments, count, "increments"):
        draw_paths(ctx, plan_paths(&entry, &given), path_range(seed, 0, count), values, increments)
    return leave(&entry)


cdef public int vw_plan_joint_paths(vw_context* context, const vw_kernel* kernel, double t, ptrdiff_t n,
                                    const double* times, const vw_curve* forward, int scheme,
                                    vw_plan** plan) noexcept nogil:
    cdef Entry entry
    cdef PathArguments given = path_arguments(kernel, t, n, times, forward, scheme)
    given.grid.increments = True
    enter(&entry, context)
    return plan_deliver(&entry, plan_paths(&entry, &given), plan)


cdef public int vw_execute_joint_paths(vw_context* context, const vw_plan* plan, uint64_t seed, uint64_t first,
                                       ptrdiff_t count, void* workspace, size_t size, double* values,
                                       double* increments) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef const Plan* own = plan_begin(ctx, plan, PATH_PLAN, workspace, size)
    if not need_array(ctx, increments, count, "increments"):
        draw_paths(ctx, own, path_range(seed, first, count), values, increments)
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
