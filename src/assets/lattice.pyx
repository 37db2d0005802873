# The lattice starts as a rectangle about the origin, and grows by a ring of patches until its edges are
# negligible. Patches hold different frequencies, so their errors add as squares.
from libc.math cimport ceil, log, sqrt

from context cimport zeros
from lattice_patch cimport Patch, lattice_distance, lattice_mass, patch_fill
from linalg cimport copy
from plane cimport Axis, flatten_inner_axis, frame_fit

cdef enum:
    MAX_POINTS = 1 << 22  # over all layers: 64 MiB. What lies beyond is reported as an error.

cdef enum Direction:
    ACROSS = 0
    UP = 1

# Chosen for cost alone.
cdef const double FIRST_REACH = 3.0  # frequency times deviation
cdef const double RING_FALL = 9.0    # in log |φ| over one ring
cdef const double PATCHES_SHARE = 0.5  # of the tolerance
cdef const double EDGE_SHARE = 0.1    # for what lies beyond each pair of edges

# The tail beyond an edge is taken to fall this much more slowly than the mass does at the edge.
# An empirical safety factor, which the sweep checks.
cdef const double SLOWER = 2.0

# What lies beyond the edges in one direction.
cdef struct Beyond:
    double rate    # the fall in the logarithm of the mass from one point to the next
    double length  # the tail over the mass at the edge
    double tail


cdef inline int reach_of(const Lattice* lattice, Direction direction) noexcept nogil:
    return lattice.columns if direction == ACROSS else lattice.rows


cdef double line_mass(const Lattice* lattice, int layer, Direction direction, int at) noexcept nogil:
    """The largest mass on the two columns ±at, or on the row `at`."""
    cdef double largest = 0
    cdef int i
    if direction == ACROSS:
        for i in range(lattice.rows + 1):
            largest = max(largest, lattice_mass(lattice, layer, at, i), lattice_mass(lattice, layer, -at, i))
    else:
        for i in range(-lattice.columns, lattice.columns + 1):
            largest = max(largest, lattice_mass(lattice, layer, i, at))
    return largest


cdef double heaviest_line(const Lattice* lattice, Direction direction, int at) noexcept nogil:
    cdef double largest = 0
    cdef int layer
    for layer in range(lattice.plane.layers):
        largest = max(largest, layer_weight(lattice, layer) * line_mass(lattice, layer, direction, at))
    return largest


cdef Beyond look_beyond(const Lattice* lattice, Direction direction) noexcept nogil:
    cdef int reach = reach_of(lattice, direction), back = max(reach // 8, 1)
    cdef double edge = heaviest_line(lattice, direction, reach), step
    cdef Beyond beyond
    beyond.rate = beyond.length = beyond.tail = 0
    if reach == 0 or edge == 0:
        return beyond
    step = lattice_distance(lattice, 1, 0) if direction == ACROSS else lattice_distance(lattice, 0, 1)
    # The payoff alone makes the mass fall at least as 1/frequency.
    beyond.rate = max(log(heaviest_line(lattice, direction, reach - back) / edge) / back, 1.0 / reach)
    beyond.length = SLOWER * step / beyond.rate
    beyond.tail = edge * beyond.length
    return beyond


cdef int next_reach(const Lattice* lattice, Direction direction, double allowed) noexcept nogil:
    cdef Beyond beyond = look_beyond(lattice, direction)
    cdef int reach = reach_of(lattice, direction)
    if not beyond.tail > allowed:
        return reach
    cdef double fall = min(log(beyond.tail / allowed) + 0.5, RING_FALL)
    return reach + <int> ceil(min(fall / beyond.rate, <double> reach))


cdef int enlarge(Context* ctx, Lattice* lattice, int columns, int rows) noexcept nogil:
    cdef Lattice old = lattice[0]
    cdef const double* source
    cdef double* target
    cdef int layer, j
    lattice.columns, lattice.rows = columns, rows
    lattice.values = zeros(ctx, <Py_ssize_t> lattice.plane.layers * (2 * columns + 1) * 2 * (rows + 1))
    if ctx.status or old.values == NULL:
        return ctx.status
    for layer in range(lattice.plane.layers):
        for j in range(-old.columns, old.columns + 1):
            source, target = lattice_column(&old, layer, j), lattice_column(lattice, layer, j)
            copy(old.rows + 1, source, target)
            copy(old.rows + 1, source + old.rows + 1, target + rows + 1)
    return ctx.status


cdef int fill_both_sides(Context* ctx, Lattice* lattice, int first_column, int last_column, int first_row,
                         int last_row) noexcept nogil:
    cdef Patch patch = Patch(sign=1, first_column=first_column, last_column=last_column, first_row=first_row,
                             last_row=last_row)
    patch_fill(ctx, lattice, patch, lattice.errors)
    patch.sign, patch.first_column = -1, max(first_column, 1)
    return patch_fill(ctx, lattice, patch, lattice.errors)


cdef int add_ring(Context* ctx, Lattice* lattice, int columns, int rows) noexcept nogil:
    cdef int old_columns = lattice.columns, old_rows = lattice.rows
    return (enlarge(ctx, lattice, columns, rows)
            or fill_both_sides(ctx, lattice, old_columns + 1, columns, 0, old_rows)
            or fill_both_sides(ctx, lattice, 0, old_columns, old_rows + 1, rows)
            or fill_both_sides(ctx, lattice, old_columns + 1, columns, old_rows + 1, rows))


cdef inline int first_reach(const Axis* axis, double step) noexcept nogil:
    return 0 if axis.is_point else <int> ceil(min(FIRST_REACH / step, 256.0))


cdef void total_errors(Lattice* lattice) noexcept nogil:
    """Turn the patches' squared errors into errors, and add the tails and the frame's."""
    cdef Beyond across = look_beyond(lattice, ACROSS), up = look_beyond(lattice, UP)
    cdef int layer
    for layer in range(lattice.plane.layers):
        lattice.errors[layer] = (sqrt(lattice.errors[layer]) + lattice.frame.error / layer_weight(lattice, layer)
                                 + across.length * line_mass(lattice, layer, ACROSS, lattice.columns)
                                 + up.length * line_mass(lattice, layer, UP, lattice.rows))


cdef int fill_lattice(Context* ctx, double tolerance, Lattice* lattice) noexcept nogil:
    cdef const Plane* plane = lattice.plane
    lattice.values, lattice.errors = NULL, zeros(ctx, plane.layers)
    cdef int columns = first_reach(&lattice.frame.outer, lattice_distance(lattice, 1, 0))
    cdef int rows = first_reach(&lattice.frame.inner, lattice_distance(lattice, 0, 1))
    if enlarge(ctx, lattice, columns, rows) or fill_both_sides(ctx, lattice, 0, columns, 0, rows):
        return ctx.status
    while True:
        columns = next_reach(lattice, ACROSS, EDGE_SHARE * tolerance)
        rows = next_reach(lattice, UP, EDGE_SHARE * tolerance)
        if columns == lattice.columns and rows == lattice.rows:
            break
        if <double> plane.layers * (2 * columns + 1) * (rows + 1) > MAX_POINTS:
            break
        if add_ring(ctx, lattice, columns, rows):
            return ctx.status
    total_errors(lattice)
    return ctx.status


cdef int lattice_build(Context* ctx, const Plane* plane, Payoff payoff, double tolerance,
                       Lattice* lattice) noexcept nogil:
    lattice.plane, lattice.payoff, lattice.allowed = plane, payoff, PATCHES_SHARE * tolerance
    if frame_fit(ctx, plane, tolerance, &lattice.frame) or fill_lattice(ctx, tolerance, lattice):
        return ctx.status
    if lattice.errors[0] <= tolerance or lattice.frame.inner.is_point:
        return ctx.status
    # The coefficients of a law that lies along a curve hardly fall. If the curve is nearly a line, it is nearer to
    # take it as one. A jump in the payoff turns the distance between them into a share of the law's length.
    cdef double distance = lattice.frame.inner.deviation
    cdef double at_jumps = 0 if payoff == KINKED else distance / lattice.frame.outer.deviation
    if lattice.frame.error + distance + at_jumps < lattice.errors[0]:
        flatten_inner_axis(&lattice.frame)
        lattice.frame.error += at_jumps
        fill_lattice(ctx, tolerance, lattice)
    return ctx.status
