from libc.math cimport INFINITY, fabs, sqrt

from assets_model cimport Argument
from context cimport Mark, allocate, doubles, interrupted, mark, release, zeros
from joint cimport SLOPE_LOSS, joint_evaluate, joint_remeasure, joint_slopes
from lattice cimport DISCONTINUOUS, KINKED, Lattice, lattice_build
from lattice_slices cimport lattice_law, widened_law
from linalg cimport axpy
from marginal cimport Node
from plane cimport Frame, Plane
from plane_put cimport SlicedLaw, plane_put
from recipe cimport LEGS, first_other, second_other

cdef enum:
    MAX_BLURS = 6

# Shares of the tolerance. The rest is for the exchanges that go with a put.
cdef const double LATTICE_SHARE = 0.7
cdef const double QUADRATURE_SHARE = 0.1

cdef const double FINEST = 1e-11   # the tolerance at which rounding takes over a lattice
cdef const double COARSEST = 1e-4  # and up to which the sweep checks its error estimates

cdef const double BLUR_RATIO = 3.0  # from one blur to the next. Chosen for cost alone.

# The law of (s, t) under the numeraire's measure, with an independent normal of deviation `blur` added to each.
cdef struct Measure:
    const Puts* puts
    double blur

# What one lattice gives.
cdef struct Estimate:
    double* values
    double* errors
    Frame frame
    double* changes  # for a blurred law, in each derivative since the blur before; 0 for the first


cdef inline int row_width(const Puts* puts) noexcept nogil:
    return puts.joint.slopes + 3


cdef Estimate new_estimate(Context* ctx, const Puts* puts) noexcept nogil:
    cdef Estimate estimate
    estimate.values = doubles(ctx, puts.count * row_width(puts))
    estimate.errors = doubles(ctx, puts.count * row_width(puts))
    estimate.changes = zeros(ctx, puts.count * row_width(puts))
    return estimate


cdef inline double complex log_blur(const Measure* measure, double complex a, double complex b) noexcept nogil:
    return 0.5 * measure.blur ** 2 * (a * a + b * b)


cdef int plane_moments(Context* ctx, void* user, int count, const double complex* a, const double complex* b,
                       Node* nodes, double loss, double* slope_errors) noexcept nogil:
    """For s = log(first ÷ second) and t = log(second ÷ numeraire)."""
    cdef const Measure* measure = <const Measure*> user
    cdef int numeraire = measure.puts.numeraire, i
    cdef Mark start = mark(ctx)
    cdef double complex* u = <double complex*> doubles(ctx, 2 * LEGS * count)
    cdef Argument* points = <Argument*> allocate(ctx, &ctx.scratch, count * sizeof(Argument))
    if ctx.status:
        return ctx.status
    for i in range(count):
        points[i] = Argument(u=u, w=NULL, T=measure.puts.T)
        u[first_other(numeraire)], u[second_other(numeraire)], u[numeraire] = a[i], b[i] - a[i], 1 - b[i]
        u += LEGS
        nodes[i].level -= log_blur(measure, a[i], b[i]).real
    if not joint_evaluate(ctx, measure.puts.joint, count, points, nodes) and slope_errors != NULL:
        joint_slopes(ctx, measure.puts.joint, count, points, nodes, loss, slope_errors)
    for i in range(count):
        nodes[i].value += log_blur(measure, a[i], b[i])
    release(ctx, start)
    return ctx.status


cdef int value_put(Context* ctx, const Lattice* lattice, const SlicedLaw* law, PlanePut put, double tolerance,
                   double* values, double* errors) noexcept nogil:
    cdef bint with_legs = lattice.payoff == DISCONTINUOUS
    cdef int width = law.layers + 2, i
    cdef Mark start = mark(ctx)
    cdef double* rivals = doubles(ctx, 2 * width)
    cdef Lattice copy
    cdef SlicedLaw widened
    if ctx.status or plane_put(ctx, law, put, tolerance, with_legs, values, errors):
        return ctx.status
    if widened_law(lattice, &copy, &widened):
        plane_put(ctx, &widened, put, tolerance, with_legs, rivals, rivals + width)
        for i in range(width):
            errors[i] += fabs(rivals[i] - values[i])
    release(ctx, start)
    return ctx.status


cdef int estimate_puts(Context* ctx, const Puts* puts, double blur, double tolerance,
                       Estimate* estimate) noexcept nogil:
    cdef Measure measure = Measure(puts=puts, blur=blur)
    cdef Plane plane = Plane(transform=plane_moments, user=&measure, layers=1 + puts.joint.slopes, loss=SLOPE_LOSS)
    cdef int width = row_width(puts)
    cdef Mark start = mark(ctx)
    cdef Lattice lattice
    cdef double* errors
    cdef Py_ssize_t i
    joint_remeasure(puts.joint)
    if lattice_build(ctx, &plane, DISCONTINUOUS if puts.with_legs else KINKED, LATTICE_SHARE * tolerance,
                     &lattice):
        return ctx.status
    cdef SlicedLaw law = lattice_law(&lattice)
    estimate.frame = lattice.frame
    for i in range(puts.count):
        errors = estimate.errors + i * width
        if interrupted(ctx) or value_put(ctx, &lattice, &law, puts.puts[i], QUADRATURE_SHARE * tolerance,
                                         estimate.values + i * width, errors):
            break
        axpy(plane.layers, 1, lattice.errors, errors)
    release(ctx, start)
    return ctx.status


cdef double slopes_excess(const Puts* puts, const Estimate* estimate, double tolerance) noexcept nogil:
    """The largest error of a derivative, over what it is allowed."""
    cdef double largest = 0
    cdef Py_ssize_t i
    cdef int layer
    for i in range(puts.count):
        for layer in range(1, 1 + puts.joint.slopes):
            largest = max(largest, estimate.errors[i * row_width(puts) + layer])
    return largest / (SLOPE_LOSS * (LATTICE_SHARE + QUADRATURE_SHARE) * tolerance)


cdef void keep_better_slopes(const Puts* puts, const Estimate* coarser, const Estimate* finer, double tolerance,
                             Estimate* best) noexcept nogil:
    """A blur's bias falls at least in proportion to it, once it is narrower than the distance to any kink.

    Before that two blurs can agree by chance, so the change before theirs counts too.
    """
    cdef Py_ssize_t i, at
    cdef double change, error
    for i in range(puts.count):
        for at in range(i * row_width(puts) + 1, i * row_width(puts) + 1 + puts.joint.slopes):
            finer.changes[at] = change = fabs(finer.values[at] - coarser.values[at])
            error = finer.errors[at] + max(change, coarser.changes[at] / BLUR_RATIO ** 2) / (BLUR_RATIO - 1)
            if change > SLOPE_LOSS * tolerance and change * BLUR_RATIO > coarser.changes[at]:
                error = INFINITY
            # A finer blur also shows how far off the best so far is.
            best.errors[at] = max(best.errors[at], fabs(best.values[at] - finer.values[at]) - finer.errors[at])
            if error <= best.errors[at]:
                best.values[at], best.errors[at] = finer.values[at], error


cdef int blur_for_slopes(Context* ctx, const Puts* puts, double blur, double tolerance,
                         Estimate* best) noexcept nogil:
    """Take the derivatives from ever less blurred laws, until they settle."""
    cdef Estimate finer = new_estimate(ctx, puts), coarser = new_estimate(ctx, puts)
    cdef int attempt
    for attempt in range(MAX_BLURS):
        if ctx.status or estimate_puts(ctx, puts, blur, 0.5 * tolerance, &finer):
            break
        if attempt > 0:
            keep_better_slopes(puts, &coarser, &finer, tolerance, best)
            if slopes_excess(puts, &finer, tolerance) > 1:
                break
            if attempt > 1 and slopes_excess(puts, best, tolerance) <= 1:
                break
        coarser, finer = finer, coarser
        blur /= BLUR_RATIO
    return ctx.status


cdef void distrust_slopes(const Puts* puts, Estimate* estimate) noexcept nogil:
    cdef Py_ssize_t i
    cdef int layer
    for i in range(puts.count):
        for layer in range(1, 1 + puts.joint.slopes):
            estimate.errors[i * row_width(puts) + layer] = INFINITY


cdef int value_puts(Context* ctx, const Puts* puts, double tolerance, double* values,
                    double* errors) noexcept nogil:
    cdef Estimate best
    cdef const Frame* frame = &best.frame
    best.values, best.errors, tolerance = values, errors, max(min(tolerance, COARSEST), FINEST)
    if estimate_puts(ctx, puts, 0, tolerance, &best) or puts.joint.slopes == 0:
        return ctx.status
    if frame.outer.is_point and frame.inner.is_point:
        return ctx.status
    cdef double widest = max(frame.outer.deviation * max(fabs(frame.shear), 1.0), frame.inner.deviation)
    cdef double blur = widest * sqrt(SLOPE_LOSS * tolerance)
    # A parameter can tilt a law that lies on a line, and a lattice with no width across the line cannot show that.
    if frame.outer.is_point or frame.inner.is_point:
        distrust_slopes(puts, &best)
    if slopes_excess(puts, &best, tolerance) > 1 and min(frame.outer.deviation, frame.inner.deviation) < blur:
        blur_for_slopes(ctx, puts, blur, tolerance, &best)
    return ctx.status
