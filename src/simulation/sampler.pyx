from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt
from libc.string cimport memset

from approximation cimport exact_states
from circulant cimport circulant_plan
from context cimport (
    INVALID, TOO_LARGE, UNSUPPORTED, Mark, allocate, doubles, fail, fail_with, kept_doubles, mark, release,
)
from covariance cimport COVARIANCE_TOLERANCE
from covariance_grid cimport is_uniform
from factored cimport MAX_FACTORED, factored_plan
from forward_curves cimport forward_curves_plan
from guided cimport guided_plan
from hybrid cimport Loss, hybrid_plan
from kernel cimport (
    BY_CIRCULANT, BY_RECURSION, Factors, SamplingRoute, Variation, check_times, is_random, kernel_factors,
    sampling_route,
)
from kernel_variation cimport kernel_variation
from leading cimport leading_plan
from linalg cimport clear, copy
from recursion cimport recursion_plan
from route cimport FORWARD_CURVES, RECURSION, step_start
from same_time cimport equal_steps, not_after, not_before, same_time
from strips cimport FOR_EULER, TO_ROUNDING

# Empirical, and only variance × time depends on them. `accuracy` in bench/simulation.py measures it.
cdef enum:
    CELLS_OF_X = 64      # a rough path's variance falls slowly with the number of components
    CELLS_OF_NOISE = 8   # most of an asset's variance is in products of steps, which no component holds

cdef enum:
    # For all channels together. A convention: later coordinates are little better than random.
    SOBOL_DIMENSIONS = 256
    FEW_ROUNDINGS = 8         # a convention: what a short calculation leaves in a time
    MAX_REGRESSION = 1 << 24  # numbers in one route's regression on its components


cdef bint starts_at_t(const Grid* grid) noexcept nogil:
    """Whether the first time is t but for rounding, and not the end of a step that is meant to be short."""
    cdef double t = grid.t, first = grid.times[0]
    if grid.n > 1 and same_time(first, grid.times[1]):
        return False
    if fabs(first - t) <= FEW_ROUNDINGS * DBL_EPSILON * t:
        return True
    return first == <float> t or (grid.n > 1 and t > 0 and t == <float> first)


cdef int settle_grid(Context* ctx, const Kernel* kernel, const Grid* given, Grid* grid) noexcept nogil:
    """A checked copy, with ends that differ from t or from the kernel's horizon by rounding put there."""
    cdef int n = given.n, i
    if n > MAX_TIMES:
        return fail_with(ctx, TOO_LARGE, "{times} is limited to %g points, got %g", MAX_TIMES, n, 0)
    if n < 1:
        return fail(ctx, INVALID, "{times} must not be empty")
    cdef double* times = doubles(ctx, n)
    if ctx.status:
        return ctx.status
    grid[0] = given[0]
    grid.times = times
    copy(n, given.times, times)
    times[0] = not_before(times[0], grid.t)
    times[n - 1] = not_after(times[n - 1], kernel.horizon)
    if starts_at_t(grid):
        times[0] = grid.t
    for i in range(n):
        if not (times[i] > step_start(grid, i) or (i == 0 and times[0] == grid.t)):
            return fail_with(ctx, INVALID, "{times} must increase strictly from t = %g on, got %g", grid.t,
                             times[i], 0)
    if grid.tenor_count > 0:
        return check_times(ctx, kernel, grid.t, times[n - 1] + grid.tenors[grid.tenor_count - 1])
    return check_times(ctx, kernel, grid.t, times[n - 1])


cdef double recursion_rounding(Context* ctx, const Kernel* block, const Grid* grid) noexcept nogil:
    """The relative error in a variance that states of opposite signs leave when they are added."""
    cdef Variation variation
    if kernel_variation(ctx, block, grid.t, grid.times[grid.n - 1], &variation):
        return 0
    return DBL_EPSILON * variation.cancellation ** 2


cdef int plan_route(Context* ctx, Sampler* sampler, Route* route, const Kernel* block, const Grid* grid,
                    SamplerOptions options, double* lost_variance) noexcept nogil:
    cdef SamplingRoute cheapest = sampling_route(block, grid.t)
    cdef bint can_factorise = <Py_ssize_t> grid.n * block.dim <= MAX_FACTORED
    cdef double rounding
    cdef Loss loss
    if cheapest == BY_RECURSION:
        rounding = recursion_rounding(ctx, block, grid)
        if rounding <= COVARIANCE_TOLERANCE or options.states or not can_factorise:
            sampler.covariance_error = max(sampler.covariance_error, rounding)
            block = exact_states(ctx, block)
            return ctx.status or recursion_plan(ctx, route, block, grid)
        options.hybrid = False
    if grid.tenor_count > 0:
        return forward_curves_plan(ctx, route, block, grid, &sampler.covariance_error)

    # Times that can be taken exactly as they are given are so taken. Otherwise steps need only be equal to
    # rounding.
    cdef bint uniform = is_uniform(grid.t, grid.n, grid.times)
    if not uniform and (options.hybrid or not can_factorise):
        uniform = equal_steps(grid.t, grid.n, grid.times)
    if cheapest == BY_CIRCULANT and uniform and not grid.increments:
        return circulant_plan(ctx, route, block, grid.n, (grid.times[grid.n - 1] - grid.t) / grid.n)
    if not options.hybrid:
        return factored_plan(ctx, route, block, grid, FOR_EULER if options.for_euler else TO_ROUNDING,
                             &sampler.covariance_error)

    if not (block.convolution and block.dim == 1):
        return fail(ctx, UNSUPPORTED, "the hybrid scheme needs a kernel made of scalar convolutions")
    if not uniform:
        return fail(ctx, INVALID, "{times} must be uniform steps from t for the hybrid scheme")
    if hybrid_plan(ctx, route, block, grid, &loss, &sampler.covariance_error):
        return ctx.status
    sampler.lost_share, lost_variance[0] = max(sampler.lost_share, loss.share), loss.mean
    return ctx.status


cdef int first_like(const Factors* factors, int block) noexcept nogil:
    """The first block with the same kernel, whose numbers this one can share."""
    cdef int earlier = 0
    while factors.blocks[earlier] != factors.blocks[block]:
        earlier += 1
    return earlier


cdef int plan_leading(Context* ctx, Sampler* sampler, const Factors* factors, int columns) noexcept nogil:
    cdef int n = sampler.times - sampler.known, most = 0, i
    cdef bint of_noise = sampler.roots != NULL
    cdef int cells = min(n, <int> (CELLS_OF_NOISE if of_noise else CELLS_OF_X))
    cells = max(min(cells, SOBOL_DIMENSIONS // sampler.dim // columns, MAX_REGRESSION // n // sampler.dim), 1)
    sampler.leading = <Leading*> allocate(ctx, &ctx.kept, sampler.count * sizeof(Leading))
    if ctx.status:
        return ctx.status
    for i in range(sampler.count):
        if first_like(factors, i) < i:
            sampler.leading[i] = sampler.leading[first_like(factors, i)]
        elif leading_plan(ctx, sampler.leading + i, sampler.routes + i, n, cells, of_noise):
            return ctx.status
        most = max(most, sampler.leading[i].count)
    sampler.led_channels = sampler.count * min(columns, SOBOL_DIMENSIONS // sampler.dim)
    sampler.sobol_dimensions = most * sampler.led_channels
    return ctx.status


cdef int sampler_plan(Context* ctx, Sampler* sampler, const Kernel* kernel, const Grid* given,
                      SamplerOptions options) noexcept nogil:
    cdef int d = kernel.dim, i, earlier
    cdef Mark start = mark(ctx)
    cdef int* offsets = <int*> allocate(ctx, &ctx.scratch, (d + 1) * sizeof(int))
    cdef Factors factors
    cdef Grid grid
    memset(sampler, 0, sizeof(Sampler))
    if settle_grid(ctx, kernel, given, &grid) or kernel_factors(ctx, kernel, &factors):
        return ctx.status
    sampler.dim, sampler.times, sampler.points = d, grid.n, 1 + grid.tenor_count
    sampler.routes = <Route*> allocate(ctx, &ctx.kept, d * sizeof(Route))
    sampler.mix, sampler.lost_variances = kept_doubles(ctx, d * d), kept_doubles(ctx, d)
    if grid.increments:
        sampler.roots = kept_doubles(ctx, grid.n)
    if ctx.status:
        return ctx.status
    copy(d * d, factors.mix, sampler.mix)
    clear(d, sampler.lost_variances)
    if grid.increments:
        for i in range(grid.n):
            sampler.roots[i] = sqrt(grid.times[i] - step_start(&grid, i))
    if not is_random(kernel, grid.t, grid.times[0]):
        sampler.known, grid.n, grid.times = 1, grid.n - 1, grid.times + 1
    if grid.n > 0:
        sampler.count = factors.count

    offsets[0] = 0
    for i in range(sampler.count):
        earlier, offsets[i + 1] = first_like(&factors, i), offsets[i] + factors.blocks[i].dim
        if earlier < i:
            sampler.routes[i] = sampler.routes[earlier]
            sampler.lost_variances[offsets[i]] = sampler.lost_variances[offsets[earlier]]
        elif plan_route(ctx, sampler, sampler.routes + i, factors.blocks[i], &grid, options,
                        sampler.lost_variances + offsets[i]):
            return ctx.status
    if options.sobol_columns > 0 and sampler.count > 0:
        plan_leading(ctx, sampler, &factors, options.sobol_columns)
    release(ctx, start)
    return ctx.status


cdef int sampler_guide(Context* ctx, Sampler* sampler, const Kernel* kernel, const Grid* grid,
                       SamplerOptions options) noexcept nogil:
    cdef int n = sampler.times - sampler.known, widest = 0, i, earlier
    cdef Route* routes = sampler.routes
    cdef Grid without_tenors = grid[0]
    cdef Sampler plain
    for i in range(sampler.count):  # a recursion's states give its curves, so its draws are the same already
        if routes[i].kind == FORWARD_CURVES:
            widest = max(widest, routes[i].dim)
    if widest == 0 or <Py_ssize_t> n * widest > MAX_FACTORED:
        return ctx.status
    without_tenors.tenor_count = 0
    if sampler_plan(ctx, &plain, kernel, &without_tenors, options):
        return ctx.status
    sampler.covariance_error = max(sampler.covariance_error, plain.covariance_error)
    for i in range(sampler.count):
        earlier = 0
        while routes[earlier].tables.index != routes[i].tables.index:  # equal blocks share their tables
            earlier += 1
        if earlier < i:
            routes[i] = routes[earlier]
        elif routes[i].kind == FORWARD_CURVES:
            if guided_plan(ctx, routes + i, plain.routes + i, n, grid):
                return ctx.status
    return ctx.status


cdef int sampler_states(const Sampler* sampler) noexcept nogil:
    cdef int total = 0, i
    for i in range(sampler.count):
        if sampler.routes[i].kind != RECURSION:
            return 0
        total += sampler.routes[i].states
    return total
