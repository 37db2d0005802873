# The normals are W's Legendre coefficients on the step, which is all that a smooth K(target, ·) sees. A target is
# "rough" if K has a singularity or a break on or near the step. What polynomials miss of those spans a few more
# directions.
from libc.math cimport cbrt, fabs, sqrt

from context cimport TOO_LARGE, Mark, doubles, fail_with, integers, interrupted, mark, release, zeros
from covariance cimport OTHER_DENSITY, cell_rule, weighted_rows
from gauss cimport gauss_unit
from graded cimport Rule
from kernel_variation cimport oscillation_degree
from legendre cimport legendre_values
from linalg cimport copy, dot, gemm
from row_basis cimport RowBasis, span_rows

cdef enum:
    # Derived: at NEAR widths from a singularity each Legendre term is 14 times smaller than the last.
    TERMS = 12
    NEAR = 3
    MAX_TERMS = 2048  # some hundreds of oscillations in one step
    TILE = 2048       # smooth targets evaluated together

cdef const double NEGLIGIBLE = 1e-14  # of a variance. Derived: some tens of roundings.
# Derived: past its degree n, a wave's Legendre terms fall as Airy's function does, on a scale of ∛n.
cdef const double TRANSITION = 6.0

# Some of a step's targets.
cdef struct Targets:
    int count
    int* places
    double* times


cdef bint is_rough(const Kernel* kernel, const Variation* variation, const Step* step,
                   double target) noexcept nogil:
    cdef double reach = NEAR * (step.end - step.start)
    cdef int k
    if target - step.end < reach or (step.start < reach and not kernel.convolution):
        return True
    for k in range(variation.breaks):
        if step.start < target - variation.lags[k] < step.end:
            return True
    return False


cdef int sort_targets(Context* ctx, const Kernel* kernel, const Variation* variation, const Step* step,
                      Targets* rough, Targets* smooth) noexcept nogil:
    cdef Targets* chosen
    cdef int i
    rough.count, rough.places, rough.times = 0, integers(ctx, step.count), doubles(ctx, step.count)
    smooth.count, smooth.places, smooth.times = 0, integers(ctx, step.count), doubles(ctx, step.count)
    if ctx.status:
        return ctx.status
    for i in range(step.count):
        chosen = rough if is_rough(kernel, variation, step, step.targets[i]) else smooth
        chosen.places[chosen.count], chosen.times[chosen.count] = i, step.targets[i]
        chosen.count += 1
    return ctx.status


cdef int gauss_rule(Context* ctx, int size, Rule* rule) noexcept nogil:
    cdef int j
    rule.size, rule.nodes, rule.rest, rule.weights = size, doubles(ctx, size), doubles(ctx, size), doubles(ctx,
                                                                                                           size)
    if ctx.status:
        return ctx.status
    gauss_unit(size, rule.nodes, rule.weights)
    for j in range(size):
        rule.rest[j] = rule.nodes[size - 1 - j]
    return ctx.status


cdef double* legendre_projector(Context* ctx, const Rule* rule, int terms, int d) noexcept nogil:
    """(nodes·d) × (terms·d), with orthonormal columns: from weighted samples to Legendre coefficients."""
    cdef double* projector = zeros(ctx, <Py_ssize_t> rule.size * d * terms * d)
    cdef double* basis = doubles(ctx, terms)
    cdef Py_ssize_t j
    cdef int k, a
    if ctx.status:
        return NULL
    for j in range(rule.size):
        legendre_values(terms, 1, rule.nodes + j, basis)
        for k in range(terms):
            for a in range(d):
                projector[((j * d + a) * terms + k) * d + a] = sqrt(rule.weights[j]) * basis[k]
    return projector


cdef double* samples_of(Context* ctx, const Kernel* kernel, const Step* step, int count, const double* times,
                        const Rule* rule) noexcept nogil:
    cdef Py_ssize_t width = <Py_ssize_t> rule.size * kernel.dim
    cdef double* samples = doubles(ctx, count * kernel.dim * width)
    if not interrupted(ctx):
        weighted_rows(ctx, kernel, count, times, step.start, step.end, rule, samples, width)
    return samples


cdef int load_smooth(Context* ctx, const Kernel* kernel, const Step* step, const Targets* smooth, int terms,
                     StepNoise* noise, double* tail) noexcept nogil:
    """`tail` is raised to the largest variance in a row's last two terms."""
    cdef int d = kernel.dim, width = terms * d, first, count, row
    cdef Rule rule
    if gauss_rule(ctx, terms, &rule):
        return ctx.status
    cdef double* projector = legendre_projector(ctx, &rule, terms, d)
    cdef double* coefficients = doubles(ctx, <Py_ssize_t> min(smooth.count, <int> TILE) * d * width)
    cdef const double* samples
    cdef const double* own
    cdef Mark start = mark(ctx)
    for first from 0 <= first < smooth.count by TILE:
        count = min(smooth.count - first, <int> TILE)
        samples = samples_of(ctx, kernel, step, count, smooth.times + first, &rule)
        if ctx.status:
            return ctx.status
        gemm(ctx, False, False, count * d, width, width, 1, samples, width, projector, width, 0, coefficients,
             width)
        for row in range(count * d):
            own = coefficients + <Py_ssize_t> row * width
            copy(width, own,
                 noise.loadings + (<Py_ssize_t> smooth.places[first + row // d] * d + row % d) * noise.columns)
            tail[0] = max(tail[0], dot(2 * d, own + width - 2 * d, own + width - 2 * d))
        release(ctx, start)
    return ctx.status


cdef int load_rough(Context* ctx, const Kernel* kernel, const Step* step, const Targets* rough, int terms,
                    const Rule* rule, StepNoise* noise) noexcept nogil:
    """Choose the number of columns, allocate the loadings, and write those of the rough targets."""
    cdef int d = kernel.dim, rows = rough.count * d, width = terms * d, nodes = rule.size * d, extra, row, k
    cdef double* samples = samples_of(ctx, kernel, step, rough.count, rough.times, rule)
    cdef double* projector = legendre_projector(ctx, rule, terms, d)
    cdef double* coefficients = doubles(ctx, <Py_ssize_t> rows * width)
    cdef double* floors = doubles(ctx, rows)
    cdef double* own
    cdef RowBasis basis
    basis.most = min(rows, nodes)
    basis.loadings = doubles(ctx, <Py_ssize_t> basis.most * rows)
    basis.directions = doubles(ctx, <Py_ssize_t> basis.most * nodes)
    if ctx.status:
        return ctx.status
    for row in range(rows):
        own = samples + <Py_ssize_t> row * nodes
        floors[row] = NEGLIGIBLE * dot(nodes, own, own) + 1e-300
    gemm(ctx, False, False, rows, width, nodes, 1, samples, nodes, projector, width, 0, coefficients, width)
    gemm(ctx, False, True, rows, nodes, width, -1, coefficients, width, projector, width, 1, samples, nodes)
    extra = span_rows(rows, nodes, samples, floors, &basis)
    if extra < 0:  # only rounding can be left after that many
        extra = basis.most
    noise.columns = width + extra
    noise.loadings = zeros(ctx, step.count * d * noise.columns)
    if ctx.status:
        return ctx.status
    for row in range(rows):
        own = noise.loadings + (<Py_ssize_t> rough.places[row // d] * d + row % d) * noise.columns
        copy(width, coefficients + <Py_ssize_t> row * width, own)
        for k in range(extra):
            own[width + k] = basis.loadings[<Py_ssize_t> k * rows + row]
    return ctx.status


cdef int check_rough(Context* ctx, const Kernel* kernel, const Step* step, const Targets* rough, const Rule* rule,
                     const StepNoise* noise, double* defect) noexcept nogil:
    """Raise `defect` to the largest change in a variance under another rule."""
    cdef int d = kernel.dim, nodes = rule.size * d, row
    cdef const double* samples = samples_of(ctx, kernel, step, rough.count, rough.times, rule)
    cdef const double* own
    if ctx.status:
        return ctx.status
    for row in range(rough.count * d):
        own = noise.loadings + (<Py_ssize_t> rough.places[row // d] * d + row % d) * noise.columns
        defect[0] = max(defect[0], fabs(dot(noise.columns, own, own) - dot(nodes, samples, samples)))
        samples += nodes
    return ctx.status


cdef int step_noise(Context* ctx, const Kernel* kernel, const Variation* variation, const Step* step,
                    StepNoise* noise) noexcept nogil:
    cdef int degree = oscillation_degree(variation, step.end - step.start)
    cdef int terms = TERMS + degree + <int> (TRANSITION * cbrt(degree))
    cdef double defect = 0, largest = 0
    cdef const double* own
    cdef Targets rough, smooth
    cdef Rule rule
    cdef Py_ssize_t row
    if terms * kernel.dim > MAX_TERMS:
        return fail_with(ctx, TOO_LARGE,
                         "{times} must be closer together for a kernel that oscillates at a frequency "
                         "of %g, got a step of %g", variation.frequency, step.end - step.start, 0)
    if (sort_targets(ctx, kernel, variation, step, &rough, &smooth)
        or cell_rule(ctx, kernel, variation, rough.count, rough.times, step.start, step.end, 2 * terms, 1, &rule)
            or load_rough(ctx, kernel, step, &rough, terms, &rule, noise)):
        return ctx.status

    cdef Mark start = mark(ctx)
    if load_smooth(ctx, kernel, step, &smooth, terms, noise, &defect):
        return ctx.status
    if not kernel.trusted:
        if (cell_rule(ctx, kernel, variation, rough.count, rough.times, step.start, step.end, 2 * terms,
                      OTHER_DENSITY, &rule)
                or check_rough(ctx, kernel, step, &rough, &rule, noise, &defect)):
            return ctx.status
    release(ctx, start)
    for row in range(step.count * kernel.dim):
        own = noise.loadings + row * noise.columns
        largest = max(largest, dot(noise.columns, own, own))
    noise.error = 2 * variation.relative_error
    if largest > 0:
        noise.error += defect / largest
    return ctx.status
