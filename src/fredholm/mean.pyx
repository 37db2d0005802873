from libc.float cimport DBL_EPSILON
from libc.math cimport fabs

from context cimport Mark, doubles, interrupted, mark, release
from curve cimport curve_basis_size
from curve_basis cimport basis_workspace
from ladder cimport RUNGS, extrapolate
from linalg cimport clear, copy, dot, gram, multiply_rows, rescale, solve_rows
from tolerance cimport worst_excess

# Conventions, which only set the speed.
cdef enum:
    TILE = 256          # columns at a time
    FEWEST_BY_FORM = 64  # scenarios that repay building the quadratic forms
    WIDEST_FORM = 2048

# Derived: even a jump leaves an error of order size⁻², and the ladder spans a factor of 2.5. So the top rung is at
# most this share of the spread from the limit, as long as the missed eigenvalues are small.
cdef const double LEFT_AFTER_LADDER = 0.25

# Empirical safety factors, which the sweep checks.
cdef const double LARGEST_EDGE_SHARE = 4.0  # missed eigenvalues add to that share by their size, up to this
cdef const double KINK_GAIN = 100.0         # how extrapolation magnifies the rungs' oscillation after a kink
cdef const double EARLY_SHARE = 0.01        # times edge²: what is left while the series in 1/size has not set in
cdef const double LARGEST_EARLY_EDGE = 10.0
cdef const double ROUNDINGS = 16.0          # in q, by the triangular solve
cdef const double FORM_ROUNDINGS = 1000.0   # in q, by the quadratic forms, whose terms cancel

cdef struct MeanJob:
    const Factorisation* factorisation
    const Ladder* ladder
    const Weight* weight
    const Curve* curve
    CurveBasis basis
    double rtol
    double* values
    double* errors
    Py_ssize_t done


cdef inline double share_of_spread(double edge) noexcept nogil:
    return LEFT_AFTER_LADDER + min(edge, LARGEST_EDGE_SHARE)


cdef bint trust_mean(double edge, double missed, double spread, double* error) noexcept nogil:
    # The missed part of the curve is put back whole, though the operator would shrink it by up to `edge`.
    cdef double hidden = min(edge, 1.0) * missed
    cdef double top_error = spread * share_of_spread(edge) + hidden
    error[0] += KINK_GAIN * hidden + EARLY_SHARE * top_error * min(edge, LARGEST_EARLY_EDGE) ** 2
    if error[0] < top_error:
        return True
    error[0] = top_error
    return False


cdef double one_scenario(const MeanJob* job, const double* before, const double* after, double missed,
                         double* error) noexcept nogil:
    """q from the coefficients before and after the triangular solve."""
    cdef const Ladder* ladder = job.ladder
    cdef int n = job.factorisation.unknowns, r = job.factorisation.rank, m = job.curve.columns, rung, c, k
    cdef double gaps[RUNGS]
    cdef double total = dot(<Py_ssize_t> m * n, after, after) + missed, spread = 0, change, magnitude
    cdef Py_ssize_t at
    gaps[0] = 0
    for rung in range(1, ladder.rungs):
        gaps[rung] = gaps[rung - 1]
        for c in range(m):
            for k in range(ladder.size[rung] * r, ladder.size[rung - 1] * r):
                at = <Py_ssize_t> c * n + k
                gaps[rung] += (before[at] - after[at]) * (before[at] + after[at])
        spread = max(spread, fabs(gaps[rung]))
    change = extrapolate(ladder, gaps, error)
    if not trust_mean(job.factorisation.edge, missed, spread, error):
        change = 0
    # What is missed is a difference of two norms of the whole curve.
    magnitude = dot(<Py_ssize_t> m * n, before, before) if missed > 0 else total
    error[0] += ROUNDINGS * DBL_EPSILON * magnitude + total * min(job.factorisation.defect, 1.0)
    return max(total + change, 0.0)


cdef bint go_on(Context* ctx, MeanJob* job, Py_ssize_t count) noexcept nogil:
    """Count a tile of scenarios as done, and say whether to take another."""
    cdef Py_ssize_t first = job.done
    job.done += count
    if job.done == job.curve.batch:
        return False
    if job.rtol > 0 and worst_excess(job.rtol, count, job.values + first, job.errors + first) > 1:
        return False
    return not interrupted(ctx)


cdef int by_scenario(Context* ctx, MeanJob* job) noexcept nogil:
    cdef int n = job.factorisation.unknowns, m = job.curve.columns, count, s
    cdef int tile = min(job.curve.batch, <Py_ssize_t> max(TILE // m, 1))
    cdef Py_ssize_t block = <Py_ssize_t> m * n
    cdef double* before = doubles(ctx, tile * block)
    cdef double* after = doubles(ctx, tile * block)
    cdef double* missed = doubles(ctx, tile)
    cdef double error
    while not ctx.status:
        count = min(job.curve.batch - job.done, <Py_ssize_t> tile)
        if project_scenarios(ctx, job.curve, &job.basis, job.weight, job.done, count, before, missed):
            break
        copy(count * block, before, after)
        solve_rows(ctx, False, n, job.factorisation.lower, n, count * m, after, n)
        for s in range(count):
            job.values[job.done + s] -= one_scenario(job, before + s * block, after + s * block, missed[s], &error)
            job.errors[job.done + s] += error
        if not go_on(ctx, job, count):
            break
    return ctx.status


cdef void basis_rows(const MeanJob* job, double* rows, double* form) noexcept nogil:
    """For each basis function in each row of the curve: its coefficients under Rᵀ, and their whole Gram matrix."""
    cdef const CurveBasis* basis = &job.basis
    cdef const double* root = job.weight.root
    cdef int d = job.weight.dim, r = job.weight.rank, n = job.factorisation.unknowns, i, j, k, a, b
    cdef Py_ssize_t width = basis.count * d
    cdef double w
    clear(width * width, form)
    for i in range(basis.count):
        for a in range(d):
            for k in range(n):
                rows[<Py_ssize_t> (i * d + a) * n + k] = (basis.coefficients[i * basis.size + k // r]
                                                          * root[(k % r) * d + a])
            for b in range(d):
                w = 0
                for k in range(r):
                    w += root[k * d + a] * root[k * d + b]
                for j in range(min(basis.terms, i + 1)):
                    form[(i * d + a) * width + (i - j) * d + b] = w * basis.products[(i - j) * basis.terms + j]


cdef int basis_forms(Context* ctx, const MeanJob* job, double* form, double* error_form) noexcept nogil:
    """q and its error as quadratic forms in a column's values: lower triangles with doubled off-diagonals."""
    cdef int n = job.factorisation.unknowns, width = job.basis.count * job.weight.dim, i
    cdef int low = job.ladder.size[job.ladder.rungs - 1] * job.weight.rank
    cdef double edge = job.factorisation.edge
    cdef double* rows = doubles(ctx, <Py_ssize_t> width * n)
    if ctx.status:
        return ctx.status
    basis_rows(job, rows, form)
    gram(ctx, False, width, n, -1, rows, n, 1, form, width)
    # The error is the top rung's, as in `trust_mean`: from the missed norm, and the gap to the lowest rung.
    copy(<Py_ssize_t> width * width, form, error_form)
    gram(ctx, False, width, n - low, share_of_spread(edge), rows + low, n, min(edge, 1.0), error_form, width)
    solve_rows(ctx, False, n, job.factorisation.lower, n, width, rows, n)
    gram(ctx, False, width, n, 1, rows, n, 1, form, width)
    gram(ctx, False, width, n - low, -share_of_spread(edge), rows + low, n, 1, error_form, width)
    for i in range(width):
        rescale(i, 2, form + <Py_ssize_t> i * width)
        rescale(i, 2, error_form + <Py_ssize_t> i * width)
    return ctx.status


cdef void gather_columns(const MeanJob* job, int count, double* out) noexcept nogil:
    """A row for each column of the next `count` scenarios."""
    cdef int m = job.curve.columns, width = job.basis.count * job.curve.rows, row, i
    cdef Py_ssize_t each = curve_basis_size(job.curve) * job.curve.rows * m
    cdef const double* source = job.curve.values + job.done * each + job.basis.first * job.curve.rows * m
    for row in range(count * m):
        if m == 1:
            copy(width, source + row * each, out + <Py_ssize_t> row * width)
            continue
        for i in range(width):
            out[<Py_ssize_t> row * width + i] = source[(row // m) * each + <Py_ssize_t> i * m + row % m]


cdef void apply_form(Context* ctx, int width, const double* form, int count, const double* rows, double* work,
                     double* out) noexcept nogil:
    cdef Py_ssize_t row
    copy(<Py_ssize_t> count * width, rows, work)
    multiply_rows(ctx, False, width, form, width, count, work, width)
    for row in range(count):
        out[row] = dot(width, rows + row * width, work + row * width)


cdef int by_form(Context* ctx, MeanJob* job) noexcept nogil:
    """For more columns than basis functions: two triangular products give each value and its error."""
    cdef int m = job.curve.columns, width = job.basis.count * job.curve.rows, tile = max(TILE // m, 1), count, row
    cdef double* form = doubles(ctx, <Py_ssize_t> width * width)
    cdef double* error_form = doubles(ctx, <Py_ssize_t> width * width)
    cdef double* rows = doubles(ctx, <Py_ssize_t> tile * m * width)
    cdef double* work = doubles(ctx, <Py_ssize_t> tile * m * width)
    cdef double* terms = doubles(ctx, tile * m)
    cdef double* errors = doubles(ctx, tile * m)
    cdef double relative_error = job.factorisation.defect + FORM_ROUNDINGS * DBL_EPSILON
    if ctx.status or basis_forms(ctx, job, form, error_form):
        return ctx.status
    while not ctx.status:
        count = min(job.curve.batch - job.done, <Py_ssize_t> tile)
        gather_columns(job, count, rows)
        apply_form(ctx, width, form, count * m, rows, work, terms)
        apply_form(ctx, width, error_form, count * m, rows, work, errors)
        for row in range(count * m):
            job.values[job.done + row // m] -= max(terms[row], 0.0)
            job.errors[job.done + row // m] += fabs(errors[row]) + relative_error * fabs(terms[row])
        if not go_on(ctx, job, count):
            break
    return ctx.status


cdef inline bint forms_pay(const Curve* curve, double width) noexcept nogil:
    return curve.batch >= FEWEST_BY_FORM and curve.batch * curve.columns > 2 * width and width <= WIDEST_FORM


cdef int add_mean_terms(Context* ctx, const Factorisation* factorisation, const Ladder* ladder,
                        const Weight* weight, const Curve* curve, double t, double T, double rtol,
                        double* values, double* errors, Py_ssize_t* done) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef MeanJob job
    job.factorisation, job.ladder, job.weight, job.curve = factorisation, ladder, weight, curve
    job.rtol, job.values, job.errors, job.done = rtol, values, errors, 0
    if curve.batch > 0 and not basis_project(ctx, curve, t, T, factorisation.size, &job.basis):
        if forms_pay(curve, job.basis.count * curve.rows):
            by_form(ctx, &job)
        else:
            by_scenario(ctx, &job)
    done[0] = job.done
    release(ctx, start)
    return ctx.status


cdef double mean_workspace(const Curve* curve, double size) noexcept nogil:
    cdef double unknowns = size * curve.rows, columns = min(curve.batch * curve.columns, max(TILE, curve.columns))
    cdef double width = min(curve_basis_size(curve) * curve.rows, WIDEST_FORM, 0.5 * curve.batch * curve.columns)
    cdef double largest = columns * (2 * unknowns + 1)
    if curve.batch >= FEWEST_BY_FORM:
        largest = max(largest, width * (2 * width + unknowns) + 2 * max(TILE, curve.columns) * (width + 1))
    return basis_workspace(curve, size) + largest + 64
