from context cimport Mark, doubles, interrupted, mark, release
from covariance cimport covariance_values
from graded cimport End, Rule, graded_rule, rule_end, smooth_end
from kernel cimport before
from kernel_variation cimport oscillation_degree
from lag_mesh cimport MeshSetting
from linalg cimport dot, gemm, gram, mirror

# The graded rule's density at the first level, which gives about 1e-6, and what each level adds.
cdef const double FIRST_DENSITY = 0.45
cdef const double DENSITY_PER_LEVEL = 0.1

cdef struct Traces:
    double first, second
    double relative_error


cdef int line_traces(Context* ctx, const MeshSetting* setting, double start, double length, double lag,
                     const Rule* rule, Traces* out) noexcept nogil:
    """The integrals of tr B and of |B|² over s in [start, start + length], for B = Rᵀ·C(s, s + lag)·R."""
    cdef int d = setting.weight.dim, rank = setting.weight.rank, i, a, b
    cdef const double* root = setting.weight.root
    cdef Mark scope = mark(ctx)
    cdef double* early = doubles(ctx, rule.size)
    cdef double* late = doubles(ctx, rule.size)
    cdef double* values = doubles(ctx, <Py_ssize_t> rule.size * d * d)
    cdef double* halves = doubles(ctx, <Py_ssize_t> rule.size * d * rank)
    cdef double entry
    cdef int k
    if interrupted(ctx):
        return ctx.status
    for i in range(rule.size):
        early[i] = before(start + length * rule.nodes[i], setting.kernel.horizon)
        late[i] = before(early[i] + lag, setting.kernel.horizon)
    if covariance_values(ctx, setting.kernel, start, rule.size, early, late, values, &out.relative_error):
        return ctx.status
    gemm(ctx, False, True, rule.size * d, rank, d, 1, values, d, root, d, 0, halves, rank)
    out.first = out.second = 0
    for i in range(rule.size):
        for a in range(rank):
            for b in range(rank):
                entry = 0
                for k in range(d):
                    entry += root[a * d + k] * halves[(<Py_ssize_t> i * d + k) * rank + b]
                out.second += length * rule.weights[i] * entry * entry
                if a == b:
                    out.first += length * rule.weights[i] * entry
    release(ctx, scope)
    return ctx.status


cdef int exact_traces(Context* ctx, const MeshSetting* setting, double start, double span,
                      Traces* out) noexcept nogil:
    """tr C and tr C². C has a kink on its diagonal and at the period's start, so the rules are graded there."""
    cdef End kink = rule_end(1, 1 / (1 + span * setting.variation.fastest))
    cdef double density = FIRST_DENSITY + DENSITY_PER_LEVEL * setting.level
    cdef Rule rule
    cdef Traces line
    cdef int i
    if (graded_rule(ctx, 2 * oscillation_degree(&setting.variation, span), kink, smooth_end(), density, &rule)
            or line_traces(ctx, setting, start, span, 0, &rule, out)):
        return ctx.status
    out.second = 0
    for i in range(rule.size):
        if line_traces(ctx, setting, start, span * rule.rest[i], span * rule.nodes[i], &rule, &line):
            return ctx.status
        out.second += 2 * span * rule.weights[i] * line.second
        out.relative_error += rule.weights[i] * line.relative_error
    return ctx.status


cdef int period_remainder(Context* ctx, const BondSystem* system, int nodes, double span, int m,
                          Remainder* remainder, double* variance_error) noexcept nogil:
    cdef const MeshSetting* setting = system.setting
    cdef int d = setting.weight.dim, rows = nodes * setting.weight.rank
    cdef Mark start = mark(ctx)
    cdef double* held = doubles(ctx, <Py_ssize_t> rows * rows)
    cdef Traces missed
    cdef Py_ssize_t i
    if ctx.status or exact_traces(ctx, setting, system.future.expiry, span, &missed):
        return ctx.status
    variance_error[0] = 4 * m * missed.relative_error * missed.second
    gram(ctx, False, rows, nodes * d, 1, system.value.future, system.future.size * d, 0, held, rows)
    mirror(rows, held, rows)
    for i in range(rows):
        missed.first -= held[i * (rows + 1)]
    missed.second -= dot(<Py_ssize_t> rows * rows, held, held)
    remainder.mean = remainder.variance = remainder.third = 0
    if missed.first > 0 and missed.second > 0:
        remainder.mean, remainder.variance = m * missed.first, 2 * m * missed.second
        # Eigenvalues that are all equal have the least sum of cubes, and none exceeds the root of their squares.
        remainder.third = 8 * m * missed.second * min(missed.second / missed.first, missed.second ** 0.5)
    release(ctx, start)
    return ctx.status
