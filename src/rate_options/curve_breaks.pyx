from libc.math cimport fabs, sqrt

from curve cimport MAX_TERMS, curve_basis_at, curve_basis_size, curve_piece

# Empirical: a break moves a price by under a tenth of its severity's square. What is left out counts as error.
cdef const double LEAST_SEVERITY = 1e-3
cdef const double RESOLVED_SHARE = 0.1  # of a period: about the distance between the nodes of the first level
# Of a period. Derived: a jump that is this far from a panel's end has a severity of a hundredth of its size.
cdef const double SAME_BREAK = 1e-5
cdef const double DIFFERENCE_STEP = 1e-3  # of a piece; a kink's size need not be exact

# The weights of the basis functions in the curve's value at one time, on one piece.
cdef struct Sample:
    Py_ssize_t first
    double basis[MAX_TERMS]

# One side of a knot.
cdef struct Side:
    Sample at, beside
    double step  # from the knot to `beside`


cdef Side side_of(const Curve* curve, int piece, double knot, double other_end) noexcept nogil:
    cdef Side side
    side.step = DIFFERENCE_STEP * (other_end - knot)
    side.at.first = curve_basis_at(curve, piece, knot, side.at.basis)
    side.beside.first = curve_basis_at(curve, piece, knot + side.step, side.beside.basis)
    return side


cdef double sampled(const Curve* curve, const Sample* sample, const double* entry) noexcept nogil:
    """`entry` points at one entry of one scenario's first coefficient."""
    cdef double total = 0
    cdef int j
    for j in range(curve.terms):
        total += sample.basis[j] * entry[(sample.first + j) * curve.rows * curve.columns]
    return total


cdef bint is_severe(const Curve* curve, int piece, double start, double end) noexcept nogil:
    """Whether the knot at which `piece` begins matters.

    Its severity is the jump, plus what the kink adds up to between two nodes, as a share of the curve's size. Near
    an end of the period the polynomials miss only the stretch up to that end.
    """
    cdef double knot = curve.knots[piece], resolved = RESOLVED_SHARE * (end - start)
    cdef double missed = min(resolved, knot - start, end - knot), before, after, kink, severity
    cdef Side left = side_of(curve, piece - 1, knot, max(curve.knots[piece - 1], start))
    cdef Side right = side_of(curve, piece, knot, min(curve.knots[piece + 1], end))
    cdef Py_ssize_t size = <Py_ssize_t> curve.rows * curve.columns, scenario, k
    cdef const double* entry
    for scenario in range(curve.batch):
        for k in range(size):
            entry = curve.values + scenario * curve_basis_size(curve) * size + k
            before, after = sampled(curve, &left.at, entry), sampled(curve, &right.at, entry)
            kink = ((sampled(curve, &right.beside, entry) - after) / right.step
                    - (sampled(curve, &left.beside, entry) - before) / left.step)
            severity = (fabs(after - before) + fabs(kink) * missed) * sqrt(missed / resolved)
            if severity > LEAST_SEVERITY * max(fabs(before), fabs(after)):
                return True
    return False


cdef void find_curve_breaks(const Curve* curve, double start, double end, int most,
                            CurveBreaks* out) noexcept nogil:
    cdef int piece
    cdef double margin = SAME_BREAK * (end - start), last = start, knot
    out.count = 0
    for piece in range(curve_piece(curve, start) + 1, curve_piece(curve, end) + 1):
        knot = curve.knots[piece]
        if not (last + margin < knot < end - margin and is_severe(curve, piece, start, end)):
            continue
        if out.count == most:
            out.count = 0
            return
        out.times[out.count], last = knot, knot
        out.count += 1
