# Power swaps.
from libc.math cimport INFINITY

from context cimport INVALID, Context, Mark, allocate, fail, mark_of, release_to
from curve cimport Curve, curve_basis_size
from curve_argument cimport read_curve, vw_curve
from horizons cimport Horizon, HorizonPlan, freeze, horizon_workspace
from interface cimport Entry, enter, errors_or_scratch, keep, leave, need, need_array, vw_context
from kernel cimport Kernel
from kernel_argument cimport read_kernel, vw_kernel
from ladder cimport standard_size
from law cimport Law, law_open
from plan cimport SWAP_PLAN, Plan, plan_begin, plan_deliver, plan_open, vw_plan
from power_moment cimport power_moment
from projection cimport Projection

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
    cdef HorizonPlan* own = <HorizonPlan*> plan_open(ctx, SWAP_PLAN, sizeof(HorizonPlan),
                                                     read_kernel(ctx, kernel))
    cdef Curve curve
    cdef Law law
    cdef double value, error
    cdef Py_ssize_t i
    cdef int terms = 64
    if (ctx.status or need(ctx, w, "w") or need_array(ctx, q, count, "q")
            or read_curve(ctx, typical, own.plan.kernel.dim, 0, True, &curve)):
        return plan_deliver(&entry, <Plan*> own, plan)
    own.t, own.plan.workspace = t, horizon_workspace
    own.count, own.values = count, keep(ctx, q, count)
    own.w = keep(ctx, w, own.plan.kernel.dim * own.plan.kernel.dim)
    own.horizons = <Horizon*> allocate(ctx, &ctx.kept, sizeof(Horizon))
    if ctx.status or law_open(ctx, &law, own.plan.kernel, NULL, w, t, T, &curve, 0, RTOL):
        return plan_deliver(&entry, <Plan*> own, plan)
    for i in range(count):
        if not ctx.status:
            power_moment(ctx, &law, q[i], &value, &error)
    for i in range(law.projection.count):
        terms = max(terms, standard_size(law.projection.blocks[i].size + 1))
    own.horizons.T, own.horizons.projection = T, law.projection
    if not ctx.status and T > t:
        freeze(ctx, own, &own.horizons.projection, T, terms)
    return plan_deliver(&entry, <Plan*> own, plan)


cdef public int vw_execute_power_swaps(vw_context* context, const vw_plan* plan, const vw_curve* forward,
                                       double offset, void* workspace, size_t size, double* values,
                                       double* errors) noexcept nogil:
    cdef Entry entry
    cdef const HorizonPlan* own = <const HorizonPlan*> plan_begin(enter(&entry, context), plan, SWAP_PLAN, workspace,
                                                                  size)
    if own != NULL:
        swaps(&entry, own.plan.kernel, &own.horizons.projection, own.w, own.t, own.horizons.T, own.count,
              own.values, forward, offset, values, errors)
    return leave(&entry)
