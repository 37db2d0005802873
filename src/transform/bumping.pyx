from libc.math cimport fabs

from context cimport Mark, allowed_error, doubles, interrupted, mark, mark_of, release, release_to
from curve cimport Curve
from differences cimport Reading, Slope, Stencil, Variable, differentiate
from gradient cimport (
    GRADIENT_AIM, curve_scale, fill_scales, gradient_excess, horizon_variable, negligible_slope, offer_slope,
    parameter_variable,
)
from kernel cimport Kernel
from kernel_parameters cimport at_least, kernel_moved
from linalg cimport copy
from projection cimport Projection
from routes cimport Router, route_case, router_open
from transform cimport AUTOMATIC, Method

cdef enum:
    TILE = 64  # of the curve's values at a time

# Derived: a one-sided difference magnifies the values' errors by 2e4.
cdef const double VALUE_RTOL = 1e-11
# Derived: a central one magnifies them by 2e3, so values worse than this cannot meet the tolerance.
cdef const double WORST_VALUE_RTOL = 5e-10

cdef struct Bump:
    Gradient* gradient
    double rtol       # of the values
    Py_ssize_t index  # the entry that is being differentiated
    int row, column   # w moves along v·vᵀ, where v is 1 at these two


cdef int accurate_values(Context* ctx, const Bump* bump, const Kernel* kernel, const double* w, double T,
                         const Curve* curve, double* values, double* errors) noexcept nogil:
    cdef Mark kept = mark_of(&ctx.kept)
    cdef Projection projection
    cdef Router router
    cdef Method method
    method.kind, method.rtol = AUTOMATIC, bump.rtol
    router_open(&router, kernel, &method, curve, bump.gradient.t, &projection)
    route_case(ctx, &router, w, T, bump.rtol, values, errors)
    release_to(&ctx.kept, kept)
    return ctx.status


cdef int bumped_value(Context* ctx, const Bump* bump, double point, double* value, double* error) noexcept nogil:
    cdef const Gradient* gradient = bump.gradient
    cdef const Kernel* kernel = gradient.kernel
    cdef int d = kernel.dim, a = bump.row, b = bump.column
    cdef Mark start = mark(ctx)
    cdef double* w = doubles(ctx, d * d)
    cdef double T = gradient.T
    if interrupted(ctx):
        return ctx.status
    copy(d * d, gradient.w, w)
    if bump.index < gradient.w_at:
        kernel = kernel_moved(ctx, kernel, bump.index, point)
    elif bump.index == gradient.T_at:
        T = point
    else:
        w[a * d + a] += point
        if a != b:
            w[b * d + b] += point
            w[a * d + b] += point
            w[b * d + a] += point
    if not ctx.status:
        accurate_values(ctx, bump, kernel, w, T, gradient.curve, value, error)
    release(ctx, start)
    return ctx.status


cdef int read_bumped(Context* ctx, void* job, const Stencil* stencil, Reading* reading) noexcept nogil:
    cdef double value, error
    cdef int i
    reading.value = reading.check = reading.noise = reading.other = 0
    for i in range(4):
        if bumped_value(ctx, <const Bump*> job, stencil.points[i], &value, &error):
            break
        reading.value += stencil.weights[i] * value
        reading.check += stencil.checks[i] * value
        reading.noise += fabs(stencil.weights[i]) * error
    return ctx.status


cdef Slope bumped_slope(Context* ctx, Bump* bump, Py_ssize_t index, Variable variable) noexcept nogil:
    cdef Slope slope
    cdef double floor = negligible_slope(bump.gradient, variable.scale)
    bump.index = index
    differentiate(ctx, read_bumped, bump, variable, 0.5 * GRADIENT_AIM, floor, &slope)
    return slope


cdef int bump_weight(Context* ctx, Bump* bump) noexcept nogil:
    """Only directions v·vᵀ keep every w positive. The entries off the diagonal follow from those."""
    cdef Gradient* gradient = bump.gradient
    cdef int d = gradient.kernel.dim, a, b
    cdef const double* slopes = gradient.slopes + gradient.w_at
    cdef const double* errors = gradient.errors + gradient.w_at
    cdef Variable variable
    cdef Slope slope
    variable.value, variable.domain, variable.scale = 0, at_least(0), 0
    for a in range(d):
        variable.scale += gradient.w[a * d + a] / d
    if variable.scale == 0:
        variable.scale = 1
    for a in range(d):
        for b in range(a, -1, -1):
            bump.row, bump.column = a, b
            slope = bumped_slope(ctx, bump, gradient.w_at, variable)
            if a != b:
                slope.value = 0.5 * (slope.value - slopes[a * d + a] - slopes[b * d + b])
                slope.error = 0.5 * (slope.error + errors[a * d + a] + errors[b * d + b])
            offer_slope(gradient, gradient.w_at + a * d + b, slope)
            offer_slope(gradient, gradient.w_at + b * d + a, slope)
    return ctx.status


cdef int bump_curve(Context* ctx, const Bump* bump) noexcept nogil:
    """log L is quadratic in the curve, so a central difference is exact. The bumps are scenarios of one solve."""
    cdef Gradient* gradient = bump.gradient
    cdef Py_ssize_t count = gradient.size - gradient.curve_at, first, i
    cdef double step = curve_scale(gradient.curve)
    cdef Mark start = mark(ctx)
    cdef double* bumped = doubles(ctx, 2 * min(count, <Py_ssize_t> TILE) * count)
    cdef double values[2 * TILE]
    cdef double errors[2 * TILE]
    cdef Curve scenarios = gradient.curve[0]
    cdef Slope slope
    for first from 0 <= first < count by TILE:
        if interrupted(ctx):
            break
        scenarios.batch, scenarios.values = 2 * min(count - first, <Py_ssize_t> TILE), bumped
        for i in range(scenarios.batch):
            copy(count, gradient.curve.values, bumped + i * count)
            bumped[i * count + first + i // 2] += -step if i % 2 else step
        if accurate_values(ctx, bump, gradient.kernel, gradient.w, gradient.T, &scenarios, values, errors):
            break
        for i in range(scenarios.batch // 2):
            slope.value = (values[2 * i] - values[2 * i + 1]) / (2 * step)
            slope.error = (errors[2 * i] + errors[2 * i + 1]) / (2 * step)
            offer_slope(gradient, gradient.curve_at + first + i, slope)
    release(ctx, start)
    return ctx.status


cdef int bumped_gradient(Context* ctx, Gradient* gradient) noexcept nogil:
    cdef Py_ssize_t i
    cdef double error
    cdef Bump bump
    bump.gradient, bump.rtol = gradient, VALUE_RTOL
    if accurate_values(ctx, &bump, gradient.kernel, gradient.w, gradient.T, gradient.curve, &gradient.value,
                       &error):
        return ctx.status
    if not error <= allowed_error(WORST_VALUE_RTOL, gradient.value):
        return ctx.status
    if error > allowed_error(bump.rtol, gradient.value):
        bump.rtol = 2 * error / fabs(gradient.value)  # or every bump would try every route
    for i in range(gradient.w_at):
        if gradient_excess(gradient, i, i + 1) > 1:
            offer_slope(gradient, i, bumped_slope(ctx, &bump, i, parameter_variable(ctx, gradient, i)))
    if gradient_excess(gradient, gradient.w_at, gradient.T_at) > 1:
        bump_weight(ctx, &bump)
    if gradient_excess(gradient, gradient.T_at, gradient.curve_at) > 1:
        offer_slope(gradient, gradient.T_at, bumped_slope(ctx, &bump, gradient.T_at, horizon_variable(gradient)))
    if gradient_excess(gradient, gradient.curve_at, gradient.size) > 1:
        bump_curve(ctx, &bump)
    fill_scales(gradient)
    return ctx.status
