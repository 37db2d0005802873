# The density becomes atoms, by the trapezoidal rule in log(x − low), or in its logistic analogue on a bounded
# support. The rule stops where x can no longer be told from an end, and sums the power law beyond in closed form.
from libc.math cimport INFINITY, ceil, exp, fabs, log, pow

from callback cimport LAG_RATIO, SMALLEST_LAG, note_roughness
from context cimport (
    HOST_ERROR, INVALID, Mark, doubles, fail, fail_with, interrupted, kept_doubles, mark, release,
)
from kernel cimport MIXTURE, Measure, Variation, kernel_init
from linalg cimport copy, dot
from special cimport decays

cdef enum:
    TAIL_STEPS = 16  # over which the power law at an end is measured
    CHECKED_LAGS = 57

cdef const double STEP = 0.125           # in the logarithm of the distance to an end
cdef const double OTHER_OFFSET = 0.37    # of the rule that checks, in steps
cdef const double LARGEST_RATE = 1e43    # derived: exp(−this·SMALLEST_LAG) underflows
cdef const double END_RESOLUTION = 1e-9  # of an end, which leaves seven digits in the distance to it
cdef const double NARROWEST_SUPPORT = 1e-6
cdef const double LINEAR_REACH = 1e-8    # derived: exp(−z) is 1 − z to rounding under this
cdef const double UNDERFLOW_REACH = 707.0

cdef struct Atoms:
    int count
    double* rates   # ascending
    double* masses


# The table holds the two ends, then for the `terms` atoms their rates, their masses, and the running sums of
# mass and of mass·rate.
cdef inline const double* table_row(const Kernel* kernel, int row) noexcept nogil:
    return kernel.table + 2 + row * kernel.terms


cdef int sum_tail(Context* ctx, double* end, double inward, double low, double high) noexcept nogil:
    cdef double fall
    if end[0] * inward > 0:
        fall = pow(end[0] / inward, 1.0 / TAIL_STEPS)
        if fall >= 1:
            return fail_with(ctx, INVALID, "density must be integrable at the ends of its support (%g, %g)", low,
                             high, 0)
        end[0] /= 1 - fall
    return ctx.status


cdef int make_atoms(Context* ctx, const Kernel* kernel, double low, double high, double offset,
                    Atoms* atoms) noexcept nogil:
    cdef bint bounded = high < INFINITY
    cdef double width = high - low, ratio
    cdef double nearest = max(END_RESOLUTION * low, 1e-30 * min(width, 1.0)), farthest = LARGEST_RATE
    cdef int n, i
    if bounded:
        nearest, farthest = nearest / width, width / (END_RESOLUTION * high)
    n = atoms.count = <int> ceil(log(farthest / nearest) / STEP - offset)
    if n <= TAIL_STEPS:
        return fail_with(ctx, INVALID, "support must start below %g, got %g", LARGEST_RATE, low, 0)
    atoms.rates, atoms.masses = doubles(ctx, n), doubles(ctx, n)
    if ctx.status:
        return ctx.status
    for i in range(n):
        ratio = exp(log(nearest) + (i + offset) * STEP)
        atoms.rates[i] = low + (width * ratio / (1 + ratio) if bounded else ratio)
    if kernel.function(kernel.user, n, atoms.rates, NULL, atoms.masses):
        return fail(ctx, HOST_ERROR, "the density's function reported a failure")
    for i in range(n):
        atoms.masses[i] *= STEP * (atoms.rates[i] - low)
        if bounded:
            atoms.masses[i] *= (high - atoms.rates[i]) / width
    sum_tail(ctx, atoms.masses, atoms.masses[TAIL_STEPS], low, high)
    if bounded:
        sum_tail(ctx, atoms.masses + n - 1, atoms.masses[n - 1 - TAIL_STEPS], low, high)
    return ctx.status


cdef int count_under(int n, const double* rates, double bound) noexcept nogil:
    cdef int low = 0, high = n, middle
    while low < high:
        middle = (low + high) // 2
        if rates[middle] < bound:
            low = middle + 1
        else:
            high = middle
    return low


cdef int values(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s, const double* lag, double* out,
                double* errors) noexcept nogil:
    cdef const double* rates = table_row(kernel, 0)
    cdef Mark start = mark(ctx)
    cdef double* decay = doubles(ctx, kernel.terms)
    cdef double used
    cdef int slow, live
    cdef Py_ssize_t i
    for i in range(n):
        if ctx.status or (i % 4096 == 4095 and interrupted(ctx)):
            return ctx.status
        used = max(lag[i], SMALLEST_LAG)
        slow = count_under(kernel.terms, rates, LINEAR_REACH / used)
        live = count_under(kernel.terms, rates, UNDERFLOW_REACH / used) - slow
        decays(live, 1, used, rates + slow, decay)
        out[i] = dot(live, decay, table_row(kernel, 1) + slow)
        if slow:
            out[i] += table_row(kernel, 2)[slow - 1] - used * table_row(kernel, 3)[slow - 1]
        if lag[i] < used and out[i] != 0:
            out[i] *= pow(lag[i] / used, kernel.hurst - 0.5)
    release(ctx, start)
    return ctx.status


cdef int vary(Context* ctx, const Kernel* kernel, double t, double T, Variation* variation) noexcept nogil:
    """Whatever its density, a mixture neither oscillates nor breaks."""
    return ctx.status


cdef int cell(Context* ctx, const Kernel* kernel, double low, double high, double* moments) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Atoms atoms
    cdef int i
    low, high = max(low, kernel.table[0]), min(high, kernel.table[1])
    if low >= high * (1 - NARROWEST_SUPPORT) or make_atoms(ctx, kernel, low, high, 0, &atoms):
        return ctx.status
    for i in range(atoms.count):
        moments[0] += atoms.masses[i]
        moments[1] += atoms.masses[i] * atoms.rates[i]
    release(ctx, start)
    return ctx.status


cdef void fill_measure(const Kernel* kernel, double weight, Measure* measure) noexcept nogil:
    measure.atoms, measure.rates, measure.masses = kernel.terms, table_row(kernel, 0), table_row(kernel, 1)
    measure.cell, measure.reach = cell, pow(2 * weight, 0.5 / kernel.order[0])


cdef int rule_gap(Context* ctx, const Atoms* atoms, const Atoms* other, double* gap) noexcept nogil:
    """The largest relative distance between two sets of atoms, at lags from 1e-12 to 100."""
    cdef double* decay = doubles(ctx, max(atoms.count, other.count))
    cdef double lag, distance, size
    cdef int i, j
    gap[0] = 0
    if ctx.status:
        return ctx.status
    for j in range(CHECKED_LAGS):
        lag = pow(10, 0.25 * j - 12)
        decays(atoms.count, 1, lag, atoms.rates, decay)
        distance = dot(atoms.count, decay, atoms.masses)
        decays(other.count, 1, lag, other.rates, decay)
        distance -= dot(other.count, decay, other.masses)
        decays(atoms.count, 1, min(lag, 1.0), atoms.rates, decay)
        size = 1e-300
        for i in range(atoms.count):
            size += fabs(atoms.masses[i]) * decay[i]
        gap[0] = max(gap[0], fabs(distance) / size)
    return ctx.status


cdef int keep_table(Context* ctx, Kernel* kernel, double low, double high, const Atoms* atoms) noexcept nogil:
    cdef int n = atoms.count, i
    cdef double* table = kept_doubles(ctx, 2 + 4 * n)
    cdef double mass = 0, moment = 0
    if ctx.status:
        return ctx.status
    kernel.table, kernel.table_size, kernel.terms = table, 2 + 4 * n, n
    table[0], table[1] = low, high
    copy(n, atoms.rates, table + 2)
    copy(n, atoms.masses, table + 2 + n)
    for i in range(n):
        mass, moment = mass + atoms.masses[i], moment + atoms.masses[i] * atoms.rates[i]
        table[2 + 2 * n + i], table[2 + 3 * n + i] = mass, moment
    return ctx.status


cdef int exponential_mixture(Context* ctx, Kernel* kernel, KernelFunction density, void* user, double low,
                             double high, double* relative_error) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Atoms atoms, other
    cdef double lags[2]
    cdef double sizes[2]
    if not 0 <= low < high * (1 - NARROWEST_SUPPORT):
        return fail_with(ctx, INVALID, "support must be (low, high) with 0 <= low < high, got (%g, %g)", low,
                         high, 0)
    kernel_init(ctx, kernel, 1, 1)
    kernel.function, kernel.user, kernel.floor, kernel.markov = density, user, SMALLEST_LAG, MIXTURE
    kernel.dear = True
    kernel.operations.evaluate, kernel.operations.vary, kernel.operations.measure = values, vary, fill_measure
    lags[0], lags[1] = SMALLEST_LAG, SMALLEST_LAG * LAG_RATIO
    if (make_atoms(ctx, kernel, low, high, 0, &atoms) or make_atoms(ctx, kernel, low, high, OTHER_OFFSET, &other)
            or rule_gap(ctx, &atoms, &other, relative_error) or keep_table(ctx, kernel, low, high, &atoms)
            or values(ctx, kernel, 2, NULL, lags, sizes, NULL)):
        return ctx.status
    release(ctx, start)
    return note_roughness(ctx, kernel, fabs(sizes[0]), fabs(sizes[1]))
