# A vw_plan, and the workspace that executing it takes.
from context cimport Context
from curve cimport Curve
from interface cimport Entry, vw_plan
from kernel cimport Kernel
from nystrom cimport Sample
from projection cimport Projection
from sampler cimport Sampler
from transform cimport Method
from variates cimport Variates

cdef enum:
    LAPLACE_PLAN = 0
    BOND_PLAN = 1
    SWAP_PLAN = 2
    SMILE_PLAN = 3
    PATH_PLAN = 4
    INTEGRAL_PLAN = 5

# The covariance up to one T, frozen: a projection, or Nyström's sample.
cdef struct Horizon:
    double T
    Projection projection
    Sample sample

cdef struct Plan:
    Context memory
    int kind
    const Kernel* kernel
    Method method
    double t, tolerance
    Py_ssize_t count
    Horizon* horizons
    int terms             # the most that any of them holds
    const double* w
    const double* values  # ∫ shift, q, the contracts, or the mean of the paths
    const int* order
    int columns
    Sampler sampler
    Variates variates

# A blank plan in the call's kept memory, with its own copy of the kernel if there is one.
cdef extern Plan* plan_open(Context* ctx, int kind, const Kernel* kernel, double t) noexcept nogil
# Unless the call has failed, give the plan the call's memory. Then leave.
cdef extern int plan_deliver(Entry* entry, Plan* plan, vw_plan** out) noexcept nogil
# The plan if it is of this kind, with the call's memory taken from the workspace.
cdef extern const Plan* plan_begin(Context* ctx, const vw_plan* given, int kind, void* workspace,
                                   size_t size) noexcept nogil
# Assemble `terms` terms on [t, T], and let nothing more be assembled.
cdef extern int freeze(Context* ctx, Plan* plan, Projection* projection, double T, int terms) noexcept nogil
