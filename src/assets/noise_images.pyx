from libc.math cimport fabs, pow, sqrt

from context cimport Mark, doubles, mark, release
from convolution cimport convolution_matrix
from graded cimport Rule
from kernel cimport Expansion
from kernel_expansion cimport kernel_expansion
from kernel_matrix cimport is_usable_profile, may_have_spike, origin_profile
from kernel_projection cimport kernel_moments
from ladder cimport RUNGS, Ladder, extrapolate, ladder_build, powers_add
from legendre cimport legendre_values
from linalg cimport clear, dot, gemm, rescale
from triangle cimport noise_loadings, noise_rule

cdef enum:
    PROBE = 4  # terms that a second quadrature recomputes

cdef const double OTHER_DENSITY = 1.37  # of that quadrature; any ratio will do whose rules share no node
# Two rules that are each off by e can differ by much less than e. An empirical safety factor, which the sweep
# checks.
cdef const double RULES_AGREE = 8.0


cdef int convolution_images(Context* ctx, const Kernel* kernel, const Variation* variation, double T,
                            Images* images) noexcept nogil:
    cdef int count = images.length + images.size + 1
    cdef double* moments = doubles(ctx, <Py_ssize_t> count * kernel.dim * kernel.dim)
    return (ctx.status or kernel_moments(ctx, kernel, variation, T, count, moments, images.trace, &images.defect)
            or convolution_matrix(ctx, kernel.dim, moments, images.length, images.size, images.values))


cdef int triangle_images(Context* ctx, const Kernel* kernel, double T, int resolution, double density,
                         Images* images) noexcept nogil:
    cdef int d = kernel.dim, size = images.size, i
    cdef Py_ssize_t row
    cdef Rule rule
    if noise_rule(ctx, kernel, 0, T, (resolution + size) // 2, density, &rule):
        return ctx.status
    cdef double* loadings = doubles(ctx, <Py_ssize_t> images.length * rule.size * d * d)
    cdef double* basis = doubles(ctx, size * rule.size)
    if ctx.status or noise_loadings(ctx, kernel, 0, T, &rule, 0, T, images.length, resolution, density, loadings,
                                    images.trace):
        return ctx.status
    legendre_values(size, rule.size, rule.nodes, basis)
    for i in range(rule.size):
        rescale(size, sqrt(rule.weights[i]), basis + i * size)
    if d == 1:
        images.first_square = dot(rule.size, loadings, loadings)
        gemm(ctx, False, False, images.length, size, rule.size, 1, loadings, rule.size, basis, size, 0,
             images.values, size)
        return ctx.status
    for row in range(images.length * d):
        gemm(ctx, True, False, size, d, rule.size, 1, basis, size, loadings + row * rule.size * d, d, 0,
             images.values + row * size * d, d)
    return ctx.status


cdef double triangle_defect(Context* ctx, const Kernel* kernel, double T, const Images* images,
                            double trace) noexcept nogil:
    """From a second quadrature of the trace and of the leading terms."""
    cdef int d = kernel.dim, n = PROBE * d, i, j
    cdef Images probe = Images(size=PROBE, length=PROBE, values=doubles(ctx, n * n), trace=doubles(ctx, d * d),
                               defect=0, profile=NULL, first_square=0)
    if ctx.status or triangle_images(ctx, kernel, T, images.length, OTHER_DENSITY, &probe):
        return 0
    for i in range(d * d):
        probe.defect += fabs(probe.trace[i] - images.trace[i])
    for i in range(n):
        for j in range(n):
            probe.defect += sqrt(trace) * fabs(probe.values[i * n + j] - images.values[i * images.size * d + j])
    return RULES_AGREE * probe.defect


cdef double cut_off(const Kernel* kernel, const Images* images) noexcept nogil:
    """The squared norm of K·1 beyond `length` terms. As K·1 ~ x^order, it falls as length^(−2 − 4·order)."""
    cdef int d = kernel.dim, row
    cdef const double* first
    cdef double last_half = 0
    for row in range(images.length // 2 * d, images.length * d):
        first = images.values + <Py_ssize_t> row * images.size * d
        last_half += dot(d, first, first)
    return last_half / (pow(2, 2 + 4 * min(kernel.order[0], 1.0)) - 1)


cdef inline double total_trace(int d, const Images* images) noexcept nogil:
    cdef double trace = 0
    cdef int i
    for i in range(d):
        trace += images.trace[i * (d + 1)]
    return trace


cdef int block_images(Context* ctx, const Kernel* kernel, const Variation* variation, double T,
                      Images* images) noexcept nogil:
    cdef int d = kernel.dim
    images.values = doubles(ctx, <Py_ssize_t> images.length * images.size * d * d)
    images.trace, images.defect = doubles(ctx, d * d), 0
    images.profile = doubles(ctx, images.length) if may_have_spike(kernel) else NULL
    cdef Mark start = mark(ctx)
    if ctx.status:
        return ctx.status
    if kernel.convolution:
        convolution_images(ctx, kernel, variation, T, images)
    elif not triangle_images(ctx, kernel, T, images.length, 1, images) and not kernel.trusted:
        images.defect = triangle_defect(ctx, kernel, T, images, total_trace(d, images))
    if images.profile != NULL and not ctx.status:
        origin_profile(ctx, kernel, T, images.length, images.profile)
        if not ctx.status and not is_usable_profile(images.length, images.profile):
            clear(images.length, images.profile)
    if not ctx.status:
        images.defect += cut_off(kernel, images) + 2 * variation.relative_error * total_trace(d, images)
    release(ctx, start)
    return ctx.status


cdef void add_steps(Powers* powers, const Kernel* kernel, double order) noexcept nogil:
    """Legendre polynomials resolve 1/size² at the ends, so a term x^γ in a solution costs size^(−2 − 4γ)."""
    cdef int j
    powers_add(powers, False, 1)
    for j in range(kernel.orders):
        powers_add(powers, False, kernel.order[j] - order)


cdef void add_origin_powers(Powers* powers, const Kernel* kernel) noexcept nogil:
    """Those of a spike in K*·1 at 0 that is left in the error."""
    if kernel.origin < 1:
        powers_add(powers, True, 2 * kernel.origin)
        powers_add(powers, False, 2 * kernel.origin)
        powers_add(powers, True, 2)


cdef double unexplained_images(const Kernel* kernel, const Images* images) noexcept nogil:
    cdef int d = kernel.dim, width = images.size * d, rung, row
    cdef double gaps[RUNGS]
    cdef double missed = total_trace(d, images), error
    cdef const double* values
    cdef Powers powers
    cdef Ladder ladder
    powers.seeds = powers.steps = 0
    powers_add(&powers, True, 2 * kernel.order[0] - 1)
    add_steps(&powers, kernel, kernel.order[0])
    add_origin_powers(&powers, kernel)
    ladder_build(&ladder, images.size, &powers)
    for rung in range(ladder.rungs):
        gaps[rung] = 0
    for row in range(images.length * d):
        values = images.values + <Py_ssize_t> row * width
        missed -= dot(width, values, values)
        for rung in range(1, ladder.rungs):
            gaps[rung] += dot(width - ladder.size[rung] * d, values + ladder.size[rung] * d,
                              values + ladder.size[rung] * d)
    return min(fabs(missed + extrapolate(&ladder, gaps, &error)), fabs(missed))


cdef void add_mean_powers(Powers* powers, const Kernel* kernel, double order) noexcept nogil:
    powers_add(powers, True, 2 + 4 * order)
    powers_add(powers, False, order)
    add_steps(powers, kernel, order)
    if not may_have_spike(kernel):
        add_origin_powers(powers, kernel)
        return
    # What an eliminated spike leaves: its products with the kernel's next term at 0, with itself through K, and
    # with the solution.
    powers_add(powers, True, 2)
    powers_add(powers, True, 2 * kernel.origin + 2 * order)
    powers_add(powers, True, 2 * kernel.origin + 2)


cdef int add_determinant_powers(Context* ctx, Powers* powers, const Kernel* kernel, double order) noexcept nogil:
    # The tail is of order size^(1 − 3·order). The symbol removes that, but for the terms that it lacks itself.
    cdef Mark start = mark(ctx)
    cdef Expansion expansion
    cdef double lacking
    powers_add(powers, True, 3 * order)
    if kernel.closed_symbol or kernel_expansion(ctx, kernel, kernel.order[0] + 1, &expansion):
        return ctx.status
    lacking = max(expansion.complete, kernel.order[0])
    if expansion.terms > 1:
        lacking = expansion.order[1]
    powers_add(powers, True, lacking + 2 * order - 1)
    release(ctx, start)
    return ctx.status
