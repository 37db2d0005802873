from libc.math cimport acos, sqrt

from context cimport Mark, doubles, interrupted, mark, release, zeros
from curve cimport LINEAR_CURVE, MAX_TERMS, curve_basis_size, curve_overlap, curve_piece
from gauss cimport gauss_unit
from legendre cimport integration_coefficient, jacobi_coefficient, legendre_moments, legendre_values
from linalg cimport axpy, clear, dot, gemm, rescale

cdef enum:
    POLL_PIECES = 256
    MOMENT_TABLE = 5000  # doubles that `legendre_moments` takes for its tile

# Derived: integrating a line by parts over this share of the interval loses 2 or 3 digits, and less would lose
# more.
cdef const double NARROWEST_BY_PARTS = 1.0 / 512

# What projecting the pieces has in common. Positions are on [0, 1].
cdef struct Projector:
    int size
    double* integration  # the a_k
    double* at_ends      # 6 rows: e_k and its first two integrals, at both ends of a piece
    int nodes            # of the Gauss rule that is ready
    double* rule         # its nodes, then its weights, each with room for `most_nodes`


cdef bint curve_is_zero(const Curve* curve) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(curve.batch * curve_basis_size(curve) * curve.rows * curve.columns):
        if curve.values[i] != 0:
            return False
    return True


cdef void pieces_within(const Curve* curve, double t, double T, int* first, int* last) noexcept nogil:
    first[0], last[0] = curve_piece(curve, t), curve_piece(curve, T)
    if last[0] > first[0] and curve.knots[last[0]] == T:
        last[0] -= 1


cdef inline int functions_per_piece(const Curve* curve) noexcept nogil:
    return 1 if curve.kind == LINEAR_CURVE else curve.terms


cdef Py_ssize_t piece_coefficients(const Curve* curve, int piece, double low, double high,
                                   double* out) noexcept nogil:
    cdef int terms = curve.terms, i, k
    cdef double jacobi[MAX_TERMS]
    cdef double width, centre, slope, entry
    clear(terms * terms, out)
    out[0] = 1
    if terms == 1:
        return piece
    # The piece's own variable on [−1, 1] is centre + slope·(2x − 1).
    width = curve.knots[piece + 1] - curve.knots[piece]
    centre = ((low - curve.knots[piece]) - (curve.knots[piece + 1] - high)) / width
    slope = (high - low) / width
    for k in range(terms):
        jacobi[k] = jacobi_coefficient(k)
    if curve.kind == LINEAR_CURVE:
        out[0], out[1] = 0.5 * (1 - centre), -0.5 * slope * jacobi[1]
        out[2], out[3] = 0.5 * (1 + centre), 0.5 * slope * jacobi[1]
        return piece
    for i in range(terms - 1):
        for k in range(i + 2):
            entry = centre * out[i * terms + k]
            if k > 0:
                entry += slope * jacobi[k] * out[i * terms + k - 1]
            if k < i:
                entry += slope * jacobi[k + 1] * out[i * terms + k + 1]
            if i > 0:
                entry -= jacobi[i] * out[(i - 1) * terms + k]
            out[(i + 1) * terms + k] = entry / jacobi[i + 1]
    return <Py_ssize_t> piece * terms


cdef inline int most_nodes(int size) noexcept nogil:
    """A Gauss rule of this many is exact for e_k times any basis function."""
    return (size + MAX_TERMS) // 2 + 1


cdef void integrate_once(int count, const double* a, const double* values, double* out) noexcept nogil:
    """From e_k(x), or its integral from 0, for k ≤ count: the next integral, for k < count."""
    cdef int k
    out[0] = a[0] * values[1] + 0.5 * values[0]
    for k in range(1, count):
        out[k] = a[k] * values[k + 1] - a[k - 1] * values[k - 1]


cdef void moments_by_parts(Projector* projector, double low, double high, int terms,
                           double* moments) noexcept nogil:
    """moments[k·terms + j] = ∫ e_k(x)·e_j((x − low)/(high − low)) dx over the piece, for one or two terms."""
    cdef int size = projector.size, row = size + 2, end, k
    cdef double* once = projector.at_ends + 2 * row
    cdef double* twice = projector.at_ends + 4 * row
    cdef double ends[2]
    cdef double average
    ends[0], ends[1] = low, high
    legendre_values(row, 2, ends, projector.at_ends)
    for end in range(2):
        integrate_once(size + 1, projector.integration, projector.at_ends + end * row, once + end * row)
        integrate_once(size, projector.integration, once + end * row, twice + end * row)
    for k in range(size):
        moments[k * terms] = once[row + k] - once[k]
    if terms == 2:
        for k in range(size):
            average = (twice[row + k] - twice[k]) / (high - low)
            moments[2 * k + 1] = sqrt(3.0) * (once[row + k] + once[k] - 2 * average)


cdef int moments_by_quadrature(Context* ctx, Projector* projector, double low, double width, int terms,
                               double* moments) noexcept nogil:
    """The same, for any piece."""
    cdef int size = projector.size, i
    # e_k turns through k·arc radians on the piece. Derived: Gauss needs a node for every four, and a dozen more.
    # The count is rounded up generously, so that pieces share rules.
    cdef double arc = acos(max(1 - 2 * (low + width), -1.0)) - acos(max(1 - 2 * low, -1.0))
    cdef int n = min(most_nodes(size), 4 * <int> (0.1 * size * arc) + terms + 12)
    cdef double* weights = projector.rule + most_nodes(size)
    cdef Mark start = mark(ctx)
    cdef double* x = doubles(ctx, n)
    cdef double* values = doubles(ctx, n * terms)
    if ctx.status:
        return ctx.status
    if n != projector.nodes:
        gauss_unit(n, projector.rule, weights)
        projector.nodes = n
    legendre_values(terms, n, projector.rule, values)
    for i in range(n):
        x[i] = low + width * projector.rule[i]
        rescale(terms, width * weights[i], values + i * terms)
    clear(size * terms, moments)
    legendre_moments(ctx, size, n, x, terms, values, moments, terms)
    release(ctx, start)
    return ctx.status


cdef void add_products(int terms, double length, const double* local, double* products) noexcept nogil:
    cdef int i, j
    for i in range(terms):
        for j in range(i, terms):
            products[i * terms + j - i] += length * dot(terms, local + i * terms, local + j * terms)


cdef int project_pieces(Context* ctx, const Curve* curve, double t, double T, int first, int last,
                        CurveBasis* basis) noexcept nogil:
    cdef int terms = curve.terms, size = basis.size, piece, k
    cdef double local[MAX_TERMS * MAX_TERMS]
    cdef double low, high, span = T - t
    cdef Py_ssize_t index
    cdef Projector projector
    cdef double* moments = doubles(ctx, size * terms)
    projector.size, projector.nodes, projector.rule = size, 0, doubles(ctx, 2 * most_nodes(size))
    projector.integration, projector.at_ends = doubles(ctx, size + 1), doubles(ctx, 6 * (size + 2))
    if ctx.status:
        return ctx.status
    for k in range(size + 1):
        projector.integration[k] = integration_coefficient(k)
    for piece in range(first, last + 1):
        curve_overlap(curve, piece, t, T, &low, &high)
        if terms <= 2 and high - low >= NARROWEST_BY_PARTS * span:
            moments_by_parts(&projector, (low - t) / span, (high - t) / span, terms, moments)
        else:
            moments_by_quadrature(ctx, &projector, (low - t) / span, (high - low) / span, terms, moments)
        if ctx.status or (piece % POLL_PIECES == POLL_PIECES - 1 and interrupted(ctx)):
            break
        index = piece_coefficients(curve, piece, low, high, local) - basis.first
        add_products(terms, high - low, local, basis.products + index * terms)
        gemm(ctx, False, True, terms, size, terms, sqrt(span), local, terms, moments, terms, 1,
             basis.coefficients + index * size, size)
    return ctx.status


cdef int basis_project(Context* ctx, const Curve* curve, double t, double T, int size,
                       CurveBasis* basis) noexcept nogil:
    cdef int terms = curve.terms, first, last, i
    cdef double local[MAX_TERMS * MAX_TERMS]
    pieces_within(curve, t, T, &first, &last)
    basis.first = <Py_ssize_t> first * functions_per_piece(curve)
    basis.count = <Py_ssize_t> (last - first) * functions_per_piece(curve) + terms
    basis.size, basis.terms, basis.polynomial = size, terms, first == last and terms <= size
    basis.coefficients, basis.products = zeros(ctx, basis.count * size), zeros(ctx, basis.count * terms)
    if ctx.status:
        return ctx.status
    cdef Mark start = mark(ctx)
    if basis.polynomial:
        piece_coefficients(curve, first, t, T, local)
        add_products(terms, T - t, local, basis.products)
        for i in range(terms):
            axpy(terms, sqrt(T - t), local + i * terms, basis.coefficients + i * size)
    else:
        project_pieces(ctx, curve, t, T, first, last, basis)
    release(ctx, start)
    return ctx.status


cdef void weigh_column(const Curve* curve, const CurveBasis* basis, const Weight* weight,
                       Py_ssize_t column, double* out) noexcept nogil:
    cdef int d = curve.rows, m = curve.columns, r = weight.rank, a, b
    cdef const double* values = (curve.values + ((column // m) * curve_basis_size(curve) + basis.first) * d * m
                                 + column % m)
    cdef Py_ssize_t i
    cdef double total
    for i in range(basis.count):
        for a in range(r):
            total = 0
            for b in range(d):
                total += weight.root[a * d + b] * values[(i * d + b) * m]
            out[i * r + a] = total


cdef double squared_norm(const CurveBasis* basis, int rank, const double* weighted) noexcept nogil:
    cdef double own = 0, shared = 0
    cdef Py_ssize_t i, j
    for i in range(basis.count):
        own += basis.products[i * basis.terms] * dot(rank, weighted + i * rank, weighted + i * rank)
        for j in range(1, min(<Py_ssize_t> basis.terms, basis.count - i)):
            shared += (basis.products[i * basis.terms + j]
                       * dot(rank, weighted + i * rank, weighted + (i + j) * rank))
    return own + 2 * shared


cdef int project_scenarios(Context* ctx, const Curve* curve, const CurveBasis* basis,
                           const Weight* weight, Py_ssize_t first, int count, double* rows,
                           double* missed) noexcept nogil:
    cdef int m = curve.columns, r = weight.rank, n = basis.size * r
    cdef Py_ssize_t column
    cdef Mark start = mark(ctx)
    cdef double* weighted = doubles(ctx, basis.count * r)
    cdef double* row
    if ctx.status:
        return ctx.status
    clear(count, missed)
    for column in range(<Py_ssize_t> count * m):
        row = rows + column * n
        weigh_column(curve, basis, weight, first * m + column, weighted)
        if basis.polynomial and basis.count == 1:
            clear(n, row)
            axpy(r, basis.coefficients[0], weighted, row)
        else:
            gemm(ctx, True, False, basis.size, r, basis.count, 1, basis.coefficients, basis.size, weighted, r, 0,
                 row, r)
        if not basis.polynomial:
            missed[column // m] += max(squared_norm(basis, r, weighted) - dot(n, row, row), 0.0)
    release(ctx, start)
    return ctx.status


cdef double basis_workspace(const Curve* curve, double size) noexcept nogil:
    cdef double projecting = (2 * curve.terms + 12) * (size + 32) + MOMENT_TABLE
    return curve_basis_size(curve) * (size + curve.terms + curve.rows) + projecting
