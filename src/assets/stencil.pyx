from libc.math cimport INFINITY, fabs, sqrt

from context cimport INVALID, allocate, doubles, fail
from curve cimport Curve, curve_basis_size
from kernel cimport Domain, Variation
from kernel_parameters cimport any_number, between, in_domain, kernel_moved, parameter_at, parameter_count
from kernel_variation cimport kernel_variation
from linalg cimport copy, dot

# Derived: this relative step truncates at 2e-7 of a derivative, and magnifies an extrapolation's rounding, 1e-11,
# to the same.
cdef const double STEP = 1e-3
cdef const double TYPICAL = 0.1  # the size of a parameter that is near 0
cdef const double ONE_SIDED = 0.3  # of the step, for the same truncation from three points on one side


cdef Py_ssize_t entry_count(const Assets* model, Py_ssize_t owner) noexcept nogil:
    cdef Py_ssize_t d = model.kernel.dim, m = model.g0.columns
    if owner == OF_KERNEL:
        return parameter_count(model.kernel)
    if owner == OF_MEAN:
        return curve_basis_size(model.g0) * d * m
    if owner == OF_CORRELATION:
        return d if model.leverage != NULL else m * d * m
    return 0


cdef Domain room_of(const Assets* model, Move move, double* value) noexcept nogil:
    """The parameter's value, and the range that it has while the others are held."""
    cdef Py_ssize_t length = model.kernel.dim
    cdef const double* row = model.leverage
    if move.owner == OF_KERNEL:
        return parameter_at(model.kernel, move.index, value).domain
    if move.owner == OF_MEAN:
        value[0] = model.g0.values[move.index]
        return any_number()
    if row == NULL:
        length *= model.g0.columns
        row = model.rho + move.index // length * length
    value[0] = row[move.index % length]
    # A step along the unit sphere leaves it only at the second order, which the transform can bear.
    cdef double reach = max(sqrt(max(1 - dot(length, row, row) + value[0] ** 2, 0.0)), 8 * STEP * TYPICAL)
    cdef Domain domain = between(-reach, reach)
    domain.open_low = domain.open_high = False
    return domain


cdef const double* moved_entries(Context* ctx, const Assets* model, const double* entries, Move move,
                                 double step) noexcept nogil:
    cdef Py_ssize_t count = entry_count(model, move.owner), i
    cdef double* moved = doubles(ctx, count)
    if ctx.status:
        return NULL
    copy(count, entries, moved)
    for i in range(move.index, move.index + move.count):
        moved[i] += step
    return moved


cdef int move_model(Context* ctx, const Assets* model, Move move, double value, double step,
                    Assets* moved) noexcept nogil:
    cdef Curve* curve
    moved[0] = model[0]
    if move.owner == OF_KERNEL:
        moved.kernel = kernel_moved(ctx, model.kernel, move.index, value + step)
    elif move.owner == OF_MEAN:
        curve = <Curve*> allocate(ctx, &ctx.scratch, sizeof(Curve))
        if not ctx.status:
            curve[0], moved.g0 = model.g0[0], curve
            curve.values = moved_entries(ctx, model, model.g0.values, move, step)
    elif model.leverage != NULL:
        moved.leverage = moved_entries(ctx, model, model.leverage, move, step)
    else:
        moved.rho = moved_entries(ctx, model, model.rho, move, step)
    return ctx.status


cdef int stencil_build(Context* ctx, const Assets* model, Move move, double horizon,
                       Stencil* stencil) noexcept nogil:
    cdef double[3] one_sided = [-2.5, 4, -1.5]  # at 1, 2 and 3 steps
    cdef double value, distance = INFINITY
    cdef Variation variation
    cdef int i
    if move.index < 0 or move.count < 1 or move.index + move.count > entry_count(model, move.owner):
        return fail(ctx, INVALID, "the model has no such parameter")
    cdef Domain domain = room_of(model, move, &value)
    # The transform may be singular at an open end, and then varies on the scale of the distance to it.
    if domain.open_low:
        distance = value - domain.low
    if domain.open_high:
        distance = min(distance, domain.high - value)
    cdef double step = STEP * min(max(fabs(value), TYPICAL), distance)
    if move.owner == OF_KERNEL:
        if kernel_variation(ctx, model.kernel, 0, horizon, &variation):
            return ctx.status
        step /= max(variation.frequency * min(variation.ringing, horizon), 1.0)  # the phase that it may move
        if value == model.kernel.horizon:
            domain.low, domain.open_low = min(horizon, value), False
    if in_domain(domain, value - step) and in_domain(domain, value + step):
        stencil.count, stencil.weights[0], stencil.weights[1] = 2, 0.5 / step, -0.5 / step
        return (move_model(ctx, model, move, value, step, &stencil.models[0])
                or move_model(ctx, model, move, value, -step, &stencil.models[1]))
    step *= ONE_SIDED if domain.high - value > value - domain.low else -ONE_SIDED
    stencil.count = MAX_STENCIL
    for i in range(MAX_STENCIL):
        stencil.weights[i] = one_sided[i] / step
        if move_model(ctx, model, move, value, (i + 1) * step, &stencil.models[i]):
            break
    return ctx.status
