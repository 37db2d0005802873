# The transform and bonds.
from libc.math cimport exp

from context cimport INVALID, Context, Mark, allocate, doubles, fail, kept_doubles, mark, release
from curve cimport Curve, curve_check_span, curve_integral
from galerkin cimport galerkin_transform
from gauss cimport gauss_legendre
from interface cimport (
    VW_PRICES, VW_YIELDS, Entry, enter, errors_or_scratch, keep, leave, need, need_array, read_curve, read_kernel,
    read_method, vw_context, vw_curve, vw_kernel, vw_method, vw_plan,
)
from kernel cimport Kernel, check_times
from ladder cimport standard_size
from nystrom cimport nystrom_sample, nystrom_transform
from plan cimport BOND_PLAN, LAPLACE_PLAN, Horizon, Plan, freeze, plan_begin, plan_deliver, plan_open
from projection cimport MAX_UNKNOWNS, Projection, projection_open
from tolerance cimport worst_excess
from transform cimport NYSTROM, RICCATI, Cases, Method, check_method, log_transform
from weight cimport Weight, weight_root


cdef public int vw_gauss_legendre(vw_context* context, ptrdiff_t n, double* nodes,
                                  double* weights) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    if n == 0:
        fail(ctx, INVALID, "n must be at least 1")
    if not (need_array(ctx, nodes, n, "nodes") or need(ctx, weights, "weights")):
        gauss_legendre(n, nodes, weights)
    return leave(&entry)


cdef inline Cases cases_of(Py_ssize_t count, const double* T, Py_ssize_t T_step, const double* w,
                           Py_ssize_t w_step) noexcept nogil:
    cdef Cases cases
    cases.count, cases.T, cases.T_step, cases.w, cases.w_step = count, T, T_step, w, w_step
    return cases


cdef inline void judge(Entry* entry, const Method* method, Py_ssize_t n, const double* values,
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


cdef int prepare(Context* ctx, Plan* plan, Horizon* horizon, double T, const Curve* typical) noexcept nogil:
    cdef const Method* method = &plan.method
    cdef Mark start = mark(ctx)
    cdef Weight weight
    cdef int terms = 32
    horizon.T = T
    if check_times(ctx, plan.kernel, plan.t, T) or curve_check_span(ctx, typical, plan.t, T):
        return ctx.status
    if method.kind == NYSTROM:
        return nystrom_sample(ctx, plan.kernel, plan.t, T, method.count, method.nodes, method.weights,
                              &horizon.sample)
    cdef double* results = doubles(ctx, 2 * typical.batch)
    if (ctx.status or weight_root(ctx, plan.kernel.dim, plan.w, &weight)
            or projection_open(ctx, &horizon.projection, plan.kernel, plan.t)):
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


cdef Plan* plan_horizons(Context* ctx, int kind, const vw_kernel* kernel, const vw_method* method, double t,
                         Py_ssize_t count, const double* T, const double* w,
                         const vw_curve* typical) noexcept nogil:
    cdef Plan* plan = plan_open(ctx, kind, read_kernel(ctx, kernel), t)
    cdef Curve curve
    cdef Py_ssize_t i
    if (ctx.status or read_method(ctx, method, &plan.method) or check_method(ctx, plan.kernel, &plan.method)
            or need(ctx, w, "w") or need_array(ctx, T, count, "T")
            or read_curve(ctx, typical, plan.kernel.dim, 0, False, &curve)):
        return NULL
    plan.count, plan.w = count, keep(ctx, w, plan.kernel.dim * plan.kernel.dim)
    plan.horizons = <Horizon*> allocate(ctx, &ctx.kept, count * sizeof(Horizon))
    for i in range(count):
        if ctx.status or prepare(ctx, plan, plan.horizons + i, T[i], &curve):
            return NULL
    return plan


cdef int run_horizon(Context* ctx, const Plan* plan, const Horizon* horizon, Py_ssize_t count, const double* w,
                     const Curve* curve, double* values, double* errors) noexcept nogil:
    cdef int d = plan.kernel.dim
    cdef Cases cases = cases_of(count, &horizon.T, 0, w, d * d)
    cdef Projection projection
    cdef Mark start = mark(ctx)
    cdef Weight weight
    cdef Py_ssize_t i
    if plan.method.kind != NYSTROM:
        projection = horizon.projection  # the copy takes this thread's ladders
        return log_transform(ctx, plan.kernel, &plan.method, &projection, plan.t, &cases, curve, values, errors)
    for i in range(count):
        if (curve_check_span(ctx, curve, plan.t, horizon.T) or weight_root(ctx, d, w + i * d * d, &weight)
                or nystrom_transform(ctx, &horizon.sample, &weight, curve, False, values + i * curve.batch,
                                     errors + i * curve.batch)):
            break
        release(ctx, start)
    return ctx.status


cdef public int vw_plan_laplace(vw_context* context, const vw_kernel* kernel, const vw_method* method, double t,
                                double T, const double* largest_w, const vw_curve* typical,
                                vw_plan** plan) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef Plan* own = plan_horizons(ctx, LAPLACE_PLAN, kernel, method, t, 1, &T, largest_w, typical)
    return plan_deliver(&entry, own, plan)


cdef public int vw_execute_laplace(vw_context* context, const vw_plan* plan, ptrdiff_t count, const double* w,
                                   const vw_curve* forward, void* workspace, size_t size, double* values,
                                   double* errors) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef const Plan* own = plan_begin(ctx, plan, LAPLACE_PLAN, workspace, size)
    cdef Curve curve
    if need_array(ctx, w, count, "w") or read_curve(ctx, forward, own.kernel.dim, own.t, False, &curve):
        return leave(&entry)
    errors = errors_or_scratch(ctx, errors, count, curve.batch)
    if not (need_array(ctx, values, count * curve.batch, "values")
            or run_horizon(ctx, own, own.horizons, count, w, &curve, values, errors)):
        judge(&entry, &own.method, count * curve.batch, values, errors)
    return leave(&entry)


cdef double* shift_integrals(Context* ctx, const vw_curve* shift, double t, Py_ssize_t count,
                             const double* T) noexcept nogil:
    cdef double* integrals = kept_doubles(ctx, count)
    cdef Curve curve
    cdef Py_ssize_t i
    if not read_curve(ctx, shift, 1, 0, True, &curve) and curve.columns != 1:
        fail(ctx, INVALID, "shift must have one column")
    for i in range(count):
        if ctx.status or curve_check_span(ctx, &curve, t, T[i]):
            break
        integrals[i] = curve_integral(&curve, t, T[i])
    return integrals


cdef int quote_bonds(Context* ctx, int quote, double span, double shift, Py_ssize_t n, double* values,
                     double* errors) noexcept nogil:
    """Turn log L and its errors into prices or yields."""
    cdef Py_ssize_t i
    if quote not in (VW_PRICES, VW_YIELDS) or (quote == VW_YIELDS and span == 0):
        return fail(ctx, INVALID, "quote must be VW_PRICES, or VW_YIELDS with every T after t")
    for i in range(n):
        values[i] = exp(values[i] - shift) if quote == VW_PRICES else (shift - values[i]) / span
        errors[i] *= values[i] if quote == VW_PRICES else 1 / span
    return ctx.status


cdef public int vw_bonds(vw_context* context, const vw_kernel* kernel, const vw_method* method, const double* Q,
                         const vw_curve* shift, double t, ptrdiff_t count, const double* T,
                         const vw_curve* forward, int quote, double* values, double* errors) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef const Kernel* root = read_kernel(ctx, kernel)
    cdef Curve curve
    cdef Py_ssize_t i
    if root != NULL:
        errors = one_shot(&entry, root, method, t, cases_of(count, T, 1, Q, 0), forward, &curve, values, errors)
    cdef double* integrals = NULL if ctx.status else shift_integrals(ctx, shift, t, count, T)
    for i in range(0 if ctx.status else count):
        quote_bonds(ctx, quote, T[i] - t, integrals[i], curve.batch, values + i * curve.batch,
                    errors + i * curve.batch)
    return leave(&entry)


cdef public int vw_plan_bonds(vw_context* context, const vw_kernel* kernel, const vw_method* method,
                              const double* Q, const vw_curve* shift, double t, ptrdiff_t count,
                              const double* T, const vw_curve* typical, vw_plan** plan) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef Plan* own = plan_horizons(ctx, BOND_PLAN, kernel, method, t, count, T, Q, typical)
    if not ctx.status:
        own.values = shift_integrals(ctx, shift, t, count, T)
    return plan_deliver(&entry, own, plan)


cdef public int vw_execute_bonds(vw_context* context, const vw_plan* plan, const vw_curve* forward, int quote,
                                 void* workspace, size_t size, double* values, double* errors) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef const Plan* own = plan_begin(ctx, plan, BOND_PLAN, workspace, size)
    cdef Curve curve
    cdef Py_ssize_t i, at
    if ctx.status or read_curve(ctx, forward, own.kernel.dim, own.t, False, &curve):
        return leave(&entry)
    errors = errors_or_scratch(ctx, errors, own.count, curve.batch)
    for i in range(0 if need_array(ctx, values, own.count * curve.batch, "values") else own.count):
        at = i * curve.batch
        if ctx.status or run_horizon(ctx, own, own.horizons + i, 1, own.w, &curve, values + at, errors + at):
            break
        entry.inaccurate |= worst_excess(own.method.rtol, curve.batch, values + at, errors + at) > 1
        quote_bonds(ctx, quote, own.horizons[i].T - own.t, own.values[i], curve.batch, values + at, errors + at)
    return leave(&entry)
