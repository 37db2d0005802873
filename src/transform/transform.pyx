from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs, isfinite
from libc.string cimport memcmp

from approximation cimport FINITE_STATE, NO_STATE, count_states, markov_class
from context cimport (
    INVALID, NUMERICAL, OK, TOO_LARGE, Mark, doubles, fail, fail_with, interrupted, mark, release,
)
from curve cimport curve_check_span, curve_piece
from galerkin cimport galerkin_transform
from interpolation cimport interpolate
from kernel cimport check_times
from linalg cimport clear
from nystrom cimport Sample, nystrom_sample, nystrom_transform, terminal_sample
from projection cimport MAX_UNKNOWNS, projection_open
from riccati cimport RiccatiOptions, require_states, riccati_transform
from state_space cimport MAX_STATES
from tolerance cimport worst_excess
from weight cimport Weight, weight_root

cdef enum:
    RUN = 32          # cases along one axis that are worth interpolating
    PATIENCE = 768    # unknowns, beyond which the Riccati equations are the cheaper way
    FEW_STATES = 96

cdef struct Job:
    const Kernel* kernel
    const Method* method
    const Curve* curve
    Projection* projection
    bint projected
    double t, T
    const double* w
    double w_size  # its trace


cdef int by_galerkin(Context* ctx, Job* job, const Weight* weight, double T, double rtol, int limit,
                     double* values, double* errors) noexcept nogil:
    cdef int size = 0
    if not job.projected and projection_open(ctx, job.projection, job.kernel, job.t):
        return ctx.status
    job.projected = True
    return galerkin_transform(ctx, job.projection, weight, T, job.curve, rtol, limit, values, errors, &size)


cdef int by_riccati(Context* ctx, Job* job, const Weight* weight, double T, double rtol, double* values,
                    double* errors) noexcept nogil:
    cdef RiccatiOptions options
    cdef int used
    options.rtol, options.factors, options.restore = rtol, 0, True
    if job.method.kind == RICCATI:
        options.factors, options.restore = job.method.count, job.method.restore
    return riccati_transform(ctx, job.kernel, options, weight, job.t, T, job.curve, values, errors, &used)


cdef int by_best(Context* ctx, Job* job, const Weight* weight, double T, double rtol, double* values,
                 double* errors) noexcept nogil:
    """Try the cheapest suitable method first, and keep the best result until one meets the tolerance."""
    cdef int kind = markov_class(job.kernel), attempt
    cdef Py_ssize_t batch = job.curve.batch, i
    cdef double states = count_states(job.kernel, 48)
    cdef Mark start
    if kind == NO_STATE or states > (MAX_STATES if kind == FINITE_STATE else MAX_STATES // 2):
        return by_galerkin(ctx, job, weight, T, rtol, MAX_UNKNOWNS, values, errors)
    cdef bint direct = kind == FINITE_STATE and states <= FEW_STATES
    cdef double* other = doubles(ctx, 2 * batch)
    for i in range(batch):
        values[i], errors[i] = NAN, INFINITY
    start = mark(ctx)
    for attempt in range(direct, 3):
        if attempt == 1:
            by_riccati(ctx, job, weight, T, rtol, other, other + batch)
        elif not ctx.status:
            by_galerkin(ctx, job, weight, T, rtol,
                        MAX_UNKNOWNS if attempt else PATIENCE + 256 * (weight.rank - 1), other, other + batch)
        if ctx.status == NUMERICAL and (attempt < 2 or isfinite(values[0])):
            ctx.status = OK
            release(ctx, start)
            continue
        for i in range(0 if ctx.status else batch):
            if other[batch + i] < errors[i] or not isfinite(values[i]):
                values[i], errors[i] = other[i], other[batch + i]
        if ctx.status or worst_excess(rtol, batch, values, errors) <= 1:
            break
    return ctx.status


cdef int one_case(Context* ctx, Job* job, const double* w, double T, double rtol, double* values,
                  double* errors) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Weight weight
    if weight_root(ctx, job.kernel.dim, w, &weight):
        return ctx.status
    if weight.rank == 0 or T == job.t:
        clear(job.curve.batch, values)
        clear(job.curve.batch, errors)
    elif job.method.kind == GALERKIN:
        by_galerkin(ctx, job, &weight, T, rtol, MAX_UNKNOWNS, values, errors)
    elif job.method.kind == RICCATI:
        by_riccati(ctx, job, &weight, T, rtol, values, errors)
    else:
        by_best(ctx, job, &weight, T, rtol, values, errors)
    release(ctx, start)
    return ctx.status


cdef int at_span(Context* ctx, void* data, double x, double rtol, double* values,
                 double* errors) noexcept nogil:
    cdef Job* job = <Job*> data
    return one_case(ctx, job, job.w, min(job.t + x, job.T), rtol, values, errors)


cdef int at_size(Context* ctx, void* data, double x, double rtol, double* values,
                 double* errors) noexcept nogil:
    cdef Job* job = <Job*> data
    cdef int size = job.kernel.dim * job.kernel.dim, i
    cdef Mark start = mark(ctx)
    cdef double* w = doubles(ctx, size)
    if ctx.status:
        return ctx.status
    for i in range(size):
        w[i] = x * (job.w[i] / job.w_size)
    one_case(ctx, job, w, job.T, rtol, values, errors)
    release(ctx, start)
    return ctx.status


cdef inline double trace_of(int d, const double* w) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(d):
        total += w[i * d + i]
    return total


cdef Py_ssize_t run_over_w(Job* job, const Cases* cases, Py_ssize_t first, double* x) noexcept nogil:
    """How many cases from `first` share T and are positive multiples of its w. x receives their sizes."""
    cdef int d = job.kernel.dim, k
    cdef Py_ssize_t n = 0
    cdef const double* w
    while first + n < cases.count and cases.T[(first + n) * cases.T_step] == job.T:
        w = cases.w + (first + n) * cases.w_step
        x[n] = trace_of(d, w)
        if not 0 < x[n] < INFINITY:
            break
        for k in range(d * d if d > 1 else 0):
            if not fabs(w[k] / x[n] - job.w[k] / job.w_size) <= 8 * DBL_EPSILON * fabs(w[k] / x[n]):
                return n
        n += 1
    return n


cdef Py_ssize_t run_over_T(Job* job, const Cases* cases, Py_ssize_t first, double* x) noexcept nogil:
    """How many cases from `first` share w and end on the curve's first piece. x receives their spans."""
    cdef size_t size = job.kernel.dim * job.kernel.dim * sizeof(double)
    cdef Py_ssize_t n = 0
    cdef int piece = curve_piece(job.curve, job.t)
    cdef double T, latest = job.T
    while first + n < cases.count and not memcmp(cases.w + (first + n) * cases.w_step, job.w, size):
        T = cases.T[(first + n) * cases.T_step]
        # Spans that t + span cannot hold accurately are left out.
        if T - job.t <= 1e-4 * job.t or (piece + 1 < job.curve.pieces and T > job.curve.knots[piece + 1]):
            break
        x[n], latest = T - job.t, max(latest, T)
        n += 1
    if n >= RUN:
        job.T = latest
    return n


cdef int to_tolerance(Context* ctx, Job* job, const Cases* cases, double* values,
                      double* errors) noexcept nogil:
    cdef Py_ssize_t batch = job.curve.batch, i = 0, n
    cdef double rtol = job.method.rtol
    cdef bint smooth = (cases.count >= RUN and rtol >= 1e-12 and job.method.count == 0
                        and (job.method.kind != RICCATI or job.method.restore))
    cdef double* x = doubles(ctx, cases.count if smooth else 0)
    while i < cases.count and not (interrupted(ctx) if i else ctx.status):
        job.w, job.T = cases.w + i * cases.w_step, cases.T[i * cases.T_step]
        job.w_size = trace_of(job.kernel.dim, job.w)
        n = run_over_T(job, cases, i, x) if smooth and job.w_size > 0 and cases.T_step else 0
        if n >= RUN:
            interpolate(ctx, at_span, job, rtol, n, x, batch, values + i * batch, errors + i * batch)
        else:
            n = run_over_w(job, cases, i, x) if smooth and job.T > job.t else 0
            if n >= RUN:
                interpolate(ctx, at_size, job, rtol, n, x, batch, values + i * batch, errors + i * batch)
            else:
                n = 1
                one_case(ctx, job, job.w, job.T, rtol, values + i * batch, errors + i * batch)
        i += n
    return ctx.status


cdef int at_nodes(Context* ctx, Job* job, const Cases* cases, double* values, double* errors) noexcept nogil:
    cdef const Method* method = job.method
    cdef Py_ssize_t batch = job.curve.batch, i
    cdef Mark start = mark(ctx), sampled
    cdef Sample sample
    cdef Weight weight
    cdef bint fresh = True
    cdef double T
    for i in range(cases.count):
        T = cases.T[i * cases.T_step]
        if fresh:
            release(ctx, start)
            if method.kind == TERMINAL:
                terminal_sample(ctx, job.kernel, job.t, T, &sample)
            else:
                nystrom_sample(ctx, job.kernel, job.t, T, method.count, method.nodes, method.weights, &sample)
            sampled = mark(ctx)
        fresh = i + 1 == cases.count or cases.T[(i + 1) * cases.T_step] != T
        if (interrupted(ctx) or weight_root(ctx, job.kernel.dim, cases.w + i * cases.w_step, &weight)
                or nystrom_transform(ctx, &sample, &weight, job.curve, fresh, values + i * batch,
                                     errors + i * batch)):
            return ctx.status
        release(ctx, sampled)
    return ctx.status


cdef int check_method(Context* ctx, const Kernel* kernel, const Method* method) noexcept nogil:
    if not 0 < method.rtol < 1:
        fail_with(ctx, INVALID, "rtol must be in (0, 1), got %g", method.rtol, 0, 0)
    elif method.kind == RICCATI:
        require_states(ctx, kernel)
    return ctx.status


cdef int log_transform(Context* ctx, const Kernel* kernel, const Method* method, Projection* projection,
                       double t, const Cases* cases, const Curve* curve, double* values,
                       double* errors) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Projection own
    cdef Job job
    cdef Py_ssize_t i
    cdef double T
    if curve.rows != kernel.dim:
        return fail_with(ctx, INVALID, "the curve must have %g rows like the kernel, got %g", kernel.dim,
                         curve.rows, 0)
    if curve.columns > MAX_COLUMNS:
        return fail_with(ctx, TOO_LARGE, "m is limited to %g, got %g", MAX_COLUMNS, curve.columns, 0)
    for i in range(cases.count if cases.T_step else min(cases.count, 1)):
        T = cases.T[i * cases.T_step]
        if check_times(ctx, kernel, t, T) or curve_check_span(ctx, curve, T if method.kind == TERMINAL else t, T):
            return ctx.status
    if check_method(ctx, kernel, method) or curve.batch == 0:
        return ctx.status
    job.kernel, job.method, job.curve, job.t = kernel, method, curve, t
    job.projected = projection != NULL
    job.projection = projection if job.projected else &own
    if method.kind in (NYSTROM, TERMINAL):
        at_nodes(ctx, &job, cases, values, errors)
    else:
        to_tolerance(ctx, &job, cases, values, errors)
    for i in range(0 if ctx.status else cases.count * curve.batch):
        if not isfinite(values[i]):
            return fail(ctx, NUMERICAL, "the exponent overflows")
    release(ctx, start)
    return ctx.status
