# A vw_plan. Each kind of plan is a struct that starts with a `Plan`, and knows the workspace that it needs.
from context cimport Context
from curve cimport Curve
from interface cimport Entry
from kernel cimport Kernel

cdef extern from "vwishart.h" nogil:
    ctypedef struct vw_plan

cdef enum PlanKind:
    LAPLACE_PLAN
    BOND_PLAN
    SWAP_PLAN
    SMILE_PLAN
    PATH_PLAN
    INTEGRAL_PLAN

cdef struct Plan:
    Context memory
    PlanKind kind
    const Kernel* kernel  # its own copy, or NULL
    # How many doubles an execution takes, on `count` cases and a curve of these sizes. NULL means none.
    double (*workspace)(const Plan* plan, Py_ssize_t count, const Curve* curve) noexcept nogil

# A zeroed struct of `size` bytes in the call's kept memory, with its own copy of the kernel if there is one.
cdef extern Plan* plan_open(Context* ctx, PlanKind kind, size_t size, const Kernel* kernel) noexcept nogil
# Unless the call has failed, give the plan the call's memory. Then leave.
cdef extern int plan_deliver(Entry* entry, Plan* plan, vw_plan** out) noexcept nogil
# The plan if it is of this kind, with the call's memory taken from the workspace.
cdef extern const Plan* plan_begin(Context* ctx, const vw_plan* given, PlanKind kind, void* workspace,
                                   size_t size) noexcept nogil
# Leave an execution that was given `size` bytes. A miss for want of the room that was asked for is an error.
cdef extern int plan_leave(Entry* entry, const Plan* plan, Py_ssize_t count, const Curve* curve,
                           size_t size) noexcept nogil
