# The exercise boundary is a concave or a convex function of s. Where the law is thin across it, the integrand is
# nearly kinked at each crossing, so the panels start from the crossings of the box's edges.
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, exp, fabs, log

from chebyshev_table cimport Panel, Table, table_append, table_open, table_refine
from context cimport Mark, doubles, mark, release
from joint cimport SLOPE_LOSS
from linalg cimport clear

cdef enum:
    NODES = 24        # on a panel
    MAX_PANELS = 200
    MAX_CUTS = 12     # the ends, the summit, three about the mean, and four crossings
    BISECTIONS = 52

cdef const double FARTHEST = 500.0  # in s, beyond which eˢ could overflow and only one leg counts
cdef const double BODY = 3.0  # deviations from the mean to the first cuts; chosen for cost alone

cdef struct Integrand:
    const SlicedLaw* law
    PlanePut put
    bint with_legs
    bint first_is_larger  # on the stretch of s at hand
    double tolerance


cdef inline double corner(const PlanePut* put) noexcept nogil:
    """The s at which the two legs are of one size."""
    return log(fabs(put.second) / put.first)


cdef double boundary(const Integrand* job, double s, double* share) noexcept nogil:
    """The level of the inner coordinate under which the put is exercised, and the first leg's share of h."""
    cdef double first = job.put.first * exp(min(max(s, -FARTHEST), FARTHEST)), h = first + job.put.second
    if job.put.on != OF_SUM:
        first, h = first if job.first_is_larger else 0, max(first, job.put.second)
    # Where h vanishes the put is 1 to the last digit, and its derivatives are still those of the formula.
    h = max(h, DBL_EPSILON * fabs(job.put.second))
    share[0] = first / h
    return -log(h) - job.law.frame.shear * s - max(s - FARTHEST, 0.0) * share[0]


cdef double summit(const Integrand* job) noexcept nogil:
    """The boundary is monotone on each side of this s. There the first leg's share of h is −shear."""
    cdef double share = -job.law.frame.shear
    if job.put.second < 0:
        return corner(&job.put) + log(share / (share - 1)) if share > 1 else INFINITY
    if not 0 < share < 1 or job.put.on != OF_SUM:
        return INFINITY
    return corner(&job.put) + log(share / (1 - share))


cdef double crossing(const Integrand* job, double low, double high, double level) noexcept nogil:
    """Where the boundary passes a level, between two points with no summit between them; else `low`."""
    cdef double middle, share
    cdef bint starts_below = boundary(job, low, &share) < level
    if starts_below == (boundary(job, high, &share) < level):
        return low
    for _ in range(BISECTIONS):
        middle = 0.5 * (low + high)
        if (boundary(job, middle, &share) < level) == starts_below:
            low = middle
        else:
            high = middle
    return low


cdef int add_cut(int count, double* cuts, double s) noexcept nogil:
    """Insert s if it is new and lies between the first and the last. Returns the new count."""
    cdef int place = 0, i
    if not cuts[0] < s < cuts[count - 1]:
        return count
    while cuts[place] < s:
        place += 1
    if cuts[place] == s:
        return count
    for i in range(count, place, -1):
        cuts[i] = cuts[i - 1]
    cuts[place] = s
    return count + 1


cdef int find_cuts(const Integrand* job, double low, double high, double* cuts) noexcept nogil:
    cdef const Frame* frame = job.law.frame
    cdef double top = min(max(summit(job), low), high), level
    cdef int count = 2, side
    cuts[0], cuts[1] = low, high
    count = add_cut(count, cuts, top)
    for side in range(-1, 2):
        count = add_cut(count, cuts, frame.outer.mean + side * BODY * frame.outer.deviation)
    for side in range(2):
        level = frame.inner.centre + (side - 0.5) * frame.inner.length
        count = add_cut(count, cuts, crossing(job, low, top, level))
        count = add_cut(count, cuts, crossing(job, top, high, level))
    return count


cdef int sample_put(Context* ctx, void* pointer, int n, const double* s, double* values,
                    double* errors) noexcept nogil:
    cdef const Integrand* job = <const Integrand*> pointer
    cdef int layers = job.law.layers, i, layer
    cdef Mark start = mark(ctx)
    cdef double* mass = doubles(ctx, 2 * layers * n)
    cdef double* moment = mass + layers * n
    cdef double levels[NODES]
    cdef double* row
    cdef double shares[NODES]
    for i in range(n):
        levels[i] = boundary(job, s[i], shares + i)
    if ctx.status or job.law.slicer(ctx, job.law.law, n, s, levels, mass, moment):
        return ctx.status
    for i in range(n):
        row = values + i * (layers + 2)
        for layer in range(layers):
            row[layer] = mass[layer * n + i] - moment[layer * n + i]
        row[layers], row[layers + 1] = shares[i] * moment[i], (1 - shares[i]) * moment[i]
        if job.put.second < 0 and not job.first_is_larger:
            row[layers], row[layers + 1] = 0, 0
    release(ctx, start)
    return ctx.status


cdef double put_allowance(const Table* table, const Panel* panel, int column) noexcept nogil:
    cdef const Integrand* job = <const Integrand*> table.job
    cdef double allowance = job.tolerance / (panel.high - panel.low)
    if column >= job.law.layers:
        return allowance if job.with_legs else INFINITY
    return allowance if column == 0 else SLOPE_LOSS * allowance


cdef int integrate_stretch(Context* ctx, Integrand* job, double low, double high, double* values,
                           double* errors) noexcept nogil:
    cdef int width = job.law.layers + 2, i, k, column
    cdef double cuts[MAX_CUTS]
    cdef Mark start = mark(ctx)
    cdef const Panel* panel
    cdef double length
    cdef Table table
    if not low < high or table_open(ctx, &table, NODES, width, sample_put, job):
        return ctx.status
    for i in range(find_cuts(job, low, high, cuts) - 1):
        table_append(ctx, &table, cuts[i], cuts[i + 1])
    if ctx.status or table_refine(ctx, &table, put_allowance, MAX_PANELS):
        return ctx.status
    for i in range(table.count):
        panel = table.panels + i
        length = panel.high - panel.low
        for column in range(width):
            for k in range(0, NODES, 2):
                values[column] += length * panel.coefficients[k * width + column] / (1 - k * k)
            # A Chebyshev polynomial of degree k has a mean of order 1/k², and an alias of it at most 1/k.
            errors[column] += length * (panel.tails[column] / NODES + panel.noise[column])
    release(ctx, start)
    return ctx.status


cdef int plane_put(Context* ctx, const SlicedLaw* law, PlanePut put, double tolerance, bint with_legs,
                   double* values, double* errors) noexcept nogil:
    cdef Integrand job = Integrand(law=law, put=put, with_legs=with_legs, first_is_larger=False,
                                   tolerance=tolerance)
    cdef double low = law.frame.outer.centre - 0.5 * law.frame.outer.length
    cdef double high = low + law.frame.outer.length
    clear(law.layers + 2, values)
    clear(law.layers + 2, errors)
    if put.on == OF_SUM and put.second > 0:
        return integrate_stretch(ctx, &job, low, high, values, errors)
    integrate_stretch(ctx, &job, low, min(corner(&put), high), values, errors)
    job.first_is_larger = True
    return ctx.status or integrate_stretch(ctx, &job, max(corner(&put), low), high, values, errors)
