from libc.math cimport fabs, sqrt

from context cimport INVALID, allocate, doubles, fail
from curve cimport Curve, curve_basis_size
from kernel_parameters cimport any_number, between, kernel_moved, parameter_count
from linalg cimport copy, dot
from parameter_scale cimport parameter_variable
from stencil cimport Stencil, Variable, fits_both_sides, fitting_stencil

# Derived: unless the law is thin, this relative step truncates at 2e-7 of a derivative, and magnifies an
# extrapolation's rounding, 1e-11, to the same.
cdef const double STEP = 1.4e-3
cdef const double TYPICAL = 0.1  # the size of g0 or a correlation that is near 0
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


cdef Variable moving_variable(Context* ctx, const Assets* model, Move move, double horizon) noexcept nogil:
    """The parameter, and the range that it has while the others are held."""
    cdef Py_ssize_t length = model.kernel.dim
    cdef const double* row = model.leverage
    cdef Variable variable
    cdef double reach
    if move.owner == OF_KERNEL:
        return parameter_variable(ctx, model.kernel, move.index, 0, horizon)
    if move.owner == OF_MEAN:
        variable.value, variable.domain = model.g0.values[move.index], any_number()
    else:
        if row == NULL:
            length *= model.g0.columns
            row = model.rho + move.index // length * length
        variable.value = row[move.index % length]
        # A step along the unit sphere leaves it only at the second order, which the transform can bear.
        reach = max(sqrt(max(1 - dot(length, row, row) + variable.value ** 2, 0.0)), 8 * STEP * TYPICAL)
        variable.domain = between(-reach, reach)
    variable.scale = max(fabs(variable.value), TYPICAL)
    return variable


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


cdef int nearby_build(Context* ctx, const Assets* model, Move move, double horizon, double share,
                      Nearby* nearby) noexcept nogil:
    cdef Stencil stencil
    cdef int i
    if move.index < 0 or move.count < 1 or move.index + move.count > entry_count(model, move.owner):
        return fail(ctx, INVALID, "the model has no such parameter")
    cdef Variable variable = moving_variable(ctx, model, move, horizon)
    cdef double step = share * STEP * variable.scale
    if fits_both_sides(variable, step, 2):
        stencil = fitting_stencil(variable, step, 2, False)
    else:
        stencil = fitting_stencil(variable, ONE_SIDED * step, MAX_NEARBY, False)
    nearby.count = stencil.count
    for i in range(stencil.count):
        nearby.weights[i] = stencil.weights[i]
        if ctx.status or move_model(ctx, model, move, variable.value, stencil.points[i] - variable.value,
                                    &nearby.models[i]):
            break
    return ctx.status
