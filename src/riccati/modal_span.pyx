from libc.float cimport DBL_EPSILON
from libc.math cimport exp, fabs, isfinite, log1p, sqrt

from context cimport Mark, doubles, mark, release
from curve_filter cimport Filtered, filter_curve, filter_workspace
from factorisation cimport factor_plus_identity
from linalg cimport dot, gemm, gram, solve_rows

# Derived: a mode enters through exp(−μ·span), which is under rounding past this.
cdef const double OUTLIVES = 37.0
# Empirical, and checked by the sweep: the rounding of a sum, in units of ε times the sizes of its terms.
cdef const double ROUNDINGS = 4.0


cdef bint modal_span_open(Context* ctx, const Modes* modes, double t, double T, ModalSpan* span) noexcept nogil:
    cdef Py_ssize_t slow = 0, j, k
    cdef double length = T - t, ends = 0
    while slow < modes.count and modes.rates[slow] * length < OUTLIVES:
        slow += 1
    span.modes, span.t, span.T, span.slow = modes, t, T, slow
    span.roots = doubles(ctx, slow)
    span.coupling = doubles(ctx, slow * slow)
    span.lower = doubles(ctx, slow * slow)
    cdef double* pivots = doubles(ctx, 2 * slow)
    if ctx.status:
        return False
    for j in range(slow):
        span.roots[j] = modes.factor[j] * sqrt(modes.residues[j] * exp(-modes.rates[j] * length) / modes.symbol[j])
    for j in range(slow):
        for k in range(slow):
            span.coupling[j * slow + k] = span.roots[j] * span.roots[k] * modes.cauchy[j * modes.count + k]
    gram(ctx, False, slow, slow, 1, span.coupling, slow, 0, span.lower, slow)
    if not factor_plus_identity(ctx, slow, span.lower, pivots, pivots + slow):
        return False
    for j in range(slow):
        ends += pivots[j] * (1 + ends)
    ends = log1p(ends)
    span.logdet = modes.growth * length + modes.offset + ends
    span.rounding = ROUNDINGS * DBL_EPSILON * (modes.growth * length + modes.magnitude + ends)
    return isfinite(span.logdet)


cdef double one_mean(Context* ctx, const ModalSpan* span, const double* loads, double* responses,
                     double* magnitude) noexcept nogil:
    """What the two ends add to the mean term of the whole line.

    `loads` holds what the curve leaves on each mode at the start and then at the end, and `responses` the same
    times the Cauchy matrix. The responses are overwritten.
    """
    cdef int n = span.modes.count, slow = span.slow, j
    cdef double* at_start = responses
    cdef double* at_end = responses + n
    cdef double start = dot(n, loads, at_start), end = dot(n, loads + n, at_end), reflected
    for j in range(slow):
        at_start[j] *= span.roots[j]
        at_end[j] *= span.roots[j]
    # With a and b for those two, the ends reflect 2·a·b − (a + B·b)ᵀ·B·(I + B²)⁻¹·(a + B·b) + bᵀ·B·b.
    cdef double* mixed = responses + 2 * n
    cdef double* pushed = mixed + n
    reflected = 2 * dot(slow, at_start, at_end)
    magnitude[0] += start + end + fabs(reflected)
    for j in range(slow):
        pushed[j] = dot(slow, span.coupling + <Py_ssize_t> j * slow, at_end)
        mixed[j] = at_start[j] + pushed[j]
    reflected += dot(slow, at_end, pushed)
    for j in range(slow):
        pushed[j] = dot(slow, span.coupling + <Py_ssize_t> j * slow, mixed)
    solve_rows(ctx, False, slow, span.lower, slow, 2, mixed, n)
    return start - end + reflected - dot(slow, mixed, pushed)


cdef int modal_means(Context* ctx, const ModalSpan* span, const Columns* columns, double* values,
                     double* errors) noexcept nogil:
    cdef const Modes* modes = span.modes
    cdef int n = modes.count, column, j
    cdef Mark start = mark(ctx)
    cdef double* loads = doubles(ctx, 2 * n)
    cdef double* responses = doubles(ctx, 4 * n)
    cdef double strength, magnitude
    cdef Py_ssize_t at
    cdef Filtered filtered
    if ctx.status or filter_curve(ctx, columns, span.t, span.T, n, modes.rates, &filtered):
        return ctx.status
    for column in range(columns.count):
        at = <Py_ssize_t> column * n
        for j in range(n):
            strength = modes.residues[j] * modes.factor[j]
            loads[j] = strength * filtered.from_start[at + j] / modes.symbol[j]
            loads[n + j] = strength * filtered.from_end[at + j]
        gemm(ctx, False, False, 2, n, n, 1, loads, n, modes.cauchy, n, 0, responses, n)
        magnitude = 2 * filtered.norms[column]
        values[column] = (filtered.norms[column] - dot(n, modes.residues, filtered.pairs + at)
                          + one_mean(ctx, span, loads, responses, &magnitude))
        errors[column] = ROUNDINGS * DBL_EPSILON * magnitude
    release(ctx, start)
    return ctx.status


cdef double modal_span_workspace(double columns, double modes) noexcept nogil:
    return modes * (2 * modes + 9) + 64 + filter_workspace(columns, modes)
