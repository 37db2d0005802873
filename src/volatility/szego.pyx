from libc.math cimport M_PI, cos, pow, sqrt, tgamma

from complex_math cimport modulus, norm
from lanes cimport lanes_add_scaled, lanes_all, lanes_multiply, lanes_scale, lanes_subtract_product

cdef extern from *:
    """
    #include "lanes.h"
    VW_CLONES static void add_powers(double, double *);
    VW_CLONES static void subtract_series(int, const Lanes *, const Lanes *, const double *, Lanes *, Lanes *);
    VW_CLONES static void differentiate_series(int, const Lanes *, const Lanes *, const double *, Lanes *,
                                               Lanes *);
    """

cdef enum:
    FIRST_ORDER = 3
    SUMMED = 16  # terms beyond the top rung that are added one by one, before Euler and Maclaurin take over
    STRIDE = 8   # powers formed side by side

cdef const double STIRLING_FROM = 12.0  # the power from which a mean only scales tiny terms, so nine digits do


cdef inline double sine_mean(double power) noexcept nogil:
    """The mean of sin^power over [0, π]."""
    if power < STIRLING_FROM:
        return tgamma(0.5 * power + 0.5) / (sqrt(M_PI) * tgamma(0.5 * power + 1))
    cdef double y = 0.5 * power + 0.25, x = 1 / (y * y)
    return (1 - x * (1.0 / 64 - x * (21.0 / 8192 - x * (671.0 / 524288)))) / sqrt(M_PI * y)


cdef void add_powers "add_powers"(double base, double* sums) noexcept nogil:
    """sums[j] += base^(j + 3)."""
    cdef double powers[STRIDE]
    cdef double jump = base
    cdef int block, j
    powers[0] = base * base * base
    for j in range(1, STRIDE):
        powers[j], jump = powers[j - 1] * base, jump * base
    for block in range(SZEGO_TERMS // STRIDE):
        for j in range(STRIDE):
            sums[block * STRIDE + j] += powers[j]
            powers[j] *= jump


cdef void szego_table(const Ladder* ladder, double alpha, SzegoTable* table) noexcept nogil:
    cdef double sums[SZEGO_TERMS]
    cdef double means[SZEGO_TERMS]
    cdef int top = ladder.size[0] + SUMMED, rung, j, k
    cdef double x = 2 * top + 1, base = pow(x, -alpha), power = base * base, s
    for j in range(SZEGO_TERMS):  # Σ (2k + 1)^(−s) from k = top on
        s, power = (j + FIRST_ORDER) * alpha, power * base
        sums[j] = power * (0.5 * x / (s - 1) + 0.5 + s / (6 * x) * (
            1 - (s + 1) * (s + 2) / (15 * x * x) * (1 - 2 * (s + 3) * (s + 4) / (21 * x * x))))
        means[j] = sine_mean(s) / (j + FIRST_ORDER)
        for rung in range(RUNGS):
            table.terms[j][rung] = 0
    for rung in range(ladder.rungs):
        for k in range(top - 1, ladder.size[rung] - 1, -1):
            add_powers(pow(2 * k + 1, -alpha), sums)
        top = ladder.size[rung]
        for j in range(SZEGO_TERMS):
            table.terms[j][rung] = sums[j] * means[j]


cdef Symbol symbol_of(double leading, double alpha, double T) noexcept nogil:
    cdef double scale = leading * pow(T, alpha)
    cdef Symbol symbol
    symbol.sum_factor, symbol.product_factor = 2 * cos(0.5 * M_PI * alpha) * scale, scale * scale
    return symbol


cdef double root_size(Symbol symbol, double complex b, double complex c) noexcept nogil:
    cdef double complex total = symbol.sum_factor * b, product = symbol.product_factor * c
    cdef double squares = 0.5 * (norm(total) + modulus(total * total - 4 * product))  # |r₁|² + |r₂|²
    return sqrt(0.5 * (squares + sqrt(max(squares * squares - 4 * norm(product), 0.0))))


cdef void subtract_series "subtract_series"(int count, const Lanes* total, const Lanes* product,
                                            const double* table, Lanes* powers, Lanes* rungs) noexcept nogil:
    cdef Lanes earlier = total[0], following, rest
    cdef Lanes power = lanes_add_scaled(lanes_multiply(total[0], total[0]), -2, product[0])
    cdef int j, rung
    for j in range(count):
        following = lanes_subtract_product(lanes_multiply(total[0], power), product[0], earlier)
        earlier = power
        power = following
        powers[j] = power
    for rung in range(RUNGS):
        rest = lanes_all(0, 0)
        for j in range(count):
            rest = lanes_add_scaled(rest, table[j * RUNGS + rung], powers[j])
        rungs[rung] = lanes_add_scaled(rungs[rung], -1, rest)


cdef void szego_subtract(SzegoSeries* series, const SzegoTable* table, Lanes* rungs) noexcept nogil:
    subtract_series(series.count, &series.total, &series.product, &table.terms[0][0], series.powers, rungs)


cdef void differentiate_series "differentiate_series"(int count, const Lanes* total, const Lanes* product,
                                                      const double* weights, Lanes* by_total,
                                                      Lanes* by_product) noexcept nogil:
    # With h_j = Σ r₁^i·r₂^(j−i), the derivatives of r₁ʲ + r₂ʲ are j·h_(j−1) and −j·h_(j−2).
    cdef Lanes earlier = total[0], following, first = lanes_all(0, 0), second = lanes_all(0, 0)
    cdef Lanes complete = lanes_add_scaled(lanes_multiply(total[0], total[0]), -1, product[0])
    cdef int j
    for j in range(count):
        first = lanes_add_scaled(first, (j + FIRST_ORDER) * weights[j], complete)
        second = lanes_add_scaled(second, (j + FIRST_ORDER) * weights[j], earlier)
        following = lanes_subtract_product(lanes_multiply(total[0], complete), product[0], earlier)
        earlier = complete
        complete = following
    by_total[0] = first
    by_product[0] = lanes_scale(-1, second)


cdef void szego_slopes(const SzegoSeries* series, const double* weights, Lanes* by_total,
                       Lanes* by_product) noexcept nogil:
    differentiate_series(series.count, &series.total, &series.product, weights, by_total, by_product)
