# The deviations and the shear come from the transform near 0, and the box from Chernoff's bound. They only set
# the cost of an inversion; its error depends on them through that bound alone.
from libc.math cimport INFINITY, M_PI, fabs, log, sin, sqrt

from complex_math cimport make
from context cimport INVALID, NUMERICAL, fail, fail_with
from marginal cimport node_open

cdef enum:
    MAX_STEPS = 60  # of each search; none takes more than about ten
    ORDERS = 4      # of the moments that are tried together
    MAX_SHEARS = 8  # each removes two digits of the correlation

# Chosen for cost alone.
cdef const double LEVEL = 0.01        # of −log |φ|, where it is a quadratic to about one part in a hundred
cdef const double MODERATE = 0.8      # a correlation that one shear removes well enough
cdef const double BACK_OFF = 0.7      # between the moments that are tried in Chernoff's bound
cdef const double MOMENT_ERROR = 0.1  # in the logarithm of such a moment

# Derived: a mean of this many deviations has a rounding of 1e-5 of one, which a lattice would try to resolve. A
# lognormal law gets there at twice this deviation.
cdef const double FARTHEST_MEAN = 5e10
# A convention: a mean nearer than this share of the box to its end counts as being there.
cdef const double NEAREST_END = 0.01

# Shares of the tolerance.
cdef const double POINT_SHARE = 0.02  # the deviation under which an axis is a point
cdef const double TAIL_SHARE = 0.04   # the mass beyond each of the box's four sides


cdef int sample_axis(Context* ctx, const Plane* plane, const Frame* frame, const Axis* axis, int count,
                     Node* nodes) noexcept nogil:
    """The transform of one coordinate, at each node's u."""
    cdef double complex outer[ORDERS]
    cdef double complex inner[ORDERS]
    cdef int i
    for i in range(count):
        outer[i], inner[i] = nodes[i].u, 0
        if axis == &frame.inner:
            outer[i], inner[i] = 0, nodes[i].u
    return frame_sample(ctx, plane, frame, count, outer, inner, nodes, 0, NULL)


cdef int measure_axis(Context* ctx, const Plane* plane, const Frame* frame, Axis* axis,
                      double negligible) noexcept nogil:
    """Find the mean and the deviation, starting from the deviation that the axis has."""
    cdef double frequency = sqrt(2 * LEVEL) / axis.deviation, level
    cdef Node node
    for _ in range(MAX_STEPS):
        node_open(&node, make(0, frequency), 0, LEVEL * LEVEL)
        if sample_axis(ctx, plane, frame, axis, 1, &node):
            return ctx.status
        level = max(-node.value.real, 0.0) + node.error
        axis.mean, axis.deviation = node.value.imag / frequency, sqrt(2 * level) / frequency
        axis.mean_error = node.error / frequency
        if level < 4 * LEVEL:
            if axis.deviation > 1 and fabs(axis.mean) > FARTHEST_MEAN * axis.deviation:
                return fail_with(ctx, INVALID, "g0, the kernel and T may put the mean of a log price up to %g "
                                 "standard deviations from 0, got %g", FARTHEST_MEAN,
                                 fabs(axis.mean) / axis.deviation, 0)
            # Such an error is rounding at a huge frequency, which no higher one would improve on.
            axis.is_point = axis.deviation <= negligible or node.error > 0.1 * LEVEL
            if axis.is_point or level > 0.25 * LEVEL:
                axis.deviation = max(axis.deviation, 1e-3 * negligible)
                return ctx.status
        frequency *= min(max(sqrt(LEVEL / level), 1e-3), 1e4)
    return fail(ctx, NUMERICAL, "the variance of the log prices could not be computed")


cdef double frame_correlation(Context* ctx, const Plane* plane, const Frame* frame) noexcept nogil:
    cdef double complex outer[2]
    cdef double complex inner[2]
    cdef Node nodes[2]
    cdef int i
    for i in range(2):
        outer[i] = make(0, sqrt(2 * LEVEL) / frame.outer.deviation)
        inner[i] = make(0, (1 - 2 * i) * sqrt(2 * LEVEL) / frame.inner.deviation)
        node_open(nodes + i, 0, 0, LEVEL * LEVEL)
    if frame_sample(ctx, plane, frame, 2, outer, inner, nodes, 0, NULL):
        return 0
    return (nodes[1].value.real - nodes[0].value.real) / (4 * LEVEL)


cdef double tail_distance(Context* ctx, const Plane* plane, const Frame* frame, const Axis* axis, double side,
                          double mass) noexcept nogil:
    """A distance from the mean beyond which there is at most `mass`, on the side of +1 or of −1."""
    cdef double order = sqrt(-2 * log(mass)) / axis.deviation, best = INFINITY, distance
    cdef Node nodes[ORDERS]
    cdef int i
    for _ in range(MAX_STEPS):
        for i in range(ORDERS):
            node_open(nodes + i, side * order, 0, MOMENT_ERROR)
            order *= BACK_OFF
        if sample_axis(ctx, plane, frame, axis, ORDERS, nodes):
            break
        for i in range(ORDERS):
            distance = (nodes[i].value.real + nodes[i].error - log(mass)) / fabs(nodes[i].u.real)
            distance -= side * axis.mean
            if distance > best:
                return best
            if distance < best:
                best = distance
    return best


cdef void make_point(Frame* frame, Axis* axis) noexcept nogil:
    axis.is_point, axis.centre, axis.length, axis.crowding = True, axis.mean, axis.deviation, 1
    frame.error += axis.mean_error + axis.deviation


cdef void flatten_inner_axis(Frame* frame) noexcept nogil:
    make_point(frame, &frame.inner)


cdef int bound_axis(Context* ctx, const Plane* plane, Frame* frame, Axis* axis, double mass) noexcept nogil:
    if axis.is_point:
        make_point(frame, axis)
        return ctx.status
    cdef double below = tail_distance(ctx, plane, frame, axis, -1, mass)
    cdef double above = tail_distance(ctx, plane, frame, axis, 1, mass)
    axis.centre, axis.length = axis.mean + 0.5 * (above - below), above + below
    axis.crowding = 1 / sin(M_PI * max(min(above, below) / axis.length, NEAREST_END))
    frame.error += 2 * mass
    if not 0 < axis.length < INFINITY:
        fail(ctx, NUMERICAL, "the tails of the log prices could not be bounded")
    return ctx.status


cdef int frame_fit(Context* ctx, const Plane* plane, double tolerance, Frame* frame) noexcept nogil:
    cdef double negligible = POINT_SHARE * tolerance, correlation
    frame.shear, frame.error, frame.outer.deviation = 0, 0, 0.25
    if measure_axis(ctx, plane, frame, &frame.outer, negligible):
        return ctx.status
    frame.inner.deviation = 0.25
    measure_axis(ctx, plane, frame, &frame.inner, negligible)
    for _ in range(MAX_SHEARS):
        if ctx.status or frame.outer.is_point or frame.inner.is_point:
            break
        correlation = frame_correlation(ctx, plane, frame)
        frame.shear += correlation * frame.inner.deviation / frame.outer.deviation
        measure_axis(ctx, plane, frame, &frame.inner, negligible)
        if fabs(correlation) < MODERATE:
            break
    return (ctx.status or bound_axis(ctx, plane, frame, &frame.outer, TAIL_SHARE * tolerance)
            or bound_axis(ctx, plane, frame, &frame.inner, TAIL_SHARE * tolerance))
