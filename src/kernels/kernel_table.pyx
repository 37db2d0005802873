# A convolution over its leading power, k(τ)/τ^(order − 1), as Chebyshev series in log τ from its floor up.
from libc.math cimport exp, log, sqrt
from libc.string cimport memset

from chebyshev_table cimport (
    MAX_PANEL_NODES, Panel, Table, panel_bound, panel_values, table_append, table_open, table_panel, table_refine,
)
from context cimport Mark, allocate, doubles, mark, release, zeros
from kernel cimport Operations, evaluate_with_errors
from linalg cimport rescale
from special cimport exp_log_powers, logarithms

cdef enum:
    MOST_PANELS = 256
    USUAL_PANELS = 16  # for a kernel that does not oscillate
    MOST_DIMENSION = 8

cdef const double TOP_WIDTH = 1.5       # of the last panel, in log τ; each one before it is twice as wide
cdef const double TABLE_RTOL = 2e-14    # derived: a few times what rounding leaves in a tail
cdef const double LARGEST_ERROR = 1e-12  # of a table that is used, in L²
cdef const double PAYBACK = 3.0         # how many times more values than nodes make a table worth building
# Derived: the table starts no lower than this. Its power does not underflow up to the highest order, and from the
# lowest order on, no variance lies under it.
cdef const double TABLE_FLOOR = 1e-100
cdef const double HIGHEST_ORDER = 4.0
cdef const double LOWEST_ORDER = 0.6

cdef struct Tabulation:
    const Kernel* kernel
    Table table
    double at_floor  # the largest entry there, which is the scale for a panel on which k has decayed


cdef int sample(Context* ctx, void* job, int n, const double* x, double* values, double* errors) noexcept nogil:
    cdef const Kernel* kernel = (<Tabulation*> job).kernel
    cdef int size = kernel.dim * kernel.dim, i, j
    cdef double lags[MAX_PANEL_NODES]
    cdef double factors[MAX_PANEL_NODES]
    cdef Mark start = mark(ctx)
    cdef double* own_errors = zeros(ctx, n) if kernel.trusted else NULL  # else they would cost a second rule
    for i in range(n):
        lags[i] = exp(x[i])
    if evaluate_with_errors(ctx, kernel, n, NULL, lags, values, own_errors):
        return ctx.status
    exp_log_powers(n, 1, 1 - kernel.order[0], lags, factors)
    for i in range(n):
        rescale(size, factors[i], values + i * size)
        if own_errors != NULL:
            for j in range(size):
                errors[i * size + j] = factors[i] * own_errors[i]
    release(ctx, start)
    return ctx.status


cdef double largest_entry(const Table* table, const Panel* panel) noexcept nogil:
    cdef double largest = 0
    cdef int column
    for column in range(table.width):
        largest = max(largest, panel_bound(table, panel, column))
    return largest


cdef double allowance(const Table* table, const Panel* panel, int column) noexcept nogil:
    return TABLE_RTOL * max((<Tabulation*> table.job).at_floor, largest_entry(table, panel))


cdef int lay_panels(Context* ctx, Tabulation* job, const Variation* variation, double floor) noexcept nogil:
    """None so wide that its nodes could miss what the variation has seen."""
    cdef double edges[MOST_PANELS + 1]
    cdef double width = 0.5 * TOP_WIDTH
    cdef int count = 0, i
    edges[0] = log(variation.span)
    while edges[count] > log(floor):
        width = 2 * width
        if variation.frequency > 0:
            width = min(width, MAX_PANEL_NODES / (variation.frequency * exp(edges[count])))
        count += 1
        edges[count] = max(edges[count - 1] - width, log(floor)) if count < MOST_PANELS else log(floor)
    for i in range(count, 0, -1):
        if table_append(ctx, &job.table, edges[i], edges[i - 1]):
            return ctx.status
    job.at_floor = largest_entry(&job.table, job.table.panels)
    return ctx.status


cdef double table_error(const Tabulation* job) noexcept nogil:
    """Relative to k, in L²."""
    cdef double power = 2 * job.kernel.order[0] - 1, mass = 0, missed = 0, weight
    cdef const Panel* panel
    cdef int i, column
    for i in range(job.table.count):
        panel = job.table.panels + i
        weight = exp(power * (panel.high - job.table.panels[job.table.count - 1].high))
        weight *= min(panel.high - panel.low, 1 / power)
        for column in range(job.table.width):
            mass += weight * panel_bound(&job.table, panel, column) ** 2
            missed += weight * panel.tails[column] ** 2
    return sqrt(missed / mass) if mass > 0 else 0


cdef int interpolate(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s, const double* lag,
                     double* out, double* errors) noexcept nogil:
    cdef const Table* table = &(<const Tabulation*> kernel.user).table
    cdef Py_ssize_t first = 0, end, i
    cdef Mark start = mark(ctx)
    cdef double* x = doubles(ctx, n)
    cdef const Panel* panel
    cdef int j
    if ctx.status:
        return ctx.status
    logarithms(n, lag, x)
    for i in range(n):
        x[i] = max(x[i], table.panels[0].low)
    while first < n:  # a quadrature's lags come in runs
        panel, end = table_panel(table, x[first]), first + 1
        while end < n and panel.low <= x[end] <= panel.high:
            end += 1
        panel_values(ctx, table, panel, end - first, x + first, out + first * table.width)
        first = end
    exp_log_powers(n, 1, kernel.order[0] - 1, lag, x)
    for i in range(n):
        for j in range(table.width):
            out[i * table.width + j] *= x[i]
    release(ctx, start)
    return ctx.status


cdef const Kernel* tabulated(Context* ctx, const Kernel* kernel, Variation* variation,
                             double values) noexcept nogil:
    cdef double panels = USUAL_PANELS + 2 * variation.frequency * variation.span / MAX_PANEL_NODES, error
    cdef double floor = max(kernel.floor, TABLE_FLOOR)
    if not (kernel.dear and kernel.convolution and variation.breaks == 0 and kernel.dim <= MOST_DIMENSION):
        return kernel
    if panels > MOST_PANELS or values < PAYBACK * panels * MAX_PANEL_NODES or variation.span <= floor:
        return kernel
    if kernel.order[0] > HIGHEST_ORDER or (floor > kernel.floor and kernel.order[0] < LOWEST_ORDER):
        return kernel
    cdef Mark start = mark(ctx)
    cdef Tabulation* job = <Tabulation*> allocate(ctx, &ctx.scratch, sizeof(Tabulation))
    cdef Kernel* result = <Kernel*> allocate(ctx, &ctx.scratch, sizeof(Kernel))
    if ctx.status:
        return kernel
    job.kernel = kernel
    if (table_open(ctx, &job.table, MAX_PANEL_NODES, kernel.dim * kernel.dim, sample, job)
            or lay_panels(ctx, job, variation, floor) or table_refine(ctx, &job.table, allowance, MOST_PANELS)):
        return kernel
    error = table_error(job)
    if not error <= LARGEST_ERROR:
        release(ctx, start)
        return kernel
    variation.relative_error += error
    result[0] = kernel[0]
    memset(&result.operations, 0, sizeof(Operations))
    result.operations.evaluate, result.user = interpolate, job
    result.count, result.parameters, result.dear = 0, 0, False
    return result
