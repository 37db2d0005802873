from libc.math cimport INFINITY, NAN, fabs

from adjoint cimport adjoint_gradient
from approximation cimport count_states, markov_class
from bumping cimport bumped_gradient
from context cimport NUMERICAL, Mark, doubles, fail, forget_failure, integers, interrupted, mark, release
from covariance cimport covariance_values
from curve cimport curve_basis_size, curve_evaluate
from gradient cimport (
    GRADIENT_AIM, GRADIENT_RTOL, Gradient, fill_scales, gradient_excess, gradient_layout, hopeful_excess,
)
from kernel cimport FINITE_STATE, NO_STATE
from kernel_parameters cimport kernel_moved, parameter_at
from ladder cimport standard_size
from linalg cimport all_finite, clear, dot, gemm
from modal cimport modal_suits
from projection cimport Projection, projection_open
from state_space cimport MAX_STATES
from transform cimport AUTOMATIC, Method, case_horizon, case_weight, check_cases
from weight cimport Weight, weight_root

# Conventions, which only set the speed and the memory.
cdef enum:
    QUICK_TERMS = 96      # past these, differences of cheap exact values are the better way
    CHEAP_STATES = 32
    MOST_UNKNOWNS = 1536  # the rungs' inverses then take 80 MB
    TYPICAL_FACTORS = 48
cdef const double THINNEST_LAYER = 1e-30  # a convention: thinner than any that a kernel has already


cdef Py_ssize_t sensitivity_count(const Kernel* kernel, const Curve* curve, bint with_curve) noexcept nogil:
    cdef Gradient gradient
    gradient_layout(&gradient, kernel, curve, with_curve)
    return gradient.size


cdef int on_empty_interval(Context* ctx, Gradient* gradient) noexcept nogil:
    """At T = t only T matters, by −E tr(w·X_t·X_tᵀ)."""
    cdef int d = gradient.kernel.dim, m = gradient.curve.columns
    cdef double* level = doubles(ctx, <Py_ssize_t> d * m)
    cdef double* moment = doubles(ctx, d * d)
    cdef double relative_error
    clear(gradient.size, gradient.slopes)
    clear(gradient.size, gradient.errors)
    if ctx.status or covariance_values(ctx, gradient.kernel, gradient.t, 1, &gradient.t, &gradient.t, moment,
                                       &relative_error):
        return ctx.status
    curve_evaluate(gradient.curve, 0, 1, &gradient.t, level)
    gemm(ctx, False, True, d, d, m, 1, level, m, level, m, m, moment, d)
    gradient.slopes[gradient.T_at] = -dot(d * d, gradient.w, moment)
    gradient.errors[gradient.T_at] = relative_error * fabs(gradient.slopes[gradient.T_at])
    return ctx.status


cdef bint has_cheap_values(Context* ctx, const Gradient* gradient, const Weight* weight) noexcept nogil:
    if markov_class(gradient.kernel) == FINITE_STATE and count_states(gradient.kernel, 0) <= CHEAP_STATES:
        return True
    return modal_suits(ctx, gradient.kernel, weight, gradient.t, gradient.T)


cdef inline bint misses(Context* ctx, const Gradient* gradient, double rtol) noexcept nogil:
    """Whether another route is worth trying. A numerical failure of the last one is then forgotten."""
    if ctx.status == NUMERICAL:
        forget_failure(ctx)
    return not ctx.status and gradient_excess(gradient, 0, gradient.size) * GRADIENT_AIM > rtol


cdef int by_best_routes(Context* ctx, Gradient* gradient, const Weight* weight,
                        Projection* projection) noexcept nogil:
    cdef const Kernel* kernel = gradient.kernel
    cdef bint bumped = False
    cdef int size = 0
    adjoint_gradient(ctx, gradient, projection, min(QUICK_TERMS * kernel.dim, <int> MOST_UNKNOWNS), &size)
    if misses(ctx, gradient, GRADIENT_AIM) and has_cheap_values(ctx, gradient, weight):
        bumped = True
        bumped_gradient(ctx, gradient)
    if misses(ctx, gradient, GRADIENT_RTOL if bumped else GRADIENT_AIM) and hopeful_excess(gradient) > 1:
        size = standard_size(size + 1)
        adjoint_gradient(ctx, gradient, projection, MOST_UNKNOWNS, &size)
    if (not bumped and markov_class(kernel) != NO_STATE
            and count_states(kernel, TYPICAL_FACTORS) <= MAX_STATES // 4
            and misses(ctx, gradient, GRADIENT_RTOL)):
        bumped_gradient(ctx, gradient)
    return ctx.status


cdef int disown_singular_layers(Context* ctx, Gradient* gradient) noexcept nogil:
    """No difference can estimate the derivative in the width of a layer, such as a shift, where that width is 0.

    With the step h it converges as h^(H − ½), or diverges. Only a kernel that the layer leaves as it is escapes.
    """
    cdef const Kernel* moved
    cdef double value, lowest
    cdef Py_ssize_t i
    for i in range(gradient.w_at):
        lowest = parameter_at(gradient.kernel, i, &value).domain.low
        if value == 0 and lowest == 0 and fabs(gradient.slopes[i]) > GRADIENT_RTOL * gradient.scales[i]:
            moved = kernel_moved(ctx, gradient.kernel, i, THINNEST_LAYER)
            if not ctx.status and 2 * moved.fastest * THINNEST_LAYER > 1:
                gradient.errors[i] = INFINITY
    return ctx.status


cdef int one_gradient(Context* ctx, Gradient* gradient, Projection* projection) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Weight weight
    cdef Py_ssize_t i
    gradient.hopeless = <bint*> integers(ctx, gradient.size)
    if weight_root(ctx, gradient.kernel.dim, gradient.w, &weight):
        return ctx.status
    gradient.value = 0
    for i in range(gradient.size):
        gradient.slopes[i], gradient.errors[i], gradient.scales[i] = NAN, INFINITY, 1
        gradient.hopeless[i] = False
        # With w = 0, log L is 0 whatever else changes.
        if weight.rank == 0 and not gradient.w_at <= i < gradient.T_at:
            gradient.slopes[i] = gradient.errors[i] = 0
    if gradient.T == gradient.t:
        on_empty_interval(ctx, gradient)
    else:
        by_best_routes(ctx, gradient, &weight, projection)
    if not ctx.status and not all_finite(gradient.size, gradient.slopes):
        fail(ctx, NUMERICAL, "{w} times the covariance is too large for double precision")
    fill_scales(gradient)
    disown_singular_layers(ctx, gradient)
    release(ctx, start)
    return ctx.status


cdef int log_transform_sensitivities(Context* ctx, const Kernel* kernel, double t, const Cases* cases,
                                     const Curve* curve, const Sensitivities* out) noexcept nogil:
    cdef Py_ssize_t each = curve_basis_size(curve) * curve.rows * curve.columns, at = 0, case, scenario
    cdef Curve single = curve[0]
    cdef Projection projection
    cdef Gradient gradient
    cdef Method method
    method.kind, method.rtol = AUTOMATIC, GRADIENT_RTOL
    if check_cases(ctx, kernel, &method, t, cases, curve) or projection_open(ctx, &projection, kernel, t):
        return ctx.status
    single.batch, gradient.t = 1, t
    gradient_layout(&gradient, kernel, &single, out.with_curve)
    for case in range(cases.count):
        gradient.w, gradient.T = case_weight(cases, case), case_horizon(kernel, t, cases, case)
        for scenario in range(curve.batch):
            single.values = curve.values + scenario * each
            gradient.slopes, gradient.errors, gradient.scales = out.slopes + at, out.errors + at, out.scales + at
            if interrupted(ctx) or one_gradient(ctx, &gradient, &projection):
                return ctx.status
            at += gradient.size
    return ctx.status
