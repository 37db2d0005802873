# The rule has equal steps in u, for
#     log(rate) = u − exp(low − u) + SPREAD·exp((u − high)/SPREAD),
# so the nodes are geometric between the bends `low` and `high`, and thin out double-exponentially past them.
# Below, the exponentials are all alike on the span. Above, only their total mass and variance matter.
# The constants here are conventions, which set how many nodes a tolerance takes. Callers compare two steps.
from libc.math cimport M_PI, atan, exp, fabs, isfinite, log, sqrt

from context cimport doubles
from kernel cimport Measure
from measure cimport kernel_measures

cdef const double SPREAD = 2.0
cdef const double HEADROOM = 1.75     # over the step: from the highest frequency that matters to the upper bend
cdef const double NEGLIGIBLE = 0.003  # times the rule's error: the share of the kernel at which its tails are cut
cdef const double PINCH_WIDTH = 3.0   # in log(rate), of the stretch where nodes crowd around a pole of the density

# Empirical, and checked by the sweep. A pole of the density nearer than this angle to the real axis makes a peak
# so narrow that two rules could both miss it.
cdef const double LEAST_ANGLE = 0.3

# Derived: under this many per span a rate is 0 to rounding, and the density is its leading power.
cdef const double LEAST_RATE = 1e-30
# Derived: merging two rates that are this close, per span, changes the kernel by less than rounding.
cdef const double SAME_RATE = 1e-8

cdef struct Grid:
    double step
    double low, high
    double centre, pinch  # around log(rate) = centre the steps are shorter by the share `pinch`

cdef struct Node:
    double rate, mass


cdef bint mixture_open(Context* ctx, const Kernel* kernel, double strength, double shortest, double longest,
                       Mixture* mixture) noexcept nogil:
    cdef const Measure* measure
    cdef int i
    mixture.strength, mixture.shortest, mixture.longest = strength, shortest, longest
    mixture.fastest, mixture.exact, mixture.capacity = 0, True, 0
    if kernel_measures(ctx, kernel, 0.5 * strength, &mixture.terms, &mixture.count):
        return False
    for i in range(mixture.count):
        measure = &mixture.terms[i].measure
        if measure.integral != NULL or measure.oscillates:
            return False
        if measure.peak > 0 and measure.angle < LEAST_ANGLE:
            return False
        if measure.single:
            mixture.capacity += 1
        elif measure.density == NULL:
            mixture.capacity += measure.atoms
        else:
            mixture.exact, mixture.capacity = False, mixture.capacity + MAX_RULE_NODES
            mixture.fastest = max(mixture.fastest, measure.reach, kernel.fastest)
    return mixture.count > 0


cdef Grid lay_grid(const Mixture* mixture, const Measure* measure, double step) noexcept nogil:
    cdef Grid grid
    cdef double shift
    grid.step, grid.centre, grid.pinch = step, 0, 0
    grid.low = -log(mixture.longest)
    grid.high = log(max(1 / mixture.shortest, mixture.fastest)) + HEADROOM / step
    if measure.peak > 0:
        # The exponentials are bounded for |arg rate| < π/2. Squeeze that strip until it clears the density's pole.
        grid.centre = log(max(measure.peak, LEAST_RATE / mixture.longest))
        grid.pinch = max(1 - 2 * measure.angle / M_PI, 0.0)
        shift = grid.pinch * PINCH_WIDTH * M_PI / 2
        grid.low, grid.high = min(grid.low, grid.centre - 1) - shift, grid.high + shift
    return grid


cdef Node node_at(const Mixture* mixture, const MeasureTerm* term, const Grid* grid, int index) noexcept nogil:
    cdef const Measure* measure = &term.measure
    cdef double u = grid.low + index * grid.step, least = LEAST_RATE / mixture.longest
    cdef double fall = exp(grid.low - u), rise = exp((u - grid.high) / SPREAD), distance
    cdef double logarithm = u - fall + SPREAD * rise, width = grid.step * (1 + fall + rise)
    cdef Node node
    if grid.pinch > 0:
        distance = (logarithm - grid.centre) / PINCH_WIDTH
        logarithm -= grid.pinch * PINCH_WIDTH * atan(distance)
        width *= 1 - grid.pinch / (1 + distance * distance)
    node.rate = exp(logarithm)
    if node.rate < least:
        node.rate, width = least, width * exp(measure.power * (logarithm - log(least)))
    node.mass = term.factor * width * node.rate * measure.density(term.leaf, node.rate, node.rate - measure.peak)
    node.rate += measure.tempering
    return node


cdef void insert(Exponentials* out, double rate, double mass) noexcept nogil:
    """Keep the rates ascending. They come nearly in order."""
    cdef int place = out.count
    if mass == 0:
        return
    while place > 0 and out.rates[place - 1] > rate:
        out.rates[place], out.weights[place] = out.rates[place - 1], out.weights[place - 1]
        place -= 1
    out.rates[place], out.weights[place] = rate, mass
    out.count += 1


cdef bint add_density(const Mixture* mixture, const MeasureTerm* term, double step,
                      Exponentials* out) noexcept nogil:
    """Go outwards from the lower bend, until the nodes no longer show in the kernel's Laplace transform."""
    cdef Grid grid = lay_grid(mixture, &term.measure, step)
    cdef double negligible = NEGLIGIBLE * exp(-M_PI * M_PI / step)
    cdef double top = max(1 / mixture.shortest, mixture.fastest)
    cdef double total = 0, share
    cdef int index, below = 0
    cdef Node node
    for index in range(MAX_RULE_NODES):
        node = node_at(mixture, term, &grid, -index)
        insert(out, node.rate, node.mass)
        total, below = total + fabs(node.mass), below + 1
        if fabs(node.mass) < negligible * total:
            break
    total /= top
    for index in range(1, MAX_RULE_NODES - below):
        node = node_at(mixture, term, &grid, index)
        share = fabs(node.mass) / (node.rate + top)
        if share <= negligible * total and node.rate > top:
            return True
        insert(out, node.rate, node.mass)
        total += share
    return False


cdef void merge_close(Exponentials* out, double gap) noexcept nogil:
    """Replace each run of rates within `gap` of its first, or within rounding, by one with their mass and mean."""
    cdef int kept = 0, first = 0, end
    cdef double mass, moment, base
    while first < out.count:
        base, end, mass, moment = out.rates[first], first, 0, 0
        while end < out.count and out.rates[end] - base <= max(gap, SAME_RATE * base):
            mass, moment = mass + out.weights[end], moment + out.weights[end] * (out.rates[end] - base)
            end += 1
        out.rates[kept], out.weights[kept] = base + moment / mass, mass
        kept, first = kept + 1, end
    out.count = kept


cdef bint make_positive(const Mixture* mixture, Exponentials* out) noexcept nogil:
    """The kernel's sign does not matter, as long as it has only one."""
    cdef double scale = sqrt(mixture.strength)
    cdef int i
    if out.count > 0 and out.weights[0] < 0:
        scale = -scale
    for i in range(out.count):
        out.weights[i] *= scale
        if not (out.weights[i] > 0 and out.rates[i] >= 0 and isfinite(out.weights[i] + out.rates[i])):
            return False
        out.rates[i] = max(out.rates[i], LEAST_RATE / mixture.longest)
    return True


cdef bint mixture_exponentials(Context* ctx, const Mixture* mixture, double step,
                               Exponentials* out) noexcept nogil:
    cdef const MeasureTerm* term
    cdef double gap = SAME_RATE if mixture.exact else exp(-0.5 * M_PI * M_PI / step)
    cdef int i, j
    out.count, out.rates, out.weights = 0, doubles(ctx, mixture.capacity), doubles(ctx, mixture.capacity)
    if ctx.status or mixture.strength == 0:
        return not ctx.status
    for i in range(mixture.count):
        term = mixture.terms + i
        if term.measure.single:
            insert(out, term.measure.tempering, term.factor * term.measure.mass)
        elif term.measure.density == NULL:
            for j in range(term.measure.atoms):
                insert(out, term.measure.tempering + term.measure.rates[j], term.factor * term.measure.masses[j])
        elif not add_density(mixture, term, step, out):
            return False
    if not make_positive(mixture, out):
        return False
    merge_close(out, gap / mixture.longest)
    return True
