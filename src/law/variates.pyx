from libc.math cimport log, pow, sqrt

from context cimport kept_doubles
from ladder cimport RUNGS, extrapolate
from law cimport law_spectrum
from linalg cimport copy
from normals cimport DRAWS, Stream, draw_normals, draw_uniforms, open_stream
from spectrum cimport Spectrum, largest_value, spectrum_cumulant

cdef extern from *:
    """
    VW_CLONES static void add_squares(double, double, const double *, double *);
    """

# Terms are drawn until the gamma has this share of the fourth cumulant, over the variance squared, or until there
# are MOST for each dimension. The far left tail is what needs so many.
cdef const double BIAS = 3e-10
cdef enum:
    MOST = 32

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
    if spectrum.rungs == 1 or k >= spectrum.rung[spectrum.rungs - 1].count:
        return top
    for r in range(spectrum.rungs):
        gaps[r] = spectrum.rung[r].values[k] - top
    change = extrapolate(&spectrum.mean, gaps, &error)
    return top + change if error < 0.5 * change else top


cdef double term_cumulant(const Spectrum* spectrum, int k, int order, double unit) noexcept nogil:
    """One term's part of `spectrum_cumulant`."""
    cdef double value = limit_value(spectrum, k) / unit
    cdef double load = spectrum.rung[0].loads[k] / unit if spectrum.rung[0].loads != NULL else 0
    return pow(value, order - 1) * (0.5 * spectrum.columns * value + order * load)


cdef int variates_plan(Context* ctx, Law* law, Variates* variates) noexcept nogil:
    cdef const Spectrum* spectrum = NULL
    cdef double unit = 1, variance = 1, error = 0, rest, second, third, fourth = 0
    cdef int level, k
    variates.count, variates.constant, variates.shape, variates.error = 0, law.mean, 0, 0
    variates.columns = 1
    if law.constant:
        return ctx.status
    for level in range(min(1, law.levels - 1), law.levels):
        spectrum = law_spectrum(ctx, law, level)
        if spectrum == NULL:
            return ctx.status
        unit = largest_value(spectrum)
        variance = spectrum_cumulant(spectrum, 2, unit, &error)
        if error <= 1e-7 * variance:
            break
    variates.error, variates.columns = error / variance, spectrum.columns
    k = spectrum.rung[0].count
    while k > 1 and (fourth <= BIAS * variance * variance or k > MOST * law.weight.rank):
        k -= 1
        fourth += term_cumulant(spectrum, k, 4, unit)
    variates.count = min(k + 1, spectrum.rung[0].count, MOST * law.weight.rank)
    variates.scales, variates.shifts = kept_doubles(ctx, variates.count), kept_doubles(ctx, variates.count)
    second, third = variance, spectrum_cumulant(spectrum, 3, unit, &error)
    for k in range(0 if ctx.status else variates.count):
        variates.scales[k] = sqrt(0.5 * limit_value(spectrum, k))
        variates.shifts[k] = sqrt(spectrum.rung[0].loads[k]) if spectrum.rung[0].loads != NULL else 0
        variates.constant -= unit * term_cumulant(spectrum, k, 1, unit)
        second -= term_cumulant(spectrum, k, 2, unit)
        third -= term_cumulant(spectrum, k, 3, unit)
    rest = variates.constant - law.offset
    if second > 1e-14 * variance and rest > 0:
        # The scale is kept under that of the terms drawn, and large enough for a shift of at least 0.
        variates.scale = max(min(unit * third / second, 4 * variates.scales[variates.count - 1] ** 2),
                             unit * unit * second / rest)
        variates.shape = second * (unit / variates.scale) ** 2
        variates.constant -= variates.shape * variates.scale
    variates.constant = max(variates.constant, law.offset)
    return ctx.status


cdef double gamma_variate(Pool* pool, double shape) noexcept nogil:
    """Marsaglia and Tsang's method, with their boost for a shape under 1."""
    cdef double d = shape + (shape < 1) - 1.0 / 3, c = 1 / sqrt(9 * d), x, u, v = 0
    cdef bint accepted = False
    while True:
        if pool.used == DRAWS:
            draw_normals(&pool.stream, DRAWS, pool.normals)
            draw_uniforms(&pool.stream, DRAWS, pool.uniforms)
            pool.used = 0
        x, u = pool.normals[pool.used], pool.uniforms[pool.used]
        pool.used += 1
        if accepted:
            return d * v * pow(u, 1 / shape)
        v = 1 + c * x
        v = v * v * v
        accepted = v > 0 and (u < 1 - 0.0331 * (x * x) * (x * x) or log(u) < 0.5 * x * x + d * (1 - v + log(v)))
        if accepted and shape >= 1:
            return d * v


cdef void add_squares "add_squares"(double scale, double shift, const double* normals,
                                    double* sums) noexcept nogil:
    cdef int i
    for i in range(DRAWS):
        sums[i] += (scale * normals[i] + shift) * (scale * normals[i] + shift)


cdef void variates_draw(const Variates* variates, uint64_t seed, uint64_t first, Py_ssize_t count,
                        double* out) noexcept nogil:
    cdef double sums[DRAWS]
    cdef double normals[DRAWS]
    cdef Py_ssize_t done = 0, low, size
    cdef Stream stream
    cdef Pool pool
    cdef int k, i, c
    while done < count:
        stream = open_stream(seed, (first + done) // DRAWS, 0)
        pool.stream, pool.used = open_stream(seed, (first + done) // DRAWS, 1), DRAWS
        for i in range(DRAWS):
            sums[i] = variates.constant + (variates.scale * gamma_variate(&pool, variates.shape)
                                           if variates.shape else 0)
        for k in range(variates.count):
            # The mean can be turned into one column. Many others are one central chi-square.
            for c in range(variates.columns if variates.columns <= 8 else 1):
                draw_normals(&stream, DRAWS, normals)
                add_squares(variates.scales[k], 0 if c else variates.shifts[k], normals, sums)
            for i in range(DRAWS if variates.columns > 8 else 0):
                sums[i] += 2 * variates.scales[k] ** 2 * gamma_variate(&pool, 0.5 * (variates.columns - 1))
        low = (first + done) % DRAWS
        size = min(DRAWS - low, count - done)
        copy(size, sums + low, out + done)
        done += size
