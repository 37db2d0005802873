from libc.math cimport INFINITY, exp, fabs, log

from complex_math cimport make, modulus

cdef extern from *:
    """
    #include "simd.h"
    VW_CLONES static void exponentiate(int, double *);
    """

cdef enum:
    SMALLEST_RUNG = 4
    LOGARITHMS = 2  # the leading powers whose derivatives `ladder_build_for_slopes` removes

# These are conventions. They set how good the extrapolation is, and the checks measure that.
cdef const double RATIO = 0.89  # between rungs: the lowest is 0.4 of the top
cdef const double SAME = 1e-5   # powers closer than this are one
cdef const double REACH = 7.0   # how far above the first power others are worth removing
cdef const double TWIN = 1e-3   # two powers this close span nearly what one does with its logarithm

# Empirical, and checked by the sweep: the shares of two rival extrapolations' distances that count as error. The
# rival with one power fewer counts whole.
cdef const double TWO_POWERS_FEWER = 0.1
cdef const double ONE_RUNG_LOWER = 2.0

# The powers that a ladder removes, in order.
cdef struct Removed:
    int count
    double power[RUNGS]


cdef void exponentiate "exponentiate"(int n, double* x) noexcept nogil:
    cdef int i
    for i in range(n):
        x[i] = exp(x[i])


cdef int standard_size(double wanted) noexcept nogil:
    cdef int power = 16
    while power < wanted and power < 1 << 20:
        if power + power // 2 >= wanted:
            return power + power // 2
        power *= 2
    return power


cdef void add_distinct(double* values, int* count, int capacity, double value) noexcept nogil:
    cdef int i
    for i in range(count[0]):
        if fabs(values[i] - value) < SAME:
            return
    if count[0] < capacity:
        values[count[0]] = value
        count[0] += 1


cdef void powers_add(Powers* powers, bint is_seed, double power) noexcept nogil:
    if is_seed:
        add_distinct(powers.seed, &powers.seeds, MAX_SEEDS, power)
    elif power > SAME:
        add_distinct(powers.step, &powers.steps, MAX_STEPS, power)


cdef inline double least_spacing(int listed) noexcept nogil:
    """The list of powers is thinned as it fills, so that a dense family still spans its range."""
    if listed < 4:
        return SAME
    if listed < 32:
        return 0.02
    return 0.08


cdef int list_powers(const Powers* powers, double* out) noexcept nogil:
    """The smallest powers in ascending order, by merging one pointer for each step."""
    cdef int source[MAX_STEPS]
    cdef int count = 0, i
    cdef double last = -INFINITY, best
    for i in range(powers.steps):
        source[i] = 0
    while count < MAX_POWERS:
        best = INFINITY
        for i in range(powers.seeds):
            if last < powers.seed[i] < best:
                best = powers.seed[i]
        for i in range(powers.steps):
            while source[i] < count and out[source[i]] + powers.step[i] <= last:
                source[i] += 1
            if source[i] < count:
                best = min(best, out[source[i]] + powers.step[i])
        if count > 0 and best > out[0] + REACH:
            break
        out[count] = best
        count += 1
        last = best + least_spacing(count)
    return count


cdef void choose_powers(const Powers* powers, const Ladder* ladder, int twins, Removed* removed) noexcept nogil:
    """Greedily take the power that those chosen so far leave the largest. The first `twins` are taken twice.

    Removing one power also damps its neighbours, so coincident powers and near-continua need no care.
    """
    cdef double candidates[MAX_POWERS]
    cdef double left[MAX_POWERS]
    cdef int count = list_powers(powers, candidates), k, i, best
    cdef double decay = log(0.25 * ladder.size[0] + 2)
    for i in range(count):
        left[i] = -decay * candidates[i]
    exponentiate(count, left)
    removed.count = min(ladder.rungs - 2, count)
    for k in range(removed.count):
        if k % 2 == 1 and k < 2 * twins:
            removed.power[k] = removed.power[k - 1] + TWIN
        else:
            best = 0
            for i in range(1, count):
                if left[i] > left[best]:
                    best = i
            removed.power[k] = candidates[best]
        for i in range(count):
            left[i] *= fabs(candidates[i] - removed.power[k])


cdef void lay_rungs(Ladder* ladder, int size) noexcept nogil:
    cdef double exact = size
    ladder.rungs = 0
    while ladder.rungs < RUNGS and size >= SMALLEST_RUNG:
        ladder.size[ladder.rungs] = size
        ladder.rungs += 1
        exact *= RATIO
        size = min(size - 2, 2 * <int> (0.5 * exact + 0.5))


cdef void eliminate(Ladder* ladder, const Removed* removed) noexcept nogil:
    # Row r holds the powers at rung r, then its weights. Each step removes one power from adjacent rows.
    cdef double table[RUNGS][2 * RUNGS]
    cdef double flat[RUNGS * RUNGS]
    cdef double share, logarithm
    cdef int n = ladder.rungs, terms = removed.count, r, k, j
    for r in range(n):
        logarithm = log(<double> ladder.size[0] / ladder.size[r])
        for k in range(terms):
            flat[r * terms + k] = logarithm * removed.power[k]
    exponentiate(n * terms, flat)
    for r in range(n):
        for j in range(2 * RUNGS):
            table[r][j] = 0
        for k in range(terms):
            table[r][k] = flat[r * terms + k]
        table[r][RUNGS + r] = 1
    for k in range(terms):
        if k >= terms - 2:
            for j in range(RUNGS):
                ladder.check[terms - 1 - k][j] = table[0][RUNGS + j]
        for r in range(n - k - 1):
            share = table[r][k] / (table[r + 1][k] - table[r][k])
            for j in range(2 * RUNGS):
                table[r][j] += share * (table[r][j] - table[r + 1][j])
    for j in range(RUNGS):
        ladder.weight[j] = table[0][RUNGS + j]
        ladder.check[0][j] = ladder.weight[j] - ladder.check[0][j]
        ladder.check[1][j] = TWO_POWERS_FEWER * (ladder.weight[j] - ladder.check[1][j])
        ladder.check[2][j] = ONE_RUNG_LOWER * (ladder.weight[j] - table[1][RUNGS + j])


cdef void ladder_build(Ladder* ladder, int size, const Powers* powers) noexcept nogil:
    cdef Removed removed
    lay_rungs(ladder, size)
    choose_powers(powers, ladder, 0, &removed)
    eliminate(ladder, &removed)


cdef void ladder_build_for_slopes(Ladder* ladder, int size, const Powers* powers) noexcept nogil:
    cdef Removed removed
    lay_rungs(ladder, size)
    choose_powers(powers, ladder, LOGARITHMS, &removed)
    eliminate(ladder, &removed)


cdef double extrapolate(const Ladder* ladder, const double* gaps, double* error) noexcept nogil:
    cdef double limit = 0, difference
    cdef int c, r
    error[0] = 0
    for r in range(1, ladder.rungs):
        limit += ladder.weight[r] * gaps[r]
    for c in range(CHECKS):
        difference = 0
        for r in range(1, ladder.rungs):
            difference += ladder.check[c][r] * gaps[r]
        error[0] += fabs(difference)
    return limit


cdef double complex extrapolate_complex(const Ladder* ladder, const double complex* values,
                                        double* error, double* spread) noexcept nogil:
    cdef double gaps[2][RUNGS]
    cdef double errors[2]
    cdef int r
    spread[0] = 0
    for r in range(1, ladder.rungs):
        gaps[0][r], gaps[1][r] = values[r].real - values[0].real, values[r].imag - values[0].imag
        spread[0] = max(spread[0], modulus(values[r] - values[0]))
    cdef double complex change = make(extrapolate(ladder, gaps[0], errors),
                                      extrapolate(ladder, gaps[1], errors + 1))
    error[0] = modulus(make(errors[0], errors[1]))
    return change
