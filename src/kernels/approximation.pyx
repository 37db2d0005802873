from libc.math cimport fabs, isfinite, pow, sqrt

from context cimport NUMERICAL, UNSUPPORTED, Mark, allocate, doubles, fail, interrupted, mark, release
from exponential cimport sum_of_exponentials
from graded cimport Rule
from kernel cimport Measure, Variation, evaluate
from kernel_parameters cimport kernel_with_parts
from kernel_sum cimport sum_of_kernels
from kernel_variation cimport kernel_variation, lag_rule
from linalg cimport axpy, clear, copy, dot
from measure cimport MAX_FACTORS, gauss_exponentials, kernel_measure, partition_exponentials
from oscillation cimport damped_oscillation

cdef enum:
    DISTANCE_DEGREE = 100

# A distance has a kink wherever the two kernels cross, so its rule is made denser until it has settled to this.
cdef const double DISTANCE_RTOL = 1e-3
cdef const double DISTANCE_FLOOR = 1e-13  # the rounding in a sum of a few hundred exponentials
cdef const double FIRST_DENSITY = 2.0
cdef const double LAST_DENSITY = 64.0


cdef double count_states(const Kernel* kernel, int factors) noexcept nogil:
    cdef Measure measure
    if kernel.operations.count_states != NULL:
        return kernel.operations.count_states(kernel, factors)
    if kernel.markov == MIXTURE:
        kernel_measure(kernel, 0, &measure)
        if measure.oscillates:
            return factors + 2
    return factors


cdef int leaf_exponentials(Context* ctx, const Kernel* leaf, Scheme scheme, double* weights, double* rates,
                           int* count, double* oscillation, bint* oscillates) noexcept nogil:
    cdef Measure measure
    oscillates[0] = False
    clear(4, oscillation)
    if leaf.operations.measure == NULL:
        return fail(ctx, UNSUPPORTED, "the kernel is not a mixture of exponentials")
    kernel_measure(leaf, scheme.weight, &measure)
    oscillates[0] = measure.oscillates
    copy(4, measure.oscillation, oscillation)
    if scheme.edges != NULL:
        return partition_exponentials(ctx, leaf, &measure, scheme.factors, scheme.edges, weights, rates, count)
    return gauss_exponentials(ctx, leaf, &measure, scheme.span, scheme.factors, weights, rates, count)


cdef const Kernel* approximate_leaf(Context* ctx, const Kernel* leaf, Scheme scheme) noexcept nogil:
    cdef Kernel* nodes = <Kernel*> allocate(ctx, &ctx.scratch, 3 * sizeof(Kernel))
    cdef const Kernel** parts = <const Kernel**> allocate(ctx, &ctx.scratch, 2 * sizeof(void*))
    cdef double* weights = doubles(ctx, max(scheme.factors, 1))
    cdef double* rates = doubles(ctx, max(scheme.factors, 1))
    cdef double wave[4]
    cdef bint oscillates
    cdef int count
    if (ctx.status or leaf_exponentials(ctx, leaf, scheme, weights, rates, &count, wave, &oscillates)
            or sum_of_exponentials(ctx, nodes, 1, count, weights, rates)):
        return NULL
    if not oscillates:
        return nodes
    parts[0], parts[1] = nodes, nodes + 1
    if (damped_oscillation(ctx, nodes + 1, wave[0], wave[1], wave[2], wave[3])
            or sum_of_kernels(ctx, nodes + 2, 2, parts)):
        return NULL
    return nodes + 2


cdef const Kernel* approximate_by(Context* ctx, const Kernel* kernel, Scheme scheme) noexcept nogil:
    cdef int i
    if kernel.markov == FINITE_STATE:
        return kernel
    if kernel.count == 0:
        return approximate_leaf(ctx, kernel, scheme)
    cdef const Kernel** parts = <const Kernel**> allocate(ctx, &ctx.scratch, kernel.count * sizeof(void*))
    scheme.weight *= kernel.gain
    for i in range(kernel.count):
        if ctx.status:
            return NULL
        parts[i] = approximate_by(ctx, kernel.parts[i], scheme)
    return kernel_with_parts(ctx, kernel, parts)


cdef const Kernel* approximate(Context* ctx, const Kernel* kernel, double span, double weight,
                               int factors) noexcept nogil:
    return approximate_by(ctx, kernel, Scheme(span, weight, factors, NULL))


cdef bint has_exact_states(const Kernel* kernel) noexcept nogil:
    cdef Measure measure
    cdef int i
    if kernel.markov != MIXTURE:
        return kernel.markov == FINITE_STATE
    if kernel.count == 0:
        kernel_measure(kernel, 0, &measure)
        return measure.single
    for i in range(kernel.count):
        if not has_exact_states(kernel.parts[i]):
            return False
    return True


cdef const Kernel* exact_states(Context* ctx, const Kernel* kernel) noexcept nogil:
    return approximate(ctx, kernel, 1, 0, 1) if has_exact_states(kernel) else kernel


cdef void default_partition(int cells, double span, double* edges) noexcept nogil:
    cdef double ratio = 1 + 10 * pow(cells, -0.9)
    cdef int i
    edges[0] = 0
    for i in range(1, cells + 1):
        edges[i] = pow(ratio, i - 0.5 * cells) / span


cdef int distances_by_rule(Context* ctx, const Kernel* kernel, const Kernel* finite, const Variation* variation,
                           double density, Distances* distances) noexcept nogil:
    cdef Py_ssize_t size = kernel.dim * kernel.dim, i
    cdef Mark start = mark(ctx)
    cdef Rule rule
    if lag_rule(ctx, kernel, variation, variation.span, DISTANCE_DEGREE, density, &rule):
        return ctx.status
    cdef double* lags = doubles(ctx, rule.size)
    cdef double* exact = doubles(ctx, rule.size * size)
    cdef double* gap = doubles(ctx, rule.size * size)
    cdef double norm_1 = 0, norm_2 = 0, gap_1 = 0, gap_2 = 0, square
    if ctx.status:
        return ctx.status
    for i in range(rule.size):
        lags[i] = variation.span * rule.nodes[i]
    if evaluate(ctx, kernel, rule.size, NULL, lags, exact) or evaluate(ctx, finite, rule.size, NULL, lags, gap):
        return ctx.status
    axpy(rule.size * size, -1, exact, gap)
    for i in range(rule.size):
        square = dot(size, exact + i * size, exact + i * size)
        norm_1, norm_2 = norm_1 + rule.weights[i] * sqrt(square), norm_2 + rule.weights[i] * square
        square = dot(size, gap + i * size, gap + i * size)
        gap_1, gap_2 = gap_1 + rule.weights[i] * sqrt(square), gap_2 + rule.weights[i] * square
    distances.l1 = distances.l2 = 0
    if norm_1 > 0:
        distances.l1, distances.l2 = gap_1 / norm_1, sqrt(gap_2 / norm_2)
    release(ctx, start)
    return ctx.status


cdef inline double change(double now, double before, double floor) noexcept nogil:
    """Relative to `now`, and 0 if it is under the floor."""
    return fabs(now - before) / now if fabs(now - before) > floor else 0


cdef int settled_distances(Context* ctx, const Kernel* kernel, Scheme scheme, double tolerance,
                           Distances* distances) noexcept nogil:
    """Stops early if the first rule shows the L¹ distance to be far above a positive tolerance."""
    cdef Mark start = mark(ctx)
    cdef const Kernel* finite = approximate_by(ctx, kernel, scheme)
    cdef double density = FIRST_DENSITY, floor
    cdef Variation variation
    cdef Distances coarse
    if ctx.status or kernel_variation(ctx, kernel, 0, scheme.span, &variation):
        return ctx.status
    variation.fastest = max(variation.fastest, finite.fastest)
    floor = DISTANCE_FLOOR * variation.cancellation
    distances_by_rule(ctx, kernel, finite, &variation, density, distances)
    distances.relative_error = 1
    while distances.relative_error > DISTANCE_RTOL and density < LAST_DENSITY:
        if ctx.status or 0 < 2 * tolerance < distances.l1:
            break
        coarse, density = distances[0], 2 * density
        distances_by_rule(ctx, kernel, finite, &variation, density, distances)
        distances.relative_error = max(change(distances.l1, coarse.l1, floor),
                                       change(distances.l2, coarse.l2, floor))
    release(ctx, start)
    return ctx.status


cdef int scheme_distances(Context* ctx, const Kernel* kernel, Scheme scheme, Distances* distances) noexcept nogil:
    if not (settled_distances(ctx, kernel, scheme, 0, distances) or isfinite(distances.l1 + distances.l2)):
        fail(ctx, NUMERICAL, "the kernel's norm up to {T} overflows or underflows")
    return ctx.status


cdef int fewest_factors(Context* ctx, const Kernel* kernel, double span, bint by_partition, double tolerance,
                        int* factors) noexcept nogil:
    cdef double edges[MAX_FACTORS + 1]
    cdef Scheme scheme = Scheme(span, 0, 1, NULL)
    cdef Distances distances
    while scheme.factors < MAX_FACTORS:
        if by_partition:
            default_partition(scheme.factors, span, edges)
            scheme.edges = edges
        if interrupted(ctx) or settled_distances(ctx, kernel, scheme, tolerance, &distances):
            return ctx.status
        if distances.l1 <= tolerance:
            break
        scheme.factors = min(scheme.factors + 1 + scheme.factors // 24, <int> MAX_FACTORS)
    factors[0] = scheme.factors
    return ctx.status
