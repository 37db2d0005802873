# On the whole line (I + A)⁻¹ is a sum of two-sided exponentials, the modes. On [0, T] each end reflects them, by a
# Cauchy matrix. Only the slow modes reach from one end to the other, so the determinant that couples the ends is
# small; and by symmetry in time it splits into an even and an odd half. docs/numerics/volatility.md has the steps.
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, M_PI, fabs, remainder, rint

from complex_branch cimport steady_phase
from complex_filter cimport Run, run_filter
from complex_math cimport complex_log, complex_sqrt, make, modulus, norm, reciprocal
from complex_poles cimport MAX_POLES
from complex_roots cimport Mode, cauchy_products, find_spectrum
from context cimport Mark, doubles, mark, release, zeros
from dynamics cimport (
    BY_DEGREES, BY_THETA, BY_X0, OWN_SLOPES, Exponent, exponent_of, is_bounded, is_real, may_explode,
)
from reverted_growth cimport revert_growth

cdef const double ARRIVES = 1e-32  # |exp(−zT)|² from which a mode counts at the other end
cdef const double ROUNDINGS = 4.0  # an empirical safety factor on the estimate of rounding, which the sweep checks
# Empirical: with monotone poles the phase stays this near its estimate, or at least 2π less this away from the
# next branch. It spares a mixture the cubic cost of `steady_phase`.
cdef const double MONOTONE_PHASE = 2.2
cdef const double SAME_PHASE = 1.0  # derived: the accuracy of `steady_phase`
# The growth's rounding is worth the cost of `revert_growth` from these shares of the tolerance. A difference of
# two values magnifies it a thousandfold.
cdef const double NOISY_GROWTH = 0.1
cdef const double NOISY_FOR_SLOPES = 1e-3
cdef const double REAL_PHASE = 1e-3  # how near 0 or π a real determinant's phase must be, to have a sign
cdef const double UNDAMPED = 1e-6  # Re z ÷ |z| under which a real symbol's root is taken to be imaginary

# The even half comes first in each pair of vectors, and the odd half MAX_POLES later.
cdef struct Ends:
    int slow                              # no mode from this one on reaches the other end
    double complex ratios[MAX_POLES]      # √(2aν²) ÷ feedback
    double complex decays[MAX_POLES]
    double complex couplings[MAX_POLES]
    double complex loads[2 * MAX_POLES]   # what the curve sends to the ends
    double complex echoes[2 * MAX_POLES]  # and what comes back, ÷ −W(z)
    double complex form                   # the mean's
    double form_size                      # the sum of the moduli of its terms
    double complex determinant
    double condition                      # how much the small systems magnify rounding


cdef void load_ends(const Problem* problem, Exponent point, const Pieces* pieces, const Spectrum* spectrum,
                    Ends* ends) noexcept nogil:
    """The form on the whole line, with the curve and θ cut off outside [0, T], and what reaches the ends."""
    cdef double complex strength = 2 * problem.model.nu ** 2 * point.a, root = 0, share, term
    cdef const Mode* mode
    cdef Run run
    cdef int j
    if strength != 0:
        root = complex_sqrt(strength)
    ends.slow, ends.form, ends.form_size = 0, pieces.norm, pieces.norm
    run.start, run.backwards = 0, False
    for j in range(spectrum.count):
        mode = spectrum.modes + j
        run.rate = mode.rate
        run.input, run.output = problem.model.theta * mode.behind, problem.model.theta * mode.ahead
        run_filter(pieces, &run, 0, NULL)
        term, share = 2 * mode.residue * run.form, mode.residue * mode.factor
        ends.form += term
        ends.form_size += modulus(term)
        ends.ratios[j], ends.decays[j] = root * reciprocal(mode.feedback), run.decay
        ends.couplings[j] = share * mode.factor * ends.ratios[j] * run.decay
        ends.loads[j] = share * (ends.ratios[j] * run.load + run.end)
        ends.loads[MAX_POLES + j] = share * (ends.ratios[j] * run.load - run.end)
        if norm(run.decay) > ARRIVES:
            ends.slow = j + 1


cdef void eliminate_small(int n, double complex* rows, Ends* ends) noexcept nogil:
    """Solve in place, by Gauss with partial pivoting. Each row is followed by its right-hand side."""
    cdef int width = n + 1, best, i, j, k
    cdef double complex share
    for k in range(n):
        best = k
        for i in range(k + 1, n):
            if norm(rows[i * width + k]) > norm(rows[best * width + k]):
                best = i
        if best != k:
            ends.determinant = -ends.determinant
            for j in range(k, width):
                rows[k * width + j], rows[best * width + j] = rows[best * width + j], rows[k * width + j]
        ends.determinant *= rows[k * width + k]
        rows[k * width + k] = reciprocal(rows[k * width + k])
        ends.condition = max(ends.condition, modulus(rows[k * width + k]))
        for i in range(k + 1, n):
            share = rows[i * width + k] * rows[k * width + k]
            for j in range(k + 1, width):
                rows[i * width + j] -= share * rows[k * width + j]
    for k in range(n - 1, -1, -1):
        for j in range(k + 1, n):
            rows[k * width + n] -= rows[k * width + j] * rows[j * width + n]
        rows[k * width + n] *= rows[k * width + k]


cdef int reflect(Context* ctx, const Spectrum* spectrum, bint every_echo, Ends* ends) noexcept nogil:
    """Solve (I ± C·couplings)·echoes = C·loads, for C = 1/(z_j + z_k), and add the ends' share of the form."""
    cdef Mark start = mark(ctx)
    cdef int n = ends.slow, width = ends.slow + 1, half, j, k
    cdef double complex* even = <double complex*> doubles(ctx, 4 * n * width)
    cdef double complex* rows
    cdef double complex returned[2 * MAX_POLES]
    cdef double complex second[2 * MAX_POLES]
    cdef double complex entry, term
    cdef double largest = 1
    if ctx.status:
        return ctx.status
    cauchy_products(spectrum, spectrum.count, ends.loads, ends.echoes)
    for j in range(n):  # the unknowns are z·echo, which keeps the entries of one size
        for k in range(n):
            entry = (spectrum.modes[j].rate * ends.couplings[k]
                     * reciprocal(spectrum.modes[k].rate * (spectrum.modes[j].rate + spectrum.modes[k].rate)))
            even[j * width + k], even[(n + j) * width + k] = entry, -entry
        largest = max(largest, modulus(even[j * width + j]))
    ends.determinant, ends.condition = 1, 1
    for half in range(2):
        rows = even + half * n * width
        for j in range(n):
            rows[j * width + j] += 1
            rows[j * width + n] = spectrum.modes[j].rate * ends.echoes[half * MAX_POLES + j]
        eliminate_small(n, rows, ends)
        for j in range(spectrum.count):
            k = half * MAX_POLES + j
            term = ends.loads[k]
            if j < n:
                returned[k] = (2 * half - 1) * ends.couplings[j] * rows[j * width + n] * reciprocal(
                    spectrum.modes[j].rate)
                term += returned[k]
            term *= -0.5 * ends.echoes[k]
            ends.form += term
            ends.form_size += modulus(term)
    ends.condition *= largest
    if every_echo:
        cauchy_products(spectrum, n, returned, second)
        for j in range(spectrum.count):
            ends.echoes[j] += second[j]
            ends.echoes[MAX_POLES + j] += second[MAX_POLES + j]
    release(ctx, start)
    return ctx.status


cdef int add_curve_slopes(Context* ctx, const Problem* problem, const Pieces* pieces, const Spectrum* spectrum,
                          const Ends* ends, Node* node) noexcept nogil:
    """The form's slope in x0 is 2z, for z = (I + A)⁻¹g, and in θ it is 2∫K*z."""
    cdef Mark start = mark(ctx)
    cdef int m = pieces.terms, j, k
    cdef double complex* solution = <double complex*> zeros(ctx, 2 * <Py_ssize_t> pieces.count * m)
    cdef double complex* knots = node.slopes + OWN_SLOPES + problem.nudge_count
    cdef double complex twice = 2 * exponent_of(&problem.model, node).a, by_theta = 0, even, odd, entry
    cdef const Mode* mode
    cdef Run run
    cdef Py_ssize_t i
    if ctx.status:
        return ctx.status
    run.output = 0
    for j in range(spectrum.count):
        mode = spectrum.modes + j
        even, odd = -0.5 * mode.factor * ends.echoes[j], -0.5 * mode.factor * ends.echoes[MAX_POLES + j]
        run.rate, run.backwards = mode.rate, False
        run.start, run.input = ends.ratios[j] * (even + odd), problem.model.theta * mode.behind
        run_filter(pieces, &run, mode.residue, solution)
        by_theta += mode.residue * mode.ahead * run.integral
        run.start, run.input, run.backwards = even - odd, problem.model.theta * mode.ahead, True
        run_filter(pieces, &run, mode.residue, solution)
        by_theta += mode.residue * mode.behind * run.integral
    node.slopes[<int> BY_X0], node.slopes[<int> BY_THETA] = 0, twice * by_theta
    for j in range(problem.knots):
        knots[j] = 0
    for i in range(pieces.count):
        for k in range(m):
            entry = twice * pieces.widths[i] * (solution[i * m + k] + pieces.coefficients[i * m + k])
            if k == 0:
                node.slopes[<int> BY_X0] += entry
            if problem.knots:
                for j in range(m):
                    knots[pieces.first[i] + j] += pieces.functions[(i * m + j) * m + k] * entry
    release(ctx, start)
    return ctx.status


cdef bint turns_past_half(const Spectrum* spectrum, double T) noexcept nogil:
    """Whether a real symbol is negative up to the frequency π/T, so that I + A may be negative on a plane."""
    cdef double complex rate
    cdef int j
    for j in range(spectrum.count):
        rate = spectrum.modes[j].rate
        if rate.real <= UNDAMPED * fabs(rate.imag) and fabs(rate.imag) * T >= M_PI:
            return True
    return False


cdef double slow_phase(const Spectrum* spectrum, const Ends* ends, double T) noexcept nogil:
    """The part of the growth's phase that is undone by modes which neither decay nor turn far over [0, T]."""
    cdef double phase = 0, turn
    cdef int j
    for j in range(ends.slow):
        turn = spectrum.modes[j].rate.imag * T
        if fabs(turn) < M_PI:
            phase += norm(ends.decays[j]) * turn
    return phase


cdef double branch_near(double principal, double estimate, double reach) noexcept nogil:
    """The branch of a phase that is within reach of the estimate, or +∞ if there is none."""
    cdef double gap = remainder(principal - estimate, 2 * M_PI)
    return principal + 2 * M_PI * rint((estimate - principal) / (2 * M_PI)) if fabs(gap) < reach else INFINITY


cdef double find_branch(Context* ctx, const Problem* problem, const Poles* poles, const Spectrum* spectrum,
                        const Ends* ends, const Node* node, double principal) noexcept nogil:
    """The phase of the bracket less its growth, from its principal value; +∞ if the branch is not known."""
    cdef double phase = INFINITY, steady
    if problem.model.degrees == 0:  # only the mean's form is wanted
        return principal
    if poles.monotone:
        phase = branch_near(principal, -slow_phase(spectrum, ends, problem.T), MONOTONE_PHASE)
    if phase == INFINITY and is_bounded(node):
        steady = steady_phase(ctx, poles, exponent_of(&problem.model, node), spectrum, problem.T)
        phase = branch_near(principal, steady, SAME_PHASE)
    return phase


cdef int modal_transform(Context* ctx, const Problem* problem, const Poles* poles, const Pieces* pieces,
                         Spectrum* spectrum, double* phase, Node* node) noexcept nogil:
    cdef Exponent point = exponent_of(&problem.model, node)
    cdef double T = problem.T, degrees = problem.model.degrees, angle, noise, share
    cdef double complex bracket
    cdef Ends ends
    node.error = INFINITY
    # Other kernels can lose a moment in two directions at once, which a determinant's sign does not show.
    if poles.count == 0 or not (poles.monotone or is_bounded(node)) or not find_spectrum(poles, point, spectrum):
        return ctx.status
    load_ends(problem, point, pieces, spectrum, &ends)
    if reflect(ctx, spectrum, node.slopes != NULL, &ends):
        return ctx.status

    bracket = complex_log(spectrum.constant * ends.determinant)
    noise = ROUNDINGS * (spectrum.relative_error + DBL_EPSILON) * ends.condition
    share = NOISY_FOR_SLOPES * problem.slack if problem.has_slopes else NOISY_GROWTH
    if noise * degrees * T * spectrum.growth_size > min(share, NOISY_GROWTH) * node.tolerance:
        revert_growth(poles, point.b, 2 * problem.model.nu ** 2 * point.a, spectrum)
    if is_real(node):
        angle = fabs(remainder(bracket.imag + T * spectrum.growth.imag, 2 * M_PI))
        if may_explode(node) and fabs(angle - M_PI) < REAL_PHASE and noise < REAL_PHASE:  # a negative determinant
            node.value, node.error = INFINITY, 0
        if not angle < REAL_PHASE or (may_explode(node) and turns_past_half(spectrum, T)):
            return ctx.status
        bracket, ends.form = bracket.real + T * spectrum.growth.real, ends.form.real
    else:
        phase[0] = branch_near(bracket.imag, phase[0], SAME_PHASE)
        if phase[0] == INFINITY:
            phase[0] = find_branch(ctx, problem, poles, spectrum, &ends, node, bracket.imag)
        if phase[0] == INFINITY:
            return ctx.status
        bracket = make(bracket.real, phase[0]) + T * spectrum.growth
    node.value = point.a * ends.form - 0.5 * degrees * bracket
    noise *= modulus(point.a) * ends.form_size + 0.5 * degrees * (1 + T * spectrum.growth_size)
    if not noise + modulus(node.value) < INFINITY:
        return ctx.status
    node.error = noise
    if node.slopes != NULL:
        node.slopes[<int> BY_DEGREES] = -0.5 * bracket
        add_curve_slopes(ctx, problem, pieces, spectrum, &ends, node)
    return ctx.status
