from libc.float cimport DBL_EPSILON
from libc.math cimport M_PI, log, pow
from libc.string cimport memset

from complex_math cimport complex_log, complex_log1p, make, modulus, norm, reciprocal
from context cimport Mark, doubles, interrupted, kept_doubles, mark, release, zeros
from factorisation cimport Operator, operator_build, operator_tails, trust_logdet
from ladder cimport extrapolate_complex
from linalg cimport copy, dot, eigh
from mean cimport CurveBasis, basis_project, curve_is_zero, project_scenarios, trust_mean
from projection cimport MEAN_TERM, projection_ladder, projection_reach


cdef int build_rung(Context* ctx, Rung* rung, const Operator* operator, int count, int columns,
                    const double* rows) noexcept nogil:
    cdef Py_ssize_t n = operator.unknowns, i, c
    cdef Mark start = mark(ctx)
    cdef double* vectors = doubles(ctx, <Py_ssize_t> count * count)
    cdef double* values = doubles(ctx, count)
    rung.count, rung.values = count, kept_doubles(ctx, count)
    rung.loads = kept_doubles(ctx, count) if rows != NULL else NULL
    for i in range(0 if ctx.status else count):
        copy(i + 1, operator.matrix + i * n, vectors + i * count)
    if interrupted(ctx) or eigh(ctx, count, vectors, count, values, rows != NULL):
        return ctx.status
    for i in range(count):
        rung.values[count - 1 - i] = max(values[i], 0.0)
        if rows != NULL:
            rung.loads[count - 1 - i] = 0
            for c in range(columns):
                rung.loads[count - 1 - i] += dot(count, vectors + i * count, rows + c * n) ** 2
    for c in range(columns if rows != NULL else 0):
        rung.missed += dot(n - count, rows + c * n + count, rows + c * n + count)
    release(ctx, start)
    return ctx.status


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
    operator_tails(projection, &operator, 1e-4 * size * operator.edge ** 2, &spectrum.tails)
    spectrum.determinant = spectrum.tails.ladder[0]
    spectrum.mean = projection_ladder(projection, MEAN_TERM, size)[0]
    spectrum.tails.ladder = &spectrum.determinant
    spectrum.columns, spectrum.edge, spectrum.defect = curve.columns, operator.edge, operator.defect
    if not curve_is_zero(curve):
        rows = zeros(ctx, <Py_ssize_t> curve.columns * operator.unknowns)
        if not basis_project(ctx, curve, projection.t, T, size, &basis):
            project_scenarios(ctx, curve, &basis, weight, 0, 1, rows, &missed)
    for r in range(spectrum.determinant.rungs):
        spectrum.rung[r].missed = missed
        if ctx.status or build_rung(ctx, &spectrum.rung[r], &operator,
                                    spectrum.determinant.size[r] * weight.rank, curve.columns, rows):
            return ctx.status
    spectrum.rungs = spectrum.determinant.rungs
    release(ctx, start)
    return ctx.status


cdef void spectrum_exact(Spectrum* spectrum, int columns, int count, double* values,
                         double* loads) noexcept nogil:
    memset(spectrum, 0, sizeof(Spectrum))
    spectrum.rungs, spectrum.columns = 1, columns
    spectrum.rung[0].count, spectrum.rung[0].values, spectrum.rung[0].loads = count, values, loads


cdef double complex log_product(const Rung* rung, double complex z) noexcept nogil:
    """Σ log(1 + z·μ) for Im z ≥ 0. Each factor turns the product anticlockwise, so its turns can be counted."""
    cdef double complex product = 1, following
    cdef double removed = 0
    cdef int turns = 0, k
    for k in range(rung.count):
        following = product + product * (z * rung.values[k])
        turns += product.imag >= 0 > following.imag
        product = following
        if not 1e-100 < norm(product) < 1e100:
            removed += log(modulus(product))
            product = product * (1 / modulus(product))
    return complex_log(product) + make(removed, 2 * M_PI * turns)


cdef double complex combine(const Spectrum* spectrum, double size, const double complex* determinants,
                            const double complex* means, double* error) noexcept nogil:
    """(m/2)·determinant + mean in the limit, where the operator is scaled by `size`."""
    cdef double complex determinant = determinants[0], mean = means[0], change
    cdef double spread, mean_error = 0
    error[0] = 0
    if spectrum.rungs > 1:
        change = extrapolate_complex(&spectrum.determinant, determinants, error, &spread)
        if trust_logdet(&spectrum.tails, size, spectrum.edge, spread, error):
            determinant += change
        change = extrapolate_complex(&spectrum.mean, means, &mean_error, &spread)
        if trust_mean(size * spectrum.edge, size * spectrum.rung[0].missed, spread, &mean_error):
            mean += change
    error[0] = 0.5 * spectrum.columns * (error[0] + size * spectrum.defect) + mean_error
    return 0.5 * spectrum.columns * determinant + mean


cdef double complex spectrum_log_laplace(const Spectrum* spectrum, double complex z,
                                         double* error) noexcept nogil:
    cdef double complex determinants[RUNGS]
    cdef double complex means[RUNGS]
    cdef const Rung* rung
    cdef double tail
    cdef int r, k
    if z.imag < 0:
        return spectrum_log_laplace(spectrum, z.conjugate(), error).conjugate()
    for r in range(spectrum.rungs):
        rung = &spectrum.rung[r]
        tail = tail_value(spectrum, r)
        determinants[r] = log_product(rung, z) + spectrum.tails.first[r] * (
            complex_log1p(z * tail) * (1 / tail) if tail > 1e-200 else z)
        means[r] = rung.missed
        for k in range(rung.count if rung.loads != NULL else 0):
            means[r] += rung.loads[k] * reciprocal(1 + z * rung.values[k])
        means[r] *= z
    cdef double complex total = combine(spectrum, modulus(z), determinants, means, error)
    if spectrum.rungs > 1:
        error[0] += 8 * DBL_EPSILON * spectrum.columns * modulus(z) * largest_value(spectrum)
    return -total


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
            mean += order * power * rung.loads[k] if rung.loads != NULL else 0
        determinants[r], means[r] = 0.5 * spectrum.columns * determinant / unit, mean / unit
    determinant, mean = determinants[0].real, means[0].real
    error[0] = order * (0.5 * spectrum.columns * spectrum.defect / unit
                        * pow(largest_value(spectrum) / unit, order - 1))
    if spectrum.rungs == 1 or order == 1:  # each rung has the exact mean
        return determinant + mean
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
        value, load = rung.values[k] * shrink, rung.loads[k] * shrink * shrink if rung.loads != NULL else 0
        mean[0] += half * value + load
        variance[0] += value * (half * value + 2 * load)
