from libc.math cimport floor

from bond_system cimport Direction
from context cimport allocate, doubles, integers, zeros
from curve cimport curve_basis_size, curve_scale
from essential_breaks cimport keep_essential_breaks
from kernel cimport Kernel
from kernel_parameters cimport kernel_derivative, kernel_moved
from kernel_variation cimport kernel_variation
from linalg cimport copy, identity, lu_factor, lu_solve_rows
from nodal_basis cimport NodalRules, nodal_rules_open
from parameter_scale cimport parameter_variable
from stencil cimport Stencil, Variable, fitting_stencil
from weight cimport Weight, weight_root, weight_size

# A singular Q has no differentiable root, so this share of its trace is added to its diagonal first.
# Derived: that is a hundred times the least that `weight_root` keeps, and moves no price by more than as much.
cdef const double REGULARISATION = 1e-13
cdef const double ORIGIN_STEP = 1e-6  # of a parameter's scale; `origin` is linear in it, apart from kinks


cdef Py_ssize_t wanted_count(const RateModel* model, const WantedDerivatives* wanted) noexcept nogil:
    cdef Py_ssize_t d = model.kernel.dim, count
    if wanted == NULL:
        return 0
    count = wanted.kernel_count
    if wanted.weight:
        count += d * d
    if wanted.curve:
        count += curve_basis_size(model.forward) * d * model.forward.columns
    return count


cdef int widen_root(Context* ctx, const double* Q, Weight* weight) noexcept nogil:
    cdef int d = weight.dim, a
    cdef double* widened = doubles(ctx, d * d)
    if ctx.status:
        return ctx.status
    copy(d * d, Q, widened)
    for a in range(d):
        widened[a * (d + 1)] += REGULARISATION * weight_size(weight)
    return weight_root(ctx, d, widened, weight)


cdef int add_weight_directions(Context* ctx, const Weight* weight, Direction* moves) noexcept nogil:
    """Q = R·Rᵀ moves by the symmetric E if Rᵀ moves by R⁻¹·E/2."""
    cdef int d = weight.dim, a, b, k
    cdef double* factors = doubles(ctx, d * d)
    cdef double* inverse = doubles(ctx, d * d)
    cdef double* roots = zeros(ctx, <Py_ssize_t> d * d * d * d)
    cdef int* pivots = integers(ctx, d)
    cdef double* root
    if ctx.status:
        return ctx.status
    copy(d * d, weight.root, factors)
    identity(d, inverse)
    if lu_factor(ctx, d, factors, d, pivots):
        return ctx.status
    lu_solve_rows(ctx, d, factors, d, pivots, d, inverse, d)
    for a in range(d):
        for b in range(d):
            root = roots + <Py_ssize_t> (a * d + b) * d * d
            for k in range(d):
                root[k * d + b] += 0.25 * inverse[k * d + a]
                root[k * d + a] += 0.25 * inverse[k * d + b]
            moves[a * d + b] = Direction(kernel=NULL, root=root, origin=0, unit=weight_size(weight))
    return ctx.status


cdef bint is_smooth(const Kernel* kernel) noexcept nogil:
    cdef int i
    for i in range(kernel.orders):
        if kernel.order[i] != floor(kernel.order[i]):
            return False
    return kernel.trusted and kernel.convolution


cdef bint stays_smooth(Context* ctx, const Kernel* kernel, Py_ssize_t entry, double value) noexcept nogil:
    """At H = ½ a power law is smooth, but its derivative in H is a logarithm of the lag."""
    cdef const Kernel* moved = kernel_moved(ctx, kernel, entry, value)
    return not ctx.status and is_smooth(moved)


cdef int kernel_direction(Context* ctx, const RateModel* model, Py_ssize_t entry, double last,
                          MeshSetting* setting, Direction* move) noexcept nogil:
    cdef const Kernel* moved
    cdef int i
    move[0] = Direction(kernel=kernel_derivative(ctx, model.kernel, entry), root=NULL, origin=0, unit=1)
    if ctx.status:
        return ctx.status
    cdef Variable variable = parameter_variable(ctx, model.kernel, entry, model.t, last)
    cdef Stencil stencil = fitting_stencil(variable, ORIGIN_STEP * variable.scale, 2, True)
    move.unit = variable.scale
    setting.smooth = setting.smooth and stays_smooth(ctx, model.kernel, entry, stencil.points[0])
    for i in range(stencil.count if model.kernel.origin < 1 else 0):
        moved = kernel_moved(ctx, model.kernel, entry, stencil.points[i])
        if ctx.status:
            break
        move.origin += stencil.weights[i] * (moved.origin - model.kernel.origin)
    return ctx.status


cdef int open_directions(Context* ctx, const RateModel* model, double last, const WantedDerivatives* wanted,
                         MeshSetting* setting, Directions* directions) noexcept nogil:
    cdef Weight* weight = &setting.weight
    cdef int d = weight.dim, k
    directions.count = wanted.kernel_count
    if wanted.weight:
        directions.count += d * d
    directions.curve_entries = wanted_count(model, wanted) - directions.count
    cdef Direction* moves = <Direction*> allocate(ctx, &ctx.scratch, directions.count * sizeof(Direction))
    directions.moves, directions.curve_unit = moves, curve_scale(model.forward)
    if ctx.status:
        return ctx.status
    for k in range(wanted.kernel_count):
        if kernel_direction(ctx, model, wanted.kernel_entries[k], last, setting, moves + k):
            return ctx.status
    if not wanted.weight or weight.rank == 0:
        return ctx.status
    if weight.rank < d:
        widen_root(ctx, model.Q, weight)
    return ctx.status or add_weight_directions(ctx, weight, moves + wanted.kernel_count)


cdef int option_setting_open(Context* ctx, const RateModel* model, double last,
                             const WantedDerivatives* wanted, MeshSetting* setting,
                             Directions* directions) noexcept nogil:
    setting.kernel, setting.t, setting.level, setting.slack = model.kernel, model.t, 0, 1
    setting.checks_derivatives, setting.smooth = False, is_smooth(model.kernel)
    setting.piecewise = model.forward.pieces > 1 and model.forward.knots[1] < last
    setting.rules = <NodalRules*> allocate(ctx, &ctx.scratch, sizeof(NodalRules))
    directions.count, directions.moves, directions.curve_entries = 0, NULL, 0
    if (ctx.status or nodal_rules_open(ctx, setting.rules)
            or weight_root(ctx, model.kernel.dim, model.Q, &setting.weight)
            or kernel_variation(ctx, model.kernel, model.t, last, &setting.variation)
            or keep_essential_breaks(ctx, setting, last - model.t)):
        return ctx.status
    if wanted != NULL:
        open_directions(ctx, model, last, wanted, setting, directions)
    return ctx.status
