from libc.math cimport INFINITY, exp, fabs, pow, sqrt

from complex_math cimport make
from context cimport Mark, allocate, mark_of, release_to
from contour cimport Path, contour_build, contour_integral, path_through
from spectrum cimport Rung, is_finite_sum, largest_value, least_value, load_of, may_explode, spectrum_tilt
from spectrum_laplace cimport spectrum_log_laplace

cdef enum:
    MAX_BANDS = 128  # on a side; the left tail of one chi-square is then at 1e-45, and the squares still finite
    MAX_SADDLE_STEPS = 300

# Derived: a band is this many deviations wide, so that at its ends the integrand's peak is at most
# exp(1.5²/2) = 3 times the saddle point's, and so are the errors.
cdef const double BAND_WIDTH = 3
cdef const double BAND_SHRINK = 0.8
cdef const double MOST_OF_THE_WAY = 0.6  # of the distance to the point of explosion, in one band
cdef const double REACH = 4  # Empirical: a projection says nothing of z beyond this over its edge.
cdef const double LOG_UNDERFLOW = -745
cdef const double SAME_POINT = 1e-13  # relative: where the bands have reached the start of the support
cdef const double NEAR_SADDLE = 0.05  # in widths of the bell


cdef double tilted_deviation(const Spectrum* spectrum, double tilt, double* mean) noexcept nogil:
    cdef double variance
    spectrum_tilt(spectrum, -tilt, mean, &variance)
    return sqrt(variance)


cdef void inversion_open(Inversion* inversion) noexcept nogil:
    inversion.deviation = tilted_deviation(&inversion.spectrum, 0, &inversion.mean)
    inversion.first[<int> LEFT] = inversion.first[<int> RIGHT] = NULL
    inversion.root_rule = NULL


cdef double farthest_tilt(const Spectrum* spectrum) noexcept nogil:
    return -REACH / spectrum.edge if spectrum.edge > 0 else -INFINITY


cdef double following_tilt(const Spectrum* spectrum, Side side, double tilt) noexcept nogil:
    """One band further out. The deviation grows with the tilt, so it is taken at the band's right end."""
    cdef double mean
    cdef double step = BAND_WIDTH / tilted_deviation(spectrum, tilt, &mean)
    if side == LEFT:
        return max(tilt - step, farthest_tilt(spectrum))
    step = min(step, MOST_OF_THE_WAY * (1 / largest_value(spectrum) - tilt))
    while step * tilted_deviation(spectrum, tilt + step, &mean) > BAND_WIDTH:
        step *= BAND_SHRINK
    return tilt + step


cdef void lay_band(const Inversion* inversion, Side side, Band* previous, Band* band) noexcept nogil:
    cdef const Spectrum* spectrum = &inversion.spectrum
    cdef double tilt = 0, least = least_value(spectrum), error
    cdef double complex z, logarithm
    band.index, band.inner, band.previous, band.next = 0, inversion.mean, previous, NULL
    if previous != NULL:
        band.index, band.inner, tilt = previous.index + 1, previous.outer, previous.outer_tilt
    band.outer_tilt = following_tilt(spectrum, side, tilt)
    band.vertex = 0.5 * (tilt + band.outer_tilt)
    tilted_deviation(spectrum, band.outer_tilt, &band.outer)
    z = make(-band.vertex, 0)
    spectrum_log_laplace(spectrum, 1, &z, &logarithm, &error)
    band.log_bound = INFINITY if may_explode(spectrum, band.vertex) else logarithm.real + error
    band.beyond = (band.index == MAX_BANDS or band.outer_tilt == tilt or band.inner - least <= SAME_POINT * least
                   or not LOG_UNDERFLOW < band.log_bound - band.vertex * band.inner < INFINITY)
    if band.beyond:
        band.outer = INFINITY if side == RIGHT else least
    band.contour.count, band.edge_tail.error, band.root_integral.error = 0, -1, -1


cdef Band* next_band(Context* ctx, Inversion* inversion, Side side, Band* band) noexcept nogil:
    cdef Band** link = &inversion.first[<int> side] if band == NULL else &band.next
    if link[0] == NULL:
        link[0] = <Band*> allocate(ctx, &ctx.kept, sizeof(Band))
        if link[0] != NULL:
            lay_band(inversion, side, band, link[0])
    return link[0]


cdef Band* band_of(Context* ctx, Inversion* inversion, double x) noexcept nogil:
    cdef Side side = side_of(inversion, x)
    cdef Band* band = next_band(ctx, inversion, side, NULL)
    while band != NULL and not band.beyond and (x > band.outer if side == RIGHT else x < band.outer):
        band = next_band(ctx, inversion, side, band)
    return band


cdef double tail_bound(const Band* band, double x) noexcept nogil:
    # A band nearer the mean gives the better bound where this one's transform is poorly known.
    cdef double least = 0
    while band != NULL:
        least = min(least, band.log_bound - band.vertex * x)
        band = band.previous
    return exp(least)


cdef int band_prepare(Context* ctx, const Spectrum* spectrum, Band* band) noexcept nogil:
    cdef double mean
    cdef Path path = path_through(spectrum, band.vertex, tilted_deviation(spectrum, band.vertex, &mean), True, 0)
    cdef Contour contour
    if not contour_build(ctx, &contour, spectrum, path, min(band.inner, band.outer), <int> DENSITY):
        band.contour = contour
    return ctx.status


cdef Estimate band_tail(Context* ctx, Inversion* inversion, Band* band, double x, Order order) noexcept nogil:
    cdef Estimate tail = Estimate(0, INFINITY)
    if not band.beyond:
        if band.contour.count == 0 and band_prepare(ctx, &inversion.spectrum, band):
            return tail
        tail = contour_integral(&band.contour, x, <int> order)
        if tail.error < tail.value:
            return tail
    # Each order integrates the tail once more, over a distance of about 1/vertex.
    cdef double bound = tail_bound(band, x) * pow(fabs(band.vertex), PROBABILITY - <int> order)
    return tail if tail.error < bound else Estimate(0, bound)


cdef double density_at_least_value(const Spectrum* spectrum) noexcept nogil:
    """The limit from the right. It is 0 unless V has at most two degrees of freedom."""
    cdef const Rung* terms = &spectrum.rung[0]
    cdef double freedom = <double> terms.count * spectrum.columns, density = 1
    cdef int k
    if not is_finite_sum(spectrum) or freedom > 2:
        return 0
    if freedom < 2:
        return INFINITY
    for k in range(terms.count):
        density *= exp(-load_of(terms, k) / terms.values[k]) * pow(terms.values[k], -0.5 * spectrum.columns)
    return density


cdef Estimate inversion_tail(Context* ctx, Inversion* inversion, Side side, double x,
                             Order order) noexcept nogil:
    cdef double least = least_value(&inversion.spectrum)
    cdef Estimate tail = Estimate(0, 0)
    cdef Band* band
    if x == least and order == DENSITY:
        tail.value = density_at_least_value(&inversion.spectrum)
    elif x > least:
        band = band_of(ctx, inversion, x)
        if band == NULL:
            return Estimate(0, INFINITY)
        tail = band_tail(ctx, inversion, band, x, order)
    if order == PROBABILITY and side != side_of(inversion, x):
        tail.value = 1 - tail.value
    elif order == PAYOFF and side != side_of(inversion, x):
        tail.value += fabs(x - inversion.mean)
    return tail


cdef double moment_saddle(const Spectrum* spectrum, double x, double order, double* deviation) noexcept nogil:
    """The saddle point between the pole at 0 and the point of explosion, by Newton's method in a bracket."""
    cdef double low = 0, high = 1 / largest_value(spectrum), mean, slope, following
    cdef double tilt = min(0.5 * high, 1 / tilted_deviation(spectrum, 0, &mean))
    for _ in range(MAX_SADDLE_STEPS):
        deviation[0] = sqrt(tilted_deviation(spectrum, tilt, &mean) ** 2 + order / (tilt * tilt))
        slope = mean - x - order / tilt
        if fabs(slope) < NEAR_SADDLE * deviation[0]:
            break
        if slope > 0:
            high = tilt
        else:
            low = tilt
        following = tilt - slope / deviation[0] ** 2
        tilt = following if low < following < high else 0.5 * (low + high)
    return tilt


cdef Estimate inversion_moment(Context* ctx, const Inversion* inversion, double offset, double q) noexcept nogil:
    cdef const Spectrum* spectrum = &inversion.spectrum
    cdef double deviation
    cdef double vertex = moment_saddle(spectrum, -offset, q + 1, &deviation)
    cdef Path path = path_through(spectrum, vertex, deviation, False, q + 1)
    cdef Estimate moment = Estimate(0, INFINITY)
    cdef Mark start = mark_of(&ctx.kept)
    cdef Contour contour
    if not contour_build(ctx, &contour, spectrum, path, -offset, q + 1):
        moment = contour_integral(&contour, -offset, q + 1)
    if may_explode(spectrum, vertex):
        moment.error = INFINITY
    release_to(&ctx.kept, start)
    return moment
