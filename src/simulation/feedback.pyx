from libc.math cimport fabs, sqrt
from libc.string cimport memcpy, memset

from context cimport NUMERICAL, Mark, doubles, fail, integers, mark, release, zeros
from fft_filter cimport Filters, filter_add, filter_finish, filter_size, filters_on, filters_prepare
from kernel cimport Variation
from kernel_variation cimport kernel_variation
from linalg cimport all_finite, axpy, clear, copy, dot, identity, rescale, solve_rows
from path_rows cimport LANES, tables_open
from step_noise cimport Step, StepNoise, step_noise
from strips cimport (
    FOR_EULER, STRIP_RANK, Strips, strips_at, strips_data_size, strips_index_size, strips_multiply, strips_store,
)

cdef enum:
    TARGETS_AT_ONCE = 8192
    SHORT_GRID = 512  # steps up to which a product with the matrix beats two FFTs. Empirical, for speed only.

# ∫K(target, ·) over one step, split between the two linear functions that are 1 at one end and 0 at the other.
cdef struct EndWeights:
    double* start
    double* end


cdef int end_weights(Context* ctx, const FeedbackEquation* equation, const Variation* variation,
                     const double* times, int cell, EndWeights out, double* error) noexcept nogil:
    """For the step from times[cell], and each time after that."""
    cdef Mark start = mark(ctx)
    cdef double half = 0.5 * sqrt(equation.step), mean, slope
    cdef Py_ssize_t count = equation.steps - cell, first, i
    cdef Step step
    cdef StepNoise noise
    step.start, step.end = times[cell], times[cell + 1]
    for first from 0 <= first < count by TARGETS_AT_ONCE:
        step.count, step.targets = min(count - first, <Py_ssize_t> TARGETS_AT_ONCE), times + cell + 1 + first
        if step_noise(ctx, equation.kernel, variation, &step, &noise):
            return ctx.status
        if first == 0:  # the error is relative to the largest target, and later ones may be all but 0
            error[0] = max(error[0], noise.error)
        for i in range(step.count):
            mean, slope = noise.loadings[i * noise.columns], noise.loadings[i * noise.columns + 1] / sqrt(3.0)
            out.start[first + i], out.end[first + i] = half * (mean - slope), half * (mean + slope)
        release(ctx, start)
    return ctx.status


cdef inline bint resolves(const FeedbackEquation* equation, EndWeights weights) noexcept nogil:
    return equation.kappa * (weights.start[0] + weights.end[0]) < 1 and equation.kappa * weights.end[0] < 1


cdef inline double pull_of(const FeedbackEquation* equation, EndWeights weights) noexcept nogil:
    return fabs(equation.kappa) * (fabs(weights.start[0]) + fabs(weights.end[0]))


cdef void filter_rows(const Filters* filters, const double* rows, double* work, double* out) noexcept nogil:
    cdef double* total = work + <Py_ssize_t> filters.size * LANES
    clear(<Py_ssize_t> filters.size * LANES, total)
    filter_add(filters, 0, rows, work, total)
    filter_finish(filters, total, out)


cdef int multiply_series(Context* ctx, int n, const double* factor, double* series) noexcept nogil:
    """The first n terms of the product of two power series, in place of the second."""
    cdef Mark start = mark(ctx)
    cdef Py_ssize_t size = filter_size(n), i
    cdef double* rows = zeros(ctx, <Py_ssize_t> n * LANES)
    cdef double* work = doubles(ctx, 2 * size * LANES)
    cdef Tables tables
    tables.index_length, tables.data, tables.index = size, doubles(ctx, 4 * size), integers(ctx, size)
    cdef Filters filters = filters_on(&tables, n)
    if ctx.status or filters_prepare(ctx, &filters, 1, factor, 1, 1):
        return ctx.status
    for i in range(n):
        rows[i * LANES] = series[i]
    filter_rows(&filters, rows, work, rows)
    for i in range(n):
        series[i] = rows[i * LANES]
    release(ctx, start)
    return ctx.status


cdef double* reciprocal_series(Context* ctx, int n, const double* series) noexcept nogil:
    """By Newton's iteration, each step of which doubles the number of terms that are right."""
    cdef double* inverse = zeros(ctx, n)
    cdef double* change = doubles(ctx, n)
    cdef int known = 1, size, i
    if ctx.status:
        return NULL
    inverse[0] = 1 / series[0]
    while known < n:
        size = min(2 * known, n)
        copy(size, series, change)
        if multiply_series(ctx, size, inverse, change):
            return NULL
        if multiply_series(ctx, size - known, inverse, change + known):
            return NULL
        for i in range(known, size):
            inverse[i] = -change[i]
        known = size
    return inverse


cdef int store_triangle(Context* ctx, Feedback* feedback, double* inverse, double nu) noexcept nogil:
    cdef Py_ssize_t n = feedback.steps, i
    cdef double* squares = doubles(ctx, n)
    cdef Strips strips = strips_at(n, 1, doubles(ctx, strips_data_size(n)), integers(ctx, strips_index_size(n)))
    if ctx.status:
        return ctx.status
    for i in range(n):
        rescale(i + 1, nu, inverse + i * n)
        squares[i] = dot(i + 1, inverse + i * n, inverse + i * n)
    memset(strips.index, 0, strips_index_size(n) * sizeof(int))
    cdef Py_ssize_t length = strips_store(ctx, &strips, n, inverse, squares, FOR_EULER)
    if tables_open(ctx, &feedback.tables, length, strips_index_size(n)):
        return ctx.status
    copy(length, strips.data, feedback.tables.data)
    memcpy(feedback.tables.index, strips.index, strips_index_size(n) * sizeof(int))
    feedback.kind, feedback.work = TRIANGULAR, STRIP_RANK
    return ctx.status


cdef int store_series(Context* ctx, Feedback* feedback, const double* inverse, double nu) noexcept nogil:
    cdef Py_ssize_t n = feedback.steps, size = filter_size(n), i, j
    cdef double* matrix
    cdef Filters filters
    if n <= SHORT_GRID:
        matrix = zeros(ctx, n * n)
        if ctx.status:
            return ctx.status
        for i in range(n):
            for j in range(i + 1):
                matrix[i * n + j] = inverse[i - j]
        return store_triangle(ctx, feedback, matrix, nu)
    if tables_open(ctx, &feedback.tables, 4 * size, size):
        return ctx.status
    feedback.kind, feedback.work, filters = TOEPLITZ, 2 * size, filters_on(&feedback.tables, n)
    return filters_prepare(ctx, &filters, 1, inverse, 1, nu)


cdef int plan_toeplitz(Context* ctx, Feedback* feedback, const FeedbackEquation* equation,
                       const Variation* variation, const double* times, double* mean,
                       double* error) noexcept nogil:
    cdef int n = equation.steps, i
    cdef double* system = doubles(ctx, n)
    cdef double integral = 0
    cdef EndWeights weights
    weights.start, weights.end = doubles(ctx, n), doubles(ctx, n)
    if ctx.status or end_weights(ctx, equation, variation, times, 0, weights, error):
        return ctx.status
    feedback.resolved, feedback.pull = resolves(equation, weights), pull_of(equation, weights)
    if not feedback.resolved:
        return ctx.status
    system[0] = 1 - equation.kappa * weights.end[0]
    for i in range(1, n):
        system[i] = -equation.kappa * (weights.end[i] + weights.start[i - 1])
    for i in range(n):
        integral += weights.start[i] + weights.end[i]
        mean[1 + i] += equation.theta * integral + equation.kappa * weights.start[i] * mean[0]
    if equation.kappa == 0:
        return ctx.status

    cdef const double* inverse = reciprocal_series(ctx, n, system)
    return ctx.status or multiply_series(ctx, n, inverse, mean + 1) or store_series(ctx, feedback, inverse,
                                                                                    equation.nu)


cdef int plan_triangular(Context* ctx, Feedback* feedback, const FeedbackEquation* equation,
                         const Variation* variation, const double* times, double* mean,
                         double* error) noexcept nogil:
    cdef Py_ssize_t n = equation.steps, cell, i
    cdef double* system = doubles(ctx, n * n)
    cdef EndWeights weights
    weights.start, weights.end = doubles(ctx, n), doubles(ctx, n)
    if ctx.status:
        return ctx.status
    identity(n, system)
    for cell in range(n):
        if end_weights(ctx, equation, variation, times, cell, weights, error):
            return ctx.status
        feedback.resolved = resolves(equation, weights)
        feedback.pull = max(feedback.pull, pull_of(equation, weights))
        if not feedback.resolved:
            return ctx.status
        for i in range(cell, n):
            mean[1 + i] += equation.theta * (weights.start[i - cell] + weights.end[i - cell])
            system[i * n + cell] -= equation.kappa * weights.end[i - cell]
            if cell == 0:
                mean[1 + i] += equation.kappa * weights.start[i] * mean[0]
            else:
                system[i * n + cell - 1] -= equation.kappa * weights.start[i - cell]
    if equation.kappa == 0:
        return ctx.status
    solve_rows(ctx, False, n, system, n, 1, mean + 1, n)
    cdef double* inverse = doubles(ctx, n * n)
    if ctx.status:
        return ctx.status
    identity(n, inverse)
    solve_rows(ctx, True, n, system, n, n, inverse, n)
    return ctx.status or store_triangle(ctx, feedback, inverse, equation.nu)


cdef int feedback_plan(Context* ctx, Feedback* feedback, const FeedbackEquation* equation, double* mean,
                       double* error) noexcept nogil:
    cdef int n = equation.steps, i
    feedback[0] = no_feedback(n, equation.nu)
    if n == 0 or (equation.theta == 0 and equation.kappa == 0):
        return ctx.status
    cdef Mark start = mark(ctx)
    cdef double* times = doubles(ctx, n + 1)
    cdef Variation variation
    if ctx.status:
        return ctx.status
    for i in range(n + 1):
        times[i] = min(i * equation.step, equation.kernel.horizon)
    if kernel_variation(ctx, equation.kernel, 0, times[n], &variation):
        return ctx.status
    if equation.kernel.convolution:
        plan_toeplitz(ctx, feedback, equation, &variation, times, mean, error)
    else:
        plan_triangular(ctx, feedback, equation, &variation, times, mean, error)
    release(ctx, start)
    if not (all_finite(n + 1, mean) and all_finite(feedback.tables.length, feedback.tables.data)):
        fail(ctx, NUMERICAL, "the volatility overflows")
    return ctx.status


cdef void feedback_apply(const Feedback* feedback, const double* rows, double* work, double* out) noexcept nogil:
    cdef Py_ssize_t length = <Py_ssize_t> feedback.steps * LANES
    cdef Filters filters
    cdef Strips strips
    if feedback.kind == TOEPLITZ:
        filters = filters_on(&feedback.tables, feedback.steps)
        filter_rows(&filters, rows, work, out)
        return
    clear(length, out)
    if feedback.kind == TRIANGULAR:
        strips = strips_at(feedback.steps, 1, feedback.tables.data, feedback.tables.index)
        strips_multiply(&strips, rows, work, out)
    else:
        axpy(length, feedback.gain, rows, out)
