# The transform.
from context cimport INVALID, Context, fail
from curve cimport Curve
from gauss cimport gauss_legendre
from curve_argument cimport read_curve, vw_curve
from horizons cimport HorizonPlan, cases_of, judge, one_shot, plan_horizons, run_horizon
from interface cimport Entry, enter, errors_or_scratch, leave, need, need_array, vw_context
from kernel cimport Kernel
from kernel_argument cimport read_kernel, vw_kernel
from method_argument cimport vw_method
from plan cimport LAPLACE_PLAN, Plan, plan_begin, plan_deliver, vw_plan


cdef public int vw_gauss_legendre(vw_context* context, ptrdiff_t n, double* nodes,
                                  double* weights) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    if n == 0:
        fail(ctx, INVALID, "n must be at least 1")
    if not (need_array(ctx, nodes, n, "nodes") or need(ctx, weights, "weights")):
        gauss_legendre(n, nodes, weights)
    return leave(&entry)


cdef public int vw_log_laplace(vw_context* context, const vw_kernel* kernel, const vw_method* method, double t,
                               ptrdiff_t count, const double* w, const double* T, const vw_curve* forward,
                               double* values, double* errors) noexcept nogil:
    cdef Entry entry
    cdef const Kernel* root = read_kernel(enter(&entry, context), kernel)
    cdef Curve curve
    if root != NULL:
        one_shot(&entry, root, method, t, cases_of(count, T, 1, w, root.dim * root.dim), forward, &curve, values,
                 errors)
    return leave(&entry)


cdef public int vw_plan_laplace(vw_context* context, const vw_kernel* kernel, const vw_method* method, double t,
                                double T, const double* largest_w, const vw_curve* typical,
                                vw_plan** plan) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef HorizonPlan* own = plan_horizons(ctx, LAPLACE_PLAN, kernel, method, t, 1, &T, largest_w, typical)
    return plan_deliver(&entry, <Plan*> own, plan)


cdef public int vw_execute_laplace(vw_context* context, const vw_plan* plan, ptrdiff_t count, const double* w,
                                   const vw_curve* forward, void* workspace, size_t size, double* values,
                                   double* errors) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef const HorizonPlan* own = <const HorizonPlan*> plan_begin(ctx, plan, LAPLACE_PLAN, workspace, size)
    cdef Curve curve
    if need_array(ctx, w, count, "w") or read_curve(ctx, forward, own.plan.kernel.dim, own.t, False, &curve):
        return leave(&entry)
    errors = errors_or_scratch(ctx, errors, count, curve.batch)
    if not (need_array(ctx, values, count * curve.batch, "values")
            or run_horizon(ctx, own, own.horizons, count, w, &curve, values, errors)):
        judge(&entry, &own.method, count * curve.batch, values, errors)
    return leave(&entry)
