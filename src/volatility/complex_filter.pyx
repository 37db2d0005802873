# On a piece, y′ + w·y = p with w = z·width. For a large w, y is a polynomial less a multiple of exp(−wt), and each
# is found by a recurrence. For a small w those two would cancel. There v = y′ solves (I + w·∫)v = p, which is
# tridiagonal in the Legendre basis, and is eliminated from its far end.
from libc.math cimport sqrt

from complex_math cimport complex_exp, modulus, norm, reciprocal
from context cimport allocate, kept_doubles
from curve cimport curve_basis_at, curve_overlap, curve_piece
from gauss cimport gauss_unit
from legendre cimport end_value, legendre_values
from linalg cimport axpy, clear, dot

cdef const double VANISHED = 40.0  # exp(−this) is under rounding
# Recurrences upwards magnify rounding by about exp(terms²/|w|), so they are used from |w| = terms²/GROWTH on.
cdef const double GROWTH = 3.0
# Elimination starts this far beyond the terms, plus DEPTH_PER_RATE·|w|: past |w|/2 the moments fall faster than
# geometrically, and the error of the start with their square.
cdef const double DEPTH = 7.0
cdef const double DEPTH_PER_RATE = 0.6

cdef struct Response:
    double complex decay               # exp(−w)
    double complex moments[MAX_TERMS]  # of exp(−wt)
    double complex forced[MAX_TERMS]   # the coefficients of y from y(0) = 0


cdef double pieces_memory(const Curve* curve) noexcept nogil:
    return <double> curve.pieces * (2 + curve.terms + curve.terms * curve.terms)


cdef int pieces_open(Context* ctx, const Curve* curve, Pieces* pieces) noexcept nogil:
    cdef int terms = curve.terms, k
    cdef Py_ssize_t most = curve.pieces
    pieces.terms, pieces.widths = terms, kept_doubles(ctx, most * (1 + terms + terms * terms))
    pieces.first = <Py_ssize_t*> allocate(ctx, &ctx.kept, most * sizeof(Py_ssize_t))
    if ctx.status:
        return ctx.status
    pieces.coefficients = pieces.widths + most
    pieces.functions = pieces.coefficients + most * terms
    for k in range(MAX_DEPTH_OF_RATIOS):
        pieces.steps[k] = 0.5 / sqrt((2 * k + 1.0) * (2 * k + 3))
    for k in range(terms):
        pieces.ends[k] = end_value(k)
    return ctx.status


cdef void pieces_cut(const Curve* curve, double T, Pieces* pieces) noexcept nogil:
    cdef double nodes[MAX_TERMS]
    cdef double weights[MAX_TERMS]
    cdef double basis[MAX_TERMS]
    cdef double polynomials[MAX_TERMS * MAX_TERMS]
    cdef int terms = curve.terms, piece, i, j
    cdef double low, high
    cdef double* functions
    cdef double* coefficients
    gauss_unit(terms, nodes, weights)
    legendre_values(terms, terms, nodes, polynomials)
    pieces.count, pieces.norm = 0, 0
    for piece in range(curve_piece(curve, 0), curve_piece(curve, T) + 1):
        curve_overlap(curve, piece, 0, T, &low, &high)
        if high <= low:
            continue
        functions = pieces.functions + <Py_ssize_t> pieces.count * terms * terms
        coefficients = pieces.coefficients + <Py_ssize_t> pieces.count * terms
        clear(terms * terms, functions)
        clear(terms, coefficients)
        for i in range(terms):
            pieces.first[pieces.count] = curve_basis_at(curve, piece, low + (high - low) * nodes[i], basis)
            for j in range(terms):
                axpy(terms, weights[i] * basis[j], polynomials + i * terms, functions + j * terms)
        for j in range(terms):
            axpy(terms, curve.values[pieces.first[pieces.count] + j], functions + j * terms, coefficients)
        pieces.widths[pieces.count] = high - low
        pieces.norm += (high - low) * dot(terms, coefficients, coefficients)
        pieces.count += 1


cdef void respond_to_fast(const Pieces* pieces, double complex w, const double complex* p,
                          Response* out) noexcept nogil:
    cdef const double* a = &pieces.steps[0]
    cdef double complex inverse = reciprocal(w), slope = 0, next_slope = 0, start = 0
    cdef int m = pieces.terms, k
    out.moments[0] = (1 - out.decay) * inverse
    if m > 1:
        out.moments[1] = (out.moments[0] * (inverse + 0.5) - inverse) * (1 / a[0])
    for k in range(1, m - 1):
        out.moments[k + 1] = (out.moments[k] * inverse + a[k - 1] * out.moments[k - 1]) * (1 / a[k])
    for k in range(m - 1, -1, -1):  # the polynomial (p − its own derivative)/w
        out.forced[k] = (p[k] - slope) * inverse
        start += (-pieces.ends[k] if k % 2 else pieces.ends[k]) * out.forced[k]
        if k > 0:
            slope, next_slope = (out.forced[k] + a[k] * next_slope) * (1 / a[k - 1]), slope
    for k in range(m):
        out.forced[k] -= start * out.moments[k]


cdef void respond_to_slow(const Pieces* pieces, double complex w, const double complex* p,
                          Response* out) noexcept nogil:
    cdef const double* a = &pieces.steps[0]
    cdef double complex ratios[MAX_TERMS + 1]  # v_k = ratios[k]·v_(k−1) + its part from p
    cdef double complex v[MAX_TERMS + 1]
    cdef double complex ratio = 0, inverse
    cdef int m = pieces.terms, k
    v[m] = 0
    for k in range(m + <int> (DEPTH + DEPTH_PER_RATE * modulus(w)), 0, -1):
        inverse = reciprocal(1 - a[k] * w * ratio)
        ratio = -a[k - 1] * w * inverse
        if k <= m:
            ratios[k] = ratio
        if k < m:
            v[k] = (p[k] + a[k] * w * v[k + 1]) * inverse
    out.moments[0] = reciprocal(1 + 0.5 * w - a[0] * w * ratio)
    v[0] = (p[0] + a[0] * w * v[1]) * out.moments[0]
    for k in range(1, m + 1):
        v[k] += ratios[k] * v[k - 1]
    out.forced[0] = 0.5 * v[0] - a[0] * v[1]
    for k in range(1, m):
        out.moments[k] = ratios[k] * out.moments[k - 1]
        out.forced[k] = a[k - 1] * v[k - 1] - a[k] * v[k + 1]


cdef void run_filter(const Pieces* pieces, Run* run, double complex weight,
                     double complex* coefficients) noexcept nogil:
    cdef double complex p[MAX_TERMS]
    cdef Response response
    cdef double complex w, y, seen, load, gained
    cdef int m = pieces.terms, i, k
    cdef double fast = max(m * m / GROWTH, 1.0), width, sign, turn = -1 if run.backwards else 1
    cdef Py_ssize_t at
    run.form, run.load, run.end, run.decay, run.integral = 0, 0, run.start, 1, 0
    for i in range(pieces.count):
        at = pieces.count - 1 - i if run.backwards else i
        width, w, sign = pieces.widths[at], pieces.widths[at] * run.rate, 1
        for k in range(m):
            p[k], sign = sign * pieces.coefficients[at * m + k], sign * turn
        p[0] += run.input
        response.decay = 0
        if w.real < VANISHED:
            response.decay = complex_exp(-w)
        if norm(w) >= fast * fast:
            respond_to_fast(pieces, w, p, &response)
        else:
            respond_to_slow(pieces, w, p, &response)

        load, gained, sign = 0, 0, 1
        for k in range(m):
            y = width * response.forced[k] + run.end * response.moments[k]
            seen = p[k]
            if k == 0:
                seen = pieces.coefficients[at * m] + run.output
                run.integral += width * y
            run.form += width * seen * y
            load += seen * response.moments[k]
            gained += (-p[k] if k % 2 else p[k]) * response.moments[k]
            if coefficients != NULL:
                coefficients[at * m + k] += sign * weight * y
            sign *= turn
        run.load += width * run.decay * load
        run.end = run.end * response.decay + width * gained
        run.decay *= response.decay
