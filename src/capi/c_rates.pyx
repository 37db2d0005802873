# Bonds.
from libc.math cimport exp

from context cimport INVALID, Context, fail, kept_doubles
from curve cimport Curve, curve_check_span, curve_integral
from tolerance cimport worst_excess
from curve_argument cimport read_curve, vw_curve
from horizons cimport HorizonPlan, cases_of, one_shot, plan_horizons, run_horizon
from interface cimport Entry, enter, errors_or_scratch, leave, need_array, vw_context
from kernel cimport Kernel
from kernel_argument cimport read_kernel, vw_kernel
from method_argument cimport vw_method
from plan cimport BOND_PLAN, Plan, plan_begin, plan_deliver, vw_plan

cdef extern from "vwishart.h" nogil:
    enum:
        VW_PRICES, VW_YIELDS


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
    cdef HorizonPlan* own = plan_horizons(ctx, BOND_PLAN, kernel, method, t, count, T, Q, typical)
    if not ctx.status:
        own.values = shift_integrals(ctx, shift, t, count, T)
    return plan_deliver(&entry, <Plan*> own, plan)


cdef public int vw_execute_bonds(vw_context* context, const vw_plan* plan, const vw_curve* forward, int quote,
                                 void* workspace, size_t size, double* values, double* errors) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef const HorizonPlan* own = <const HorizonPlan*> plan_begin(ctx, plan, BOND_PLAN, workspace, size)
    cdef Curve curve
    cdef Py_ssize_t i, at
    if ctx.status or read_curve(ctx, forward, own.plan.kernel.dim, own.t, False, &curve):
        return leave(&entry)
    errors = errors_or_scratch(ctx, errors, own.count, curve.batch)
    for i in range(0 if need_array(ctx, values, own.count * curve.batch, "values") else own.count):
        at = i * curve.batch
        if ctx.status or run_horizon(ctx, own, own.horizons + i, 1, own.w, &curve, values + at, errors + at):
            break
        entry.inaccurate |= worst_excess(own.method.rtol, curve.batch, values + at, errors + at) > 1
        quote_bonds(ctx, quote, own.horizons[i].T - own.t, own.values[i], curve.batch, values + at, errors + at)
    return leave(&entry)
