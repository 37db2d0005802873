from libc.math cimport sqrt

from approximation cimport FINITE_STATE, approximate, markov_class
from circulant cimport circulant_draw, circulant_plan
from context cimport (
    INVALID, TOO_LARGE, UNSUPPORTED, Mark, allocate, doubles, fail, fail_with, interrupted, kept_doubles, mark,
    release, zeros,
)
from covariance_grid cimport is_uniform
from factored cimport factored_draw, factored_plan
from hybrid cimport hybrid_draw, hybrid_plan
from kernel cimport FRACTIONAL_BROWNIAN, RIEMANN_LIOUVILLE, Factors, check_times, is_random, kernel_factors
from linalg cimport clear, copy
from normals cimport Stream, open_stream
from quad cimport QUAD, quad, quad_load, quad_store, quad_zero
from recursion cimport recursion_draw, recursion_plan
from route cimport CIRCULANT, FACTORED, LANES, RECURSION, Drawn

cdef extern from *:
    """
    VW_CLONES static void add_integrals(Py_ssize_t, int, int, const double *, const double *, const double *,
                                        Py_ssize_t, const double *, double *);
    """


cdef int plan_route(Context* ctx, Sampler* sampler, Route* route, const Kernel* block, double t, int n,
                    const double* times, bint hybrid) noexcept nogil:
    cdef bint uniform = is_uniform(t, n, times), increments = sampler.roots != NULL
    cdef double step = (times[n - 1] - t) / n
    if block.kind == RIEMANN_LIOUVILLE and block.hurst == 0.5:
        block = approximate(ctx, block, 1, 0, 1)  # which is exact
    if ctx.status:
        return ctx.status
    if markov_class(block) == FINITE_STATE:
        return recursion_plan(ctx, route, block, t, n, times, increments)
    if block.kind == FRACTIONAL_BROWNIAN and t == 0 and uniform and not increments:
        return circulant_plan(ctx, route, block, n, step)
    if not hybrid:
        return factored_plan(ctx, route, block, t, n, times, increments, &sampler.covariance_error)
    if not (block.convolution and block.dim == 1):
        return fail(ctx, UNSUPPORTED, "the hybrid scheme needs a kernel made of scalar convolutions")
    if not uniform:
        return fail(ctx, INVALID, "times must be uniform steps from t for the hybrid scheme")
    return hybrid_plan(ctx, route, block, n, step, &sampler.scheme_error)


cdef int sampler_plan(Context* ctx, Sampler* sampler, const Kernel* kernel, double t, Py_ssize_t n,
                      const double* times, bint hybrid, bint increments) noexcept nogil:
    cdef int d = kernel.dim, i, j
    cdef Mark start = mark(ctx)
    cdef Factors factors
    if n > MAX_TIMES:
        return fail_with(ctx, TOO_LARGE, "times is limited to %g points, got %g", MAX_TIMES, n, 0)
    if n < 1:
        return fail(ctx, INVALID, "times must not be empty")
    for i in range(n):
        if not (times[i] > times[i - 1] if i else times[0] >= t):
            return fail_with(ctx, INVALID, "times must increase strictly from t = %g on, got %g", t, times[i], 0)
    sampler.dim, sampler.times, sampler.known = d, n, not is_random(kernel, t, times[0])
    sampler.covariance_error = sampler.scheme_error = 0
    sampler.routes = <Route*> allocate(ctx, &ctx.kept, d * sizeof(Route))
    sampler.mix, sampler.roots = kept_doubles(ctx, d * d), kept_doubles(ctx, n) if increments else NULL
    if check_times(ctx, kernel, t, times[n - 1]) or kernel_factors(ctx, kernel, &factors):
        return ctx.status
    copy(d * d, factors.mix, sampler.mix)
    for i in range(n if increments else 0):
        sampler.roots[i] = sqrt(times[i] - (times[i - 1] if i else t))
    sampler.count = factors.count if n > sampler.known else 0
    for i in range(sampler.count):
        for j in range(i):
            if factors.blocks[j] == factors.blocks[i]:
                sampler.routes[i] = sampler.routes[j]
                break
        else:
            if plan_route(ctx, sampler, sampler.routes + i, factors.blocks[i], t, n - sampler.known,
                          times + sampler.known, hybrid):
                return ctx.status
    release(ctx, start)
    return ctx.status


cdef int sampler_states(const Sampler* sampler) noexcept nogil:
    cdef int total = 0, i
    for i in range(sampler.count):
        if sampler.routes[i].kind != RECURSION:
            return 0
        total += sampler.routes[i].states
    return total


cdef void draw_route(const Route* route, int n, Stream* stream, double* work, Drawn out) noexcept nogil:
    if route.kind == CIRCULANT:
        circulant_draw(route, n, stream, work, out)
    elif route.kind == RECURSION:
        recursion_draw(route, n, stream, work, out)
    elif route.kind == FACTORED:
        factored_draw(route, n, stream, work, out)
    else:
        hybrid_draw(route, n, stream, work, out)


cdef void scatter(Py_ssize_t n, int width, const double* rows, int low, int high, const double* shift,
                  const double* scale, double* out, Py_ssize_t path_step, Py_ssize_t time_step,
                  int step) noexcept nogil:
    """Write lanes low … high − 1 to consecutive paths. `shift` is laid out as a path, and `scale` by time."""
    cdef Py_ssize_t i, first, at
    cdef double* path
    cdef int lane, a
    for first from 0 <= first < n by 128:
        for lane in range(low, high):
            path = out + (lane - low) * path_step
            if width == 1 and shift != NULL:
                for i in range(first, min(first + 128, n)):
                    path[i * time_step] = rows[i * LANES + lane] + shift[i * time_step]
                continue
            for i in range(first, min(first + 128, n)):
                for a in range(width):
                    at = i * time_step + a * step
                    path[at] = (rows[(i * width + a) * LANES + lane] * (scale[i] if scale != NULL else 1)
                                + (shift[at] if shift != NULL else 0))


cdef void add_integrals "add_integrals"(Py_ssize_t n, int d, int rank, const double* root, const double* rows,
                                        const double* mean, Py_ssize_t step, const double* quadrature,
                                        double* sums) noexcept nogil:
    """sums (2 × LANES) += Σ quadrature·|Rᵀ(mean ± rows)|²."""
    cdef quad up, down, noise
    cdef double level
    cdef Py_ssize_t i
    cdef int a, b, lane
    for lane from 0 <= lane < LANES by QUAD:
        up = down = quad_zero()
        for a in range(rank):
            for i in range(n):
                level = root[a * d] * mean[i * d * step]
                noise = root[a * d] * quad_load(rows + i * d * LANES + lane)
                for b in range(1, d):
                    level += root[a * d + b] * mean[(i * d + b) * step]
                    noise += root[a * d + b] * quad_load(rows + (i * d + b) * LANES + lane)
                up += quadrature[i] * (level + noise) * (level + noise)
                down += quadrature[i] * (level - noise) * (level - noise)
        quad_store(sums + lane, quad_load(sums + lane) + up)
        quad_store(sums + LANES + lane, quad_load(sums + LANES + lane) + down)


cdef void add_mixed_rows(Py_ssize_t n, int d, const double* mix, int width, const double* rows,
                         double* out) noexcept nogil:
    cdef Py_ssize_t i
    cdef int a, b, lane
    for a in range(d):
        for b in range(width):
            for i in range(n if mix[a * d + b] else 0):
                for lane in range(LANES):
                    out[(i * d + a) * LANES + lane] += mix[a * d + b] * rows[(i * width + b) * LANES + lane]


cdef int sampler_draw(Context* ctx, const Sampler* sampler, int columns, uint64_t seed, uint64_t first,
                      Py_ssize_t count, const Outputs* outputs) noexcept nogil:
    cdef int d = sampler.dim, m = columns, states = sampler_states(sampler), widest = 1, deepest = 0
    cdef int low, high, c, k, offset, state_offset
    cdef Py_ssize_t n = sampler.times, known = sampler.known, rows = 0, done = 0, each = n * d * m
    cdef const Route* route
    for k in range(sampler.count):
        route = sampler.routes + k
        rows, widest, deepest = max(rows, route.work), max(widest, route.dim), max(deepest, route.states)
    cdef bint plain = sampler.count == d == 1 and sampler.mix[0] == 1
    cdef Mark start = mark(ctx)
    cdef double* work = doubles(ctx, rows * LANES)
    cdef double* block = zeros(ctx, n * widest * LANES)
    cdef double* mixed = block if plain else doubles(ctx, n * d * LANES)
    cdef double* noise = zeros(ctx, n * widest * LANES if outputs.increments != NULL else 0)
    cdef double* tracked = zeros(ctx, n * deepest * LANES if outputs.states != NULL else 0)
    cdef double sums[2 * LANES]
    cdef Stream stream
    cdef Drawn drawn
    while done < count and not interrupted(ctx):
        low = (first + done) % LANES
        high = min(<Py_ssize_t> LANES, low + count - done)
        clear(2 * LANES, sums)
        for c in range(m):
            offset = state_offset = 0
            if not plain:
                clear(n * d * LANES, mixed)
            for k in range(sampler.count):
                route = sampler.routes + k
                if known:  # an earlier route of another width may have written there
                    clear(route.dim * LANES, block)
                    clear(route.dim * LANES if outputs.increments != NULL else 0, noise)
                    clear(route.states * LANES if outputs.states != NULL else 0, tracked)
                drawn.values = block + known * route.dim * LANES
                drawn.noise = noise + known * route.dim * LANES if outputs.increments != NULL else NULL
                drawn.states = tracked + known * route.states * LANES if outputs.states != NULL else NULL
                stream = open_stream(seed, (first + done) // LANES, c * sampler.count + k)
                draw_route(route, n - known, &stream, work, drawn)
                if not plain:
                    add_mixed_rows(n, d, sampler.mix + offset, route.dim, block, mixed)
                if outputs.increments != NULL:
                    scatter(n, route.dim, noise, low, high, NULL, sampler.roots,
                            outputs.increments + done * each + offset * m + c, each, d * m, m)
                if outputs.states != NULL:
                    scatter(n, route.states, tracked, low, high, NULL, NULL,
                            outputs.states + (done * n * states + state_offset) * m + c, n * states * m,
                            states * m, m)
                offset, state_offset = offset + route.dim, state_offset + route.states
            if outputs.values != NULL:
                scatter(n, d, mixed, low, high, outputs.mean + c, NULL, outputs.values + done * each + c, each,
                        d * m, m)
            if outputs.integrals != NULL:
                add_integrals(n, d, outputs.weight.rank, outputs.weight.root, mixed, outputs.mean + c, m,
                              outputs.quadrature, sums)
        for k in range(high - low if outputs.integrals != NULL else 0):
            outputs.integrals[2 * (done + k)] = sums[low + k]
            outputs.integrals[2 * (done + k) + 1] = sums[LANES + low + k]
        if sampler.count == 0 and outputs.increments != NULL:
            clear((high - low) * each, outputs.increments + done * each)
        done += high - low
    release(ctx, start)
    return ctx.status
