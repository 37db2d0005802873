from libc.float cimport DBL_EPSILON
from libc.math cimport ceil, fabs, floor

from chebyshev_table cimport Table, table_open
from legendre cimport end_value
from linalg cimport clear, gemm, square_product

cdef extern from *:
    """
    VW_CLONES static void sum_series(const double *, int, const double *, double *);
    """

cdef enum:
    TILE = 64  # probes at a time

# Empirical, and checked by the sweep: a coefficient within this factor of the tail is taken for noise.
cdef const double NOISE_MARGIN = 8


cdef int piece_rule(Context* ctx, PieceRule* rule) noexcept nogil:
    cdef double series[PIECE_NODES][PIECE_NODES]  # series[j][k] is the coefficient of P_j, then of e_j, in T_k
    cdef double factor
    cdef Table table
    cdef int j, k
    if table_open(ctx, &table, PIECE_NODES, 1, NULL, NULL):
        return ctx.status
    # T_(k+1) = 2x·T_k − T_(k−1), and (2j + 1)·x·P_j = (j + 1)·P_(j+1) + j·P_(j−1).
    clear(PIECE_NODES * PIECE_NODES, &series[0][0])
    series[0][0] = series[1][1] = 1
    for k in range(1, PIECE_NODES - 1):
        for j in range(k % 2, k + 1, 2):
            factor = 2 * series[j][k] / (2 * j + 1)
            series[j + 1][k + 1] += factor * (j + 1)
            if j > 0:
                series[j - 1][k + 1] += factor * j - series[j - 1][k - 1]
    for j in range(PIECE_NODES):
        factor = 1 / end_value(j)
        for k in range(PIECE_NODES):
            series[j][k] *= factor
    rule.points = table.points
    square_product(ctx, PIECE_NODES, &series[0][0], table.transform, rule.to_legendre)
    return ctx.status


cdef inline double inset(double time, double span) noexcept nogil:
    """Derived: twice the width to which a break is located, and never 0, where a function may be infinite."""
    return min(4 * DBL_EPSILON * max(fabs(time), span), 0.25 * span)


cdef void piece_times(const PieceRule* rule, const Piece* piece, double* times) noexcept nogil:
    cdef double span = piece.high - piece.low
    cdef double first = piece.low + inset(piece.low, span), last = piece.high - inset(piece.high, span)
    cdef int j
    for j in range(PIECE_NODES):
        times[j] = min(max(piece.low + span * rule.points[j], first), last)


cdef void piece_fit(Context* ctx, const PieceRule* rule, Piece* piece, const double* values) noexcept nogil:
    gemm(ctx, False, False, PIECE_NODES, piece.width, PIECE_NODES, 1, rule.to_legendre, PIECE_NODES, values,
         piece.width, 0, piece.coefficients, piece.width)


cdef double largest_coefficient(const Piece* piece, int first, int end) noexcept nogil:
    cdef double largest = 0
    cdef Py_ssize_t i
    for i in range(first * piece.width, end * piece.width):
        largest = max(largest, fabs(piece.coefficients[i]))
    return largest


cdef double piece_tail(const Piece* piece) noexcept nogil:
    return largest_coefficient(piece, MAX_TERMS, PIECE_NODES)


cdef void sum_series "sum_series"(const double* series, int n, const double* y, double* out) noexcept nogil:
    """out = Σ series[k]·P_k(y), by Clenshaw's recurrence."""
    cdef double later[TILE]
    cdef double rise, fall, current
    cdef int i, k
    for i in range(n):
        out[i] = later[i] = 0
    for k in range(PIECE_NODES - 1, -1, -1):
        rise, fall = (2 * k + 1.0) / (k + 1), (k + 1.0) / (k + 2)
        for i in range(n):
            current = series[k] + rise * y[i] * out[i] - fall * later[i]
            later[i], out[i] = out[i], current


cdef double piece_distance(const Piece* piece, const Probes* probes) noexcept nogil:
    if probes.count == 0:
        return 0
    cdef double series[PIECE_NODES]
    cdef double y[TILE]
    cdef double fitted[TILE]
    cdef double span = piece.high - piece.low, stretch = 2 / span, distance = 0
    cdef double low = piece.low + 2 * inset(piece.low, span), high = piece.high - 2 * inset(piece.high, span)
    cdef Py_ssize_t first = max(<Py_ssize_t> ceil((low - probes.first) / probes.step), 0), at, c
    cdef Py_ssize_t end = min(<Py_ssize_t> floor((high - probes.first) / probes.step) + 1, probes.count)
    cdef int n, i
    for c in range(piece.width):
        for i in range(PIECE_NODES):
            series[i] = piece.coefficients[i * piece.width + c] * end_value(i)
        for at from first <= at < end by TILE:
            n = min(end - at, <Py_ssize_t> TILE)
            for i in range(n):
                y[i] = (probes.first + (at + i) * probes.step - piece.low) * stretch - 1
            sum_series(series, n, y, fitted)
            for i in range(n):
                distance = max(distance, fabs(fitted[i] - probes.values[(at + i) * piece.width + c]))
    return distance


cdef int piece_trim(Piece* piece, double negligible) noexcept nogil:
    # The Riccati equations turn a piece into Taylor coefficients, and those of a noisy term would be huge.
    cdef double least = max(negligible, NOISE_MARGIN * piece_tail(piece))
    cdef int terms = MAX_TERMS
    while terms > 1 and largest_coefficient(piece, terms - 1, terms) <= least:
        terms -= 1
    clear((PIECE_NODES - terms) * piece.width, piece.coefficients + terms * piece.width)
    return terms
