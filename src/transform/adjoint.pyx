from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt

from context cimport Mark, doubles, integers, interrupted, mark, mark_of, release, release_to, zeros
from differences cimport Reading, Slope, differentiate
from galerkin cimport factorable_size, first_size, largest_size, next_resolving_size
from gradient cimport (
    GRADIENT_AIM, fill_scales, gradient_excess, hopeful_excess, horizon_variable, negligible_slope, offer_slope,
)
from kernel cimport Kernel
from kernel_parameters cimport kernel_moved
from linalg cimport axpy, clear, copy, dot, identity, lu_factor, lu_solve_rows
from linearisation cimport (
    STATE_SCALARS, STATE_TRACE, Linearisation, curve_slopes, linearisation_invert, linearisation_open,
    neighbour_state, state_slope,
)
from parameter_scale cimport parameter_variable
from projection cimport projection_borrow, projection_open
from stencil cimport Stencil, Variable, central_stencil
from weight cimport Weight, weight_root, weight_size

# Conventions. A singular w gains this share of its diagonal, so that its root can move in every direction. Where
# the diagonal is 0 it gains the second share of its largest entry, and w = 0 becomes the third.
cdef const double RIDGE = 1e-11
cdef const double RIDGE_AT_ZERO = 1e-13
cdef const double NEARLY_ZERO = 1e-60
cdef const double STEP_SHARE = 0.1  # of a derivative's tolerance, for differencing the assembly
cdef const double SLOW_TERMS = 8.0  # polynomials up to this degree vary on the scale of the whole interval

# Empirical, and checked by the sweep: a derivative is no better than this many times the value, relatively. That
# brings in what only the value's estimate sees: a trace that is not explained, and a defect of quadrature.
cdef const double VALUE_GAIN = 2.0

cdef struct Adjoint:
    Gradient* gradient
    Linearisation linear
    Weight weight
    double ridge        # the share of w that was added to it
    Py_ssize_t index    # the entry that is being differentiated
    double* neighbour   # states
    double* tangent
    double* check


cdef int full_weight(Context* ctx, Adjoint* adjoint) noexcept nogil:
    cdef const double* w = adjoint.gradient.w
    cdef int d = adjoint.gradient.kernel.dim, a
    cdef double* raised = doubles(ctx, d * d)
    cdef double largest = 0
    adjoint.ridge = 0
    if weight_root(ctx, d, w, &adjoint.weight) or adjoint.weight.rank == d:
        return ctx.status
    copy(d * d, w, raised)
    for a in range(d):
        largest = max(largest, w[a * d + a])
    for a in range(d):
        raised[a * d + a] += max(RIDGE * d * w[a * d + a], RIDGE_AT_ZERO * largest, NEARLY_ZERO)
    adjoint.ridge = RIDGE * d
    return weight_root(ctx, d, raised, &adjoint.weight)


cdef bint same_orders(const Kernel* kernel, const Kernel* other) noexcept nogil:
    cdef int i
    for i in range(min(kernel.orders, other.orders)):
        if kernel.order[i] != other.order[i]:
            return False
    return True


cdef int moved_state(Context* ctx, Adjoint* adjoint, double point, bint* moves_orders) noexcept nogil:
    """The state with the current entry, a kernel's parameter or T, at `point`."""
    cdef const Gradient* gradient = adjoint.gradient
    cdef const Kernel* kernel = gradient.kernel
    cdef Mark start = mark(ctx), kept = mark_of(&ctx.kept)
    cdef double T = gradient.T
    cdef Projection projection
    if adjoint.index == gradient.T_at:
        T = point
    else:
        kernel = kernel_moved(ctx, kernel, adjoint.index, point)
    if not (ctx.status or projection_open(ctx, &projection, kernel, gradient.t)):
        if T == gradient.T:
            projection_borrow(&projection, adjoint.linear.projection)
        elif kernel.covariance_only:  # its rules must be as fine as those whose defect is known
            projection.blocks.variation = adjoint.linear.projection.blocks.variation
            projection.blocks.varied_until = T
        if not same_orders(kernel, gradient.kernel):
            moves_orders[0] = True
        neighbour_state(ctx, &adjoint.linear, &projection, &adjoint.weight, T, adjoint.neighbour)
    release_to(&ctx.kept, kept)
    release(ctx, start)
    return ctx.status


cdef double missed_rounding(const Linearisation* linear) noexcept nogil:
    """What the projection misses of the curve is a difference of two norms, each far above log L if w is large."""
    cdef const double* rows = linear.state + STATE_SCALARS
    if linear.basis.polynomial:
        return 0
    return DBL_EPSILON * dot(<Py_ssize_t> linear.curve.columns * linear.factorisation.unknowns, rows, rows)


cdef int read_moved(Context* ctx, void* job, const Stencil* stencil, Reading* reading) noexcept nogil:
    cdef Adjoint* adjoint = <Adjoint*> job
    cdef Py_ssize_t length = adjoint.linear.length
    cdef bint moves_orders = False
    cdef Slope slope, check
    cdef int i
    clear(length, adjoint.tangent)
    clear(length, adjoint.check)
    for i in range(stencil.count):
        if moved_state(ctx, adjoint, stencil.points[i], &moves_orders):
            return ctx.status
        axpy(length, stencil.weights[i], adjoint.neighbour, adjoint.tangent)
        axpy(length, stencil.checks[i], adjoint.neighbour, adjoint.check)
    if not (state_slope(ctx, &adjoint.linear, adjoint.tangent, moves_orders, &slope)
            or state_slope(ctx, &adjoint.linear, adjoint.check, False, &check)):
        reading.value, reading.check, reading.other = slope.value, check.value, slope.error
        reading.noise = stencil.gain * (adjoint.linear.rounding + adjoint.linear.defect)
        if adjoint.index == adjoint.gradient.T_at:
            reading.noise += stencil.gain * missed_rounding(&adjoint.linear)
    return ctx.status


cdef void offer(Adjoint* adjoint, Py_ssize_t index, Slope slope) noexcept nogil:
    cdef const Linearisation* linear = &adjoint.linear
    cdef double share = adjoint.ridge * (1 + linear.state[STATE_TRACE])
    if linear.value != 0:
        share += VALUE_GAIN * linear.error / fabs(linear.value)
    slope.error += share * fabs(slope.value)
    offer_slope(adjoint.gradient, index, slope)


cdef int moved_slope(Context* ctx, Adjoint* adjoint, Py_ssize_t index, Variable variable) noexcept nogil:
    cdef double floor = negligible_slope(adjoint.gradient, variable.scale)
    cdef Slope slope
    adjoint.index = index
    if not (interrupted(ctx) or differentiate(ctx, read_moved, adjoint, variable, STEP_SHARE * GRADIENT_AIM, floor,
                                              &slope)):
        adjoint.gradient.hopeless[index] = slope.step_error > max(0.5 * slope.error,
                                                                  GRADIENT_AIM * max(fabs(slope.value), floor))
        offer(adjoint, index, slope)
    return ctx.status


cdef int weight_slope(Context* ctx, Adjoint* adjoint, const double* inverse, int a, int b,
                      Weight* moved) noexcept nogil:
    """Move Rᵀ along ¼·R⁻¹·(e_a·e_bᵀ + e_b·e_aᵀ). The state is a polynomial in that, so a long step is exact."""
    cdef int d = moved.dim, i, k
    cdef Py_ssize_t first = adjoint.gradient.w_at
    cdef double reach = 0
    cdef Slope slope
    for k in range(d):
        reach += inverse[a * d + k] ** 2 + inverse[b * d + k] ** 2
    cdef Stencil stencil = central_stencil(0, sqrt(weight_size(&adjoint.weight) / reach), 4)
    clear(adjoint.linear.length, adjoint.tangent)
    for i in range(stencil.count):
        copy(d * d, adjoint.weight.root, moved.root)
        for k in range(d):
            moved.root[k * d + b] += 0.25 * stencil.points[i] * inverse[a * d + k]
            moved.root[k * d + a] += 0.25 * stencil.points[i] * inverse[b * d + k]
        if neighbour_state(ctx, &adjoint.linear, adjoint.linear.projection, moved, adjoint.linear.T,
                           adjoint.neighbour):
            return ctx.status
        axpy(adjoint.linear.length, stencil.weights[i], adjoint.neighbour, adjoint.tangent)
    if not state_slope(ctx, &adjoint.linear, adjoint.tangent, False, &slope):
        slope.error += stencil.gain * adjoint.linear.rounding
        offer(adjoint, first + a * d + b, slope)
        offer(adjoint, first + b * d + a, slope)
    return ctx.status


cdef int weight_slopes(Context* ctx, Adjoint* adjoint) noexcept nogil:
    cdef int d = adjoint.weight.dim, a, b
    cdef Mark start = mark(ctx)
    cdef double* factors = doubles(ctx, d * d)
    cdef double* inverse = doubles(ctx, d * d)  # of Rᵀ
    cdef int* pivots = integers(ctx, d)
    cdef Weight moved = adjoint.weight
    moved.root = doubles(ctx, d * d)
    if ctx.status:
        return ctx.status
    for a in range(d):
        for b in range(d):
            factors[a * d + b] = adjoint.weight.root[b * d + a]
    identity(d, inverse)
    if lu_factor(ctx, d, factors, d, pivots):
        return ctx.status
    lu_solve_rows(ctx, d, factors, d, pivots, d, inverse, d)
    for a in range(d):
        for b in range(a + 1):
            if interrupted(ctx) or weight_slope(ctx, adjoint, inverse, a, b, &moved):
                return ctx.status
    release(ctx, start)
    return ctx.status


cdef int knot_slopes(Context* ctx, Adjoint* adjoint) noexcept nogil:
    cdef Py_ssize_t first = adjoint.gradient.curve_at, count = adjoint.gradient.size - first, i
    cdef double* found = zeros(ctx, 2 * count)
    cdef Slope slope
    if ctx.status or curve_slopes(ctx, &adjoint.linear, found, found + count):
        return ctx.status
    for i in range(count):
        slope.value, slope.error = found[i], found[count + i]
        offer(adjoint, first + i, slope)
    return ctx.status


cdef Variable projected_horizon(const Adjoint* adjoint) noexcept nogil:
    """As T moves, a knot slides along the polynomials, and the curve's coefficients oscillate as those do."""
    cdef Variable variable = horizon_variable(adjoint.gradient)
    if not adjoint.linear.basis.polynomial:
        variable.scale /= max(adjoint.linear.factorisation.size / SLOW_TERMS, 1.0)
    return variable


cdef int improve(Context* ctx, Adjoint* adjoint) noexcept nogil:
    """Find again, at this size, each entry that misses its aim."""
    cdef Gradient* gradient = adjoint.gradient
    cdef Py_ssize_t length = adjoint.linear.length, i
    adjoint.neighbour = doubles(ctx, length)
    adjoint.tangent = doubles(ctx, length)
    adjoint.check = doubles(ctx, length)
    if ctx.status or linearisation_invert(ctx, &adjoint.linear):
        return ctx.status
    for i in range(gradient.w_at):
        if gradient_excess(gradient, i, i + 1) > 1 and not gradient.hopeless[i]:
            moved_slope(ctx, adjoint, i, parameter_variable(ctx, gradient.kernel, i, gradient.t, gradient.T))
    if gradient_excess(gradient, gradient.w_at, gradient.T_at) > 1:
        weight_slopes(ctx, adjoint)
    if gradient_excess(gradient, gradient.T_at, gradient.curve_at) > 1:
        moved_slope(ctx, adjoint, gradient.T_at, projected_horizon(adjoint))
    if gradient_excess(gradient, gradient.curve_at, gradient.size) > 1:
        knot_slopes(ctx, adjoint)
    fill_scales(gradient)
    return ctx.status


cdef int adjoint_gradient(Context* ctx, Gradient* gradient, Projection* projection, int limit,
                          int* size) noexcept nogil:
    cdef int largest = largest_size(projection, gradient.kernel.dim, limit)
    cdef Mark start = mark(ctx), opened
    cdef double excess = INFINITY
    cdef Adjoint adjoint
    cdef Linearisation* linear = &adjoint.linear
    adjoint.gradient = gradient
    linear.projection = projection
    linear.weight = &adjoint.weight
    linear.curve = gradient.curve
    linear.T = gradient.T
    if full_weight(ctx, &adjoint):
        return ctx.status
    opened, size[0] = mark(ctx), min(max(size[0], first_size(projection)), largest)
    size[0] = factorable_size(ctx, projection, &adjoint.weight, gradient.T, size[0], largest)
    while not linearisation_open(ctx, linear, size[0], GRADIENT_AIM) and linear.factorisation.lower != NULL:
        gradient.value = linear.value
        # Derivatives are not worth finding while the value is far from their aim.
        excess = 2 * VALUE_GAIN * linear.error / (GRADIENT_AIM * fabs(linear.value)) if linear.value != 0 else 0
        if excess <= 1 or size[0] == largest:
            improve(ctx, &adjoint)
            excess = hopeful_excess(gradient)
        release(ctx, opened)
        if excess <= 1 or size[0] == largest or interrupted(ctx):
            break
        size[0] = next_resolving_size(projection, size[0], excess, largest)
    release(ctx, start)
    return ctx.status
