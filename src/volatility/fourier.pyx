# ψ = log φ/(u·(u − 1)) is constant for Black and Scholes, and always smooth and free of oscillation. So it is
# interpolated on a few panels from a few dozen transforms, and the oscillating integral in waves.pyx then takes as
# many cheap nodes as the strikes need. Panels follow one another until the rest of the line is negligible.
from libc.math cimport INFINITY, M_PI, asinh, cos, exp, fabs, log, pow, sinh, sqrt

from complex_math cimport make, modulus, norm, reciprocal
from context cimport Mark, doubles, interrupted, mark, release
from marginal cimport node_open
from payoff cimport payoff_poles, payoff_transform
from waves cimport MAX_DEGREE, Series, Waves, waves_add, waves_can_add, waves_open, waves_workspace

cdef enum:
    POINTS = MAX_DEGREE + 1
    LEAST_DEGREE = 4
    MAX_PANELS = 200

# Widths of panels are in v, where y = scale·sinh v. These set the cost only, and not the error.
cdef const double FIRST_WIDTH = 1.4
cdef const double WIDEST = 1.5
cdef const double FALL = 5.0                # in log |φ| over a panel
cdef const double NARROWEST = 1e-3          # for a series that will not converge
cdef const double NARROWEST_AT_EDGE = 0.02  # for a panel that reaches beyond where the transform can be computed
# Derived: at the money, a parameter that moves the variance by this share moves a price by a quarter.
cdef const double LARGE_SLOPE = 0.5
# The rest are empirical safety factors, which the sweep checks.
cdef const double SPILL = 0.02        # an error at one point reaches the panel's largest |φ| at about this share
cdef const double LAST_BUT_ONE = 0.3  # the weight of that coefficient in a series' error
cdef const double TURNING_MARGIN = 1.2  # on the slopes between points, which miss the steepest
cdef const double LEAST_POWER = 0.1   # of y, at which −log |φ| is taken to grow beyond a panel
cdef const double BUDGET_SHARE = 0.2  # of the tolerance, for each panel and for the rest of the line
cdef const double LOOSEST = 1e-2       # share of the mass, beyond which these estimates would mean little
cdef const double GROWING_GAIN = 1.5  # on a slope's integrand beyond the last point, where it still grows
cdef const double JUMP_PER_TAIL = 25  # derived: a step leaves at least 1/degree of itself in a series' tail
cdef const double LINEAR = 1.0        # an error in log φ beyond which the error in φ is no longer in proportion
cdef const double ROUNDING = 1e-14    # of ψ, or as a share of the integrand's mass

cdef struct Point:
    double y
    double complex logarithm  # of φ(x + iy)/φ(x)
    double size               # |φ(x + iy)/φ(x)|
    double weight             # how an error in ψ enters the integrand, apart from the size
    double error              # of ψ
    double gain               # at least 1: how much larger a slope's integrand is, apart from its size at x

# The points are those of Chebyshev and Lobatto for the highest degree, from the low end up.
cdef struct Panel:
    Series series
    Point points[POINTS]
    double complex* values  # POINTS × columns: ψ and its slopes
    double error            # of the panel's integral

cdef struct Walk:
    const Marginal* marginal
    Waves waves
    double budget
    const double complex* origin_slopes
    double* units  # NULL, or the marginal's, lowered for slopes so large that a relative error is enough
    double least_k, most_k
    double cosines[2 * MAX_DEGREE]  # of multiples of π/MAX_DEGREE


cdef int line_open(Context* ctx, const Marginal* marginal, double x, double tolerance,
                   Line* line) noexcept nogil:
    node_open(&line.origin, x, 0, tolerance)
    if marginal.slopes:
        line.origin.slopes = <double complex*> doubles(ctx, 2 * marginal.slopes)
    return ctx.status or marginal.evaluate(ctx, marginal.model, 1, &line.origin)


cdef void record(const Walk* walk, Panel* panel, int j, const Node* node) noexcept nogil:
    cdef Point* point = panel.points + j
    cdef double complex* values = panel.values + j * walk.waves.columns
    cdef double complex inverse = reciprocal(node.u * (node.u - 1))
    cdef double change
    cdef int column
    point.y, point.logarithm = node.u.imag, node.value - walk.waves.level
    point.size = exp(min(point.logarithm.real, 0.0))
    point.weight = modulus(payoff_transform(walk.waves.payoff, node.u)) / modulus(inverse)
    point.error = node.error * modulus(inverse)
    values[0] = node.value * inverse
    point.gain = 1
    for column in range(1, walk.waves.columns):
        if walk.units != NULL:
            change = modulus(node.slopes[column - 1] - walk.origin_slopes[column - 1])
            point.gain = max(point.gain, walk.units[column - 1] * change)
        values[column] = node.slopes[column - 1] * inverse


cdef int sample(Context* ctx, const Walk* walk, Panel* panel, int first, int step) noexcept nogil:
    """Evaluate every `step`-th point from `first` on."""
    cdef Node nodes[MAX_DEGREE]
    cdef int count = (MAX_DEGREE - first) // step + 1, i
    cdef double low = panel.series.low, high = panel.series.high, scale = walk.waves.scale
    cdef double share = 0.5 * walk.budget / (scale * sinh(high) - panel.points[0].y)
    cdef double complex u
    for i in range(count):
        u = make(walk.waves.x, scale * sinh(low + 0.5 * (high - low) * (1 - walk.cosines[first + i * step])))
        node_open(nodes + i, u, 0, share / modulus(payoff_transform(walk.waves.payoff, u)))
        nodes[i].level, nodes[i].floor = walk.waves.level, SPILL * panel.points[0].size
        if walk.marginal.slopes:
            nodes[i].slopes = panel.values + (first + i * step) * walk.waves.columns + 1
    if walk.marginal.evaluate(ctx, walk.marginal.model, count, nodes):
        return ctx.status
    for i in range(count):
        record(walk, panel, first + i * step, nodes + i)
    return ctx.status


cdef double complex coefficient(const Walk* walk, const Panel* panel, int column, int k) noexcept nogil:
    """Chebyshev coefficient k of one column, at the panel's present degree."""
    cdef int degree = panel.series.degree, step = MAX_DEGREE // degree, stride = step * walk.waves.columns, i
    cdef const double complex* values = panel.values + column
    cdef double last = 0.5 * walk.cosines[k * MAX_DEGREE % (2 * MAX_DEGREE)], share
    cdef double real = 0.5 * values[degree * stride].real + last * values[0].real
    cdef double imaginary = 0.5 * values[degree * stride].imag + last * values[0].imag
    for i in range(1, degree):
        share = walk.cosines[<unsigned> (i * k * step) % (2 * MAX_DEGREE)]
        real += share * values[(degree - i) * stride].real
        imaginary += share * values[(degree - i) * stride].imag
    share = (2.0 if 0 < k < degree else 1.0) / degree
    return make(share * real, share * imaginary)


cdef inline double series_tail(const Walk* walk, const Panel* panel, int column) noexcept nogil:
    return (modulus(coefficient(walk, panel, column, panel.series.degree))
            + LAST_BUT_ONE * modulus(coefficient(walk, panel, column, panel.series.degree - 1)))


cdef bint judge_series(const Walk* walk, Panel* panel) noexcept nogil:
    """Set the panel's error, and say whether a higher degree would be no gain."""
    cdef int degree = panel.series.degree, step = MAX_DEGREE // degree, i, j
    cdef double mass = 0, gained_mass = 0, noise = 0, share, error
    cdef const Point* point
    for i in range(degree):
        for j in range(i, i + 2):
            point = panel.points + j * step
            share = 0.5 * (panel.points[(i + 1) * step].y - panel.points[i * step].y) * point.weight
            mass += share * point.size
            gained_mass += share * point.size * point.gain
            noise += share * (point.size + SPILL * panel.points[0].size) * point.error
    error = series_tail(walk, panel, 0) * gained_mass
    if walk.units != NULL:
        for i in range(1, walk.waves.columns):
            error = max(error, walk.units[i - 1] * series_tail(walk, panel, i) * mass)
    panel.error = error + noise
    return error <= max(0.5 * walk.budget, noise, ROUNDING * gained_mass * modulus(panel.values[0]))


cdef bint fit_panel(Context* ctx, const Walk* walk, Panel* panel) noexcept nogil:
    """Double the degree until the series is good enough. The first point is given."""
    # A moment that explodes nearby bends ψ sharply at the origin, which the least degree could miss.
    panel.series.degree = 2 * LEAST_DEGREE if panel.series.low == 0 else LEAST_DEGREE
    cdef int step = MAX_DEGREE // panel.series.degree
    sample(ctx, walk, panel, step, step)
    while not ctx.status:
        if judge_series(walk, panel):
            return True
        if step == 1:
            break
        sample(ctx, walk, panel, step // 2, step)
        panel.series.degree, step = 2 * panel.series.degree, step // 2
    return False


cdef void finish_series(const Walk* walk, Panel* panel) noexcept nogil:
    cdef Series* series = &panel.series
    cdef int step = MAX_DEGREE // series.degree, column, k
    cdef const Point* point
    cdef double complex slope
    cdef double steepest = 0, width
    for column in range(walk.waves.columns):
        for k in range(series.degree + 1):
            series.coefficients[column * POINTS + k] = coefficient(walk, panel, column, k)
    for k in range(series.degree):
        point = panel.points + k * step
        width = point[step].y - point.y
        slope = point[step].logarithm - point.logarithm
        steepest = max(steepest, norm(make(
            slope.real / width,
            max(fabs(slope.imag / width - walk.least_k), fabs(slope.imag / width - walk.most_k)))))
    series.turning = TURNING_MARGIN * sqrt(steepest)


cdef double series_miss(const Walk* walk, const Panel* panel) noexcept nogil:
    """About how far the series of log φ is from the transform, at the panel's end."""
    cdef double complex u = make(walk.waves.x, panel.points[MAX_DEGREE].y)
    return series_tail(walk, panel, 0) * modulus(u * (u - 1))


cdef double decay_power(const Panel* panel) noexcept nogil:
    """The power of y at which −log |φ| grows at the panel's end. It is at most a Gaussian's."""
    cdef const Point* last = panel.points + MAX_DEGREE
    cdef const Point* near = last - MAX_DEGREE // LEAST_DEGREE
    cdef double power = log(last.logarithm.real / near.logarithm.real) / log(last.y / near.y)
    return min(power, 2.0) if power > LEAST_POWER else LEAST_POWER


cdef double rest_of_line(const Walk* walk, const Point* last, double power) noexcept nogil:
    """The integrand's mass beyond the last point, if it falls on at half the rate that it has there."""
    cdef double complex u = make(walk.waves.x, last.y)
    cdef double rate = (-0.5 * power * min(last.logarithm.real, 0.0)
                        + payoff_poles(walk.waves.payoff) * last.y ** 2 / max(norm(u), norm(u - 1)))
    cdef double size = last.size * (GROWING_GAIN * last.gain if last.gain > 1 else 1)
    return size * modulus(payoff_transform(walk.waves.payoff, u)) * last.y / max(rate - 1, 0.5 * LEAST_POWER)


cdef double next_width(const Walk* walk, const Panel* panel, double power, double rest) noexcept nogil:
    """Enough for |φ| to fall by FALL, or by a little more than is still needed."""
    cdef const Point* last = panel.points + MAX_DEGREE
    cdef double fall = min(FALL, log(rest / walk.budget) + 0.3)
    cdef double end = last.y * pow(1 + fall / max(-last.logarithm.real, 1e-3), 1 / power)
    return min(asinh(end / walk.waves.scale) - panel.series.high, 2 * (panel.series.high - panel.series.low),
               WIDEST)


cdef double walk_along(Context* ctx, Walk* walk, Panel* panel) noexcept nogil:
    """Add panel after panel to the sums. Returns their error."""
    cdef double error = 0, width = FIRST_WIDTH, rest = INFINITY, power, before
    cdef double jumps = 0  # in log φ, that may lie in panels which never converged, and spoil the rest of the line
    cdef int columns = walk.waves.columns, column
    cdef bint converged, useful
    for _ in range(MAX_PANELS):
        panel.series.high = panel.series.low + width
        converged = fit_panel(ctx, walk, panel)
        if interrupted(ctx):
            break
        useful = panel.error < rest
        if (not converged and width > NARROWEST) or (not useful and width > NARROWEST_AT_EDGE):
            width *= 0.5
            continue
        if not useful:
            break
        finish_series(walk, panel)
        before = walk.waves.mass
        if not waves_can_add(&walk.waves, &panel.series) or waves_add(ctx, &walk.waves, &panel.series):
            break
        error += panel.error + jumps * (walk.waves.mass - before)
        if not converged:
            jumps += JUMP_PER_TAIL * series_miss(walk, panel)
        if jumps > LINEAR:
            return INFINITY
        if series_miss(walk, panel) > LINEAR:  # between the points the series may be far above them all
            error += walk.waves.mass - before
        power = decay_power(panel)
        rest = rest_of_line(walk, panel.points + MAX_DEGREE, power)
        if rest <= walk.budget:
            break
        width = next_width(walk, panel, power, rest)
        panel.series.low, panel.points[0] = panel.series.high, panel.points[MAX_DEGREE]
        for column in range(columns):
            panel.values[column] = panel.values[MAX_DEGREE * columns + column]
    return error + rest + walk.waves.relative_error * walk.waves.mass


cdef Py_ssize_t line_workspace(int slopes) noexcept nogil:
    return 3 * slopes + 4 * POINTS * (1 + slopes) + waves_workspace(1 + slopes) + 32


cdef double unit_on_line(double unit, const Node* origin, int slope) noexcept nogil:
    cdef double share = unit * modulus(origin.slopes[slope]) / modulus(origin.value)
    return unit * LARGE_SLOPE / share if share > LARGE_SLOPE else unit


cdef double* slope_units(Context* ctx, const Marginal* marginal, const Node* origin) noexcept nogil:
    cdef double* units = doubles(ctx, marginal.slopes)
    cdef int i
    if ctx.status:
        return NULL
    for i in range(marginal.slopes):
        units[i] = unit_on_line(marginal.units[i], origin, i)
    return units


cdef int line_integrate(Context* ctx, const Marginal* marginal, const Line* line,
                        Integrals* integrals) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef int columns = 1 + marginal.slopes
    cdef double x = line.origin.u.real, mass
    cdef Walk walk
    cdef Panel panel
    cdef Py_ssize_t i
    panel.values = <double complex*> doubles(ctx, 4 * POINTS * columns)
    walk.origin_slopes, walk.units = line.origin.slopes, NULL
    if marginal.units != NULL:
        walk.units = slope_units(ctx, marginal, &line.origin)
    if ctx.status:
        return ctx.status
    panel.series.low, panel.series.coefficients = 0, panel.values + POINTS * columns

    walk.marginal, walk.least_k, walk.most_k = marginal, INFINITY, -INFINITY
    for i in range(integrals.count):
        walk.least_k, walk.most_k = min(walk.least_k, integrals.k[i]), max(walk.most_k, integrals.k[i])
    for i in range(POINTS):
        walk.cosines[i] = walk.cosines[(2 * MAX_DEGREE - i) % (2 * MAX_DEGREE)] = cos(M_PI * i / MAX_DEGREE)
    walk.waves.payoff, walk.waves.columns = integrals.payoff, columns
    walk.waves.x, walk.waves.level, walk.waves.scale = x, line.origin.value.real, line.scale
    walk.waves.count, walk.waves.k, walk.waves.sums = integrals.count, integrals.k, integrals.sums

    # Roughly the integrand's mass: its value at the origin, times its width.
    mass = modulus(payoff_transform(integrals.payoff, x)) * line.scale
    if payoff_poles(integrals.payoff):
        mass *= min(1.0, min(fabs(x), fabs(x - 1)) * M_PI / (2 * line.scale))
    walk.budget = max(BUDGET_SHARE * min(integrals.tolerance, LOOSEST * mass), 0.3 * ROUNDING * mass)
    waves_open(&walk.waves, walk.budget / mass)
    record(&walk, &panel, 0, &line.origin)
    integrals.error = walk_along(ctx, &walk, &panel)
    release(ctx, start)
    return ctx.status
