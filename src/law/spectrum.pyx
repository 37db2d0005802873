from libc.math cimport pow
from libc.string cimport memset

from context cimport Mark, doubles, interrupted, kept_doubles, mark, release, zeros
from curve_basis cimport CurveBasis, basis_project, basis_workspace, curve_is_zero, project_scenarios
from eigen cimport eigen_coordinates
from factorisation cimport Operator, factorisation_workspace, operator_build, operator_tails
from ladder cimport extrapolate_complex
from linalg cimport copy, dot
from mean cimport trust_mean
from projection cimport MEAN_TERM, projection_ladder, projection_reach

# Empirical, and checked by the sweep: r₂ is about size·edge², and is kept if it has four digits of its own. It
# then stays useful for the large z of a left tail.
cdef const double SQUARE_DIGITS = 1e-4
cdef const double ROUNDED_SQUARE = 1e-13  # a convention: of tr A², under which the error of r₂ is rounding
# A convention: an operator has finite rank if its eigenvalues drop from above FINITE_GAP of its trace straight to
# rounding, which is under FINITE_NOISE of it. Those of a smooth covariance fall fast, but by no such step.
cdef const double FINITE_GAP = 1e-4
cdef const double FINITE_NOISE = 2e-13


cdef int build_rung(Context* ctx, Rung* rung, const Operator* operator, int columns,
                    const double* rows) noexcept nogil:
    """From the operator's leading `rung.count` rows. `rows` holds the mean's columns, or is NULL."""
    cdef Py_ssize_t n = operator.unknowns, count = rung.count, i, c
    cdef Py_ssize_t width = columns if rows != NULL else 0
    cdef Mark start = mark(ctx)
    cdef double* matrix = doubles(ctx, count * count)
    cdef double* coordinates = doubles(ctx, count * width)
    rung.values = kept_doubles(ctx, count)
    rung.loads = kept_doubles(ctx, count) if rows != NULL else NULL
    if interrupted(ctx):
        return ctx.status
    for i in range(count):
        copy(i + 1, operator.matrix + i * n, matrix + i * count)
        for c in range(width):
            coordinates[i * width + c] = rows[c * n + i]
    if eigen_coordinates(ctx, count, matrix, count, rung.values, width, coordinates):
        return ctx.status
    for i in range(count):
        rung.values[i] = max(rung.values[i], 0.0)
        if rows != NULL:
            rung.loads[i] = dot(width, coordinates + i * width, coordinates + i * width)
    for c in range(width):
        rung.missed += dot(n - count, rows + c * n + count, rows + c * n + count)
    release(ctx, start)
    return ctx.status


cdef bint recognise_finite_sum(Spectrum* spectrum, double trace) noexcept nogil:
    """Replace the spectrum by a finite sum, if its top rung shows it to be one."""
    cdef Rung terms = spectrum.rung[0]
    cdef double noise = FINITE_NOISE * trace, loaded = 0
    cdef int rank = 0, k
    while rank < terms.count and terms.values[rank] > FINITE_GAP * trace:
        loaded += load_of(&terms, rank)
        rank += 1
    if rank == terms.count or max(terms.values[rank], spectrum.tails.first[0], spectrum.defect) > noise:
        return False
    for k in range(rank, terms.count):
        terms.missed += load_of(&terms, k)
    if terms.missed <= FINITE_NOISE * loaded:
        terms.missed = 0
    terms.count = rank
    memset(&spectrum.tails, 0, sizeof(Tails))
    spectrum.rungs, spectrum.rung[0], spectrum.edge, spectrum.defect = 1, terms, 0, 0
    return True


cdef int spectrum_build(Context* ctx, Spectrum* spectrum, Projection* projection, const Weight* weight,
                        double T, const Curve* curve, int size) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Operator operator
    cdef CurveBasis basis
    cdef double* rows = NULL
    cdef double missed = 0
    cdef int r
    if projection_reach(ctx, projection, T, size) or operator_build(ctx, projection, weight, size, &operator):
        return ctx.status
    # r₂ is kept where it has digits of its own, and so stays useful for the large z of a left tail.
    operator_tails(projection, &operator, SQUARE_DIGITS * size * operator.edge ** 2, &spectrum.tails)
    # Mere rounding in r₂ is within SQUARE_DIGITS, and would be far overstated at a large z.
    if spectrum.tails.square_error < ROUNDED_SQUARE * operator.square:
        spectrum.tails.square_error = 0
    spectrum.determinant = spectrum.tails.ladder[0]
    spectrum.mean = projection_ladder(projection, MEAN_TERM, size)[0]
    spectrum.tails.ladder = &spectrum.determinant
    spectrum.columns, spectrum.edge, spectrum.defect = curve.columns, operator.edge, operator.defect
    if not curve_is_zero(curve):
        rows = zeros(ctx, <Py_ssize_t> curve.columns * operator.unknowns)
        if not basis_project(ctx, curve, projection.t, T, size, &basis):
            project_scenarios(ctx, curve, &basis, weight, 0, 1, rows, &missed)
    spectrum.rungs = spectrum.determinant.rungs
    for r in range(spectrum.rungs):
        spectrum.rung[r].count, spectrum.rung[r].missed = spectrum.determinant.size[r] * weight.rank, missed
        if ctx.status or build_rung(ctx, &spectrum.rung[r], &operator, curve.columns, rows):
            break
        if r == 0 and recognise_finite_sum(spectrum, operator.trace):
            break
    release(ctx, start)
    return ctx.status


cdef double spectrum_workspace(const Curve* curve, double size) noexcept nogil:
    cdef double n = size * curve.rows
    cdef double one_rung = n * (n + 2 * curve.columns + 8)
    return factorisation_workspace(size, curve.rows) + basis_workspace(curve, size) + one_rung


cdef double mean_moment(const Rung* rung, int power, double unit) noexcept nogil:
    """⟨g, Aᵖg⟩ in the unit. The next power moves with A about p + 1 times as fast as this."""
    cdef double total = 0
    cdef int k
    for k in range(rung.count):
        total += load_of(rung, k) * pow(rung.values[k] / unit, power)
    return total / unit


cdef double spectrum_cumulant(const Spectrum* spectrum, int order, double unit, double* error) noexcept nogil:
    cdef double complex determinants[RUNGS]
    cdef double complex means[RUNGS]
    cdef const Rung* rung
    cdef double power, determinant, mean, spread, part
    cdef int r, k
    for r in range(spectrum.rungs):
        rung = &spectrum.rung[r]
        determinant = spectrum.tails.first[r] * pow(tail_value(spectrum, r) / unit, order - 1)
        mean = rung.missed if order == 1 else 0
        for k in range(rung.count - 1, -1, -1):
            power = pow(rung.values[k] / unit, order - 1)
            determinant += power * rung.values[k]
            mean += order * power * load_of(rung, k)
        determinants[r], means[r] = 0.5 * spectrum.columns * determinant / unit, mean / unit
    determinant, mean = determinants[0].real, means[0].real
    error[0] = order * (0.5 * spectrum.columns * spectrum.defect / unit
                        * pow(largest_value(spectrum) / unit, order - 1))
    if is_finite_sum(spectrum) or order == 1:  # each rung has the exact mean
        return determinant + mean
    error[0] += order * (order - 1) * spectrum.defect / unit * mean_moment(&spectrum.rung[0], order - 2, unit)
    error[0] += (0.5 * spectrum.columns * (order - 1) * spectrum.tails.square_error / unit / unit
                 * pow(tail_value(spectrum, 0) / unit, order - 2))
    power = pow(spectrum.edge / unit, order - 1) / unit
    determinant += extrapolate_complex(&spectrum.determinant, determinants, &part, &spread).real
    error[0] += part + 0.5 * spectrum.columns * power * spectrum.tails.unexplained
    cdef double change = extrapolate_complex(&spectrum.mean, means, &part, &spread).real
    if trust_mean(0, 0, spread, &part):
        mean += change
    error[0] += part + order * power * spectrum.rung[0].missed
    return max(determinant + mean, 0.0)


cdef void spectrum_tilt(const Spectrum* spectrum, double z, double* mean, double* variance) noexcept nogil:
    cdef const Rung* rung = &spectrum.rung[0]
    cdef double half = 0.5 * spectrum.columns, tail = tail_value(spectrum, 0), shrink = 1 / (1 + z * tail)
    cdef double value, load
    cdef int k
    mean[0] = rung.missed + half * spectrum.tails.first[0] * shrink
    variance[0] = half * spectrum.tails.second[0] * shrink * shrink
    for k in range(rung.count):
        shrink = 1 / (1 + z * rung.values[k])
        value, load = rung.values[k] * shrink, load_of(rung, k) * shrink * shrink
        mean[0] += half * value + load
        variance[0] += value * (half * value + 2 * load)
