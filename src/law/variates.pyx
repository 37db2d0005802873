from libc.math cimport log, pow, sqrt

from context cimport kept_doubles
from inversion cimport Inversion
from ladder cimport RUNGS, extrapolate
from law cimport law_level
from linalg cimport copy
from normals cimport DRAWS, Stream, draw_normals, draw_uniforms, open_stream
from spectrum cimport Spectrum, is_finite_sum, largest_value, load_of, spectrum_cumulant

cdef extern from *:
    """
    VW_CLONES static void add_squares(double, double, const double *, double *);
    """

# Terms are drawn until the gamma has this share of the fourth cumulant, over the variance squared, or until there
# are MOST for each dimension. The far left tail is what needs so many.
cdef const double BIAS = 3e-10
cdef enum:
    MOST = 32
    FIRST_LEVEL = 2   # the first whose every rung holds most of those terms
    FEW_COLUMNS = 8   # up to here each column takes a normal; more are drawn together, as a gamma variable

cdef const double VARIANCE_RTOL = 1e-7  # what the spectrum is refined towards: no sample could show more
cdef const double NO_REST = 1e-14       # Derived: a share of the variance that is only rounding.
cdef const double SQUEEZE = 0.0331      # Marsaglia and Tsang's quick test

cdef struct Pool:
    Stream stream
    int used
    double normals[DRAWS]
    double uniforms[DRAWS]


cdef double limit_value(const Spectrum* spectrum, int k) noexcept nogil:
    """μ_k, extrapolated where that works. Otherwise its error would be blamed on the small terms' cumulants."""
    cdef double gaps[RUNGS]
    cdef double top = spectrum.rung[0].values[k], change, error
    cdef int r
    if is_finite_sum(spectrum) or k >= spectrum.rung[spectrum.rungs - 1].count:
        return top
    for r in range(spectrum.rungs):
        gaps[r] = spectrum.rung[r].values[k] - top
    change = extrapolate(&spectrum.mean, gaps, &error)
    return top + change if error < 0.5 * change else top


cdef double term_cumulant(const Spectrum* spectrum, int k, int order, double unit) noexcept nogil:
    """One term's part of `spectrum_cumulant`."""
    cdef double value = limit_value(spectrum, k) / unit
    cdef double load = load_of(&spectrum.rung[0], k) / unit
    return pow(value, order - 1) * (0.5 * spectrum.columns * value + order * load)


cdef const Spectrum* spectrum_for_draws(Context* ctx, Law* law, double* relative_error) noexcept nogil:
    """One that has the variance right. NULL on failure."""
    cdef Inversion* inversion = NULL
    cdef double variance, error
    cdef int level
    for level in range(min(<int> FIRST_LEVEL, law.levels - 1), law.levels):
        inversion = law_level(ctx, law, level)
        if inversion == NULL:
            return NULL
        variance = spectrum_cumulant(&inversion.spectrum, 2, largest_value(&inversion.spectrum), &error)
        relative_error[0] = error / variance
        if relative_error[0] <= VARIANCE_RTOL:
            break
    return &inversion.spectrum


cdef int terms_to_draw(const Spectrum* spectrum, int most, double unit, double variance) noexcept nogil:
    cdef double fourth = 0
    cdef int k = spectrum.rung[0].count
    while k > 1 and (fourth <= BIAS * variance * variance or k > most):
        k -= 1
        fourth += term_cumulant(spectrum, k, 4, unit)
    return min(k + 1, spectrum.rung[0].count, most)


cdef int variates_plan(Context* ctx, Law* law, Variates* variates) noexcept nogil:
    cdef double error, rest
    cdef int k
    variates.count, variates.columns, variates.constant, variates.shape, variates.error = 0, 1, law.mean, 0, 0
    if law.constant:
        return ctx.status
    cdef const Spectrum* spectrum = spectrum_for_draws(ctx, law, &variates.error)
    if spectrum == NULL:
        return ctx.status
    cdef double unit = largest_value(spectrum)
    cdef double variance = spectrum_cumulant(spectrum, 2, unit, &error), second = variance
    cdef double third = spectrum_cumulant(spectrum, 3, unit, &error)
    variates.columns = spectrum.columns
    variates.count = terms_to_draw(spectrum, MOST * law.weight.rank, unit, variance)
    variates.scales, variates.shifts = kept_doubles(ctx, variates.count), kept_doubles(ctx, variates.count)
    if ctx.status:
        return ctx.status
    for k in range(variates.count):
        variates.scales[k] = sqrt(0.5 * limit_value(spectrum, k))
        variates.shifts[k] = sqrt(load_of(&spectrum.rung[0], k))
        variates.constant -= unit * term_cumulant(spectrum, k, 1, unit)
        second -= term_cumulant(spectrum, k, 2, unit)
        third -= term_cumulant(spectrum, k, 3, unit)
    rest = variates.constant - law.offset
    if second > NO_REST * variance and rest > 0:
        # The scale is kept under that of the terms drawn, and large enough for a shift of at least 0.
        variates.scale = max(min(unit * third / second, 4 * variates.scales[variates.count - 1] ** 2),
                             unit * (unit / rest) * second)
        variates.shape = second * (unit / variates.scale) ** 2
        variates.constant -= variates.shape * variates.scale
    variates.constant = max(variates.constant, law.offset)
    return ctx.status


cdef void next_pair(Pool* pool, double* normal, double* uniform) noexcept nogil:
    if pool.used == DRAWS:
        draw_normals(&pool.stream, DRAWS, pool.normals)
        draw_uniforms(&pool.stream, DRAWS, pool.uniforms)
        pool.used = 0
    normal[0], uniform[0] = pool.normals[pool.used], pool.uniforms[pool.used]
    pool.used += 1


cdef double gamma_variate(Pool* pool, double shape) noexcept nogil:
    """Marsaglia and Tsang's method, with their boost for a shape under 1."""
    cdef double d = (shape + 1 if shape < 1 else shape) - 1.0 / 3, c = 1 / sqrt(9 * d), x, u, v
    while True:
        next_pair(pool, &x, &u)
        v = 1 + c * x
        v = v * v * v
        if v > 0 and (u < 1 - SQUEEZE * (x * x) * (x * x) or log(u) < 0.5 * x * x + d * (1 - v + log(v))):
            break
    if shape >= 1:
        return d * v
    next_pair(pool, &x, &u)
    return d * v * pow(u, 1 / shape)


cdef void add_squares "add_squares"(double scale, double shift, const double* normals,
                                    double* sums) noexcept nogil:
    cdef int i
    for i in range(DRAWS):
        sums[i] += (scale * normals[i] + shift) * (scale * normals[i] + shift)


cdef void draw_block(const Variates* variates, uint64_t seed, uint64_t block, double* sums) noexcept nogil:
    cdef double normals[DRAWS]
    cdef Stream stream = open_stream(seed, block, 0)
    cdef Pool pool
    cdef int k, i
    pool.stream, pool.used = open_stream(seed, block, 1), DRAWS
    for i in range(DRAWS):
        sums[i] = variates.constant
        if variates.shape > 0:
            sums[i] += variates.scale * gamma_variate(&pool, variates.shape)
    for k in range(variates.count):
        # The mean can be turned into one column, and the others are central.
        draw_normals(&stream, DRAWS, normals)
        add_squares(variates.scales[k], variates.shifts[k], normals, sums)
        if variates.columns <= FEW_COLUMNS:
            for _ in range(variates.columns - 1):
                draw_normals(&stream, DRAWS, normals)
                add_squares(variates.scales[k], 0, normals, sums)
        else:
            for i in range(DRAWS):
                sums[i] += 2 * variates.scales[k] ** 2 * gamma_variate(&pool, 0.5 * (variates.columns - 1))


cdef void variates_draw(const Variates* variates, uint64_t seed, uint64_t first, Py_ssize_t count,
                        double* out) noexcept nogil:
    cdef double sums[DRAWS]
    cdef Py_ssize_t done = 0, low, size
    while done < count:
        draw_block(variates, seed, (first + done) // DRAWS, sums)
        low = (first + done) % DRAWS
        size = min(DRAWS - low, count - done)
        copy(size, sums + low, out + done)
        done += size
