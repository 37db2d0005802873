# Chebyshev interpolation of log(−f) in log x. A range is halved until its coefficients have fallen, or until it
# holds so few points that they are cheaper one by one.
from libc.math cimport INFINITY, exp, log

from chebyshev_table cimport Panel, Table, panel_error, panel_fit, table_open
from context cimport Mark, allocate, doubles, interrupted, mark, release

cdef extern from *:
    """
    VW_CLONES static void sum_series(int, const double *, Py_ssize_t, const double *, double *);
    """

# Conventions, which only set the speed.
cdef enum:
    NODES = 17
    WORTHWHILE = 26  # fewer points than this are cheaper one by one
    TILE = 64
cdef const double WIDEST = 5.0      # a range of log x that is worth trying
cdef const double NARROWEST = 2e-3

# Derived: the shares of the tolerance for the samples and for truncation. The Lebesgue constant of the nodes is
# 2.8.
cdef const double SAMPLE_SHARE = 0.2
cdef const double TAIL_SHARE = 0.4

cdef struct Batch:
    Table table
    Sampler sampler
    void* job
    double rtol
    const double* x
    double* logs
    Py_ssize_t width
    double* values
    double* errors
    double low, high  # the range that is being fitted
    bint negative     # all its samples have been


cdef void sum_series "sum_series"(int n, const double* coefficients, Py_ssize_t stride, const double* y,
                                  double* out) noexcept nogil:
    """−exp of the Chebyshev series at each y."""
    cdef double later[TILE]
    cdef double latest[TILE]
    cdef double c
    cdef int i, k
    for i in range(n):
        later[i] = latest[i] = 0
    for k in range(NODES - 1, 0, -1):
        c = coefficients[k * stride]
        for i in range(n):
            later[i], latest[i] = c + 2 * y[i] * later[i] - latest[i], later[i]
    c = coefficients[0]
    for i in range(n):
        out[i] = -exp(c + y[i] * later[i] - latest[i])


cdef int sample_logarithms(Context* ctx, void* job, int n, const double* logs, double* values,
                           double* errors) noexcept nogil:
    cdef Batch* batch = <Batch*> job
    cdef Py_ssize_t width = batch.width, j, c
    cdef double x
    for j in range(n):
        x = min(max(exp(logs[j]), batch.low), batch.high)
        if interrupted(ctx) or batch.sampler(ctx, batch.job, x, SAMPLE_SHARE * batch.rtol, values + j * width,
                                             errors + j * width):
            return ctx.status
    for c in range(n * width):
        if values[c] < -1e-300:
            values[c], errors[c] = log(-values[c]), errors[c] / -values[c]
        else:
            batch.negative = False
    return ctx.status


cdef bint fits(Context* ctx, Batch* batch, Panel* panel) noexcept nogil:
    """Whether the series is as good as the tolerance, or as the values that it was given."""
    cdef Py_ssize_t c
    batch.negative = True
    if panel_fit(ctx, &batch.table, log(batch.low), log(batch.high), panel) or not batch.negative:
        return False
    for c in range(batch.width):
        if panel.tails[c] > max(TAIL_SHARE * batch.rtol, 0.5 * panel.noise[c]):
            return False
    return True


cdef void from_series(const Batch* batch, const Panel* panel, Py_ssize_t count,
                      const Py_ssize_t* index) noexcept nogil:
    cdef double centre = 0.5 * (panel.low + panel.high), radius = 0.5 * (panel.high - panel.low), relative_error
    cdef double y[TILE]
    cdef double series[TILE]
    cdef Py_ssize_t first, i, c, at
    cdef int size
    for first from 0 <= first < count by TILE:
        size = min(count - first, <Py_ssize_t> TILE)
        for i in range(size):
            y[i] = (batch.logs[index[first + i]] - centre) / radius
        for c in range(batch.width):
            sum_series(size, panel.coefficients + c, batch.width, y, series)
            relative_error = panel_error(panel, c)
            for i in range(size):
                at = index[first + i] * batch.width + c
                batch.values[at], batch.errors[at] = series[i], -series[i] * relative_error


cdef int point_by_point(Context* ctx, const Batch* batch, Py_ssize_t count,
                        const Py_ssize_t* index) noexcept nogil:
    cdef Py_ssize_t i, at
    for i in range(count):
        at = index[i] * batch.width
        if interrupted(ctx) or batch.sampler(ctx, batch.job, batch.x[index[i]], batch.rtol, batch.values + at,
                                             batch.errors + at):
            break
    return ctx.status


cdef int fill(Context* ctx, Batch* batch, Py_ssize_t count, Py_ssize_t* index) noexcept nogil:
    cdef Py_ssize_t i, below = 0
    cdef double centre, width
    cdef Mark start = mark(ctx)
    cdef Panel panel
    cdef bint fitted
    batch.low, batch.high = INFINITY, 0
    for i in range(count):
        batch.low, batch.high = min(batch.low, batch.x[index[i]]), max(batch.high, batch.x[index[i]])
    centre, width = 0.5 * (log(batch.low) + log(batch.high)), log(batch.high / batch.low)
    if count < WORTHWHILE or width < NARROWEST:
        return point_by_point(ctx, batch, count, index)
    fitted = width <= WIDEST and fits(ctx, batch, &panel)
    if fitted:
        from_series(batch, &panel, count, index)
    release(ctx, start)
    if fitted or ctx.status:
        return ctx.status
    for i in range(count):
        if batch.logs[index[i]] < centre:
            index[i], index[below] = index[below], index[i]
            below += 1
    return fill(ctx, batch, below, index) or fill(ctx, batch, count - below, index + below)


cdef int interpolate(Context* ctx, Sampler sampler, void* job, double rtol, Py_ssize_t count,
                     const double* x, Py_ssize_t width, double* values, double* errors) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Py_ssize_t* index = <Py_ssize_t*> allocate(ctx, &ctx.scratch, count * sizeof(Py_ssize_t))
    cdef Py_ssize_t i, used = 0
    cdef Batch batch
    batch.sampler, batch.job, batch.rtol, batch.x, batch.width = sampler, job, rtol, x, width
    batch.logs, batch.values, batch.errors = doubles(ctx, count), values, errors
    if table_open(ctx, &batch.table, NODES, width, sample_logarithms, &batch):
        return ctx.status
    for i in range(count):
        if x[i] > 0:
            batch.logs[i], index[used] = log(x[i]), i
            used += 1
    if used > 0:
        fill(ctx, &batch, used, index)
    release(ctx, start)
    return ctx.status


cdef double interpolation_workspace(double count, double width) noexcept nogil:
    if count < WORTHWHILE:
        return 2 * count + (NODES + 4) * NODES
    return 2 * count + (NODES + 4) * NODES + (3 * NODES + 2) * width
