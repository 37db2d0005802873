from libc.math cimport INFINITY
from libc.stdlib cimport qsort

from context cimport INVALID, Mark, allocate, doubles, fail_with, mark, release
from european cimport european_quotes, european_workspace
from linalg cimport copy
from marginal cimport Marginal
from stein_stein cimport engine_checks_slopes, engine_marginal, longest_time

cdef const double WIDEST_RATIO = 1e300  # between a strike and its forward, so that neither it nor 1 ÷ it overflows

# Quotes that follow one another with the same expiry.
cdef struct Batch:
    double T
    Py_ssize_t first, count


cdef int check_contracts(Context* ctx, Contracts contracts, const double* T, double tolerance,
                         double* horizon) noexcept nogil:
    cdef double strike, forward
    cdef Py_ssize_t i
    if not 0 < tolerance < 1:
        return fail_with(ctx, INVALID, "tolerance must be in (0, 1), got %g", tolerance, 0, 0)
    for i in range(contracts.count):
        strike, forward = contracts.strike[i], contracts.forward[i]
        if not (0 < forward < INFINITY and 0 <= strike < INFINITY):
            return fail_with(ctx, INVALID, "strike and forward must be positive and finite, or the strike 0; got "
                             "%g and %g", strike, forward, 0)
        if strike > 0 and not 1 / WIDEST_RATIO < strike / forward < WIDEST_RATIO:
            return fail_with(ctx, INVALID, "strike and forward must be within a factor of %g, got %g and %g",
                             WIDEST_RATIO, strike, forward)
    return longest_time(ctx, contracts.count, T, horizon)


cdef int earlier_batch(const void* first, const void* second) noexcept nogil:
    cdef const Batch* a = <const Batch*> first
    cdef const Batch* b = <const Batch*> second
    if a.T != b.T:
        return -1 if a.T < b.T else 1
    return -1 if a.first < b.first else 1


cdef Py_ssize_t list_batches(Py_ssize_t count, const double* T, Batch* batches) noexcept nogil:
    """In ascending order of expiry. Returns how many."""
    cdef Py_ssize_t listed = 0, i
    for i in range(count):
        if i == 0 or T[i] != T[i - 1]:
            batches[listed].T, batches[listed].first, batches[listed].count = T[i], i, 0
            listed += 1
        batches[listed - 1].count += 1
    qsort(batches, listed, sizeof(Batch), earlier_batch)
    return listed


cdef Py_ssize_t surface_workspace(Py_ssize_t count, int slopes) noexcept nogil:
    return (count + 8) * (sizeof(Batch) // sizeof(double) + 5 + slopes) + european_workspace(count, slopes)


cdef int quote_expiry(Context* ctx, const Marginal* marginal, Quote quote, Contracts contracts,
                      Py_ssize_t batch_count, const Batch* batches, double tolerance,
                      Results results) noexcept nogil:
    """Gather the batches of one expiry, and scatter their results."""
    cdef Mark start = mark(ctx)
    cdef Py_ssize_t n = 0, slopes = marginal.slopes, at = 0, i
    cdef const Batch* batch
    cdef Contracts gathered
    cdef Results found
    for i in range(batch_count):
        n += batches[i].count
    cdef double* memory = doubles(ctx, n * (5 + slopes))
    if ctx.status:
        return ctx.status
    gathered.count, gathered.strike, gathered.forward = n, memory, memory + n
    found.values, found.errors, found.excess = memory + 2 * n, memory + 3 * n, memory + 4 * n
    found.slopes = memory + 5 * n
    for i in range(batch_count):
        batch = batches + i
        copy(batch.count, contracts.strike + batch.first, memory + at)
        copy(batch.count, contracts.forward + batch.first, memory + n + at)
        at += batch.count
    if european_quotes(ctx, marginal, quote, gathered, tolerance, found):
        return ctx.status
    for i in range(batch_count - 1, -1, -1):
        batch = batches + i
        at -= batch.count
        copy(batch.count, found.values + at, results.values + batch.first)
        copy(batch.count, found.errors + at, results.errors + batch.first)
        copy(batch.count, found.excess + at, results.excess + batch.first)
        if slopes:
            copy(batch.count * slopes, found.slopes + at * slopes, results.slopes + batch.first * slopes)
    release(ctx, start)
    return ctx.status


cdef int surface_quotes(Context* ctx, Engine* engine, Quote quote, Contracts contracts, const double* T,
                        double tolerance, Results results) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Batch* batches = <Batch*> allocate(ctx, &ctx.scratch, contracts.count * sizeof(Batch))
    cdef Py_ssize_t first = 0, end, count, i
    cdef Marginal marginal
    if ctx.status:
        return ctx.status
    count = list_batches(contracts.count, T, batches)
    while first < count:
        end = first
        while end < count and batches[end].T == batches[first].T:
            end += 1
        marginal = engine_marginal(engine, batches[first].T)
        if quote_expiry(ctx, &marginal, quote, contracts, end - first, batches + first, tolerance, results):
            break
        first = end
    if not engine_checks_slopes(engine):
        for i in range(contracts.count):
            results.excess[i] = INFINITY
    release(ctx, start)
    return ctx.status
