# With ν = power + 1, the result is Γ(ν)/(2πi) ∫ E[exp(sV)]·exp(−sx)·(±s)^(−ν) ds up a line whose real part has
# the side's sign. Near the saddle the integrand is a bell, so tails keep their relative accuracy. The line is
# bent by π/8 into a hyperbola: every chi-square's term falls along rays within π/4 of the vertical.
from libc.math cimport INFINITY, M_PI, cos, cosh, exp, fabs, log, pow, sin, sinh, sqrt

from complex_math cimport complex_exp, complex_log, make, modulus
from special cimport log_gamma
from spectrum cimport largest_value, spectrum_log_laplace, spectrum_tilt

cdef const double BEND = 0.39269908169872414
cdef const double STEP = 0.08  # the trapezoidal rule then errs by exp(−2π·BEND/STEP)


cdef double find_saddle(const Spectrum* spectrum, double x, double nu, double low, double high,
                        double* width) noexcept nogil:
    cdef double mean, variance, slope, following, c
    spectrum_tilt(spectrum, 0, &mean, &variance)
    c = 0 if nu == 0 else min(0.5 * high, 1 / sqrt(variance)) if low == 0 else max(0.5 * low, -1 / sqrt(variance))
    for _ in range(300):
        spectrum_tilt(spectrum, -c, &mean, &variance)
        slope = mean - x - (nu / c if nu else 0)
        width[0] = 1 / sqrt(variance + (nu / (c * c) if nu else 0))
        if fabs(slope) * width[0] < 0.05 or high - low < 1e-3 * width[0]:
            break
        low, high = (low, c) if slope > 0 else (c, high)
        following = c - slope * width[0] ** 2
        c = following if low < following < high else 0.5 * (low + high)
    return c


cdef double chernoff_bound(const Spectrum* spectrum, double x, double nu, double saddle) noexcept nogil:
    """On the left tail, from the points short of the saddle at which the transform is still well known."""
    cdef double best = INFINITY, z = -saddle, doubt, level
    for _ in range(12 if saddle < 0 else 0):
        level = spectrum_log_laplace(spectrum, z, &doubt).real
        best = min(best, exp(level + doubt + z * x) * (pow(z, 1 - nu) if nu else -saddle))
        if doubt < 0.1:
            break
        z *= 0.5
    return best


cdef double partial_moment(const Spectrum* spectrum, double x, double power, bint upper,
                           double* error) noexcept nogil:
    cdef double nu = power + 1, explosion = 1 / largest_value(spectrum), sign = 1 if upper else -1
    # The projection says nothing of z beyond about 1/edge.
    cdef double farthest = -min(4 / spectrum.edge if spectrum.edge > 0 else INFINITY, 1e30 * explosion)
    # Leaning left brings the contour nearer the pole at 0, which a high power cannot afford.
    cdef double angle = BEND if x > 0 else -BEND * 4 / max(nu, 4.0), lean = sin(angle), upright = cos(angle)
    cdef double width, doubt, u, size, total = 0
    cdef double c = find_saddle(spectrum, x, nu, 0 if upper and nu else farthest,
                                explosion if upper or nu == 0 else 0, &width)
    cdef double scale = min(3 * width, 1.8 * (explosion - c), 1.8 * fabs(c) if nu else INFINITY)
    cdef double complex s, term
    cdef double peak = spectrum_log_laplace(spectrum, -c, &doubt).real - c * x
    cdef int j
    if nu:
        peak += log_gamma(nu) - nu * log(fabs(c))
    cdef double bound = INFINITY if upper else chernoff_bound(spectrum, x, nu, c)
    if c < 0.99 * farthest or peak + log(width) < -740:
        error[0] = 0 if upper else bound
        return 0
    error[0] = 0
    for j in range(600):
        u = j * STEP
        s = make(c + scale * lean * (cosh(u) - 1), scale * upright * sinh(u))
        term = spectrum_log_laplace(spectrum, -s, &doubt) - s * x - peak
        if nu:
            term += log_gamma(nu) - nu * complex_log(sign * s)
        term = complex_exp(term) * make(upright * cosh(u), -lean * sinh(u)) * (1 if j else 0.5)
        size = modulus(term)
        total += term.real
        error[0] += size * (min(doubt, 4.0) + 1e-14)
        if size < 1e-15 * fabs(total) or not size < 1e3:
            break
    size, error[0] = exp(peak) * scale * STEP / M_PI, error[0] + 10 * size + 1e-12 * fabs(total)
    error[0] = error[0] * size if error[0] == error[0] else INFINITY
    if error[0] > bound:
        error[0], total = bound, 0
    return total * size if total > 0 else 0
