# A payoff with a kink along a line has its coefficients along the normal, where they fall as 1/frequency². So an
# error in φ over a patch costs at most its size, times the patch's width, over π·frequency². A curved kink
# spreads the same total over a fan of directions.
from libc.math cimport INFINITY, M_PI, cos, exp, fabs, log, sin, sqrt

from complex_math cimport make, modulus
from context cimport Mark, doubles, interrupted, mark, release, zeros
from lattice cimport KINKED, largest_error, lattice_column, layer_weight
from leja cimport (
    MAX_NODES, Interpolant, interpolant_add, interpolant_column, interpolant_error, interpolant_open,
    interpolant_wanted,
)
from linalg cimport clear
from marginal cimport Node, node_open
from plane cimport Frame, frame_sample

cdef extern from *:
    """
    VW_CLONES static void exponentiate_column(int, double *, double *, double *);
    """

# Chosen for cost alone: the error is measured afterwards, on the whole patch.
cdef const double BUDGET_SHARE = 0.2    # for a patch, of what the earlier ones have left of the error
cdef const double LEAST_LEFT = 0.01     # of that error's square, which later patches get in any case
cdef const double TERM_SHARE = 0.3      # of the budget, for one term that the interpolant leaves out
cdef const double SAMPLE_SHARE = 0.5    # and for the error of one sample
cdef const double TRUSTED_FALL = 0.8    # the share of the fall of log |φ| to the middle that the weight follows
cdef const double LARGEST_FALL = 12.0   # of the weight's logarithm over a side
cdef const double PROBE_ERROR = 0.3     # in the log φ that sets the weight
cdef const double DEEP = 20.0          # in log |φ| under the peak, from where a sample is not refined
cdef const double OVERRUN = 3.0         # of the budget, beyond which a patch is halved
cdef const double NOISE_OVERRUN = 100.0  # and of its samples' errors, if those could not be lowered
cdef const double MISWEIGHED = 1e3      # a patch's weighted peak over the mass on its border
cdef const double CLIFF = 0.05          # the fall in mass off an axis, at which the axis is filled apart

# What those ends cost beside a kink, for a law in the middle of its box. An empirical safety factor, which the
# search for misses checks.
cdef const double ENDS = 1.5
cdef const double BODY = 2.0  # no lattice ends within this distance, so those terms cancel there

cdef struct Noise:
    double level   # the largest weighted error of a sample
    bint is_stuck  # the transform could not meet a sample's tolerance

cdef struct Fitting:
    Interpolant fit
    double width  # of the patch, as `lattice_distance` measures it
    double peak   # the largest mass of a coefficient, over the interpolant's weight
    double heaviest  # the same among all the layers, each with its own weight
    double floor  # the log |φ| that is DEEP under it
    Noise noise, slope_noise
    bint is_steep  # the patch reaches so deep that it is cheaper to halve it, and leave some out


cdef double lattice_distance(const Lattice* lattice, int j, int k) noexcept nogil:
    cdef const Frame* frame = &lattice.frame
    cdef double outer = j * frame.outer.deviation / frame.outer.length
    cdef double inner = k * frame.inner.deviation / frame.inner.length
    return 2 * M_PI * sqrt(outer * outer + inner * inner)


cdef double unit_mass(const Lattice* lattice, int j, int k) noexcept nogil:
    """`lattice_mass` for a coefficient of modulus 1. It levels off at the frequency of the law's own width."""
    cdef const Frame* frame = &lattice.frame
    cdef double distance = lattice_distance(lattice, j, k), mass = 1 / (M_PI * max(distance, 0.5))
    if lattice.payoff != KINKED:
        return mass
    # A kink's normal is (shear + share, 1) in the frame, for a share in [0, 1], or else (1, 0). On a thin law
    # those directions are a ridge that passes between the lattice's points, and spills onto them. So the frequency
    # is the least that any kink has, as far out along each axis as (j, k).
    cdef double steepest = max(1.0, fabs(frame.shear), fabs(frame.shear + 1))
    cdef double outer = 2 * M_PI * j / (steepest * frame.outer.length)
    cdef double inner = 2 * M_PI * k / frame.inner.length
    cdef double width = frame.outer.deviation * sqrt(1 + frame.shear * frame.shear) + frame.inner.deviation
    # The payoff also jumps between the box's opposite ends, which adds coefficients of alternating sign along each
    # axis. They cancel the less, the nearer the law's peak is to an end.
    if distance > BODY:
        mass *= max(1.0, ENDS * frame.outer.crowding / (1 + k), ENDS * frame.inner.crowding / (1 + fabs(j)))
    return mass / (1 + sqrt(outer * outer + inner * inner) + 0.5 / width)


cdef double lattice_mass(const Lattice* lattice, int layer, int j, int k) noexcept nogil:
    cdef const double* column = lattice_column(lattice, layer, j)
    return unit_mass(lattice, j, k) * sqrt(column[k] ** 2 + column[lattice.rows + 1 + k] ** 2)


cdef double neighbour_mass(const Lattice* lattice, Patch patch, int layer, int j, int k) noexcept nogil:
    """The mass at a point next to the patch, less any cliff between them."""
    cdef double inside = unit_mass(lattice, max(j, patch.first_column), max(k, patch.first_row))
    return lattice_mass(lattice, layer, patch.sign * j, k) * min(inside / (CLIFF * unit_mass(lattice, j, k)), 1.0)


cdef double border_mass(const Lattice* lattice, Patch patch, int layer) noexcept nogil:
    """The largest mass just outside the patch. Points that have not been filled hold 0."""
    cdef int left = patch.first_column - 1, right = min(patch.last_column + 1, lattice.columns), j, k
    cdef int bottom = max(patch.first_row - 1, 0), top = min(patch.last_row + 1, lattice.rows)
    cdef double largest = 0
    left = max(left, -lattice.columns)
    for j in range(left, right + 1):
        largest = max(largest, neighbour_mass(lattice, patch, layer, j, bottom),
                      lattice_mass(lattice, layer, patch.sign * j, top))
    for k in range(bottom, top + 1):
        largest = max(largest, neighbour_mass(lattice, patch, layer, left, k),
                      lattice_mass(lattice, layer, patch.sign * right, k))
    return largest


cdef int sample_points(Context* ctx, const Lattice* lattice, Patch patch, int count, const int* x, const int* y,
                       Node* nodes, double loss, double* slope_errors) noexcept nogil:
    """log φ at points that are counted from the patch's first corner."""
    cdef const Frame* frame = &lattice.frame
    cdef double complex outer[MAX_NODES]
    cdef double complex inner[MAX_NODES]
    cdef double complex centring[MAX_NODES]
    cdef int i
    for i in range(count):
        outer[i] = make(0, 2 * M_PI * patch.sign * (patch.first_column + x[i]) / frame.outer.length)
        inner[i] = make(0, 2 * M_PI * (patch.first_row + y[i]) / frame.inner.length)
        centring[i] = outer[i] * frame.outer.centre + inner[i] * frame.inner.centre
    if frame_sample(ctx, lattice.plane, frame, count, outer, inner, nodes, loss, slope_errors):
        return ctx.status
    for i in range(count):
        nodes[i].value -= centring[i]
    return ctx.status


cdef double weight_fall(const Node* corner, const Node* middle, int steps) noexcept nogil:
    """For each step along a side, whose middle is `steps` from the corner."""
    cdef double fall = corner.value.real - middle.value.real - middle.error
    if steps == 0 or not fall > 0:
        return 0
    return min(TRUSTED_FALL * fall, 0.5 * LARGEST_FALL) / steps


cdef int start_fitting(Context* ctx, const Lattice* lattice, Patch patch, Fitting* fitting) noexcept nogil:
    """Probe the first corner and the middles of its two sides, to set the weight."""
    cdef int columns = patch.last_column - patch.first_column + 1, rows = patch.last_row - patch.first_row + 1, i
    cdef int[3] x = [0, columns // 2, 0]
    cdef int[3] y = [0, 0, rows // 2]
    cdef Node probes[3]
    cdef double corner_mass = unit_mass(lattice, patch.sign * patch.first_column, patch.first_row)
    fitting.floor = (log(fitting.peak / corner_mass) if fitting.peak > 0 else 0) - DEEP
    for i in range(3):
        node_open(probes + i, 0, 0, PROBE_ERROR)
        probes[i].level = fitting.floor
    if sample_points(ctx, lattice, patch, 3, x, y, probes, 0, NULL):
        return ctx.status
    fitting.peak = max(fitting.peak, corner_mass * exp(min(probes[0].value.real, 0.0)))
    fitting.heaviest = max(fitting.heaviest, fitting.peak)
    fitting.noise = fitting.slope_noise = Noise(level=0, is_stuck=False)
    fitting.is_steep = False
    return interpolant_open(ctx, &fitting.fit, lattice.plane.layers, columns,
                            weight_fall(probes, probes + 1, x[1]), rows, weight_fall(probes, probes + 2, y[2]))


cdef void note_sample(const Lattice* lattice, const Node* node, double mass, double weight,
                      Fitting* fitting) noexcept nogil:
    """`mass` is that of a coefficient of modulus 1 there, and `weight` the interpolant's."""
    cdef double size = mass * exp(min(node.value.real, 0.0)) / weight
    cdef int layer
    fitting.peak, fitting.heaviest = max(fitting.peak, size), max(fitting.heaviest, size)
    for layer in range(1, lattice.plane.layers):
        fitting.heaviest = max(fitting.heaviest,
                               layer_weight(lattice, layer) * size * modulus(node.slopes[layer - 1]))
    fitting.noise.level = max(fitting.noise.level, weight * node.error)
    if not node.error <= node.tolerance:
        if node.value.real + node.error < fitting.floor:
            fitting.is_steep = True
        else:
            fitting.noise.is_stuck = True


cdef inline double term_threshold(double allowed, Noise noise) noexcept nogil:
    """The samples' errors are smooth, and are interpolated with the rest, unless rounding has taken over."""
    return max(TERM_SHARE * allowed, noise.level if noise.is_stuck else 0)


cdef int take_samples(Context* ctx, const Lattice* lattice, Patch patch, Fitting* fitting) noexcept nogil:
    cdef Interpolant* fit = &fitting.fit
    cdef double complex* values = <double complex*> doubles(ctx, 2 * MAX_NODES * fit.layers)
    cdef Node nodes[MAX_NODES]
    cdef int wanted[MAX_NODES]
    cdef int x[MAX_NODES]
    cdef int y[MAX_NODES]
    cdef double weights[MAX_NODES]
    cdef double slope_errors[MAX_NODES]
    cdef double allowed, loss, mass
    cdef int count, i
    while not (ctx.status or fitting.is_steep):
        # An error in log φ is multiplied by the heaviest layer, and one in its derivative by φ alone.
        allowed = lattice.budget / (fitting.width * fitting.heaviest)
        loss = lattice.plane.loss * fitting.heaviest / fitting.peak
        count = interpolant_wanted(fit, term_threshold(allowed, fitting.noise),
                                   term_threshold(loss * allowed, fitting.slope_noise), wanted)
        for i in range(count):
            x[i], y[i] = fit.across.node[wanted[i]], fit.up.node[fit.height[wanted[i]]]
            weights[i] = fit.across.weight[x[i]] * fit.up.weight[y[i]]
            node_open(nodes + i, 0, 0, min(SAMPLE_SHARE * allowed / weights[i], 1.0))
            nodes[i].level = fitting.floor
            if fit.layers > 1:
                nodes[i].slopes = values + i * fit.layers + 1
        if count == 0 or sample_points(ctx, lattice, patch, count, x, y, nodes, loss, slope_errors):
            break
        for i in range(count):
            values[i * fit.layers] = nodes[i].value
            interpolant_add(fit, wanted[i], values + i * fit.layers)
            mass = unit_mass(lattice, patch.sign * (patch.first_column + x[i]), patch.first_row + y[i])
            note_sample(lattice, nodes + i, mass, weights[i], fitting)
            fitting.slope_noise.level = max(fitting.slope_noise.level, weights[i] * slope_errors[i])
            fitting.slope_noise.is_stuck |= not slope_errors[i] <= loss * nodes[i].tolerance
    return ctx.status


cdef void exponentiate_column "exponentiate_column"(int n, double* real, double* imaginary,
                                                    double* sizes) noexcept nogil:
    """Logarithms become values, and `sizes` their moduli, which no transform takes above 1."""
    cdef int k
    for k in range(n):
        sizes[k] = min(real[k], 0.0)
    for k in range(n):
        sizes[k] = exp(sizes[k])
    for k in range(n):
        real[k] = sizes[k] * cos(imaginary[k])
    for k in range(n):
        imaginary[k] = sizes[k] * sin(imaginary[k])


cdef int write_patch(Context* ctx, Lattice* lattice, Patch patch, const Fitting* fitting,
                     double* errors) noexcept nogil:
    """Evaluate the interpolant at every point, and find each layer's error from the masses there."""
    cdef const Interpolant* fit = &fitting.fit
    cdef int rows = fit.up.points, part = lattice.rows + 1, layer, x, y, j
    cdef double* masses = doubles(ctx, rows)  # over the weight
    cdef double* peaks = zeros(ctx, fit.layers)
    cdef double* first
    cdef double* target
    cdef double complex slope
    if ctx.status:
        return ctx.status
    for x in range(fit.across.points):
        j = patch.sign * (patch.first_column + x)
        first = lattice_column(lattice, 0, j) + patch.first_row
        interpolant_column(fit, 0, x, first, first + part)
        exponentiate_column(rows, first, first + part, masses)
        for y in range(rows):
            masses[y] *= unit_mass(lattice, j, patch.first_row + y) / (fit.across.weight[x] * fit.up.weight[y])
            peaks[0] = max(peaks[0], masses[y])
        for layer in range(1, fit.layers):
            target = lattice_column(lattice, layer, j) + patch.first_row
            interpolant_column(fit, layer, x, target, target + part)
            for y in range(rows):
                slope = make(target[y], target[part + y])
                peaks[layer] = max(peaks[layer], masses[y] * modulus(slope))
                slope *= make(first[y], first[part + y])
                target[y], target[part + y] = slope.real, slope.imag
    cdef double relative = interpolant_error(fit, 0) + fitting.noise.level
    errors[0] = fitting.width * peaks[0] * relative
    for layer in range(1, fit.layers):
        errors[layer] = fitting.width * (peaks[0] * (interpolant_error(fit, layer) + fitting.slope_noise.level)
                                         + peaks[layer] * relative)
    return ctx.status


cdef void erase_patch(Lattice* lattice, Patch patch) noexcept nogil:
    cdef int rows = patch.last_row - patch.first_row + 1, layer, j
    cdef double* column
    for layer in range(lattice.plane.layers):
        for j in range(patch.first_column, patch.last_column + 1):
            column = lattice_column(lattice, layer, patch.sign * j) + patch.first_row
            clear(rows, column)
            clear(rows, column + lattice.rows + 1)


cdef int fill_halves(Context* ctx, Lattice* lattice, Patch patch, double* squares) noexcept nogil:
    cdef int columns = patch.last_column - patch.first_column, rows = patch.last_row - patch.first_row
    cdef Patch near = patch, far = patch
    if lattice_distance(lattice, columns, 0) > lattice_distance(lattice, 0, rows):
        near.last_column = patch.first_column + columns // 2
        far.first_column = near.last_column + 1
    else:
        near.last_row = patch.first_row + rows // 2
        far.first_row = near.last_row + 1
    return patch_fill(ctx, lattice, near, squares) or patch_fill(ctx, lattice, far, squares)


cdef bint split_at_cliff(const Lattice* lattice, Patch patch, Patch* near, Patch* far) noexcept nogil:
    """Across a thin law, the line through the origin outweighs the others, and must not set their accuracy."""
    cdef int j = patch.first_column, k = patch.first_row
    cdef double least = CLIFF * unit_mass(lattice, j, k)
    near[0] = far[0] = patch
    if k == 0 < patch.last_row and unit_mass(lattice, j, 1) < least:
        near.last_row, far.first_row = 0, 1
        return True
    if j == 0 < patch.last_column and unit_mass(lattice, 1, k) < least:
        near.last_column, far.first_column = 0, 1
        return True
    return False


cdef void leave_out(const Lattice* lattice, Patch patch, double width, double* squares) noexcept nogil:
    cdef int layer
    for layer in range(lattice.plane.layers):
        squares[layer] += (border_mass(lattice, patch, layer) * width) ** 2


cdef double stuck_error(const Lattice* lattice, const Fitting* fitting) noexcept nogil:
    """What the samples' errors cost, where they could not be lowered."""
    cdef double error = fitting.heaviest * fitting.noise.level if fitting.noise.is_stuck else 0
    if fitting.slope_noise.is_stuck:
        error = max(error, fitting.peak * fitting.slope_noise.level / lattice.plane.loss)
    return fitting.width * error


cdef void set_budget(Lattice* lattice, const double* squares) noexcept nogil:
    cdef double spent = 0
    cdef int layer
    for layer in range(lattice.plane.layers):
        spent = max(spent, layer_weight(lattice, layer) ** 2 * squares[layer])
    lattice.budget = BUDGET_SHARE * lattice.allowed * sqrt(max(1 - spent / lattice.allowed ** 2, LEAST_LEFT))


cdef int patch_fill(Context* ctx, Lattice* lattice, Patch patch, double* squares) noexcept nogil:
    cdef int columns = patch.last_column - patch.first_column + 1, rows = patch.last_row - patch.first_row + 1
    cdef int layers = lattice.plane.layers, layer
    cdef bint is_central = patch.first_column <= 1 and patch.first_row <= 1
    cdef Patch near, far
    cdef Fitting fitting
    if columns <= 0 or rows <= 0 or interrupted(ctx):
        return ctx.status
    if split_at_cliff(lattice, patch, &near, &far):
        return patch_fill(ctx, lattice, near, squares) or patch_fill(ctx, lattice, far, squares)
    set_budget(lattice, squares)
    fitting.width = max(lattice_distance(lattice, columns - 1, 0), lattice_distance(lattice, 0, rows - 1), 1.0)
    fitting.peak = fitting.heaviest = border_mass(lattice, patch, 0)
    for layer in range(1, layers):
        fitting.heaviest = max(fitting.heaviest, layer_weight(lattice, layer) * border_mass(lattice, patch, layer))
    cdef double whole = INFINITY if is_central else fitting.heaviest * fitting.width  # the error of leaving it out
    if whole <= lattice.budget:
        leave_out(lattice, patch, fitting.width, squares)
        return ctx.status

    cdef Mark start = mark(ctx)
    cdef double* errors = doubles(ctx, layers)
    if ctx.status or start_fitting(ctx, lattice, patch, &fitting) or take_samples(ctx, lattice, patch, &fitting):
        return ctx.status
    cdef double error = INFINITY
    if not fitting.is_steep:
        if write_patch(ctx, lattice, patch, &fitting, errors):
            return ctx.status
        error = largest_error(lattice, errors)
    # A weight that fell far faster than the law asks too much of the samples, and their noise is then no excuse.
    cdef bint is_misweighed = fitting.heaviest * fitting.width > MISWEIGHED * whole
    cdef bint noise_rules = not is_misweighed and error <= NOISE_OVERRUN * stuck_error(lattice, &fitting)
    cdef bint is_final = error <= OVERRUN * lattice.budget or columns + rows == 2 or noise_rules
    if is_final and error < INFINITY and error <= whole:
        for layer in range(layers):
            squares[layer] += errors[layer] ** 2
        release(ctx, start)
        return ctx.status
    release(ctx, start)
    erase_patch(lattice, patch)
    if not is_final:
        return fill_halves(ctx, lattice, patch, squares)
    leave_out(lattice, patch, fitting.width, squares)
    if is_central:
        for layer in range(layers):
            squares[layer] = INFINITY
    return ctx.status
