# In λ = s² the symbol is 1 + Σ ρ_i/(x_i² − λ), with ρ_i = c_i·(c·mirror_i − 2b·x_i). Aberth's iteration finds all
# its roots together, each as an offset δ_j from its own pole, so that one very near that pole keeps its digits.
# With S_j the sum over the other poles, root j solves F = ρ_j − δ_j·(1 + S_j) = 0.
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, sqrt

from complex_math cimport complex_sqrt, make, modulus, norm, reciprocal
from lanes cimport (
    LANES, Lanes, lane_value, lanes_add, lanes_add_product, lanes_all, lanes_multiply, lanes_reciprocal,
    lanes_subtract, set_lane,
)

cdef extern from *:
    """
    #include "lanes.h"
    VW_CLONES static void sum_over_poles(int, int, const double *, const double *, const double *, Lanes *);
    VW_CLONES static void multiply_over_poles(int, int, const double *, const double *, const double *, Lanes *);
    VW_CLONES static void sum_cauchy(int, const double *, const double *, const double *, Lanes *);
    """

cdef enum:
    MAX_SWEEPS = 60  # it takes about five

cdef const double FAR = 1e100      # added to a denominator, to leave that term out
cdef const double SETTLED = 1e-14  # a relative step that is rounding
cdef const double NOISY = 1e-8     # two in a row under this are rounding too, since a step squares the error
cdef const double WEAKEST = 1e-12  # squared: no root is taken to be more nearly linear than this
cdef const double ROUNDING_SHARE = 0.5  # empirical: the true error stays under a quarter of the estimate with it
cdef const double ASKEW = 0.05     # radians: real starts could never reach the complex roots of a real symbol

cdef struct Secular:
    int count
    double complex squares[MAX_POLES]    # x²
    double complex strengths[MAX_POLES]  # ρ
    double complex sums[MAX_POLES]       # S at each root
    double complex slopes[MAX_POLES]     # and ∂F/∂δ


cdef void gather(int count, int first, const double complex* values, Lanes* out) noexcept nogil:
    """The block from `first`, padded with its last entry."""
    cdef int lane
    for lane in range(LANES):
        set_lane(out, lane, values[min(first + lane, count - 1)])


cdef void sum_over_poles "sum_over_poles"(int count, int first, const double* squares, const double* strengths,
                                          const double* offsets, Lanes* block) noexcept nogil:
    """From a block's squares and offsets: S, ∂S/∂δ, and the poles' pull on it less that of the other roots."""
    cdef Lanes square = block[0], offset = block[1], gap, inverse, term, own
    cdef Lanes total = lanes_all(0, 0), slope = lanes_all(0, 0), pull = lanes_all(0, 0)
    cdef int i
    for i in range(count):
        gap = lanes_subtract(lanes_subtract(lanes_all(squares[2 * i], squares[2 * i + 1]), square), offset)
        if first <= i < first + LANES:
            own = lanes_all(0, 0)
            (<double*> &own)[i - first] = FAR
            gap = lanes_add(gap, own)
        inverse = lanes_reciprocal(gap)
        term = lanes_multiply(lanes_all(strengths[2 * i], strengths[2 * i + 1]), inverse)
        total = lanes_add(total, term)
        slope = lanes_add_product(slope, term, inverse)
        gap = lanes_add(gap, lanes_all(offsets[2 * i], offsets[2 * i + 1]))
        pull = lanes_add(pull, lanes_subtract(inverse, lanes_reciprocal(gap)))
    block[0] = total
    block[1] = slope
    block[2] = pull


cdef double step_block(Secular* secular, int first, double complex* offsets, double skew) noexcept nogil:
    """Move a block of roots. Returns the largest squared relative change that this makes in a root's ∂F/∂δ."""
    cdef Lanes block[3]
    cdef double complex value, step, bend
    cdef double largest = 0, size
    cdef int j
    gather(secular.count, first, secular.squares, &block[0])
    gather(secular.count, first, offsets, &block[1])
    sum_over_poles(secular.count, first, <const double*> secular.squares, <const double*> secular.strengths,
                   <const double*> offsets, block)
    for j in range(first, min(first + LANES, secular.count)):
        secular.sums[j], bend = lane_value(&block[0], j - first), lane_value(&block[1], j - first)
        secular.slopes[j] = -1 - secular.sums[j] - offsets[j] * bend
        value = secular.strengths[j] - offsets[j] * (1 + secular.sums[j])
        step = value * reciprocal(secular.slopes[j] - value * lane_value(&block[2], j - first))
        offsets[j] -= step * make(1, skew)
        secular.sums[j] -= step * bend
        # A weak pole's F is nearly linear, so its root settles while its steps are still well above rounding.
        size = norm(step) * max(norm(bend) / norm(secular.slopes[j]), WEAKEST / norm(offsets[j]))
        largest = max(largest, size) if size < INFINITY else INFINITY
    return largest


cdef double settle_roots(Secular* secular, Spectrum* spectrum, double skew) noexcept nogil:
    """Returns the last relative step, which is infinite if they do not settle."""
    cdef double steps[MAX_POLES]
    cdef bint settled[MAX_POLES]
    cdef int blocks = (secular.count + LANES - 1) // LANES, left = blocks, sweep, block, j
    cdef double step, noise = 0
    if not spectrum.warm:
        for j in range(secular.count):
            spectrum.offsets[j] = 0
    for block in range(blocks):
        steps[block], settled[block] = INFINITY, False
    for sweep in range(MAX_SWEEPS):
        for block in range(blocks - 1, -1, -1):  # the fast poles are the weakest, and settle first
            if settled[block]:
                continue
            step = sqrt(step_block(secular, block * LANES, spectrum.offsets, skew if sweep == 0 else 0))
            if step == INFINITY:
                return INFINITY
            if step <= SETTLED or max(step, steps[block]) <= NOISY:
                settled[block], left, noise = True, left - 1, max(noise, step)
            steps[block] = step
        if left == 0:
            return noise
    return INFINITY


cdef void multiply_over_poles "multiply_over_poles"(int count, int first, const double* rates,
                                                    const double* weights, const double* moves,
                                                    Lanes* block) noexcept nogil:
    """From a block's z and x: k̂(z), W(z), and W(x) without its own pole's factor."""
    cdef Lanes root = block[0], pole = block[1], one = lanes_all(1, 0), rate, move, inverse, own
    cdef Lanes symbol = lanes_all(0, 0), at_root = one, at_pole = one
    cdef int i
    for i in range(count):
        rate = lanes_all(rates[2 * i], rates[2 * i + 1])
        move = lanes_all(moves[2 * i], moves[2 * i + 1])
        inverse = lanes_reciprocal(lanes_add(root, rate))
        symbol = lanes_add_product(symbol, lanes_all(weights[2 * i], weights[2 * i + 1]), inverse)
        at_root = lanes_multiply(at_root, lanes_add_product(one, move, inverse))
        if first <= i < first + LANES:
            own = lanes_all(0, 0)
            (<double*> &own)[i - first] = FAR
            rate = lanes_add(rate, own)
        at_pole = lanes_multiply(at_pole, lanes_add_product(one, move, lanes_reciprocal(lanes_add(pole, rate))))
    block[0] = symbol
    block[1] = at_root
    block[2] = at_pole


cdef double mode_rounding(const Poles* poles, Exponent point, const Secular* secular, const Spectrum* spectrum,
                          int j) noexcept nogil:
    """The relative error that the rounding of root j leaves in its residue and in its feedback.

    A lightly damped oscillation has two roots with nearly the same square, and each is next to a pole of k̂.
    """
    cdef const Mode* mode = spectrum.modes + j
    cdef double complex offset = spectrum.offsets[j], slope = secular.slopes[j]
    cdef double terms = 1, steepness = 0  # the sizes of the terms of 1 + S, and of the derivative of k̂
    cdef int i
    for i in range(poles.count):
        steepness += modulus(poles.weights[i]) / norm(mode.rate + poles.rates[i])
        if i != j:
            terms += sqrt(norm(secular.strengths[i]) / norm(secular.squares[i] - secular.squares[j] - offset))
    cdef double in_offset = DBL_EPSILON * terms / modulus(slope)  # relatively
    cdef double in_rate = DBL_EPSILON * modulus(mode.rate) + 0.5 * in_offset * modulus(offset) / modulus(mode.rate)
    return (2 * in_offset * modulus(1 + secular.sums[j] + slope) / modulus(slope)
            + in_rate * steepness * modulus(point.c) / modulus(mode.feedback))


cdef void describe_modes(const Poles* poles, Exponent point, const Secular* secular,
                         Spectrum* spectrum) noexcept nogil:
    cdef double complex roots[MAX_POLES]
    cdef double complex moves[MAX_POLES]
    cdef Lanes block[3]
    cdef double complex both, term
    cdef double lost = 0, b_size = modulus(point.b)
    cdef int n = poles.count, lane, j
    cdef Mode* mode
    for j in range(n):
        roots[j] = complex_sqrt(secular.squares[j] + spectrum.offsets[j])
        moves[j] = spectrum.offsets[j] * reciprocal(roots[j] + poles.rates[j])
    spectrum.growth, spectrum.constant, spectrum.growth_size = 0, 1, 0
    for j in range(n):
        mode, lane, both = spectrum.modes + j, j % LANES, roots[j] + poles.rates[j]
        if lane == 0:
            gather(n, j, roots, &block[0])
            gather(n, j, poles.rates, &block[1])
            multiply_over_poles(n, j, <const double*> poles.rates, <const double*> poles.weights,
                                <const double*> moves, block)
        mode.rate, mode.ahead, mode.factor = roots[j], lane_value(&block[0], lane), lane_value(&block[1], lane)
        mode.residue = spectrum.offsets[j] * reciprocal(2 * roots[j] * secular.slopes[j])
        mode.feedback = point.c * mode.ahead - point.b
        mode.behind = (point.b * mode.ahead - 1) * reciprocal(mode.feedback)
        lost += b_size / modulus(mode.feedback)
        if not poles.monotone:
            spectrum.relative_error += ROUNDING_SHARE * mode_rounding(poles, point, secular, spectrum, j)
        # z − x + b·c_j, rearranged by F = 0 so that its first order in the kernel does not have to cancel.
        term = poles.weights[j] * (point.c * poles.mirror[j] + point.b * (moves[j] + secular.sums[j] * both))
        term *= reciprocal((1 + secular.sums[j]) * both)
        spectrum.growth += term
        spectrum.growth_size += modulus(term)
        spectrum.constant *= (mode.feedback * poles.weights[j] * both * lane_value(&block[2], lane)
                              * reciprocal(mode.factor * secular.strengths[j]))
    spectrum.relative_error += DBL_EPSILON * (n + lost) * poles.cancellation


cdef bint find_spectrum(const Poles* poles, Exponent point, Spectrum* spectrum) noexcept nogil:
    cdef Secular secular
    cdef double skew = 0
    cdef int j
    spectrum.count = secular.count = poles.count
    for j in range(poles.count):
        secular.squares[j] = poles.rates[j] * poles.rates[j]
        secular.strengths[j] = poles.weights[j] * (point.c * poles.mirror[j] - 2 * point.b * poles.rates[j])
    if not spectrum.warm and (point.b.imag == 0 or point.c.imag == 0):
        skew = ASKEW
    spectrum.relative_error = settle_roots(&secular, spectrum, skew)
    spectrum.warm = spectrum.relative_error < INFINITY
    if spectrum.warm:
        describe_modes(poles, point, &secular, spectrum)
    return spectrum.warm


cdef void sum_cauchy "sum_cauchy"(int terms, const double* rates, const double* first, const double* second,
                                  Lanes* block) noexcept nogil:
    cdef Lanes root = block[0], inverse, of_first = lanes_all(0, 0), of_second = lanes_all(0, 0)
    cdef int k
    for k in range(terms):
        inverse = lanes_reciprocal(lanes_add(root, lanes_all(rates[2 * k], rates[2 * k + 1])))
        of_first = lanes_add_product(of_first, lanes_all(first[2 * k], first[2 * k + 1]), inverse)
        of_second = lanes_add_product(of_second, lanes_all(second[2 * k], second[2 * k + 1]), inverse)
    block[0] = of_first
    block[1] = of_second


cdef void cauchy_products(const Spectrum* spectrum, int terms, const double complex* vectors,
                          double complex* out) noexcept nogil:
    cdef double complex rates[MAX_POLES]
    cdef Lanes block[2]
    cdef int j
    for j in range(spectrum.count):
        rates[j] = spectrum.modes[j].rate
    for j in range(spectrum.count):
        if j % LANES == 0:
            gather(spectrum.count, j, rates, &block[0])
            sum_cauchy(terms, <const double*> rates, <const double*> vectors,
                       <const double*> (vectors + MAX_POLES), block)
        out[j], out[MAX_POLES + j] = lane_value(&block[0], j % LANES), lane_value(&block[1], j % LANES)
