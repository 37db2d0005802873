# Plans that hold the covariance up to one horizon or several.
from context cimport Context
from curve cimport Curve
from curve_argument cimport vw_curve
from interface cimport Entry
from kernel cimport Kernel
from kernel_argument cimport vw_kernel
from method_argument cimport vw_method
from nystrom cimport Sample
from plan cimport Plan, PlanKind
from projection cimport Projection
from transform cimport Cases, Method

# The covariance up to one T, frozen: a projection, or Nyström's sample.
cdef struct Horizon:
    double T
    Projection projection
    Sample sample

cdef struct HorizonPlan:
    Plan plan
    Method method
    double t
    Py_ssize_t count
    Horizon* horizons
    int terms  # the most that any of them holds
    bint in_closed_form  # a transform needs no quadrature that a projection would save
    const double* w
    const double* values  # the integrals of a bond's shift, or a swap's powers

# Assemble `terms` terms on [t, T], and let nothing more be assembled.
cdef extern int freeze(Context* ctx, HorizonPlan* plan, Projection* projection, double T, int terms) noexcept nogil
cdef extern double horizon_workspace(const Plan* plan, Py_ssize_t count, const Curve* curve) noexcept nogil
cdef extern HorizonPlan* plan_horizons(Context* ctx, PlanKind kind, const vw_kernel* kernel,
                                       const vw_method* method, double t, Py_ssize_t count, const double* T,
                                       const double* w, const vw_curve* typical) noexcept nogil
cdef extern int run_horizon(Context* ctx, const HorizonPlan* plan, const Horizon* horizon, Py_ssize_t count,
                            const double* w, const Curve* curve, double* values, double* errors) noexcept nogil
# All the plan's horizons, with its own w: horizons × scenarios.
cdef extern int run_horizons(Context* ctx, const HorizonPlan* plan, const Curve* curve, double* values,
                             double* errors) noexcept nogil
# log L for each case. Returns where its errors are.
cdef extern double* one_shot(Entry* entry, const Kernel* kernel, const vw_method* given, double t, Cases cases,
                             const vw_curve* forward, Curve* curve, double* values, double* errors) noexcept nogil
cdef extern void judge(Entry* entry, const Method* method, Py_ssize_t n, const double* values,
                       const double* errors) noexcept nogil


cdef inline Cases cases_of(Py_ssize_t count, const double* T, Py_ssize_t T_step, const double* w,
                           Py_ssize_t w_step) noexcept nogil:
    cdef Cases cases
    cases.count, cases.T, cases.T_step, cases.w, cases.w_step = count, T, T_step, w, w_step
    return cases
