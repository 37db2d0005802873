from libc.math cimport fabs

from context cimport Mark, allocate, allowed_error, doubles, interrupted, mark, mark_of, release, release_to
from curve cimport Curve, curve_scale
from differences cimport Reading, Slope, differentiate
from gradient cimport (
    GRADIENT_AIM, fill_scales, gradient_excess, horizon_variable, negligible_slope, offer_slope,
)
from kernel cimport Kernel
from kernel_parameters cimport at_least, kernel_moved
from linalg cimport copy, eigh, gemm
from parameter_scale cimport parameter_variable
from projection cimport Projection
from routes cimport Router, route_case, router_open
from stencil cimport Stencil, Variable
from transform cimport AUTOMATIC, Method

cdef enum:
    TILE = 64  # of the curve's values at a time

# Derived: a one-sided difference magnifies the values' errors by 2e4.
cdef const double VALUE_RTOL = 1e-11
# Derived: a central one magnifies them by 2e3, so values worse than this cannot meet the tolerance.
cdef const double WORST_VALUE_RTOL = 5e-10
# A convention: an eigenvalue of w under this share of their mean is moved as 0 is.
cdef const double NEARLY_SINGULAR = 1e-4
cdef const double SHORTER_STEP = 4.0  # a convention: by which the second difference divides the step

cdef struct Bump:
    Gradient* gradient
    double rtol        # of the values
    Py_ssize_t index   # the entry that is being differentiated
    double* direction  # v, when w moves along v·vᵀ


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
    cdef int d = kernel.dim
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
        gemm(ctx, False, False, d, d, 1, point, bump.direction, 1, bump.direction, d, 1, w, d)
    if not ctx.status:
        accurate_values(ctx, bump, kernel, w, T, gradient.curve, value, error)
    release(ctx, start)
    return ctx.status


cdef int read_bumped(Context* ctx, void* job, const Stencil* stencil, Reading* reading) noexcept nogil:
    cdef double value, error
    cdef int i
    reading.value = reading.check = reading.noise = reading.other = 0
    for i in range(stencil.count):
        if bumped_value(ctx, <const Bump*> job, stencil.points[i], &value, &error):
            break
        reading.value += stencil.weights[i] * value
        reading.check += stencil.checks[i] * value
        reading.noise += fabs(stencil.weights[i]) * error
    return ctx.status


cdef Slope bumped_slope(Context* ctx, Bump* bump, Py_ssize_t index, Variable variable) noexcept nogil:
    """The better of two differences. One alone takes its error from the third derivative, which can vanish."""
    cdef Slope coarse, fine
    cdef double floor = negligible_slope(bump.gradient, variable.scale)
    bump.index = index
    differentiate(ctx, read_bumped, bump, variable, 0.5 * GRADIENT_AIM, floor, &coarse)
    variable.scale /= SHORTER_STEP
    differentiate(ctx, read_bumped, bump, variable, 0.5 * GRADIENT_AIM, floor, &fine)
    cdef double gap = fabs(coarse.value - fine.value)
    coarse.error = max(coarse.error, gap - fine.error)
    fine.error += gap / SHORTER_STEP ** 2  # a stencil is of third order at least, which leaves a margin
    return fine if fine.error < coarse.error else coarse


cdef Slope along_eigenvectors(Context* ctx, Bump* bump, const double* sizes, const double* vectors, int a,
                              int b) noexcept nogil:
    """Along v·vᵀ, where v is eigenvector a of w, plus eigenvector b if that is another."""
    cdef int d = bump.gradient.kernel.dim, i
    cdef double mean = 0, least = min(sizes[a], sizes[b])
    cdef Variable variable
    for i in range(d):
        bump.direction[i] = vectors[a * d + i] + (vectors[b * d + i] if b != a else 0)
        mean += sizes[i] / d
    variable.value, variable.scale, variable.domain = 0, mean if mean > 0 else 1, at_least(0)
    if least > NEARLY_SINGULAR * mean:  # then half of it can be taken away
        variable.scale, variable.domain = least, at_least(-0.5 * least)
    return bumped_slope(ctx, bump, bump.gradient.w_at, variable)


cdef void offer_rotated(Gradient* gradient, const double* vectors, const Slope* slopes) noexcept nogil:
    """From slopes in the basis of w's eigenvectors."""
    cdef int d = gradient.kernel.dim, i, j, a, b
    cdef double share
    cdef Slope slope
    for i in range(d):
        for j in range(i + 1):
            slope.value = slope.error = 0
            for a in range(d):
                for b in range(d):
                    share = vectors[a * d + i] * vectors[b * d + j]
                    slope.value += share * slopes[a * d + b].value
                    slope.error += fabs(share) * slopes[a * d + b].error
            offer_slope(gradient, gradient.w_at + i * d + j, slope)
            offer_slope(gradient, gradient.w_at + j * d + i, slope)


cdef int bump_weight(Context* ctx, Bump* bump) noexcept nogil:
    """Only directions v·vᵀ keep every w positive. In w's eigenvectors a steep slope does not swamp the others."""
    cdef int d = bump.gradient.kernel.dim, a, b
    cdef Mark start = mark(ctx)
    cdef double* vectors = doubles(ctx, d * d)
    cdef double* sizes = doubles(ctx, d)
    cdef Slope* slopes = <Slope*> allocate(ctx, &ctx.scratch, d * d * sizeof(Slope))
    cdef Slope slope
    bump.direction = doubles(ctx, d)
    if ctx.status:
        return ctx.status
    copy(d * d, bump.gradient.w, vectors)
    if eigh(ctx, d, vectors, d, sizes, True):
        return ctx.status
    for a in range(d):
        for b in range(a, -1, -1):
            slope = along_eigenvectors(ctx, bump, sizes, vectors, a, b)
            if a != b:
                slope.value = 0.5 * (slope.value - slopes[a * d + a].value - slopes[b * d + b].value)
                slope.error = 0.5 * (slope.error + slopes[a * d + a].error + slopes[b * d + b].error)
            slopes[a * d + b] = slopes[b * d + a] = slope
    offer_rotated(bump.gradient, vectors, slopes)
    release(ctx, start)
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
    cdef Variable variable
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
            variable = parameter_variable(ctx, gradient.kernel, i, gradient.t, gradient.T)
            offer_slope(gradient, i, bumped_slope(ctx, &bump, i, variable))
    if gradient_excess(gradient, gradient.w_at, gradient.T_at) > 1:
        bump_weight(ctx, &bump)
    if gradient_excess(gradient, gradient.T_at, gradient.curve_at) > 1:
        offer_slope(gradient, gradient.T_at, bumped_slope(ctx, &bump, gradient.T_at, horizon_variable(gradient)))
    if gradient_excess(gradient, gradient.curve_at, gradient.size) > 1:
        bump_curve(ctx, &bump)
    fill_scales(gradient)
    return ctx.status
