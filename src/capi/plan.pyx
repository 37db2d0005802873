from libc.string cimport memset

from approximation cimport NO_STATE, count_states, markov_class
from context cimport INVALID, allocate, context_close, context_use_buffer, fail
from interface cimport (
    enter, hand_over, keep_kernel, leave, need, need_array, read_curve_sizes, vw_context, vw_curve,
)
from measure cimport MAX_FACTORS
from projection cimport MAX_UNKNOWNS, projection_reach
from route cimport LANES
from state_space cimport MAX_STATES
from transform cimport GALERKIN, NYSTROM, RICCATI

cdef const double SLACK = 131072.0  # numbers, for quadrature rules and every small array
cdef const double SMILE_TERMS = 512.0


cdef Plan* plan_open(Context* ctx, int kind, const Kernel* kernel, double t) noexcept nogil:
    cdef Plan* plan = <Plan*> allocate(ctx, &ctx.kept, sizeof(Plan))
    if plan != NULL:
        memset(plan, 0, sizeof(Plan))
        plan.kind, plan.t, plan.kernel = kind, t, keep_kernel(ctx, kernel) if kernel != NULL else NULL
    return plan


cdef int plan_deliver(Entry* entry, Plan* plan, vw_plan** out) noexcept nogil:
    if need(&entry.ctx, out, "plan"):
        plan = NULL
    else:
        hand_over(entry, &plan.memory)
    if out != NULL:
        out[0] = <vw_plan*> plan
    return leave(entry)


cdef public void vw_plan_destroy(vw_plan* plan) noexcept nogil:
    cdef Context memory
    if plan != NULL:
        memory = (<Plan*> plan).memory  # the plan lives in it
        context_close(&memory)


cdef int freeze(Context* ctx, Plan* plan, Projection* projection, double T, int terms) noexcept nogil:
    terms = min(terms, projection.largest)
    projection_reach(ctx, projection, T, terms)
    projection.largest, projection.frozen, plan.terms = terms, True, max(plan.terms, terms)
    return ctx.status


cdef double kept_numbers(const Plan* plan) noexcept nogil:
    """A bound on what an execution keeps: a smile's levels and projection, or a swap's spectra."""
    if plan.kind == SMILE_PLAN:
        return SLACK + 8 * SMILE_TERMS * SMILE_TERMS
    return SLACK + 40.0 * plan.terms * plan.kernel.dim + 3 * plan.kernel.dim ** 2 if plan.kind == SWAP_PLAN else 0


cdef double galerkin_numbers(const Plan* plan, const Curve* curve) noexcept nogil:
    cdef double d = plan.kernel.dim, n = min(d * plan.terms, MAX_UNKNOWNS), knots = curve.pieces + 1
    cdef double width = min(knots * d, 2048.0), tile = max(256, curve.columns)
    # The operator, three more for a spectrum, the curve's basis, and tiles of scenarios either way.
    return ((4 if plan.kind == SWAP_PLAN else 1) * n * (n + 80) + knots * (plan.terms + 2 + d)
            + (2 * d * d + 8) * plan.terms + 3 * tile * (n + width) + width * (2 * width + n) + 16 * d * d)


cdef double riccati_numbers(const Plan* plan, const Curve* curve) noexcept nogil:
    cdef double d = plan.kernel.dim, n = min(count_states(plan.kernel, MAX_FACTORS), MAX_STATES) + 2 * d
    if markov_class(plan.kernel) == NO_STATE:
        return 0
    # Matrices of states at each depth of the kernel, the Gauss rule's Lanczos basis, and the trace's quadrature.
    return ((28 + 2 * plan.kernel.depth) * n * n + <double> curve.batch * curve.columns * (n + 1)
            + 1100 * n + 3000.0 * MAX_FACTORS + (plan.kernel.depth + 1) * 60000 * d * d)


cdef double scratch_numbers(const Plan* plan, Py_ssize_t count, const Curve* curve) noexcept nogil:
    cdef double n, d = plan.kernel.dim if plan.kernel != NULL else 1, rows = 0, solver = 0
    cdef int k
    if plan.kind == INTEGRAL_PLAN:
        return 0
    if plan.kind == SMILE_PLAN:
        return SLACK + 16 * SMILE_TERMS * SMILE_TERMS + 3 * plan.count + 600.0 * curve.pieces
    if plan.kind == PATH_PLAN:
        for k in range(plan.sampler.count):
            rows = max(rows, <double> plan.sampler.routes[k].work)
        return 64 + LANES * (rows + 2 * d * plan.sampler.times + 8)
    if plan.method.kind == NYSTROM:
        n = d * plan.method.count
        solver = n * (n + d + 2 + curve.columns + max(128, curve.columns)) + 16 * d * d
    else:
        if plan.method.kind != RICCATI:
            solver = galerkin_numbers(plan, curve)
        if plan.method.kind != GALERKIN:
            solver = max(solver, riccati_numbers(plan, curve))
    # Errors, and the nodes of an interpolation over w.
    return SLACK + solver + (max(count, plan.count) + 64.0) * (curve.batch + 3)


cdef public int vw_plan_workspace(vw_context* context, const vw_plan* plan, ptrdiff_t count,
                                  const vw_curve* curve, size_t* size) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef const Plan* own = <const Plan*> plan
    cdef Curve sizes
    if not (need(ctx, plan, "plan") or need(ctx, size, "bytes") or need_array(ctx, size, count, "w")
            or read_curve_sizes(ctx, curve, own.kernel.dim if own.kernel != NULL else 1, &sizes)):
        size[0] = <size_t> min(8 * (kept_numbers(own) + scratch_numbers(own, count, &sizes)), 9e18)
    return leave(&entry)


cdef const Plan* plan_begin(Context* ctx, const vw_plan* given, int kind, void* workspace,
                            size_t size) noexcept nogil:
    cdef const Plan* plan = <const Plan*> given
    if need(ctx, given, "plan") or (kind != INTEGRAL_PLAN and need(ctx, workspace, "workspace")):
        return NULL
    if plan.kind != kind:
        fail(ctx, INVALID, "plan was made for another job")
        return NULL
    context_use_buffer(ctx, workspace, size, <size_t> (8 * kept_numbers(plan)))
    return plan
