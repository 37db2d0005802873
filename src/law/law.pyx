from libc.math cimport INFINITY, exp, fabs, log, pow

from complex_math cimport complex_exp, modulus
from context cimport INVALID, Mark, allocate, fail, kept_doubles, mark, release
from curve cimport curve_check_span
from factorisation cimport Operator, operator_build
from galerkin cimport largest_size
from inversion cimport partial_moment
from kernel cimport check_times
from linalg cimport copy, dot
from mean cimport CurveBasis, basis_project, project_scenarios
from projection cimport projection_open, projection_reach
from special cimport log_gamma
from spectrum cimport (
    largest_value, spectrum_build, spectrum_cumulant, spectrum_exact, spectrum_log_laplace, spectrum_tilt,
)
from weight cimport weight_root

cdef enum:
    MAX_EIGENVALUES = 1536  # nine eigendecompositions of about this size take several seconds

# Spectra grow until an error is under rtol of the value or under a floor, in units of 1 or of the deviation.
# Each further digit of the far left tail takes hundreds of eigenvalues, so less than that is promised.
cdef const double LEFT_FLOOR = 1e-11
cdef const double RIGHT_FLOOR = 1e-22
cdef const double PROMISED_RTOL = 1e-6
cdef const double PROMISED_LEFT_FLOOR = 1e-8


cdef int level_size(const Law* law, int level) noexcept nogil:
    return min(32 << level, largest_size(&law.projection, law.weight.rank, MAX_EIGENVALUES), 768)


cdef int find_mean(Context* ctx, Law* law) noexcept nogil:
    cdef Operator operator
    cdef CurveBasis basis
    cdef double missed = 0
    cdef int m = law.curve.columns
    cdef double* rows = <double*> allocate(ctx, &ctx.scratch, sizeof(double) * m * 16 * law.weight.rank)
    if (ctx.status or projection_reach(ctx, &law.projection, law.T, level_size(law, 0))
            or operator_build(ctx, &law.projection, &law.weight, 16, &operator)
            or basis_project(ctx, law.curve, law.t, law.T, 16, &basis)
            or project_scenarios(ctx, law.curve, &basis, &law.weight, 0, 1, rows, &missed)):
        return ctx.status
    law.mean += 0.5 * m * operator.trace + dot(<Py_ssize_t> m * operator.unknowns, rows, rows) + missed
    law.mean_error = 0.5 * m * operator.defect
    law.constant = operator.trace <= 1e-32 * law.mean
    return ctx.status


cdef void start(Law* law, double offset, double rtol) noexcept nogil:
    cdef int level
    law.offset, law.mean, law.mean_error, law.rtol, law.constant, law.levels = offset, offset, 0, rtol, True, 1
    for level in range(LEVELS):
        law.spectra[level] = NULL


cdef int law_open(Context* ctx, Law* law, const Kernel* kernel, const Projection* shared, const double* w,
                  double t, double T, const Curve* curve, double offset, double rtol) noexcept nogil:
    cdef Mark before = mark(ctx)
    cdef double* root = kept_doubles(ctx, kernel.dim * kernel.dim)
    start(law, offset, rtol)
    law.kernel, law.curve, law.w, law.t, law.T = kernel, curve, w, t, T
    if curve.batch != 1 or curve.rows != kernel.dim:
        return fail(ctx, INVALID, "the curve must be one scenario with as many rows as the kernel")
    if shared != NULL:
        law.projection = shared[0]
    if (check_times(ctx, kernel, t, T) or curve_check_span(ctx, curve, t, T)
            or weight_root(ctx, kernel.dim, w, &law.weight)
            or (shared == NULL and projection_open(ctx, &law.projection, kernel, t))):
        return ctx.status
    copy(law.weight.rank * kernel.dim, law.weight.root, root)
    law.weight.root = root
    while law.levels < LEVELS and level_size(law, law.levels) > level_size(law, law.levels - 1):
        law.levels += 1
    if law.weight.rank and T > t:
        find_mean(ctx, law)
    release(ctx, before)
    return ctx.status


cdef int law_open_exact(Context* ctx, Law* law, int columns, int count, double* values, double* loads,
                        double offset, double rtol) noexcept nogil:
    cdef double error
    start(law, offset, rtol)
    law.kernel, law.spectra[0] = NULL, <Spectrum*> allocate(ctx, &ctx.kept, sizeof(Spectrum))
    if not ctx.status:
        spectrum_exact(law.spectra[0], columns, count, values, loads)
        law.mean += spectrum_cumulant(law.spectra[0], 1, 1, &error)
        law.constant = largest_value(law.spectra[0]) <= 1e-32 * law.mean
    return ctx.status


cdef const Spectrum* law_spectrum(Context* ctx, Law* law, int level) noexcept nogil:
    cdef Spectrum* spectrum = law.spectra[level]
    if spectrum == NULL:
        spectrum = <Spectrum*> allocate(ctx, &ctx.kept, sizeof(Spectrum))
        if ctx.status or spectrum_build(ctx, spectrum, &law.projection, &law.weight, law.T, law.curve,
                                        level_size(law, level)):
            return NULL
        law.spectra[level] = spectrum
    return spectrum


cdef double at_a_point(int kind, double x, double point) noexcept nogil:
    """The query for a variable that equals `point`, or is never on x's side of it."""
    if kind == DENSITY:
        return 0
    if kind == BELOW or kind == ABOVE:
        return (x >= point) == (kind == BELOW)
    return pow(point, x) if kind == MOMENT else max(x - point if kind == PUT else point - x, 0.0)


cdef double from_spectrum(const Law* law, const Spectrum* spectrum, int kind, double x, double* error,
                          double* unit) noexcept nogil:
    cdef bint upper = x > law.mean
    cdef double power = -1 if kind == DENSITY else 0 if kind <= ABOVE else 1
    cdef double mean, variance
    spectrum_tilt(spectrum, 0, &mean, &variance)
    unit[0] = 0 if kind == MOMENT else pow(variance, 0.5 * power)
    if kind == MOMENT:
        return partial_moment(spectrum, -law.offset, x, True, error)
    cdef double value = partial_moment(spectrum, x - law.offset, power, upper, error)
    if kind == DENSITY or upper == (kind == ABOVE or kind == CALL):
        return value
    return 1 - value if power == 0 else value + fabs(x - law.mean)


cdef int law_query(Context* ctx, Law* law, int kind, double x, double* value, double* error) noexcept nogil:
    cdef const Spectrum* spectrum
    cdef double candidate, doubt, unit = 0
    cdef bint upper = x > law.mean
    cdef int level
    value[0], error[0] = at_a_point(kind, x, law.mean), 0
    if law.constant or (kind != MOMENT and not law.offset < x < INFINITY):
        return ctx.status
    error[0] = INFINITY
    for level in range(law.levels):
        spectrum = law_spectrum(ctx, law, level)
        if spectrum == NULL:
            break
        candidate = from_spectrum(law, spectrum, kind, x, &doubt, &unit)
        if doubt <= max(law.rtol * candidate, unit * (RIGHT_FLOOR if upper else LEFT_FLOOR)):
            value[0], error[0] = candidate, 0
            break
        if doubt <= error[0]:
            value[0], error[0] = candidate, doubt
    unit *= 0 if upper else 30 if kind == DENSITY else 1
    if error[0] <= max(PROMISED_RTOL * value[0], unit * PROMISED_LEFT_FLOOR):
        error[0] = 0
    return ctx.status


cdef int law_cumulant(Context* ctx, Law* law, int order, double* value, double* error) noexcept nogil:
    cdef const Spectrum* spectrum
    cdef double factor
    cdef int level
    value[0], error[0] = (law.mean, law.mean_error) if order == 1 else (0.0, 0.0)
    for level in range(0 if law.constant or order == 1 else law.levels):
        spectrum = law_spectrum(ctx, law, level)
        if spectrum == NULL:
            break
        factor = exp(log_gamma(order) + order * log(largest_value(spectrum)))
        value[0] = factor * spectrum_cumulant(spectrum, order, largest_value(spectrum), error)
        error[0] *= factor
        if error[0] <= law.rtol * value[0]:
            break
    if error[0] <= (law.rtol if order == 1 else PROMISED_RTOL) * value[0]:
        error[0] = 0
    return ctx.status


cdef int law_laplace(Context* ctx, Law* law, double complex z, double complex* value,
                     double* error) noexcept nogil:
    cdef const Spectrum* spectrum
    cdef double complex logarithm
    cdef double doubt
    cdef int level
    value[0], error[0] = complex_exp(-z * law.mean), 0
    for level in range(0 if law.constant or z == 0 else law.levels):
        spectrum = law_spectrum(ctx, law, level)
        if spectrum == NULL:
            break
        if z.real * largest_value(spectrum) <= -1:  # a projection can only underestimate μ₁
            value[0], error[0] = INFINITY, 0
            break
        logarithm = spectrum_log_laplace(spectrum, z, &doubt) - z * law.offset
        value[0] = complex_exp(logarithm) if logarithm.real < 709 else <double complex> INFINITY
        error[0] = exp(logarithm.real + min(doubt, 700.0)) * min(doubt, 2.0)
        if doubt <= law.rtol * max(modulus(logarithm), 0.01) or error[0] <= 1e-14:
            error[0] = 0
            break
    return ctx.status
