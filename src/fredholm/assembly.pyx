from libc.math cimport fabs, sqrt

from conditioned_brownian cimport is_conditioned_brownian, project_conditioned_brownian
from context cimport INVALID, Mark, doubles, fail, kept_doubles, mark, release
from convolution cimport convolution_covariance, covariance_moment_count
from covariance cimport OTHER_DENSITY, variance_under_floor
from graded cimport Rule
from kernel_projection cimport closed_projection, has_closed_projection, kernel_moments
from kernel_variation cimport add_ringing, kernel_variation, oscillation_degree
from linalg cimport axpy, cholesky, copy, dot, gram
from projection cimport (
    CLOSED_FORM, CONDITIONED_BROWNIAN, FROM_COVARIANCE, FROM_KERNEL, FROM_MOMENTS, SELF_SIMILAR,
)
from self_similar cimport is_self_similar, self_similar_matrix, self_similar_trace
from triangle cimport noise_loadings, noise_rule, project_covariance

# Conventions, which bound the time that one assembly takes.
cdef enum:
    MOST_ROWS = 2048          # terms × dimension
    MOST_BY_TRIANGLE = 512    # terms
    FEWEST_TERMS = 32         # are allowed whatever the dimension
    MOST_OSCILLATION = 2048   # the degree that a triangle's rules add for it
    LAST_RAISE = 256          # rules for this degree hold any oscillation of a covariance that the most terms do
    PROBE = 4                 # terms that a second quadrature recomputes

# Empirical, and checked by the sweep: two rules that are each off by e can differ by much less than e.
cdef const double PROBE_GAIN = 8.0
# A convention: a user's covariance may be this far from positive semidefinite, as a share of its trace.
cdef const double NEGATIVITY = 1e-9
# Empirical: a defect over this share of the trace comes from an oscillation that the rules miss, or a jump.
cdef const double COARSE_DEFECT = 1e-2

# One quadrature over the triangle.
cdef struct Triangle:
    double t, T
    int count       # of terms
    int resolution  # the terms that its rules could hold
    double density


cdef Assembly choose_assembly(const Kernel* kernel, double t) noexcept nogil:
    if is_self_similar(kernel, t):
        return SELF_SIMILAR
    if has_closed_projection(kernel):
        return CLOSED_FORM
    if is_conditioned_brownian(kernel, t):
        return CONDITIONED_BROWNIAN
    if kernel.covariance_only:
        return FROM_COVARIANCE
    if kernel.convolution:
        return FROM_MOMENTS
    return FROM_KERNEL


cdef int largest_assembly(const Block* block) noexcept nogil:
    cdef int largest = max(<int> FEWEST_TERMS, MOST_ROWS // block.kernel.dim)
    if block.assembly in (FROM_KERNEL, FROM_COVARIANCE):
        return min(largest, <int> MOST_BY_TRIANGLE)
    return largest


cdef double whole_trace(const Block* block) noexcept nogil:
    cdef double total = 0
    cdef int a
    for a in range(block.kernel.dim):
        total += fabs(block.trace[a * (block.kernel.dim + 1)])
    return total


cdef double total_gap(Py_ssize_t n, const double* x, const double* y) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(n):
        total += fabs(x[i] - y[i])
    return total


cdef int examine(Context* ctx, const Projection* projection, Block* block) noexcept nogil:
    """Have the kernel's variation up to the projection's T."""
    cdef double* lags
    if block.varied_until >= projection.T:
        return ctx.status
    block.varied_until = 0
    if kernel_variation(ctx, block.kernel, projection.t, projection.latest, &block.variation):
        return ctx.status
    if block.variation.breaks > 0:
        lags = kept_doubles(ctx, block.variation.breaks)
        if ctx.status:
            return ctx.status
        copy(block.variation.breaks, block.variation.lags, lags)
        block.variation.lags = lags
    block.varied_until = projection.latest
    return ctx.status


cdef int from_moments(Context* ctx, Block* block, double span, int size) noexcept nogil:
    cdef int d = block.kernel.dim, count = covariance_moment_count(size)
    cdef double* moments = doubles(ctx, <Py_ssize_t> count * d * d)
    cdef double rounding
    if (ctx.status
            or kernel_moments(ctx, block.kernel, &block.variation, span, count, moments, block.trace,
                              &block.defect)
            or convolution_covariance(ctx, d, moments, size, block.matrix, &rounding)):
        return ctx.status
    block.defect += rounding * whole_trace(block)
    return ctx.status


cdef int over_triangle(Context* ctx, const Kernel* kernel, Triangle triangle, double* matrix, double* trace,
                       double* square) noexcept nogil:
    cdef int d = kernel.dim, rows = triangle.count * d
    cdef Rule rule
    if kernel.covariance_only:
        return project_covariance(ctx, kernel, triangle.T, triangle.count, triangle.resolution, triangle.density,
                                  matrix, trace, square)
    if noise_rule(ctx, kernel, triangle.t, triangle.T, triangle.resolution, triangle.density, &rule):
        return ctx.status
    cdef double* loadings = doubles(ctx, <Py_ssize_t> rows * rule.size * d)
    if ctx.status or noise_loadings(ctx, kernel, triangle.t, triangle.T, &rule, triangle.t, triangle.T,
                                    triangle.count, triangle.resolution, triangle.density, loadings, trace):
        return ctx.status
    gram(ctx, False, rows, rule.size * d, 1, loadings, rule.size * d, 0, matrix, rows)
    return ctx.status


cdef int from_triangle(Context* ctx, Block* block, double t, double T, int size) noexcept nogil:
    cdef const Kernel* kernel = block.kernel
    cdef int d = kernel.dim, rows = PROBE * d, j
    cdef double* probe = doubles(ctx, rows * rows)
    cdef double* probe_trace = doubles(ctx, d * d)
    cdef double probe_square = -1, unresolved = 0
    cdef Triangle triangle
    triangle.t, triangle.T, triangle.count, triangle.density = t, T, size, 1
    triangle.resolution = size + min(2 * oscillation_degree(&block.variation, T - t), <int> MOST_OSCILLATION)
    if ctx.status or over_triangle(ctx, kernel, triangle, block.matrix, block.trace, &block.square):
        return ctx.status
    if not kernel.covariance_only and not variance_under_floor(ctx, kernel, 0.5 * (t + T), &unresolved):
        block.defect = 2 * unresolved * (T - t)
    block.defect += 2 * block.variation.relative_error * whole_trace(block)
    if kernel.trusted:
        return ctx.status
    triangle.count, triangle.density = PROBE, OTHER_DENSITY
    if over_triangle(ctx, kernel, triangle, probe, probe_trace, &probe_square):
        return ctx.status
    block.square_error = PROBE_GAIN * fabs(block.square - probe_square)
    block.defect += PROBE_GAIN * total_gap(d * d, block.trace, probe_trace)
    for j in range(rows):
        block.defect += PROBE_GAIN * total_gap(j + 1, block.matrix + <Py_ssize_t> j * size * d, probe + j * rows)
    return ctx.status


cdef bint is_positive(Context* ctx, const Block* block, int size, double margin) noexcept nogil:
    """Whether no eigenvalue of the matrix is negative by more than the margin."""
    cdef Py_ssize_t n = size * block.kernel.dim, i
    cdef Mark start = mark(ctx)
    cdef double* matrix = doubles(ctx, n * n)
    if ctx.status:
        return False
    copy(n * n, block.matrix, matrix)
    for i in range(n):
        matrix[i * (n + 1)] += margin + NEGATIVITY * whole_trace(block) + 1e-300
    cdef bint positive = cholesky(ctx, n, matrix, n)
    release(ctx, start)
    return positive


cdef int assemble_finer(Context* ctx, Block* block, double T, int size, int degree, double* change) noexcept nogil:
    """Assemble a covariance again, for an oscillation of this degree. `change` bounds how far eigenvalues move."""
    cdef Py_ssize_t n = size * block.kernel.dim
    cdef Mark start = mark(ctx)
    cdef double* before = doubles(ctx, n * n)
    if ctx.status:
        return ctx.status
    copy(n * n, block.matrix, before)
    add_ringing(&block.variation, (2 * degree + 1) / T, T)  # the half keeps rounding from lowering the degree
    block.defect = 0
    if not from_triangle(ctx, block, 0, T, size):
        axpy(n * n, -1, block.matrix, before)
        change[0] = sqrt(dot(n * n, before, before))
    release(ctx, start)
    return ctx.status


cdef int from_covariance(Context* ctx, Block* block, double T, int size) noexcept nogil:
    """Nothing says how fast a user's covariance oscillates, and rules that miss that give an indefinite matrix.

    So the rules are refined, and only a negative eigenvalue that outlasts their error is the covariance's own.
    """
    cdef int degree = oscillation_degree(&block.variation, T)
    cdef double change = 0
    if from_triangle(ctx, block, 0, T, size):
        return ctx.status
    while block.defect > COARSE_DEFECT * whole_trace(block) or not is_positive(ctx, block, size, block.defect):
        if degree >= LAST_RAISE and is_positive(ctx, block, size, block.defect):
            break
        degree = max(2 * degree, size // 2)
        if assemble_finer(ctx, block, T, size, degree, &change):
            break
        if not is_positive(ctx, block, size, block.defect + change):
            return fail(ctx, INVALID, "covariance must be positive semidefinite, but it has a negative eigenvalue")
        if degree >= LAST_RAISE:
            if not is_positive(ctx, block, size, block.defect):
                block.defect += change
            break
    return ctx.status


cdef int by_quadrature_or_moments(Context* ctx, const Projection* projection, Block* block,
                                  int size) noexcept nogil:
    if examine(ctx, projection, block):
        return ctx.status
    if block.assembly == FROM_MOMENTS:
        return from_moments(ctx, block, projection.T - projection.t, size)
    if block.assembly == FROM_COVARIANCE:
        return from_covariance(ctx, block, projection.T, size)
    return from_triangle(ctx, block, projection.t, projection.T, size)


cdef int assemble_block(Context* ctx, const Projection* projection, Block* block, int size) noexcept nogil:
    cdef Py_ssize_t rows = <Py_ssize_t> size * block.kernel.dim
    cdef Mark start = mark(ctx)
    cdef double* work = doubles(ctx, 4 * size)
    block.size, block.defect, block.square, block.square_error = 0, 0, -1, 0
    if size > block.capacity:
        block.matrix = kept_doubles(ctx, rows * rows)
        block.capacity = 0 if ctx.status else size
    if ctx.status:
        return ctx.status
    if block.assembly == SELF_SIMILAR:
        self_similar_matrix(block.kernel, size, block.matrix, work)
        block.trace[0] = self_similar_trace(block.kernel)
    elif block.assembly == CLOSED_FORM:
        closed_projection(ctx, block.kernel, projection.t, projection.T, size, block.matrix, block.trace)
    elif block.assembly == CONDITIONED_BROWNIAN:
        project_conditioned_brownian(ctx, projection.t, projection.T, size, block)
    else:
        by_quadrature_or_moments(ctx, projection, block, size)
    release(ctx, start)
    if not ctx.status:
        block.size, block.T = size, projection.T
    return ctx.status
