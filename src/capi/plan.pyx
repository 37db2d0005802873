from libc.string cimport memset

from context cimport INVALID, NO_MEMORY, allocate, context_close, context_use_buffer, fail
from curve_argument cimport read_curve_sizes, vw_curve
from interface cimport enter, hand_over, leave, need, need_array, vw_context
from kernel_argument cimport keep_kernel

cdef const double MOST_BYTES = 9e18  # under 2^63, so that it converts


cdef Plan* plan_open(Context* ctx, PlanKind kind, size_t size, const Kernel* kernel) noexcept nogil:
    cdef Plan* plan = <Plan*> allocate(ctx, &ctx.kept, size)
    if plan == NULL:
        return NULL
    memset(plan, 0, size)
    plan.kind = kind
    if kernel != NULL:
        plan.kernel = keep_kernel(ctx, kernel)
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


cdef size_t workspace_bytes(const Plan* plan, Py_ssize_t count, const Curve* curve) noexcept nogil:
    if plan.workspace == NULL:
        return 0
    return <size_t> min(sizeof(double) * plan.workspace(plan, count, curve), MOST_BYTES)


cdef public int vw_plan_workspace(vw_context* context, const vw_plan* plan, ptrdiff_t count,
                                  const vw_curve* curve, size_t* size) noexcept nogil:
    cdef Entry entry
    cdef Context* ctx = enter(&entry, context)
    cdef const Plan* own = <const Plan*> plan
    cdef Curve sizes
    if need(ctx, plan, "plan") or need(ctx, size, "bytes") or need_array(ctx, size, count, "w"):
        return leave(&entry)
    if not read_curve_sizes(ctx, curve, own.kernel.dim if own.kernel != NULL else 1, &sizes):
        size[0] = workspace_bytes(own, count, &sizes)
    return leave(&entry)


cdef const Plan* plan_begin(Context* ctx, const vw_plan* given, PlanKind kind, void* workspace,
                            size_t size) noexcept nogil:
    cdef const Plan* plan = <const Plan*> given
    if need(ctx, given, "plan"):
        return NULL
    if plan.kind != kind:
        fail(ctx, INVALID, "plan was made for another job")
        return NULL
    if plan.workspace != NULL and need(ctx, workspace, "workspace"):
        return NULL
    context_use_buffer(ctx, workspace, size)
    return plan


cdef int plan_leave(Entry* entry, const Plan* plan, Py_ssize_t count, const Curve* curve,
                    size_t size) noexcept nogil:
    cdef Context* ctx = &entry.ctx
    if not ctx.status and ctx.ran_out and entry.inaccurate and size < workspace_bytes(plan, count, curve):
        fail(ctx, NO_MEMORY, "the workspace is too small")
    return leave(entry)
