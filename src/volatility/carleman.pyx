# Re(I + A) is at least I + A at the real parts of u and w, which is positive definite exactly where that moment
# is finite. So the unpivoted LDLᵀ gives the continuous branch, and for real u and w it tests the moment.
# What the projection misses of second order in K is known from tr Σ. Higher orders come from szego.pyx, and the
# rest is extrapolated.
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, ceil, log, pow, sqrt

from complex_ldl cimport ldl_factorise, ldl_forward, ldl_is_positive, ldl_open, packed_row
from complex_math cimport modulus, norm
from context cimport Mark, allocate, mark, release
from dynamics cimport exponent_of, may_explode
from kernel_variation cimport oscillation_degree
from ladder cimport RUNGS, Ladder, extrapolate_complex
from lane_logarithms cimport add_log_det2
from lanes cimport (
    LANES, lane_value, lanes_add_product, lanes_add_scaled, lanes_all, lanes_multiply, lanes_scale, set_lane,
)
from linalg cimport dot
from mean cimport trust_mean
from mean_window cimport window_limit
from origin_layer cimport correct_every_form, correct_for_spike
from szego cimport SZEGO_TERMS, root_size, szego_subtract

cdef extern from *:
    """
    #include "lanes.h"
    VW_CLONES static void combine_matrices(Py_ssize_t, const Lanes *, const double *, const double *, Lanes *);
    VW_CLONES static void add_mean_terms_of(int, const Lanes *, const Lanes *, const double *, Lanes *);
    """

cdef const double NEGLIGIBLE_TERM = 1e-15  # of the symbol's series
cdef const double ROUNDINGS = 8.0          # in a sum of terms the size of the trace
# Empirical safety factors, which the sweep checks.
cdef const double SERIES_REST = 1e-2  # the series' tail ÷ size·ratio^order, for its means and divisors
cdef const double NO_SYMBOL = 1e-4    # of the spread, that a ladder leaves if it has the whole third order to fit
cdef const double KNOT_CAUTION = 10.0  # Cauchy–Schwarz's bound on a knot's slope, over its error
cdef const double MOST_REACH = 3.0    # beyond which that no longer grows with the missed eigenvalues
cdef const double MOST_GAIN = 10.0     # by which the feedback magnifies the kernel's relative error in the form
cdef const double RESONANT = 3.0       # size ÷ an oscillation's degree, under which a rung is below its resonance
cdef const double LAYER_SIZE = 128.0   # under which a layer that is faster than the size can mislead the rivals
cdef const double EARLY_CHANGE = 2.0   # before the powers set in: the error over what extrapolation adds,
cdef const double EARLY_SPREAD = 4.0   # and how much more of the ladder's spread the top rung can miss
cdef const double SPIKE_CAUTION = 2.0  # on the form's error, where a spike at time 0 mixes with the curve's kinks

# The bracket and the mean's form at each rung.
cdef struct Rungs:
    Lanes brackets[RUNGS]
    Lanes forms[RUNGS]
    Lanes* every_form  # at each size, if a window is to be used; otherwise NULL
    double series_error[MAX_LANES]
    double drift_error  # of the bracket at a = 0, if that was subtracted


cdef void combine_matrices "combine_matrices"(Py_ssize_t n, const Lanes* factors, const double* first,
                                              const double* second, Lanes* out) noexcept nogil:
    cdef Lanes of_first = factors[0], of_second = factors[1]
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = lanes_add_scaled(lanes_scale(first[i], of_first), second[i], of_second)


cdef void add_mean_terms_of "add_mean_terms_of"(int count, const Lanes* solved, const Lanes* inverses,
                                                const double* curve, Lanes* total) noexcept nogil:
    """What `count` more polynomials add to the form, in place of their share of x0's squared norm."""
    cdef Lanes sum_so_far = total[0], one = lanes_all(1, 0)
    cdef int k
    for k in range(count):
        sum_so_far = lanes_add_product(lanes_add_scaled(sum_so_far, -curve[k] * curve[k], one),
                                       lanes_multiply(solved[k], solved[k]), inverses[k])
    total[0] = sum_so_far


cdef void open_series(const Level* level, Solution* solution, double* errors) noexcept nogil:
    """Set the roots and the number of terms. A lane where the series diverges gets none, and no estimate."""
    cdef double largest = 0
    cdef double ratios[MAX_LANES]
    cdef SzegoSeries* series = &solution.series
    cdef Exponent point
    cdef int lane
    series.total = series.product = lanes_all(0, 0)
    for lane in range(solution.count):
        point = solution.lanes[lane].point
        ratios[lane] = root_size(level.symbol, point.b, point.c) * level.slowest_symbol
        if ratios[lane] < 1:
            largest = max(largest, ratios[lane])
            set_lane(&series.total, lane, level.symbol.sum_factor * point.b)
            set_lane(&series.product, lane, level.symbol.product_factor * point.c)
    series.count = 0
    if largest > 0:
        series.count = <int> min(max(ceil(log(NEGLIGIBLE_TERM / level.size) / log(largest)) - 3, 1.0),
                                 <double> SZEGO_TERMS)
    for lane in range(solution.count):
        if not ratios[lane] < 1:
            errors[lane] = INFINITY
        elif series.count < SZEGO_TERMS:
            errors[lane] = SERIES_REST * NEGLIGIBLE_TERM * ratios[lane]
        else:
            errors[lane] = SERIES_REST * level.size * pow(ratios[lane], SZEGO_TERMS + 3)


cdef int fill_every_form(Context* ctx, const Level* level, const Solution* solution, Rungs* rungs) noexcept nogil:
    cdef Lanes form = lanes_all(0, 0)
    cdef int k
    rungs.every_form = NULL
    if level.window == NULL or not level.has_pieces:
        return ctx.status
    rungs.every_form = <Lanes*> allocate(ctx, &ctx.scratch, level.size * sizeof(Lanes))
    if ctx.status:
        return ctx.status
    for k in range(level.size):
        add_mean_terms_of(1, solution.solved + k, solution.factor.inverses + k, level.curve + k, &form)
        rungs.every_form[k] = form
    if level.has_spike:
        correct_every_form(level, solution, rungs.every_form)
    return ctx.status


cdef int solve_rungs(Context* ctx, const Level* level, Solution* solution, Rungs* rungs) noexcept nogil:
    cdef const Ladder* ladder = &level.determinant_ladder
    cdef ComplexFactor* factor = &solution.factor
    cdef Lanes factors[2]
    cdef Lanes form = lanes_all(0, 0), log_det
    cdef int n = level.size, first = 0, lane, rung, k
    solution.solved = <Lanes*> allocate(ctx, &ctx.scratch, n * sizeof(Lanes))
    if ldl_open(ctx, factor, n):
        return ctx.status
    factors[0] = factors[1] = form
    for lane in range(solution.count):
        set_lane(&factors[0], lane, -level.gain * solution.lanes[lane].point.b)
        set_lane(&factors[1], lane, level.gain * level.gain * solution.lanes[lane].point.c)
    combine_matrices(packed_row(n), factors, level.kernel.symmetric, level.kernel.square, factor.lower)
    if ldl_factorise(ctx, factor):
        return ctx.status
    for k in range(n):
        solution.solved[k] = lanes_all(level.mean[k], 0)
    ldl_forward(factor, solution.solved)

    log_det = lanes_scale(level.kernel.trace, factors[1])
    for rung in range(RUNGS - 1, -1, -1):
        rungs.brackets[rung] = lanes_all(0, 0)
        if rung < ladder.rungs:
            add_mean_terms_of(ladder.size[rung] - first, solution.solved + first, factor.inverses + first,
                              level.curve + first, &form)
            add_log_det2(factor, first, ladder.size[rung], &log_det)
            rungs.brackets[rung] = lanes_add_scaled(log_det, -level.second_order[rung],
                                                    lanes_multiply(factors[0], factors[0]))
            rungs.forms[rung], first = form, ladder.size[rung]
    if level.has_spike and correct_for_spike(ctx, level, solution, rungs.brackets, rungs.forms):
        return ctx.status
    if fill_every_form(ctx, level, solution, rungs):
        return ctx.status
    open_series(level, solution, rungs.series_error)
    szego_subtract(&solution.series, &level.szego, rungs.brackets)
    return ctx.status


cdef bint has_only_kappa(const Problem* problem, int count, Node* const* nodes) noexcept nogil:
    """Whether b is κ ≠ 0 at every node, and only values are wanted."""
    cdef int lane
    if problem.model.kappa == 0 or problem.has_slopes:
        return False
    for lane in range(count):
        if norm(problem.model.rho * problem.model.nu * nodes[lane].u) != 0:
            return False
    return True


cdef double complex limit_of(const Ladder* ladder, const Lanes* rungs, int lane, double* error,
                             double* spread) noexcept nogil:
    """The extrapolated value less the top rung's."""
    cdef double complex values[RUNGS]
    cdef int rung
    for rung in range(ladder.rungs):
        values[rung] = lane_value(rungs + rung, lane)
    return extrapolate_complex(ladder, values, error, spread)


cdef int subtract_drift_alone(Context* ctx, const Problem* problem, const Level* level, int count,
                              Rungs* rungs) noexcept nogil:
    """The bracket vanishes at a = 0. Taking its error there away keeps the digits of a small a."""
    cdef Mark start = mark(ctx)
    cdef Solution alone
    cdef Rungs at_zero
    cdef double complex bracket
    cdef double error, spread
    cdef int lane, rung
    alone.count = 1
    alone.lanes[0].point.b, alone.lanes[0].point.c = problem.model.kappa, problem.model.kappa * problem.model.kappa
    if solve_rungs(ctx, level, &alone, &at_zero):
        return ctx.status
    for rung in range(level.determinant_ladder.rungs):
        bracket = lane_value(&at_zero.brackets[rung], 0)
        rungs.brackets[rung] = lanes_add_scaled(rungs.brackets[rung], -1, lanes_all(bracket.real, bracket.imag))
    for lane in range(count):
        rungs.series_error[lane] += at_zero.series_error[0]
    bracket = limit_of(&level.determinant_ladder, at_zero.brackets, 0, &error, &spread)
    rungs.drift_error = modulus(lane_value(&at_zero.brackets[0], 0) + bracket)
    release(ctx, start)
    return ctx.status


cdef bint is_before_powers(const Problem* problem, int size) noexcept nogil:
    """Whether the rungs straddle a scale of the kernel's own. Their errors are then no sum of powers, so the rival
    extrapolations can agree by chance."""
    return (size < RESONANT * oscillation_degree(&problem.variation, problem.T)
            or size < min(problem.variation.fastest * problem.T, LAYER_SIZE))


cdef void finish_lane(const Problem* problem, const Level* level, const Rungs* rungs, int lane, bint subtracted,
                      Lane* out) noexcept nogil:
    cdef Exponent point = out.point
    cdef double unit = level.gain * level.gain, degrees = problem.model.degrees
    cdef double curve_norm = dot(level.size, level.curve, level.curve) + level.missed
    cdef double strength = unit * (norm(point.b) + modulus(point.c)), error, form_error, windowed_error, spread
    cdef double rounding = ROUNDINGS * DBL_EPSILON * strength * level.kernel.trace
    # About the largest eigenvalue of A that is missed.
    cdef double reach = modulus(point.b) * sqrt(unit * level.edge) + modulus(point.c) * unit * level.edge
    cdef double complex form = lane_value(&rungs.forms[0], lane) + curve_norm, change, windowed
    cdef double gain = min(1 + sqrt(strength * level.kernel.trace), MOST_GAIN)
    # An explosive feedback leaves I + A nearly singular. The form shows how large its inverse is, at the least.
    cdef double mean_norm = dot(level.size, level.mean, level.mean) + level.missed
    if modulus(form) > mean_norm > 0:
        rounding *= modulus(form) / mean_norm
    if subtracted:
        strength = unit * modulus(point.c - point.b * point.b)

    change = limit_of(&level.determinant_ladder, rungs.brackets, lane, &error, &spread)
    out.bracket = lane_value(&rungs.brackets[0], lane) + change
    if is_before_powers(problem, level.size):
        error = max(error, EARLY_CHANGE * modulus(change))
    if subtracted:  # the two errors cancel only as far as a is small, which under an explosive drift it is not
        error += rungs.drift_error * min(modulus(out.bracket), 1.0)
    error += rungs.series_error[lane] + rounding
    error += strength * (level.defect + level.slope_defect + reach * level.unexplained)
    if not level.whole_symbol:
        error += NO_SYMBOL * spread * min(reach, MOST_REACH) ** level.determinant_ladder.rungs

    change = limit_of(&level.mean_ladder, rungs.forms, lane, &form_error, &spread)
    if is_before_powers(problem, level.size):
        form_error, spread = max(form_error, EARLY_CHANGE * modulus(change)), EARLY_SPREAD * spread
    out.mean_extrapolated = trust_mean(reach, level.missed, spread, &form_error)
    if not out.mean_extrapolated:
        change = 0
    if rungs.every_form != NULL:
        windowed = window_limit(level.size, level.window, rungs.every_form, lane, &windowed_error)
        windowed_error += min(reach, 1.0) * level.unresolved + NO_SYMBOL * spread * min(reach, MOST_REACH) ** 2
        if windowed_error < form_error:
            change, form_error = windowed, windowed_error
    form += change
    if level.has_spike and level.has_pieces:
        form_error *= SPIKE_CAUTION
    # A knot's function has kinks even where x0 has none, and what is missed of it meets what is missed of the
    # solution. Its unit is the level of x0.
    form_error = max(form_error, sqrt(level.knot_missed * curve_norm / problem.T * spread * min(reach, 1.0))
                     / (KNOT_CAUTION * problem.slack))
    form_error += ROUNDINGS * DBL_EPSILON * curve_norm
    form_error += (gain * problem.variation.relative_error + rounding) * modulus(form)

    out.value = point.a * form - 0.5 * degrees * out.bracket
    out.error = 0.5 * degrees * error + modulus(point.a) * form_error
    out.curve_limited = level.has_pieces and modulus(point.a) * form_error > 0.5 * out.error
    if not out.error + modulus(out.value) < INFINITY:
        out.error = INFINITY


cdef int carleman_solve(Context* ctx, const Problem* problem, const Level* level, int count,
                        Node* const* nodes, Solution* solution) noexcept nogil:
    cdef bint subtracted = has_only_kappa(problem, count, nodes)
    cdef Rungs rungs
    cdef Lane* out
    cdef int lane
    solution.count = min(count, <int> LANES)
    for lane in range(solution.count):
        solution.lanes[lane].point = exponent_of(&problem.model, nodes[lane])
    if (solve_rungs(ctx, level, solution, &rungs)
            or (subtracted and subtract_drift_alone(ctx, problem, level, count, &rungs))):
        return ctx.status
    for lane in range(solution.count):
        out = solution.lanes + lane
        finish_lane(problem, level, &rungs, lane, subtracted, out)
        if not ldl_is_positive(&solution.factor, lane):
            out.error = INFINITY
            if may_explode(nodes[lane]):
                out.value, out.error = INFINITY, 0
    return ctx.status
