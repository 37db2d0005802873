from libc.float cimport DBL_EPSILON
from libc.math cimport M_PI, expm1, fabs, isfinite, log, sqrt

from approximation cimport markov_class
from context cimport Mark, allocate, doubles, interrupted, mark, release, zeros
from curve_basis cimport curve_is_zero
from curve_filter cimport Columns
from kernel cimport NO_STATE, Factors, kernel_factors
from kernel_projection cimport kernel_moments
from kernel_variation cimport kernel_variation
from linalg cimport clear, dot, eigh, gemm
from mixture_rule cimport MAX_RULE_NODES, Mixture, mixture_exponentials, mixture_open
from modal_span cimport ModalSpan, modal_means, modal_span_open, modal_span_workspace
from modes cimport modes_find, modes_workspace

cdef extern from *:
    """
    VW_CLONES static void fill_pairs(int, const double *, const double *, double *);
    """

cdef enum:
    TILE = 64         # columns at a time
    POLL_MODES = 256
    RAMP_TERMS = 14   # of a series in a number under ½

# Conventions, which set the speed. The coarser rule aims at this share of the tolerance, and the other's step is
# shorter by this ratio, which makes it some forty times better. Their whole distance counts as the error.
cdef const double AIM = 0.01
cdef const double REFINEMENT = 1.17
cdef const double USUAL_RTOL = 1e-8
cdef const double LONGEST_STEP = 0.7  # past this the rule's error does not fall regularly

# Empirical, and checked by the sweep: of the difference between the kernel's trace and a rule's.
cdef const double TRACE_ROUNDINGS = 8.0

# Of a kernel over a span.
cdef struct Totals:
    double integral  # ∫ k(τ) dτ
    double trace     # ∫ (span − τ)·k(τ)² dτ


cdef void fill_pairs "fill_pairs"(int n, const double* x, const double* c, double* out) noexcept nogil:
    cdef int i, j
    for i in range(n):
        for j in range(n):
            out[i * n + j] = c[i] * c[j] / ((x[i] + x[j]) * (x[i] + x[j]))


cdef bint open_rule(Context* ctx, const Mixture* mixture, double step, ModalRule* rule) noexcept nogil:
    if not (mixture_exponentials(ctx, mixture, step, &rule.exponentials)
            and modes_find(ctx, &rule.exponentials, &rule.modes)):
        return False
    if mixture.exact:
        return True
    cdef int n = rule.exponentials.count, i
    cdef double* ones = doubles(ctx, n)
    rule.pairs, rule.totals = doubles(ctx, n * n), doubles(ctx, n)
    if ctx.status:
        return False
    fill_pairs(n, rule.exponentials.rates, rule.exponentials.weights, rule.pairs)
    for i in range(n):
        ones[i] = 1
    gemm(ctx, False, False, 1, n, n, 1, ones, n, rule.pairs, n, 0, rule.totals, n)
    return True


cdef int find_channels(Context* ctx, ModalSolver* solver, const Weight* weight, const double* mix) noexcept nogil:
    cdef int d = weight.dim, r = weight.rank, a
    cdef double* directions = doubles(ctx, r * d)
    cdef double* loading = doubles(ctx, r * d)
    cdef double* vectors = doubles(ctx, r * r)
    cdef double* strengths = doubles(ctx, r)
    solver.count, solver.channels = r, <Channel*> allocate(ctx, &ctx.scratch, r * sizeof(Channel))
    if ctx.status:
        return ctx.status
    if d == 1:
        solver.channels.strength, solver.channels.direction = 2 * (weight.root[0] * mix[0]) ** 2, directions
        directions[0] = weight.root[0]
        return ctx.status
    gemm(ctx, False, False, r, d, d, 1, weight.root, d, mix, d, 0, loading, d)
    gemm(ctx, False, True, r, r, d, 1, loading, d, loading, d, 0, vectors, r)
    if eigh(ctx, r, vectors, r, strengths, True):
        return ctx.status
    gemm(ctx, False, False, r, d, r, 1, vectors, r, weight.root, d, 0, directions, d)
    # A small strength keeps more digits as a sum of squares than as an eigenvalue.
    gemm(ctx, False, False, r, d, d, 1, directions, d, mix, d, 0, loading, d)
    for a in range(r):
        solver.channels[a].strength = 2 * dot(d, loading + a * d, loading + a * d)
        solver.channels[a].direction = directions + a * d
    return ctx.status


cdef bint modal_open(Context* ctx, ModalSolver* solver, const Kernel* kernel, const Weight* weight,
                     Spans spans, double rtol) noexcept nogil:
    cdef double step = min(-M_PI * M_PI / log(AIM * max(rtol, DBL_EPSILON)), LONGEST_STEP)
    cdef Factors factors
    cdef Mixture mixture
    cdef Channel* channel
    cdef int i
    if markov_class(kernel) == NO_STATE or kernel_factors(ctx, kernel, &factors):
        return False
    for i in range(factors.count):
        if factors.blocks[i] != factors.blocks[0] or factors.blocks[i].dim > 1:
            return False
    solver.kernel, solver.spans = factors.blocks[0], spans
    if find_channels(ctx, solver, weight, factors.mix):
        return False
    for i in range(solver.count):
        channel = solver.channels + i
        if not (mixture_open(ctx, solver.kernel, channel.strength, spans.shortest, spans.longest, &mixture)
                and open_rule(ctx, &mixture, step / REFINEMENT, &channel.rule)):
            return False
        solver.exact = mixture.exact
        if not (solver.exact or open_rule(ctx, &mixture, step, &channel.coarser)):
            return False
    return solver.exact or not kernel_variation(ctx, solver.kernel, spans.t, spans.t + spans.longest,
                                                &solver.variation)


cdef bint modal_suits(Context* ctx, const Kernel* kernel, const Weight* weight, double t,
                      double T) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef ModalSolver solver
    cdef bint opened = weight.rank > 0 and modal_open(ctx, &solver, kernel, weight, one_span(t, T), USUAL_RTOL)
    release(ctx, start)
    return opened


cdef inline double ramp(double y, double rise) noexcept nogil:
    """y − rise for rise = 1 − exp(−y), without cancellation."""
    cdef double total = 1
    cdef int k
    if y > 0.5:
        return y - rise
    for k in range(RAMP_TERMS + 2, 2, -1):
        total = 1 - y * (1.0 / k) * total
    return 0.5 * y * y * total


cdef Totals rule_totals(const ModalRule* rule, double span, double* rises) noexcept nogil:
    """Both are sums of positive terms."""
    cdef int n = rule.exponentials.count, i
    cdef double y
    cdef Totals totals
    totals.integral = totals.trace = 0
    for i in range(n):
        y = rule.exponentials.rates[i] * span
        rises[i] = -expm1(-y)
        totals.integral += rule.exponentials.weights[i] * rises[i] / rule.exponentials.rates[i]
        totals.trace += 2 * ramp(y, rises[i]) * rule.totals[i]
    for i in range(n):
        totals.trace += rises[i] * (2 * dot(i, rule.pairs + i * n, rises) + rule.pairs[i * n + i] * rises[i])
    return totals


cdef int subtract_means(Context* ctx, const ModalSpan* span, const Channel* channel, const Curve* curve,
                        double* values, double* errors) noexcept nogil:
    cdef Py_ssize_t total = curve.batch * curve.columns, scenario
    cdef double means[TILE]
    cdef double roundings[TILE]
    cdef Columns columns
    cdef int i
    columns.curve, columns.direction, columns.first = curve, channel.direction, 0
    while columns.first < total:
        columns.count = min(total - columns.first, <Py_ssize_t> TILE)
        if (columns.first > 0 and interrupted(ctx)) or modal_means(ctx, span, &columns, means, roundings):
            break
        for i in range(columns.count):
            scenario = (columns.first + i) // curve.columns
            values[scenario] -= means[i]
            errors[scenario] += roundings[i]
        columns.first += columns.count
    return ctx.status


cdef bint add_channel(Context* ctx, const ModalSolver* solver, const Channel* channel, const ModalRule* rule,
                      double T, Totals exact, const Curve* curve, double* values, double* errors) noexcept nogil:
    """Add one channel's share of log L by one rule, and all its error but the step's. `exact` is of k."""
    cdef Mark start = mark(ctx)
    cdef double* work = doubles(ctx, rule.exponentials.count)
    cdef ModalSpan span
    cdef Totals totals
    cdef double logdet, mismatch = 0
    cdef Py_ssize_t i
    if ctx.status or not modal_span_open(ctx, &rule.modes, solver.spans.t, T, &span):
        release(ctx, start)
        return False
    logdet = span.logdet
    if not solver.exact:
        totals = rule_totals(rule, T - solver.spans.t, work)
        logdet += channel.strength * exact.trace - totals.trace
        # Two rules agree on a part of the measure that both miss, but the kernel's own integral does not.
        if channel.strength * exact.trace > 0:
            mismatch = fabs(totals.integral / (sqrt(channel.strength) * fabs(exact.integral)) - 1)
    for i in range(curve.batch):
        values[i] -= 0.5 * curve.columns * logdet
        errors[i] += 0.5 * curve.columns * span.rounding
    if not curve_is_zero(curve):
        subtract_means(ctx, &span, channel, curve, values, errors)
    for i in range(curve.batch):
        errors[i] += 2 * mismatch * fabs(values[i])
    release(ctx, start)
    if rule.exponentials.count >= POLL_MODES:
        interrupted(ctx)
    return not ctx.status


cdef bint modal_solve(Context* ctx, const ModalSolver* solver, double T, const Curve* curve, double* values,
                      double* errors) noexcept nogil:
    cdef Py_ssize_t batch = curve.batch, i
    cdef Mark start = mark(ctx)
    cdef double* rival = zeros(ctx, 2 * batch)
    cdef double defect = 0, strength = 0
    cdef Totals exact
    cdef const Channel* channel
    cdef bint solved = True
    if ctx.status:
        return False
    exact.integral = exact.trace = 0
    if not solver.exact:
        if kernel_moments(ctx, solver.kernel, &solver.variation, T - solver.spans.t, 1, &exact.integral,
                          &exact.trace, &defect):
            return False
        defect += TRACE_ROUNDINGS * DBL_EPSILON * exact.trace
    clear(batch, values)
    clear(batch, errors)
    for i in range(solver.count):
        channel = solver.channels + i
        strength += channel.strength
        solved = solved and add_channel(ctx, solver, channel, &channel.rule, T, exact, curve, values, errors)
        if not solver.exact:
            solved = solved and add_channel(ctx, solver, channel, &channel.coarser, T, exact, curve, rival,
                                            rival + batch)
    for i in range(batch):
        if not solver.exact:
            errors[i] += fabs(values[i] - rival[i]) + 0.5 * curve.columns * strength * defect
        solved = solved and isfinite(values[i] + errors[i])
        values[i] = min(values[i], 0.0)  # only rounding can make it positive, and that is in the error
    release(ctx, start)
    return solved


cdef double modal_workspace(const Curve* curve, double exponentials) noexcept nogil:
    cdef double rule = modes_workspace(exponentials) + exponentials * (exponentials + 4) + 4 * MAX_RULE_NODES
    return (2 * curve.rows * rule + 2 * curve.batch
            + modal_span_workspace(min(curve.batch * curve.columns, TILE), exponentials))
