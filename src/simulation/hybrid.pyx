# The tables are those of fft_filter.pxd, with one sequence for each direction. The first direction is W's step.
from libc.math cimport fabs, sqrt

from context cimport NUMERICAL, Mark, doubles, fail, interrupted, mark, release, zeros
from covariance cimport covariance_values, square_end
from fft_filter cimport Filters, filter_add, filter_finish, filter_size, filters_on, filters_prepare
from gauss cimport gauss_unit
from graded cimport Rule, graded_rule, smooth_end
from kernel cimport Variation, evaluate
from kernel_variation cimport kernel_variation
from legendre cimport legendre_values
from linalg cimport all_finite, axpy, clear, copy, dot
from path_rows cimport LANES, padded
from route cimport HYBRID, route_open, take_normals
from row_basis cimport RowBasis, span_rows
from step_noise cimport Step, StepNoise, step_noise

cdef enum:
    ORDER = 20   # Gauss nodes on each later step; the second is one width from the singularity
    CELLS = 512  # steps evaluated together

# Of a step's width. Derived: a narrower layer at lag 0 is under the rounding of that width.
cdef const double NARROWEST_LAYER = 1e-18
# The share of a variance that may be left out. A convention: three times the most that two directions lose of a
# power law, and under the noise of a variance from 500,000 paths.
cdef const double ALLOWED_LOSS = 2e-3

# How the noise of one step moves X at the end of that step and of each later one.
cdef struct Responses:
    int directions
    double* terms      # steps × directions
    double* variances  # the whole of each, of which the terms may miss a part
    double scale       # of the terms; the variances take its square


cdef int first_step(Context* ctx, const Kernel* kernel, double step, const double* nodes, double* direction,
                    double* loadings) noexcept nogil:
    """The first step's two loadings, and its direction as a polynomial's values at the Gauss nodes."""
    cdef Rule rule
    cdef double basis[ORDER]
    cdef double coefficients[ORDER]
    cdef double mean = 0, variance = 0
    cdef int i, k
    if graded_rule(ctx, ORDER, square_end(kernel, NARROWEST_LAYER), smooth_end(), 1, &rule):
        return ctx.status
    cdef double* lags = doubles(ctx, rule.size)
    cdef double* values = doubles(ctx, rule.size)
    if ctx.status:
        return ctx.status
    for i in range(rule.size):
        lags[i] = step * rule.nodes[i]
    if evaluate(ctx, kernel, rule.size, NULL, lags, values):
        return ctx.status
    for i in range(rule.size):
        mean += rule.weights[i] * values[i]
    clear(ORDER, coefficients)
    for i in range(rule.size):
        variance += rule.weights[i] * (values[i] - mean) ** 2
        legendre_values(ORDER, 1, rule.nodes + i, basis)
        axpy(ORDER, rule.weights[i] * (values[i] - mean), basis, coefficients)
    loadings[0], loadings[1] = mean, sqrt(variance)
    clear(ORDER, direction)
    if variance == 0:
        return ctx.status
    for i in range(ORDER):
        legendre_values(ORDER, 1, nodes + i, basis)
        for k in range(1, ORDER):
            direction[i] += coefficients[k] * basis[k] / loadings[1]
    return ctx.status


cdef int two_directions(Context* ctx, const Kernel* kernel, int n, double step, Responses* out) noexcept nogil:
    cdef double* lags = doubles(ctx, CELLS * ORDER)
    cdef double* values = doubles(ctx, CELLS * ORDER)
    cdef double nodes[ORDER]
    cdef double weights[ORDER]
    cdef double direction[ORDER]
    cdef double value
    cdef Py_ssize_t first, k
    cdef int count, i
    out.directions, out.scale = 2, sqrt(step)
    out.terms, out.variances = zeros(ctx, 2 * <Py_ssize_t> n), zeros(ctx, n)
    gauss_unit(ORDER, nodes, weights)
    if ctx.status or first_step(ctx, kernel, step, nodes, direction, out.terms):
        return ctx.status
    out.variances[0] = out.terms[0] ** 2 + out.terms[1] ** 2
    for first from 1 <= first < n by CELLS:
        count = min(n - first, <Py_ssize_t> CELLS)
        for i in range(count * ORDER):
            lags[i] = step * (first + i // ORDER + nodes[i % ORDER])
        if interrupted(ctx) or evaluate(ctx, kernel, count * ORDER, NULL, lags, values):
            return ctx.status
        for k in range(first, first + count):
            for i in range(ORDER):
                value = values[(k - first) * ORDER + i]
                out.terms[2 * k] += weights[i] * value
                out.terms[2 * k + 1] += weights[i] * value * direction[i]
                out.variances[k] += weights[i] * value * value
    return ctx.status


cdef int enough_directions(Context* ctx, const Kernel* kernel, int n, double width, Responses* out,
                           double* error) noexcept nogil:
    """W's step, and the few other directions that carry all but a small part of each response."""
    cdef double* ends = doubles(ctx, n)
    cdef double* floors = doubles(ctx, n)
    cdef double* means = doubles(ctx, n)
    cdef Variation variation
    cdef Step step
    cdef StepNoise noise
    cdef RowBasis basis
    cdef Py_ssize_t k
    cdef int rank, j
    cdef double total = 0
    cdef double* row
    out.variances, out.scale = doubles(ctx, n), 1
    if ctx.status or kernel_variation(ctx, kernel, 0, n * width, &variation):
        return ctx.status
    for k in range(n):
        ends[k] = (k + 1) * width
    step.start, step.end, step.count, step.targets = 0, width, n, ends
    if step_noise(ctx, kernel, &variation, &step, &noise):
        return ctx.status
    error[0] = max(error[0], noise.error)
    for k in range(n):
        row = noise.loadings + k * noise.columns
        out.variances[k] = dot(noise.columns, row, row)
        total += out.variances[k]
        floors[k] = 0.01 * ALLOWED_LOSS * total / n + 1e-300  # so that all of them together are far under it
        means[k], row[0] = row[0], 0
    basis.most = min(n, noise.columns)
    basis.loadings = doubles(ctx, <Py_ssize_t> basis.most * n)
    basis.directions = doubles(ctx, <Py_ssize_t> basis.most * noise.columns)
    if ctx.status:
        return ctx.status
    rank = span_rows(n, noise.columns, noise.loadings, floors, &basis)
    out.directions = 1 + (rank if rank >= 0 else basis.most)
    out.terms = doubles(ctx, <Py_ssize_t> n * out.directions)
    if ctx.status:
        return ctx.status
    for k in range(n):
        out.terms[k * out.directions] = means[k]
        for j in range(1, out.directions):
            out.terms[k * out.directions + j] = basis.loadings[<Py_ssize_t> (j - 1) * n + k]
    return ctx.status


cdef Loss loss_of(const Responses* responses, int n, double last_variance) noexcept nogil:
    """By the responses' own variances, and at the last time also by one that was computed apart from them."""
    cdef double variance = 0, lost = 0, square = responses.scale ** 2
    cdef const double* terms
    cdef Py_ssize_t k
    cdef Loss loss
    loss.share = loss.mean = 0
    for k in range(n):
        terms = responses.terms + k * responses.directions
        variance += square * responses.variances[k]
        lost += square * (responses.variances[k] - dot(responses.directions, terms, terms))
        loss.mean += lost / n
        if variance > 0:
            loss.share = max(loss.share, lost / variance)
    if last_variance > 0:
        loss.share = max(loss.share, fabs(1 - (variance - lost) / last_variance))
    return loss


cdef int hybrid_plan(Context* ctx, Route* route, const Kernel* kernel, const Grid* grid, Loss* loss,
                     double* error) noexcept nogil:
    cdef int n = grid.n, size = filter_size(n)
    cdef double span = grid.times[n - 1] - grid.t, last_variance, variance_error
    cdef Mark start = mark(ctx)
    cdef Responses responses
    if (covariance_values(ctx, kernel, 0, 1, &span, &span, &last_variance, &variance_error)
            or two_directions(ctx, kernel, n, span / n, &responses)):
        return ctx.status
    loss[0] = loss_of(&responses, n, last_variance)
    if loss.share + variance_error > ALLOWED_LOSS:
        release(ctx, start)
        if enough_directions(ctx, kernel, n, span / n, &responses, error):
            return ctx.status
        loss[0] = loss_of(&responses, n, last_variance)
    if loss.share + variance_error > ALLOWED_LOSS:
        error[0] = max(error[0], loss.share + variance_error)
    if not all_finite(<Py_ssize_t> n * responses.directions, responses.terms):
        return fail(ctx, NUMERICAL, "the kernel overflows within a step of the hybrid scheme")

    if route_open(ctx, route, HYBRID, 1, 2 * <Py_ssize_t> size * (1 + responses.directions), size):
        return ctx.status
    route.size, route.normals = size, <Py_ssize_t> n * responses.directions
    route.work = 2 * <Py_ssize_t> size + padded(n)
    cdef Filters filters = filters_on(&route.tables, n)
    filters_prepare(ctx, &filters, responses.directions, responses.terms, responses.directions, responses.scale)
    release(ctx, start)
    return ctx.status


cdef void hybrid_draw(const Route* route, int n, Source* source, double* work, Drawn out) noexcept nogil:
    cdef Filters filters = filters_on(&route.tables, n)
    cdef double* total = work + <Py_ssize_t> route.size * LANES
    cdef double* normals = total + <Py_ssize_t> route.size * LANES
    cdef int direction
    clear(<Py_ssize_t> route.size * LANES, total)
    for direction in range(route.normals // n):
        take_normals(source, n, normals)
        if direction == 0 and out.noise != NULL:
            copy(<Py_ssize_t> n * LANES, normals, out.noise)
        filter_add(&filters, direction, normals, work, total)
    filter_finish(&filters, total, out.values)


cdef void reverse_rows(Py_ssize_t n, const double* rows, double* out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        copy(LANES, rows + i * LANES, out + (n - 1 - i) * LANES)


cdef void hybrid_transpose(const Route* route, int n, Drawn weights, double* work, double* normals) noexcept nogil:
    # The transpose of a convolution is the same convolution with time reversed.
    cdef Filters filters = filters_on(&route.tables, n)
    cdef double* total = work + <Py_ssize_t> route.size * LANES
    cdef double* backwards = total + <Py_ssize_t> route.size * LANES
    cdef Py_ssize_t direction
    reverse_rows(n, weights.values, backwards)
    for direction in range(route.normals // n):
        clear(<Py_ssize_t> route.size * LANES, total)
        filter_add(&filters, direction, backwards, work, total)
        filter_finish(&filters, total, work)
        reverse_rows(n, work, normals + direction * n * LANES)
    if weights.noise != NULL:
        axpy(<Py_ssize_t> n * LANES, 1, weights.noise, normals)
