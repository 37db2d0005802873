# A payoff with a kink along a line has its coefficients along the normal, where they fall as 1/frequency². So an
# error in φ over a patch costs at most its size, times the patch's width, over π·frequency². A curved kink
# spreads the same total over a fan of directions.
from libc.math cimport INFINITY, M_PI, cos, exp, log, sin, sqrt

from complex_math cimport make, modulus
from context cimport Mark, doubles, interrupted, mark, release, zeros
from lattice cimport KINKED, lattice_column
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

cdef struct Fitting:
    Interpolant fit
    double width  # of the patch, as `lattice_distance` measures it
    double peak   # the largest mass of a coefficient, over the interpolant's weight
    double floor  # the log |φ| that is DEEP under it
    double noise  # the largest weighted error of a sample
    bint is_noisy  # the transform could not meet a sample's tolerance
    bint is_steep  # the patch reaches so deep that it is cheaper to halve it, and leave some out


cdef double lattice_distance(const Lattice* lattice, int j, int k) noexcept nogil:
    cdef const Frame* frame = &lattice.frame
    cdef double outer = j * frame.outer.deviation / frame.outer.length
    cdef double inner = k * frame.inner.deviation / frame.inner.length
    return 2 * M_PI * sqrt(outer * outer + inner * inner)


cdef double unit_mass(const Lattice* lattice, int j, int k) noexcept nogil:
    """`lattice_mass` for a coefficient of modulus 1. It levels off at the frequency of the law's own width."""
    cdef const Frame* frame = &lattice.frame
    cdef double mass = 1 / (M_PI * max(lattice_distance(lattice, j, k), 0.5))
    if lattice.payoff != KINKED:
        return mass
    cdef double inner = 2 * M_PI * k / frame.inner.length
    cdef double outer = 2 * M_PI * j / frame.outer.length - frame.shear * inner
    cdef double width = frame.outer.deviation * sqrt(1 + frame.shear * frame.shear) + frame.inner.deviation
    return mass / (1 + sqrt(outer * outer + inner * inner) + 0.5 / width)


cdef double lattice_mass(const Lattice* lattice, int layer, int j, int k) noexcept nogil:
    cdef const double* column = lattice_column(lattice, layer, j)
    return unit_mass(lattice, j, k) * sqrt(column[k] ** 2 + column[lattice.rows + 1 + k] ** 2)


cdef double border_mass(const Lattice* lattice, Patch patch, int layer) noexcept nogil:
    """The largest mass just outside the patch. Points that have not been filled hold 0."""
    cdef int left = patch.first_column - 1, right = min(patch.last_column + 1, lattice.columns), j, k
    cdef int bottom = max(patch.first_row - 1, 0), top = min(patch.last_row + 1, lattice.rows)
    cdef double largest = 0
    left = max(left, -lattice.columns)
    for j in range(left, right + 1):
        largest = max(largest, lattice_mass(lattice, layer, patch.sign * j, bottom),
                      lattice_mass(lattice, layer, patch.sign * j, top))
    for k in range(bottom, top + 1):
        largest = max(largest, lattice_mass(lattice, layer, patch.sign * left, k),
                      lattice_mass(lattice, layer, patch.sign * right, k))
    return largest


cdef int sample_points(Context* ctx, const Lattice* lattice, Patch patch, int count, const int* x, const int* y,
                       Node* nodes) noexcept nogil:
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
    if frame_sample(ctx, lattice.plane, frame, count, outer, inner, nodes):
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
    if sample_points(ctx, lattice, patch, 3, x, y, probes):
        return ctx.status
    fitting.peak = max(fitting.peak, corner_mass * exp(min(probes[0].value.real, 0.0)))
    fitting.noise, fitting.is_noisy, fitting.is_steep = 0, False, False
    return interpolant_open(ctx, &fitting.fit, lattice.plane.layers, columns,
                            weight_fall(probes, probes + 1, x[1]), rows, weight_fall(probes, probes + 2, y[2]))


cdef int take_samples(Context* ctx, const Lattice* lattice, Patch patch, Fitting* fitting) noexcept nogil:
    cdef Interpolant* fit = &fitting.fit
    cdef double complex* values = <double complex*> doubles(ctx, 2 * MAX_NODES * fit.layers)
    cdef Node nodes[MAX_NODES]
    cdef int wanted[MAX_NODES]
    cdef int x[MAX_NODES]
    cdef int y[MAX_NODES]
    cdef double allowed, noise, weight, mass
    cdef int count, i
    while not (ctx.status or fitting.is_steep):
        allowed = lattice.budget / (fitting.width * fitting.peak)
        # The samples' errors are smooth, and are interpolated with the rest, unless rounding has taken over.
        noise = fitting.noise if fitting.is_noisy else 0
        count = interpolant_wanted(fit, max(TERM_SHARE * allowed, noise), wanted)
        for i in range(count):
            x[i], y[i] = fit.across.node[wanted[i]], fit.up.node[fit.height[wanted[i]]]
            weight = fit.across.weight[x[i]] * fit.up.weight[y[i]]
            node_open(nodes + i, 0, 0, min(SAMPLE_SHARE * allowed / weight, 1.0))
            nodes[i].level = fitting.floor
            if fit.layers > 1:
                nodes[i].slopes = values + i * fit.layers + 1
        if count == 0 or sample_points(ctx, lattice, patch, count, x, y, nodes):
            break
        for i in range(count):
            values[i * fit.layers] = nodes[i].value
            interpolant_add(fit, wanted[i], values + i * fit.layers)
            weight = fit.across.weight[x[i]] * fit.up.weight[y[i]]
            mass = unit_mass(lattice, patch.sign * (patch.first_column + x[i]), patch.first_row + y[i])
            fitting.peak = max(fitting.peak, mass * exp(min(nodes[i].value.real, 0.0)) / weight)
            fitting.noise = max(fitting.noise, weight * nodes[i].error)
            if not nodes[i].error <= nodes[i].tolerance:
                if nodes[i].value.real + nodes[i].error < fitting.floor:
                    fitting.is_steep = True
                else:
                    fitting.is_noisy = True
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
    cdef double relative = interpolant_error(fit, 0) + fitting.noise
    errors[0] = fitting.width * peaks[0] * relative
    for layer in range(1, fit.layers):
        errors[layer] = fitting.width * (peaks[0] * interpolant_error(fit, layer) + peaks[layer] * relative)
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


cdef void leave_out(const Lattice* lattice, Patch patch, double width, double* squares) noexcept nogil:
    cdef int layer
    for layer in range(lattice.plane.layers):
        squares[layer] += (border_mass(lattice, patch, layer) * width) ** 2


cdef int patch_fill(Context* ctx, Lattice* lattice, Patch patch, double* squares) noexcept nogil:
    cdef int columns = patch.last_column - patch.first_column + 1, rows = patch.last_row - patch.first_row + 1
    cdef int layers = lattice.plane.layers, layer
    cdef bint holds_origin = patch.first_column == 0 and patch.first_row == 0
    cdef Fitting fitting
    if columns <= 0 or rows <= 0 or interrupted(ctx):
        return ctx.status
    cdef double left = max(1 - squares[0] / lattice.allowed ** 2, LEAST_LEFT)
    lattice.budget = BUDGET_SHARE * lattice.allowed * sqrt(left)
    fitting.width = max(lattice_distance(lattice, columns - 1, 0), lattice_distance(lattice, 0, rows - 1), 1.0)
    fitting.peak = border_mass(lattice, patch, 0)
    cdef double whole = INFINITY if holds_origin else fitting.peak * fitting.width  # the error of leaving it out
    if whole <= lattice.budget:
        leave_out(lattice, patch, fitting.width, squares)
        return ctx.status

    cdef Mark start = mark(ctx)
    cdef double* errors = doubles(ctx, layers)
    if ctx.status or start_fitting(ctx, lattice, patch, &fitting) or take_samples(ctx, lattice, patch, &fitting):
        return ctx.status
    errors[0] = INFINITY
    if not fitting.is_steep and write_patch(ctx, lattice, patch, &fitting, errors):
        return ctx.status
    cdef double from_noise = fitting.width * fitting.peak * fitting.noise
    cdef bint noise_rules = fitting.is_noisy and not errors[0] > NOISE_OVERRUN * from_noise
    cdef bint is_final = errors[0] <= OVERRUN * lattice.budget or noise_rules or columns + rows == 2
    if is_final and errors[0] <= whole:
        for layer in range(layers):
            squares[layer] += errors[layer] ** 2
        release(ctx, start)
        return ctx.status
    release(ctx, start)
    erase_patch(lattice, patch)
    if not is_final:
        return fill_halves(ctx, lattice, patch, squares)
    leave_out(lattice, patch, fitting.width, squares)
    if holds_origin:
        squares[0] = INFINITY
    return ctx.status
