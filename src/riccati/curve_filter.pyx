# On a piece mapped to [0, 1], with y = rate·length, the response h′ + y·h = g from h(0) = 0 solves (I + y·J)·h =
# J·g. J is integration, which is tridiagonal in the Legendre basis. Eliminating from the infinite end leaves the
# pivots
#     d_k = 1 + (y·a_k)²/d_(k+1), plus y/2 for k = 0,
# and the same pivots give the coefficients of exp(−y·x), which solves (I + y·J)·m = e_0.
from libc.math cimport exp, sqrt

from context cimport Mark, doubles, interrupted, mark, release, zeros
from curve cimport MAX_TERMS, curve_basis_size, curve_overlap, curve_piece
from curve_basis cimport piece_coefficients
from legendre cimport integration_coefficient
from linalg cimport axpy, clear, dot

cdef extern from *:
    """
    VW_CLONES static void fill_decays(int, double, const double *, double *, double *);
    VW_CLONES static void pivots_from_above(int, double, double, const double *, const double *, double *);
    VW_CLONES static void couple(int, double, double, const double *, const double *, const double *, double *);
    VW_CLONES static void multiply_by(int, const double *, double *);
    """

cdef enum:
    POLL_PIECES = 256

# Derived: exp(−230) is 1e-100, which is nothing, and whose products are not yet subnormal and so slow.
cdef const double LARGEST_EXPONENT = 230.0

# What the rates make of one piece. Each array has a row of n numbers for each degree.
cdef struct Piece:
    int n, terms
    double length
    double* y
    double* decay     # exp(−y)
    double* inverse   # 1/d_k, for k ≤ terms
    double* moments   # of exp(−y·x), for k < terms
    double* work      # terms + 3 rows


cdef void fill_decays "fill_decays"(int n, double length, const double* rates, double* y,
                                    double* decay) noexcept nogil:
    cdef int j
    for j in range(n):
        y[j] = rates[j] * length
        decay[j] = -min(y[j], LARGEST_EXPONENT)
    for j in range(n):
        decay[j] = exp(decay[j])


cdef void pivots_from_above "pivots_from_above"(int n, double a, double diagonal, const double* y,
                                                const double* above, double* out) noexcept nogil:
    cdef int j
    for j in range(n):
        out[j] = 1 / (1 + y[j] * (diagonal + a * a * y[j] * above[j]))


cdef void couple "couple"(int n, double constant, double a, const double* y, const double* first,
                          const double* second, double* out) noexcept nogil:
    """out = constant + a·y·first·second."""
    cdef int j
    for j in range(n):
        out[j] = constant + a * y[j] * first[j] * second[j]


cdef void multiply_by "multiply_by"(int n, const double* factors, double* x) noexcept nogil:
    cdef int j
    for j in range(n):
        x[j] *= factors[j]


cdef void slow_pivots(Piece* piece, int count, double largest) noexcept nogil:
    """By the continued fraction, for the first `count` rates, whose y is at most `largest`."""
    # Derived: the coefficients of exp(−y·x) fall as exp(−k²/y), and the start's error as their square.
    cdef int n = piece.n, depth = 4 + <int> sqrt(piece.terms ** 2 + 19 * largest), k
    cdef double* above = piece.work
    cdef double* row
    clear(count, above)
    for k in range(depth, -1, -1):
        row = piece.inverse + k * n if k <= piece.terms else piece.work + ((depth - k + 1) % 2) * n
        pivots_from_above(count, integration_coefficient(k), 0.5 if k == 0 else 0, piece.y, above, row)
        above = row


cdef void fast_pivots(Piece* piece, int first) noexcept nogil:
    """Upwards from d_0 = y/(1 − exp(−y)), for the rates from `first` on."""
    cdef int n = piece.n, j, k
    cdef double* pivots = piece.work  # d_k less its diagonal
    cdef double a, inverse
    for j in range(first, n):
        piece.inverse[j] = (1 - piece.decay[j]) / piece.y[j]
        pivots[j] = piece.y[j] / (1 - piece.decay[j]) - 0.5 * piece.y[j] - 1
    for k in range(piece.terms):
        a = integration_coefficient(k)
        for j in range(first, n):
            inverse = pivots[j] / (a * piece.y[j]) ** 2
            piece.inverse[(k + 1) * n + j], pivots[j] = inverse, 1 / inverse - 1


cdef void prepare_piece(Piece* piece, const double* rates, double length) noexcept nogil:
    # Derived: going upwards magnifies rounding by exp(2·terms²/y), which is e⁴ here.
    cdef double switch = max(2.0, 0.5 * piece.terms ** 2)
    cdef int n = piece.n, slow = 0, j, k
    piece.length = length
    fill_decays(n, length, rates, piece.y, piece.decay)
    while slow < n and piece.y[slow] < switch:
        slow += 1
    if slow > 0:
        slow_pivots(piece, slow, piece.y[slow - 1])
    fast_pivots(piece, slow)
    for j in range(n):
        piece.moments[j] = piece.inverse[j]
    for k in range(1, piece.terms):
        couple(n, 0, -integration_coefficient(k - 1), piece.y, piece.moments + (k - 1) * n, piece.inverse + k * n,
               piece.moments + k * n)


cdef void add_own_pairs(const Piece* piece, const double* g, double* pairs) noexcept nogil:
    """Add 2·length²·⟨g, h⟩, the double integral within the piece."""
    cdef int n = piece.n, terms = piece.terms, j, k
    cdef double integral[MAX_TERMS + 1]  # J·g
    cdef double* h = piece.work
    cdef double a
    clear(terms + 1, integral)
    integral[0] = 0.5 * g[0]
    for k in range(terms):
        integral[k + 1] += integration_coefficient(k) * g[k]
        if k > 0:
            integral[k - 1] -= integration_coefficient(k - 1) * g[k]
    for j in range(n):
        h[terms * n + j] = integral[terms]
    for k in range(terms - 1, -1, -1):
        couple(n, integral[k], integration_coefficient(k), piece.y, h + (k + 1) * n, piece.inverse + (k + 1) * n,
               h + k * n)
    for k in range(terms):
        if k > 0:
            a = integration_coefficient(k - 1)
            for j in range(n):
                h[k * n + j] -= a * piece.y[j] * h[(k - 1) * n + j]
        multiply_by(n, piece.inverse + k * n, h + k * n)
        axpy(n, 2 * piece.length * piece.length * g[k], h + k * n, pairs)


cdef void add_piece(const Piece* piece, const double* g, const double* elapsed, int column,
                    Filtered* out) noexcept nogil:
    """`elapsed` is each rate's decay from t to the start of the piece."""
    cdef int n = piece.n, j, k
    cdef Py_ssize_t at = <Py_ssize_t> column * n
    cdef double* even = piece.work + (piece.terms + 1) * n
    cdef double* odd = even + n
    clear(2 * n, even)
    for k in range(piece.terms):
        axpy(n, piece.length * g[k], piece.moments + k * n, odd if k % 2 else even)
    add_own_pairs(piece, g, out.pairs + at)
    for j in range(n):
        out.pairs[at + j] += 2 * out.from_end[at + j] * (even[j] + odd[j])
        out.from_start[at + j] += elapsed[j] * (even[j] + odd[j])
        out.from_end[at + j] = out.from_end[at + j] * piece.decay[j] + (even[j] - odd[j])
    out.norms[column] += piece.length * dot(piece.terms, g, g)


cdef void column_on_piece(const Columns* columns, int column, Py_ssize_t first, const double* basis,
                          double* g) noexcept nogil:
    """The Legendre coefficients of one column, given those of the basis functions from `first` on."""
    cdef const Curve* curve = columns.curve
    cdef int d = curve.rows, m = curve.columns, i, a
    cdef Py_ssize_t index = columns.first + column
    cdef const double* values = curve.values + ((index // m) * curve_basis_size(curve) + first) * d * m + index % m
    cdef double value
    clear(curve.terms, g)
    for i in range(curve.terms):
        value = 0
        for a in range(d):
            value += columns.direction[a] * values[(<Py_ssize_t> i * d + a) * m]
        axpy(curve.terms, value, basis + i * curve.terms, g)


cdef int filter_curve(Context* ctx, const Columns* columns, double t, double T, int n, const double* rates,
                      Filtered* out) noexcept nogil:
    cdef const Curve* curve = columns.curve
    cdef Py_ssize_t size = <Py_ssize_t> columns.count * n, first
    cdef int terms = curve.terms, index, column, j
    out.from_start, out.from_end, out.pairs = zeros(ctx, size), zeros(ctx, size), zeros(ctx, size)
    out.norms = zeros(ctx, columns.count)
    cdef Mark start = mark(ctx)
    cdef double* elapsed = doubles(ctx, n)
    cdef double basis[MAX_TERMS * MAX_TERMS]
    cdef double g[MAX_TERMS]
    cdef double low, high
    cdef Piece piece
    piece.n, piece.terms, piece.length = n, terms, 0
    piece.y, piece.decay, piece.inverse = doubles(ctx, n), doubles(ctx, n), doubles(ctx, (terms + 1) * n)
    piece.moments, piece.work = doubles(ctx, terms * n), doubles(ctx, (terms + 3) * n)
    if ctx.status:
        return ctx.status
    for j in range(n):
        elapsed[j] = 1
    for index in range(curve_piece(curve, t), curve_piece(curve, T) + 1):
        curve_overlap(curve, index, t, T, &low, &high)
        if high <= low:
            continue
        if index % POLL_PIECES == POLL_PIECES - 1 and interrupted(ctx):
            break
        if high - low != piece.length:
            prepare_piece(&piece, rates, high - low)
        first = piece_coefficients(curve, index, low, high, basis)
        for column in range(columns.count):
            column_on_piece(columns, column, first, basis, g)
            add_piece(&piece, g, elapsed, column, out)
        for j in range(n):
            elapsed[j] = elapsed[j] * piece.decay[j] if elapsed[j] > 1e-100 else 0
    release(ctx, start)
    return ctx.status


cdef double filter_workspace(double columns, double rates) noexcept nogil:
    return (3 * columns + 3 * MAX_TERMS + 7) * rates + columns + 128
