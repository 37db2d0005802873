from libc.float cimport DBL_EPSILON
from libc.math cimport acos, fabs, sqrt

from context cimport Mark, allowed_error, doubles, interrupted, mark, release, zeros
from curve cimport (
    CONSTANT_CURVE, LINEAR_CURVE, curve_basis_at, curve_basis_size, curve_overlap, curve_piece,
)
from gauss cimport gauss_unit
from ladder cimport RUNGS, extrapolate
from legendre cimport legendre_moments
from linalg cimport axpy, clear, copy, dot, gemm, gram, multiply_rows, rescale, solve_rows

cdef enum:
    TILE = 256  # columns at a time

# Even a jump leaves an error of order size⁻², and the ladder spans a factor of 2.5.
cdef const double LEFT_AFTER_LADDER = 0.25


cdef bint curve_is_zero(const Curve* curve) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(curve.batch * curve_basis_size(curve) * curve.rows * curve.columns):
        if curve.values[i]:
            return False
    return True


cdef int basis_project(Context* ctx, const Curve* curve, double t, double T, int size,
                       CurveBasis* basis) noexcept nogil:
    cdef int terms = curve.terms, first = curve_piece(curve, t), last = curve_piece(curve, T), piece, n, i, j, k
    cdef int step = 1 if curve.kind == LINEAR_CURVE else terms, ready = 0, degrees
    cdef double low, high, arc, span = T - t
    cdef Py_ssize_t index
    if last > first and curve.knots[last] == T:
        last -= 1
    basis.first, basis.count = <Py_ssize_t> first * step, <Py_ssize_t> (last - first) * step + terms
    basis.size, basis.terms, basis.polynomial = size, terms, first == last and terms <= size
    basis.coefficients, basis.products = zeros(ctx, basis.count * size), zeros(ctx, basis.count * terms)
    if ctx.status:
        return ctx.status
    if curve.kind == CONSTANT_CURVE:
        basis.coefficients[0], basis.products[0] = sqrt(span), span
        return ctx.status
    degrees = terms if basis.polynomial else size
    cdef int most = degrees // 2 + terms
    cdef Mark start = mark(ctx)
    cdef double* nodes = doubles(ctx, most)
    cdef double* weights = doubles(ctx, most)
    cdef double* x = doubles(ctx, most)
    cdef double* values = doubles(ctx, most * terms)
    cdef double* moments = doubles(ctx, size * terms)
    for piece in range(first, last + 1):
        if ctx.status:
            return ctx.status
        curve_overlap(curve, piece, t, T, &low, &high)
        # e_k turns through k·arc radians on the piece.
        arc = acos(max(1 - 2 * (high - t) / span, -1.0)) - acos(max(1 - 2 * (low - t) / span, -1.0))
        n = min(most, 4 * <int> (0.1 * degrees * arc) + terms + 12)
        if n != ready:
            gauss_unit(n, nodes, weights)
            ready = n
        index = <Py_ssize_t> (piece - first) * step
        for i in range(n):
            x[i] = ((low - t) + (high - low) * nodes[i]) / span
            curve_basis_at(curve, piece, low + (high - low) * nodes[i], values + i * terms)
            for j in range(terms):
                axpy(terms - j, (high - low) * weights[i] * values[i * terms + j], values + i * terms + j,
                     basis.products + (index + j) * terms)
            rescale(terms, (high - low) * weights[i] / sqrt(span), values + i * terms)
        clear(degrees * terms, moments)
        legendre_moments(ctx, degrees, n, x, terms, values, moments, terms)
        for j in range(terms):
            for k in range(degrees):
                basis.coefficients[(index + j) * size + k] += moments[k * terms + j]
    release(ctx, start)
    return ctx.status


cdef int project_scenarios(Context* ctx, const Curve* curve, const CurveBasis* basis,
                           const Weight* weight, Py_ssize_t first, int count, double* rows,
                           double* missed) noexcept nogil:
    cdef int d = curve.rows, m = curve.columns, r = weight.rank, n = basis.size * r, s, c, a, b, j, k
    cdef Py_ssize_t nb = basis.count, i
    cdef Mark start = mark(ctx)
    cdef double* weighted = doubles(ctx, nb * r)  # one column of Rᵀg, by basis function
    cdef const double* values
    cdef double* row
    cdef double norm
    for s in range(0 if ctx.status else count):
        values = curve.values + ((first + s) * curve_basis_size(curve) + basis.first) * d * m
        missed[s] = 0
        for c in range(m):
            row = rows + (<Py_ssize_t> s * m + c) * n
            clear(nb * r, weighted)
            for i in range(nb):
                for a in range(r):
                    for b in range(d):
                        weighted[i * r + a] += weight.root[a * d + b] * values[(i * d + b) * m + c]
            if nb == 1:
                for k in range(n):
                    row[k] = basis.coefficients[0] * weighted[k] if k < r else 0
            else:
                gemm(ctx, True, False, basis.size, r, nb, 1, basis.coefficients, basis.size, weighted, r, 0,
                     row, r)
            norm = 0
            for i in range(0 if basis.polynomial else nb):
                for j in range(min(<Py_ssize_t> basis.terms, nb - i)):
                    norm += ((2 if j else 1) * basis.products[i * basis.terms + j]
                             * dot(r, weighted + i * r, weighted + (i + j) * r))
            missed[s] += max(norm - dot(n, row, row), 0.0)
    release(ctx, start)
    return ctx.status


cdef bint trust_mean(double edge, double missed, double spread, double* error) noexcept nogil:
    cdef double hidden = min(edge, 1.0) * missed, plain = spread * (LEFT_AFTER_LADDER + min(edge, 4.0)) + hidden
    # Kinks make the rungs oscillate, which extrapolation amplifies.
    error[0] += 100 * hidden + 0.01 * plain * min(edge, 10.0) ** 2
    if error[0] < plain:
        return True
    error[0] = plain
    return False


cdef double one_scenario(const Factorisation* factorisation, const Ladder* ladder, int columns,
                         const double* before, const double* after, double missed,
                         double* error) noexcept nogil:
    """q from the coefficients before and after the triangular solve. What they miss is put back whole."""
    cdef int n = factorisation.unknowns, r = factorisation.rank, rung, c, k
    cdef double gaps[RUNGS]
    cdef double total = dot(<Py_ssize_t> columns * n, after, after) + missed, plain = 0, change
    cdef double norm = dot(<Py_ssize_t> columns * n, before, before)
    cdef Py_ssize_t at
    gaps[0] = 0
    for rung in range(1, ladder.rungs):
        gaps[rung] = gaps[rung - 1]
        for c in range(columns):
            for k in range(ladder.size[rung] * r, ladder.size[rung - 1] * r):
                at = <Py_ssize_t> c * n + k
                gaps[rung] += (before[at] - after[at]) * (before[at] + after[at])
        plain = max(plain, fabs(gaps[rung]))
    change = extrapolate(ladder, gaps, error)
    if not trust_mean(factorisation.edge, missed, plain, error):
        change = 0
    error[0] += 16 * DBL_EPSILON * (norm if missed else total) + total * min(factorisation.defect, 1.0)
    return max(total + change, 0.0)


cdef bint all_within(double rtol, Py_ssize_t n, const double* values, const double* errors) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n if rtol > 0 else 0):
        if errors[i] > allowed_error(rtol, values[i]):
            return False
    return True


cdef int by_scenario(Context* ctx, const Factorisation* factorisation, const Ladder* ladder,
                     const Weight* weight, const Curve* curve, const CurveBasis* basis, double rtol,
                     double* values, double* errors, Py_ssize_t* done) noexcept nogil:
    cdef int n = factorisation.unknowns, m = curve.columns, count, s
    cdef int tile = min(curve.batch, <Py_ssize_t> max(TILE // m, 1))
    cdef Py_ssize_t block = <Py_ssize_t> m * n, first
    cdef double* before = doubles(ctx, tile * block)
    cdef double* after = doubles(ctx, tile * block)
    cdef double* missed = doubles(ctx, tile)
    cdef double error
    while done[0] < curve.batch:
        first = done[0]
        count = min(curve.batch - first, <Py_ssize_t> tile)
        if ctx.status or project_scenarios(ctx, curve, basis, weight, first, count, before, missed):
            return ctx.status
        copy(count * block, before, after)
        solve_rows(ctx, False, n, factorisation.lower, n, count * m, after, n)
        for s in range(count):
            values[first + s] -= one_scenario(factorisation, ladder, m, before + s * block, after + s * block,
                                              missed[s], &error)
            errors[first + s] += error
        done[0] += count
        if not all_within(rtol, count, values + first, errors + first) or (first and interrupted(ctx)):
            break
    return ctx.status


cdef int basis_forms(Context* ctx, const Factorisation* factorisation, const Ladder* ladder,
                     const Weight* weight, const CurveBasis* basis, double* form,
                     double* doubt) noexcept nogil:
    """q and its error as quadratic forms in a column's values: lower triangles with doubled off-diagonals."""
    cdef int d = weight.dim, r = weight.rank, n = factorisation.unknowns, width = basis.count * d
    cdef int low = ladder.size[ladder.rungs - 1] * r, i, j, k, a, b
    cdef double share = LEFT_AFTER_LADDER + min(factorisation.edge, 4.0), entry
    cdef double* rows = doubles(ctx, <Py_ssize_t> width * n)
    if ctx.status:
        return ctx.status
    clear(<Py_ssize_t> width * width, form)
    for i in range(basis.count):
        for a in range(d):
            for k in range(n):
                rows[<Py_ssize_t> (i * d + a) * n + k] = (basis.coefficients[i * basis.size + k // r]
                                                          * weight.root[(k % r) * d + a])
            for b in range(d):
                entry = 0
                for k in range(r):
                    entry += weight.root[k * d + a] * weight.root[k * d + b]
                for j in range(min(basis.terms, i + 1)):
                    form[<Py_ssize_t> (i * d + a) * width + (i - j) * d + b] = (
                        entry * basis.products[(i - j) * basis.terms + j])
    gram(ctx, False, width, n, -1, rows, n, 1, form, width)
    copy(<Py_ssize_t> width * width, form, doubt)
    gram(ctx, False, width, n - low, share, rows + low, n, min(factorisation.edge, 1.0), doubt, width)
    solve_rows(ctx, False, n, factorisation.lower, n, width, rows, n)
    gram(ctx, False, width, n, 1, rows, n, 1, form, width)
    gram(ctx, False, width, n - low, -share, rows + low, n, 1, doubt, width)
    for i in range(width):
        rescale(i, 2, form + <Py_ssize_t> i * width)
        rescale(i, 2, doubt + <Py_ssize_t> i * width)
    return ctx.status


cdef int by_form(Context* ctx, const Factorisation* factorisation, const Ladder* ladder,
                 const Weight* weight, const Curve* curve, const CurveBasis* basis, double rtol,
                 double* values, double* errors, Py_ssize_t* done) noexcept nogil:
    """For more columns than basis functions: two triangular products give each value and its error."""
    cdef int d = curve.rows, m = curve.columns, width = basis.count * d, tile = max(TILE // m, 1)
    cdef int count, row, i, stride = width
    cdef Py_ssize_t each = curve_basis_size(curve) * d * m, first
    cdef double* form = doubles(ctx, <Py_ssize_t> width * width)
    cdef double* doubt = doubles(ctx, <Py_ssize_t> width * width)
    cdef double* gathered = doubles(ctx, <Py_ssize_t> tile * m * width)
    cdef double* product = doubles(ctx, <Py_ssize_t> tile * m * width)
    cdef const double* source
    cdef const double* columns = gathered
    cdef double term
    if ctx.status or basis_forms(ctx, factorisation, ladder, weight, basis, form, doubt):
        return ctx.status
    while done[0] < curve.batch:
        first = done[0]
        count = min(curve.batch - first, <Py_ssize_t> tile)
        source = curve.values + first * each + basis.first * d * m
        if m == 1:
            columns, stride = source, each
        for row in range(count * m if m > 1 else 0):
            for i in range(width):
                gathered[row * width + i] = source[(row // m) * each + i * m + row % m]
        for i in range(2):
            for row in range(count * m):
                copy(width, columns + <Py_ssize_t> row * stride, product + row * width)
            multiply_rows(ctx, False, width, doubt if i else form, width, count * m, product, width)
            for row in range(count * m):
                term = dot(width, columns + <Py_ssize_t> row * stride, product + row * width)
                if i == 0:
                    values[first + row // m] -= max(term, 0.0)
                    term *= factorisation.defect + 1e3 * DBL_EPSILON
                errors[first + row // m] += fabs(term)
        done[0] += count
        if not all_within(rtol, count, values + first, errors + first) or interrupted(ctx):
            break
    return ctx.status


cdef int add_mean_terms(Context* ctx, const Factorisation* factorisation, const Ladder* ladder,
                        const Weight* weight, const Curve* curve, double t, double T, double rtol,
                        double* values, double* errors, Py_ssize_t* done) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef CurveBasis basis
    done[0] = 0
    if basis_project(ctx, curve, t, T, factorisation.size, &basis):
        return ctx.status
    cdef Py_ssize_t width = basis.count * curve.rows
    if curve.batch >= 64 and curve.batch * curve.columns > 2 * width and width <= 2048:
        by_form(ctx, factorisation, ladder, weight, curve, &basis, rtol, values, errors, done)
    else:
        by_scenario(ctx, factorisation, ladder, weight, curve, &basis, rtol, values, errors, done)
    release(ctx, start)
    return ctx.status
