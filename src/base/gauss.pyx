# With x = sin φ and ν = n + ½, P_n has the phase ν∫dφ/M, where M = Σ a_j sec^(2j) φ solves Appell's
# equation for the squared amplitude. That series gives the nodes and weights wherever ν·cos φ is large.
# The few nodes beyond, and all of a small rule, are reached by Taylor steps of Legendre's equation.
from libc.math cimport M_PI, fabs, sin, sqrt

from context cimport OK, interrupted

cdef enum:
    TERMS = 12        # term j is about (j!)²/(ν cos φ)^(2j), under ε from ν cos φ = 25 on
    EDGE = 8          # the nodes at each end with ν cos φ under 25
    SMALL = 48        # below this ν² − j² spoils the series
    TAYLOR = 40
    BLOCK = 32
    POLL_EVERY = 65536  # nodes, a millisecond's work; a multiple of BLOCK

# A Taylor step spans half a wave, so its terms cancel. In double precision that costs a weight up to 1.4e-14,
# which no solver sees. The rule that users ask for takes its steps in extended precision.
ctypedef fused real:
    double
    long double


cdef void march_in(Py_ssize_t n, Py_ssize_t first, real x, real y, real value, real slope,
                   double* nodes, double* weights) noexcept nogil:
    """Fill nodes[first:] from P_n and its slope at x, carrying y = 1 − x to keep digits near the end."""
    cdef real c[TAYLOR]
    cdef real step, u, f, df, change, span
    cdef double nu = n + 0.5, theta
    cdef Py_ssize_t i
    cdef int j
    for i in range(first, n):
        theta = (n - i - 0.25) * M_PI / nu
        theta += sin(0.5 * M_PI - theta) / (8 * nu * nu * sin(theta))
        step = y - 2 * sin(0.5 * theta) ** 2
        span = y * (2 - y)
        c[0], c[1] = value, slope * step
        for j in range(TAYLOR - 2):
            c[j + 2] = ((2 * x * (j + 1) * (j + 1) * c[j + 1] - <double> (n - j) * (n + j + 1) * step * c[j])
                        * step / (span * (j + 1) * (j + 2)))
        u, change = 1, 1
        for _ in range(12):
            f, df = c[TAYLOR - 1], 0
            for j in range(TAYLOR - 2, -1, -1):
                df = df * u + f
                f = f * u + c[j]
            if fabs(<double> change) < 1e-9:
                break
            change = f / df
            u -= change
        x, y = x + u * step, y - u * step
        value, slope = 0, df / step
        nodes[i] = <double> (1 - y if y < 0.5 else x)
        weights[i] = <double> (2 / (y * (2 - y) * slope * slope))


cdef void march(bint extended, Py_ssize_t n, Py_ssize_t first, double x, double y, double value, double slope,
                double* nodes, double* weights) noexcept nogil:
    if extended:
        march_in(n, first, <long double> x, <long double> y, <long double> value, <long double> slope, nodes,
                 weights)
    else:
        march_in(n, first, x, y, value, slope, nodes, weights)


cdef void small_rule(bint extended, Py_ssize_t n, double* nodes, double* weights) noexcept nogil:
    cdef double centre = 1  # |P_k(0)| for the even k among n − 1 and n
    cdef Py_ssize_t k
    for k in range(1, n // 2 + 1):
        centre *= (2 * k - 1.0) / (2 * k)
    if n % 2:
        nodes[n // 2], weights[n // 2] = 0, 2 / (n * centre) ** 2
        march(extended, n, n // 2 + 1, 0, 1, 0, n * centre, nodes, weights)
    else:
        march(extended, n, n // 2, 0, 1, centre, 0, nodes, weights)


cdef void phase_series(double nu, double* amplitude, double* phase) noexcept nogil:
    """M's coefficients in sec² φ, and those of ∫dφ/M − φ = tan φ · Σ phase_i tan^(2i) φ."""
    cdef double inverse[TERMS + 1]
    cdef double binomial
    cdef int i, j
    amplitude[0] = inverse[0] = 1
    for j in range(1, TERMS + 1):
        amplitude[j] = -amplitude[j - 1] * (2 * j - 1.0) ** 3 / (8 * j * (nu * nu - j * j))
        inverse[j] = phase[j - 1] = 0
        for i in range(1, j + 1):
            inverse[j] -= amplitude[i] * inverse[j - i]
        binomial = 1
        for i in range(j):
            phase[i] += inverse[j] * binomial / (2 * i + 1)
            binomial *= (j - 1.0 - i) / (i + 1)


cdef inline double horner(int terms, const double* c, double x) noexcept nogil:
    cdef double total = c[terms - 1]
    cdef int j
    for j in range(terms - 2, -1, -1):
        total = total * x + c[j]
    return total


cdef int large_rule(Context* ctx, Py_ssize_t n, double* nodes, double* weights) noexcept nogil:
    """The upper half. `ctx` is NULL for a rule of the solvers, which nothing interrupts."""
    cdef double amplitude[TERMS + 1]
    cdef double phase[TERMS]
    cdef double sines[BLOCK]
    cdef double cosines[BLOCK]
    cdef double nu = n + 0.5, h = M_PI / nu
    cdef double low, high, sin_low, cos_low, sin_high, cos_high, s0, c0, s = 0, c = 1, tangent, shift, half
    cdef Py_ssize_t first = n // 2, end = n - EDGE, i, size
    cdef int j, terms, rounds
    phase_series(nu, amplitude, phase)
    for j in range(BLOCK):
        sines[j], cosines[j] = sin(j * h), sin(0.5 * M_PI - j * h)
    while first < end:
        # Sines come from the block's low end and cosines from its high end: sums of positive terms.
        size = min(<Py_ssize_t> BLOCK, end - first)
        low, high = (first - 0.5 * (n - 1)) * h, (n - (first + size - 1) - 0.25) * h
        sin_low, cos_low = sin(low), sin((n - first - 0.25) * h)
        sin_high, cos_high = sin(0.5 * M_PI - high), sin(high)
        if nu * cos_high > 1500:
            terms, rounds = 3, 2
        elif nu * cos_high > 120:
            terms, rounds = 5, 3
        else:
            terms, rounds = TERMS, 5
        for i in range(size):
            s = s0 = sin_low * cosines[i] + cos_low * sines[i]
            c = c0 = cos_high * cosines[size - 1 - i] + sin_high * sines[size - 1 - i]
            for _ in range(rounds):
                tangent = s / c
                shift = -tangent * horner(terms, phase, tangent * tangent)
                half = 0.5 * shift * shift
                shift *= 1 - half * (1.0 / 3)
                s, c = s0 + (c0 * shift - s0 * half), c0 - (s0 * shift + c0 * half)
            nodes[first + i] = s
            weights[first + i] = h * c * horner(terms + 1, amplitude, 1 / (c * c))
        first += size
        if ctx != NULL and (first - n // 2) % POLL_EVERY == 0 and interrupted(ctx):
            return ctx.status
    march(ctx != NULL, n, end, s, c * c / (1 + s), 0, sqrt(2 / weights[end - 1]) / c, nodes, weights)
    return OK


cdef int gauss_legendre_polled(Context* ctx, Py_ssize_t n, double* nodes, double* weights) noexcept nogil:
    cdef Py_ssize_t i
    if n < SMALL:
        small_rule(ctx != NULL, n, nodes, weights)
    elif large_rule(ctx, n, nodes, weights):
        return ctx.status
    for i in range(n // 2):
        nodes[i], weights[i] = -nodes[n - 1 - i], weights[n - 1 - i]
        if ctx != NULL and (i + 1) % POLL_EVERY == 0 and interrupted(ctx):
            return ctx.status
    return OK


cdef void gauss_legendre(Py_ssize_t n, double* nodes, double* weights) noexcept nogil:
    gauss_legendre_polled(NULL, n, nodes, weights)


cdef void gauss_unit(Py_ssize_t n, double* nodes, double* weights) noexcept nogil:
    cdef Py_ssize_t i
    gauss_legendre(n, nodes, weights)
    for i in range(n):
        nodes[i], weights[i] = 0.5 * (1 + nodes[i]), 0.5 * weights[i]
