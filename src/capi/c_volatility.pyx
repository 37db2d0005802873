# The Stein–Stein smile.
from libc.stdlib cimport qsort

from context cimport INVALID, Context, allocate, doubles, fail, kept_doubles
from curve cimport Curve
from curve_argument cimport read_curve, vw_curve
from dynamics cimport Dynamics
from interface cimport Entry, enter, errors_or_scratch, leave, need, need_array, vw_context
from kernel_argument cimport read_kernel, vw_kernel
from options cimport CALL, PUT, check_contracts, option_quotes
from plan cimport SMILE_PLAN, Plan, plan_begin, plan_deliver, plan_open, vw_plan
from stein_stein cimport Engine, engine_open
from transform cimport AUTOMATIC

cdef extern from "vwishart.h" nogil:
    ctypedef struct vw_stein_stein:
        size_t size
        const vw_kernel* kernel
        const vw_curve* x0
        double theta, kappa, nu, rho

cdef struct SmilePlan:
    Plan plan
    Py_ssize_t count
    double tolerance
    const double* values  # the strikes, expiries and forwards, by expiry
    const int* order


cdef double smile_workspace(const Plan* plan, Py_ssize_t count, const Curve* curve) noexcept nogil:
    return 26.0 * 512 * 512 + 5 * (<const SmilePlan*> plan).count + 900.0 * curve.pieces


cdef int smile(Entry* entry, const vw_stein_stein* given, int quote, Py_ssize_t count, const double* strike,
               const double* T, const double* forward, double tolerance, double* values,
               double* errors) noexcept nogil:
    cdef Context* ctx = &entry.ctx
    cdef Dynamics model
    cdef Engine engine
    cdef Curve x0
    cdef Py_ssize_t i
    if need(ctx, given, "model"):
        return ctx.status
    if given.size < sizeof(vw_stein_stein):
        return fail(ctx, INVALID, "model must start from VW_STEIN_STEIN_INIT")
    model.kernel, model.x0, model.method = read_kernel(ctx, given.kernel), &x0, AUTOMATIC
    model.theta, model.kappa, model.nu, model.rho = given.theta, given.kappa, given.nu, given.rho
    if (read_curve(ctx, given.x0, 1, 0, True, &x0) or engine_open(ctx, &engine, &model)
            or option_quotes(ctx, &engine, quote, count, strike, T, forward, tolerance, values, errors)):
        return ctx.status
    for i in range(count):
        entry.inaccurate |= not errors[i] <= tolerance * (forward[i] if quote == CALL or quote == PUT else 1)
    return ctx.status


cdef inline int need_contracts(Context* ctx, Py_ssize_t count, const double* strike, const double* T,
                               const double* forward) noexcept nogil:
    return (need_array(ctx, strike, count, "strike") or need_array(ctx, T, count, "T")
            or need_array(ctx, forward, count, "forward"))


cdef public int vw_smile(vw_context* context, const vw_stein_stein* model, int quote, ptrdiff_t count,
                         const double* strike, const double* T, const double* forward, double tolerance,
                         double* values, double* errors) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    if not (need_contracts(ctx, count, strike, T, forward) or need_array(ctx, values, count, "values")):
        smile(&entry, model, quote, count, strike, T, forward, tolerance, values,
              errors_or_scratch(ctx, errors, count, 1))
    return leave(&entry)


cdef int by_expiry(const void* first, const void* second) noexcept nogil:
    """Compare pairs of an expiry and a position."""
    cdef const double* a = <const double*> first
    cdef const double* b = <const double*> second
    return (a[0] > b[0]) - (a[0] < b[0]) or (a[1] > b[1]) - (a[1] < b[1])


cdef public int vw_plan_smile(vw_context* context, ptrdiff_t count, const double* strike, const double* T,
                              const double* forward, double tolerance, vw_plan** plan) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef SmilePlan* own = <SmilePlan*> plan_open(ctx, SMILE_PLAN, sizeof(SmilePlan), NULL)
    if (need_contracts(ctx, count, strike, T, forward)
            or check_contracts(ctx, count, strike, T, forward, tolerance)):
        return plan_deliver(&entry, <Plan*> own, plan)
    cdef double* pairs = doubles(ctx, 2 * count)
    cdef double* ordered = kept_doubles(ctx, 3 * count)
    cdef int* order = <int*> allocate(ctx, &ctx.kept, count * sizeof(int))
    cdef Py_ssize_t i
    if ctx.status:
        return plan_deliver(&entry, <Plan*> own, plan)
    for i in range(count):
        pairs[2 * i], pairs[2 * i + 1] = T[i], i
    qsort(pairs, count, 2 * sizeof(double), by_expiry)
    for i in range(count):
        order[i] = <int> pairs[2 * i + 1]
        ordered[i], ordered[count + i], ordered[2 * count + i] = strike[order[i]], T[order[i]], forward[order[i]]
    own.plan.workspace = smile_workspace
    own.count, own.values, own.order, own.tolerance = count, ordered, order, tolerance
    return plan_deliver(&entry, <Plan*> own, plan)


cdef public int vw_execute_smile(vw_context* context, const vw_plan* plan, const vw_stein_stein* model,
                                 int quote, void* workspace, size_t size, double* values,
                                 double* errors) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef const SmilePlan* own = <const SmilePlan*> plan_begin(ctx, plan, SMILE_PLAN, workspace, size)
    cdef Py_ssize_t n = own.count if own != NULL else 0, i
    cdef double* results = doubles(ctx, 2 * n)
    if need_array(ctx, values, n, "values") or smile(&entry, model, quote, n, own.values, own.values + n,
                                                     own.values + 2 * n, own.tolerance, results, results + n):
        return leave(&entry)
    for i in range(n):
        values[own.order[i]] = results[i]
        if errors != NULL:
            errors[own.order[i]] = results[n + i]
    return leave(&entry)
