from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs
from libc.string cimport memcmp

from context cimport INVALID, NUMERICAL, TOO_LARGE, Mark, doubles, fail, fail_with, interrupted, mark, release
from curve cimport curve_check_span
from curve_basis cimport pieces_within
from interpolation cimport interpolate, interpolation_workspace
from kernel cimport check_times
from linalg cimport all_finite
from modal cimport ModalSolver, Spans
from nystrom cimport Sample, nystrom_sample, nystrom_transform, nystrom_workspace, terminal_sample
from riccati cimport require_states
from routes cimport Router, route_case, route_workspace, router_open, share_modes
from weight cimport Weight, weight_root

cdef enum:
    RUN = 26  # a convention: cases along one axis that are worth interpolating

# Derived: under this tolerance, the rounding of an interpolant's samples would show.
cdef const double FINEST_INTERPOLATED = 1e-12
# Derived: origin + x holds an x of this share of the origin to 1e-12.
cdef const double SHORTEST_INTERPOLATED = 1e-4
# A convention: horizons further apart than this ratio are better served by modes of their own.
cdef const double WIDEST_SHARED = 1e5

cdef struct Sweep:
    Router router
    const Cases* cases
    double* values
    double* errors
    bint smooth       # runs of cases may be interpolated
    double* x         # their arguments
    const double* w   # of the current run
    double T          # its horizon, or its latest
    double origin     # a run over T is interpolated in log(T − origin)


cdef inline double trace_of(int d, const double* w) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(d):
        total += w[i * d + i]
    return total


cdef inline double horizon_of(const Sweep* sweep, Py_ssize_t i) noexcept nogil:
    return case_horizon(sweep.router.kernel, sweep.router.t, sweep.cases, i)


cdef int at_horizon(Context* ctx, void* job, double x, double rtol, double* values, double* errors) noexcept nogil:
    cdef Sweep* sweep = <Sweep*> job
    return route_case(ctx, &sweep.router, sweep.w, min(sweep.origin + x, sweep.T), rtol, values, errors)


cdef int at_size(Context* ctx, void* job, double x, double rtol, double* values, double* errors) noexcept nogil:
    cdef Sweep* sweep = <Sweep*> job
    cdef int d = sweep.router.kernel.dim, i
    cdef Mark start = mark(ctx)
    cdef double* w = doubles(ctx, d * d)
    cdef double size = trace_of(d, sweep.w)
    if ctx.status:
        return ctx.status
    for i in range(d * d):
        w[i] = x * (sweep.w[i] / size)
    route_case(ctx, &sweep.router, w, sweep.T, rtol, values, errors)
    release(ctx, start)
    return ctx.status


cdef bint proportional(int d, const double* w, const double* other) noexcept nogil:
    cdef double size = trace_of(d, w), other_size = trace_of(d, other)
    cdef int k
    if not 0 < size < INFINITY:
        return False
    for k in range(d * d):
        if not fabs(w[k] / size - other[k] / other_size) <= 8 * DBL_EPSILON * fabs(w[k] / size):
            return False
    return True


cdef Py_ssize_t run_over_w(Sweep* sweep, Py_ssize_t first) noexcept nogil:
    """How many cases from `first` share T and are positive multiples of its w. x receives their sizes."""
    cdef int d = sweep.router.kernel.dim
    cdef Py_ssize_t i = first
    sweep.w, sweep.T = case_weight(sweep.cases, first), horizon_of(sweep, first)
    while (i < sweep.cases.count and horizon_of(sweep, i) == sweep.T
           and proportional(d, case_weight(sweep.cases, i), sweep.w)):
        sweep.x[i - first] = trace_of(d, case_weight(sweep.cases, i))
        i += 1
    return i - first


cdef Py_ssize_t run_over_T(Sweep* sweep, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
    """How many cases from `first` end on the same piece of the curve. x receives how far into it they do."""
    cdef const Curve* curve = sweep.router.curve
    cdef double t = sweep.router.t, limit = INFINITY, T
    cdef Py_ssize_t i = first
    cdef int start, piece
    pieces_within(curve, t, horizon_of(sweep, first), &start, &piece)
    sweep.origin = sweep.T = curve.knots[piece] if piece > start else t
    if piece + 1 < curve.pieces:
        limit = curve.knots[piece + 1]
    while i < end:
        T = horizon_of(sweep, i)
        if T - sweep.origin <= SHORTEST_INTERPOLATED * sweep.origin or T > limit:
            break
        sweep.x[i - first], sweep.T = T - sweep.origin, max(sweep.T, T)
        i += 1
    return i - first


cdef int one_by_one(Context* ctx, Sweep* sweep, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
    cdef Py_ssize_t batch = sweep.router.curve.batch, i
    for i in range(first, end):
        if (i > 0 and interrupted(ctx)) or route_case(ctx, &sweep.router, case_weight(sweep.cases, i),
                                                      horizon_of(sweep, i), sweep.router.method.rtol,
                                                      sweep.values + i * batch, sweep.errors + i * batch):
            break
    return ctx.status


cdef int over_horizons(Context* ctx, Sweep* sweep, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
    """Cases that share w."""
    cdef Py_ssize_t batch = sweep.router.curve.batch, run, i
    cdef double rtol = sweep.router.method.rtol, span
    cdef Mark start = mark(ctx)
    cdef ModalSolver solver
    cdef Spans spans
    sweep.w = case_weight(sweep.cases, first)
    spans.t, spans.shortest, spans.longest = sweep.router.t, INFINITY, 0
    for i in range(first, end):
        span = horizon_of(sweep, i) - spans.t
        if span > 0:
            spans.shortest, spans.longest = min(spans.shortest, span), max(spans.longest, span)
    if 0 < spans.longest <= WIDEST_SHARED * spans.shortest:
        share_modes(ctx, &sweep.router, sweep.w, spans, 0.1 * rtol, &solver)
    while first < end and not ctx.status:
        run = 1
        if sweep.smooth and trace_of(sweep.router.kernel.dim, sweep.w) > 0:
            run = max(run_over_T(sweep, first, end), 1)
        if run >= RUN:
            interpolate(ctx, at_horizon, sweep, rtol, run, sweep.x, batch, sweep.values + first * batch,
                        sweep.errors + first * batch)
        else:
            one_by_one(ctx, sweep, first, first + run)
        first += run
    sweep.router.modal = NULL
    release(ctx, start)
    return ctx.status


cdef Py_ssize_t sharing_w(const Sweep* sweep, Py_ssize_t first) noexcept nogil:
    """The end of the cases from `first` that have its w."""
    cdef const Cases* cases = sweep.cases
    cdef size_t size = sweep.router.kernel.dim * sweep.router.kernel.dim * sizeof(double)
    cdef Py_ssize_t end = first + 1
    while end < cases.count and memcmp(case_weight(cases, end), case_weight(cases, first), size) == 0:
        end += 1
    return end


cdef int to_tolerance(Context* ctx, Sweep* sweep) noexcept nogil:
    cdef const Method* method = sweep.router.method
    cdef Py_ssize_t batch = sweep.router.curve.batch, count = sweep.cases.count, first = 0, end
    # A fixed or bare approximation is not one smooth function of T and w.
    cdef bint converged = method.kind != RICCATI or (method.count == 0 and method.restore)
    sweep.smooth = count >= RUN and method.rtol >= FINEST_INTERPOLATED and converged
    sweep.x = doubles(ctx, count) if sweep.smooth else NULL
    while first < count and not ctx.status:
        end = first + run_over_w(sweep, first) if sweep.smooth else first
        if end - first >= RUN and sweep.T > sweep.router.t:
            interpolate(ctx, at_size, sweep, method.rtol, end - first, sweep.x, batch,
                        sweep.values + first * batch, sweep.errors + first * batch)
        else:
            end = sharing_w(sweep, first)
            if end - first > 1:
                over_horizons(ctx, sweep, first, end)
            else:
                one_by_one(ctx, sweep, first, end)
        first = end
    return ctx.status


cdef int at_nodes(Context* ctx, const Sweep* sweep) noexcept nogil:
    cdef const Router* router = &sweep.router
    cdef const Method* method = router.method
    cdef Py_ssize_t batch = router.curve.batch, i
    cdef Mark start = mark(ctx), sampled
    cdef Sample sample
    cdef Weight weight
    cdef bint last_use = True
    cdef double T
    for i in range(sweep.cases.count):
        T = horizon_of(sweep, i)
        if last_use:
            release(ctx, start)
            if method.kind == TERMINAL:
                terminal_sample(ctx, router.kernel, router.t, T, &sample)
            else:
                nystrom_sample(ctx, router.kernel, router.t, T, method.count, method.nodes, method.weights,
                               &sample)
            sampled = mark(ctx)
        last_use = i + 1 == sweep.cases.count or horizon_of(sweep, i + 1) != T
        if (interrupted(ctx) or weight_root(ctx, router.kernel.dim, case_weight(sweep.cases, i), &weight)
                or nystrom_transform(ctx, &sample, &weight, router.curve, last_use, sweep.values + i * batch,
                                     sweep.errors + i * batch)):
            return ctx.status
        release(ctx, sampled)
    return ctx.status


cdef int check_method(Context* ctx, const Kernel* kernel, const Method* method) noexcept nogil:
    if not 0 < method.rtol < 1:
        fail_with(ctx, INVALID, "rtol must be in (0, 1), got %g", method.rtol, 0, 0)
    elif method.kind == RICCATI:
        require_states(ctx, kernel)
    return ctx.status


cdef int check_cases(Context* ctx, const Kernel* kernel, const Method* method, double t, const Cases* cases,
                     const Curve* curve) noexcept nogil:
    cdef Py_ssize_t i
    cdef double T
    if curve.rows != kernel.dim:
        return fail_with(ctx, INVALID, "the curve must have %g rows like the kernel, got %g", kernel.dim,
                         curve.rows, 0)
    if curve.columns > MAX_COLUMNS:
        return fail_with(ctx, TOO_LARGE, "m is limited to %g, got %g", MAX_COLUMNS, curve.columns, 0)
    for i in range(cases.count):
        T = case_horizon(kernel, t, cases, i)
        if check_times(ctx, kernel, t, T) or curve_check_span(ctx, curve, T if method.kind == TERMINAL else t, T):
            return ctx.status
        if cases.T_step == 0:
            break
    return check_method(ctx, kernel, method)


cdef int log_transform(Context* ctx, const Kernel* kernel, const Method* method, Projection* projection,
                       double t, const Cases* cases, const Curve* curve, double* values,
                       double* errors) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Projection own
    cdef Sweep sweep
    cdef Py_ssize_t i
    if check_cases(ctx, kernel, method, t, cases, curve) or curve.batch == 0:
        return ctx.status
    router_open(&sweep.router, kernel, method, curve, t, &own)
    if projection != NULL:
        sweep.router.projection, sweep.router.projected = projection, True
    sweep.cases, sweep.values, sweep.errors = cases, values, errors
    for i in range(cases.count):
        sweep.router.latest = max(sweep.router.latest, horizon_of(&sweep, i))
    if method.kind in (NYSTROM, TERMINAL):
        at_nodes(ctx, &sweep)
    else:
        to_tolerance(ctx, &sweep)
    if not ctx.status and not all_finite(cases.count * curve.batch, values):
        fail(ctx, NUMERICAL, "the exponent overflows")
    release(ctx, start)
    return ctx.status


cdef double transform_workspace(const Kernel* kernel, const Method* method, const Curve* curve, double count,
                                double size) noexcept nogil:
    if method.kind == NYSTROM:
        return nystrom_workspace(curve, method.count) + 4 * kernel.dim * (kernel.dim + 8)
    return count + interpolation_workspace(count, curve.batch) + route_workspace(kernel, method, curve, size)
