from libc.math cimport exp, fabs, log

from complex_math cimport make, modulus

cdef extern from *:
    """
    #include "simd.h"
    VW_CLONES static void exponentiate(int, double *);
    """

cdef const double RATIO = 0.89      # between rungs: the lowest is 0.4 of the top
cdef const double SAME = 1e-5       # powers closer than this are one
cdef const double REACH = 7.0       # how far above the first power others are worth removing


cdef void exponentiate "exponentiate"(int n, double* x) noexcept nogil:
    cdef int i
    for i in range(n):
        x[i] = exp(x[i])


cdef int standard_size(double wanted) noexcept nogil:
    cdef int size = 16
    while size < wanted and size < 1 << 20:
        size = size + size // 2 if size & (size - 1) == 0 else size + size // 3
    return size


cdef void powers_add(Powers* powers, bint is_seed, double power) noexcept nogil:
    cdef double* values = &powers.seed[0] if is_seed else &powers.step[0]
    cdef int* count = &powers.seeds if is_seed else &powers.steps
    cdef int i
    for i in range(count[0]):
        if fabs(values[i] - power) < SAME:
            return
    if count[0] < (8 if is_seed else 32) and (is_seed or power > SAME):
        values[count[0]] = power
        count[0] += 1


cdef int list_powers(const Powers* powers, double* out) noexcept nogil:
    """The smallest powers in ascending order, by merging one pointer for each step.

    They are thinned as the list fills, so that a dense family still spans its range.
    """
    cdef int source[32]
    cdef int count = 0, i
    cdef double last = -1e300, best, candidate
    for i in range(powers.steps):
        source[i] = 0
    while count < MAX_POWERS:
        best = 1e300
        for i in range(powers.seeds):
            if last < powers.seed[i] < best:
                best = powers.seed[i]
        for i in range(powers.steps):
            while source[i] < count and out[source[i]] + powers.step[i] <= last:
                source[i] += 1
            if source[i] < count:
                candidate = out[source[i]] + powers.step[i]
                best = min(best, candidate)
        if count and best > out[0] + REACH:
            break
        out[count] = best
        count += 1
        last = best + (SAME if count < 4 else 0.02 if count < 32 else 0.08)
    return count


cdef int choose_powers(const Powers* powers, int size, int wanted, double* chosen) noexcept nogil:
    """Greedily take the power that those chosen so far leave the largest.

    Removing one power also damps its neighbours, so coincident powers and near-continua need no care.
    """
    cdef double candidates[MAX_POWERS]
    cdef double left[MAX_POWERS]
    cdef int count = list_powers(powers, candidates), k, i, best
    cdef double decay = log(0.25 * size + 2)
    for i in range(count):
        left[i] = -decay * candidates[i]
    exponentiate(count, left)
    for k in range(min(wanted, count)):
        best = 0
        for i in range(1, count):
            if left[i] > left[best]:
                best = i
        chosen[k] = candidates[best]
        for i in range(count):
            left[i] *= fabs(candidates[i] - chosen[k])
    return min(wanted, count)


cdef void ladder_build(Ladder* ladder, int size, const Powers* powers) noexcept nogil:
    # Row r holds the powers at rung r, then its weights. Each step removes one power from adjacent rows.
    cdef double table[RUNGS][2 * RUNGS]
    cdef double chosen[RUNGS]
    cdef double flat[RUNGS * RUNGS]
    cdef double exact = size, share, logarithm
    cdef int n = 0, terms, r, k, j
    while n < RUNGS and size >= 4:
        ladder.size[n] = size
        n += 1
        exact *= RATIO
        size = min(size - 2, 2 * <int> (0.5 * exact + 0.5))
    ladder.rungs = n
    terms = choose_powers(powers, ladder.size[0], n - 2, chosen)
    for r in range(n):
        logarithm = log(<double> ladder.size[0] / ladder.size[r])
        for k in range(terms):
            flat[r * terms + k] = logarithm * chosen[k]
    exponentiate(n * terms, flat)
    for r in range(n):
        for j in range(RUNGS):
            table[r][j], table[r][RUNGS + j] = flat[r * terms + j] if j < terms else 0, j == r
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
        ladder.check[0][j] = ladder.weight[j] - ladder.check[0][j]           # one power fewer
        ladder.check[1][j] = 0.1 * (ladder.weight[j] - ladder.check[1][j])   # two fewer
        ladder.check[2][j] = 2 * (ladder.weight[j] - table[1][RUNGS + j])    # one rung lower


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
