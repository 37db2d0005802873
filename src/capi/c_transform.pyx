# The transform.
from context cimport INVALID, Context, fail, name_argument
from curve cimport Curve
from curve_argument cimport read_curve, read_curve_sizes, vw_curve
from gauss cimport gauss_legendre
from gradient cimport GRADIENT_RTOL
from horizons cimport HorizonPlan, cases_of, judge, one_shot, plan_horizons, run_horizon
from interface cimport Entry, enter, errors_or_scratch, leave, need, need_array, vw_context
from kernel cimport Kernel
from kernel_argument cimport read_kernel, vw_kernel
from method_argument cimport read_method, vw_method
from plan cimport LAPLACE_PLAN, Plan, plan_begin, plan_deliver, plan_leave, vw_plan
from sensitivities cimport Sensitivities, log_transform_sensitivities, sensitivity_count
from transform cimport TERMINAL, Cases, Method, log_transform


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


cdef public int vw_sensitivity_count(vw_context* context, const vw_kernel* kernel, const vw_curve* forward,
                                     ptrdiff_t* entries) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef const Kernel* root = read_kernel(ctx, kernel)
    cdef Curve curve
    if not (root == NULL or need(ctx, entries, "entries") or read_curve_sizes(ctx, forward, root.dim, &curve)):
        entries[0] = sensitivity_count(root, &curve, True)
    return leave(&entry)


cdef public int vw_log_laplace_sensitivities(vw_context* context, const vw_kernel* kernel, double t,
                                             ptrdiff_t count, const double* w, const double* T,
                                             const vw_curve* forward, double* derivatives,
                                             double* errors) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef const Kernel* root = read_kernel(ctx, kernel)
    cdef Py_ssize_t each, i
    cdef Curve curve
    cdef Sensitivities out
    if (root == NULL or read_curve(ctx, forward, root.dim, t, False, &curve) or need_array(ctx, T, count, "T")
            or need_array(ctx, w, count, "w")):
        return leave(&entry)
    cdef Cases cases = cases_of(count, T, 1, w, root.dim * root.dim)
    each = curve.batch * sensitivity_count(root, &curve, True)
    out.with_curve, out.slopes = True, derivatives
    out.errors, out.scales = errors_or_scratch(ctx, errors, count, each), errors_or_scratch(ctx, NULL, count, each)
    if (ctx.status or need_array(ctx, derivatives, count * each, "derivatives")
            or log_transform_sensitivities(ctx, root, t, &cases, &curve, &out)):
        return leave(&entry)
    for i in range(count * each):
        if not out.errors[i] <= GRADIENT_RTOL * out.scales[i]:
            entry.inaccurate = True
    return leave(&entry)


cdef public int vw_log_terminal_laplace(vw_context* context, const vw_kernel* kernel, double t, ptrdiff_t count,
                                        const double* u, const double* T, const vw_curve* forward, double* values,
                                        double* errors) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef const Kernel* root = read_kernel(ctx, kernel)
    cdef Curve curve
    cdef Method method
    if (root == NULL or read_method(ctx, NULL, &method) or read_curve(ctx, forward, root.dim, t, False, &curve)
            or need_array(ctx, T, count, "T") or need_array(ctx, u, count, "u")):
        return leave(&entry)
    cdef Cases cases = cases_of(count, T, 1, u, root.dim * root.dim)
    method.kind, errors = TERMINAL, errors_or_scratch(ctx, errors, count, curve.batch)
    name_argument(ctx, "w", "u")
    if not (ctx.status or need_array(ctx, values, count * curve.batch, "values")
            or log_transform(ctx, root, &method, NULL, t, &cases, &curve, values, errors)):
        judge(&entry, &method, count * curve.batch, values, errors)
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
    return plan_leave(&entry, &own.plan, count, &curve, size)
