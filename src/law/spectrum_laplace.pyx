# Σ log(1 + z·μ) is the logarithm of a product. For Im z ≥ 0 each factor turns that product anticlockwise by less
# than π, so its turns can be counted, and one logarithm gives the branch.
from libc.float cimport DBL_EPSILON
from libc.math cimport M_PI, copysign, fabs, log, log2
from libc.string cimport memset

from complex_math cimport complex_log, complex_log1p, make, modulus, norm, reciprocal
from factorisation cimport trust_logdet
from ladder cimport RUNGS, extrapolate_complex
from mean cimport trust_mean
from spectrum cimport Rung, is_finite_sum, largest_value, tail_value

cdef extern from *:
    """
    #include "simd.h"
    VW_CLONES static void multiply_factors(int, const double *, const void *, void *);
    VW_CLONES static void add_fractions(int, const double *, const double *, const void *, void *);
    """

cdef enum:
    # Derived: between rescalings a product may grow to 2^BITS. Over a run it falls by less, unless the transform
    # overflows anyway.
    LONGEST_RUN = 256
    BITS = 900

# The points, with their imaginary parts made positive.
cdef struct Points:
    int lanes
    double real[LAPLACE_BLOCK]
    double imaginary[LAPLACE_BLOCK]
    double largest

# A complex number for each point.
cdef struct Lanes:
    double real[LAPLACE_BLOCK]
    double imaginary[LAPLACE_BLOCK]
    double turns[LAPLACE_BLOCK]

cdef const double ROUNDING = 8 * 2.220446049250313e-16  # Empirical, and checked by the sweep: of μ₁, in each μ.
cdef const double SERIES_RADIUS = 0.2  # Derived: within it the series in `log1p_over` is good to rounding.


cdef void multiply_factors "multiply_factors"(int count, const double* values, const void* at,
                                              void* running) noexcept nogil:
    """Multiply the `Lanes` that are running by each 1 + z·μ, at the `Points`."""
    cdef Points z = (<const Points*> at)[0]
    cdef Lanes product = (<Lanes*> running)[0]
    cdef double a, b, real, imaginary, turn
    cdef int k, i
    for k in range(count):
        for i in range(z.lanes):
            a, b = 1 + z.real[i] * values[k], z.imaginary[i] * values[k]
            real, imaginary = product.real[i], product.imaginary[i]
            product.real[i], product.imaginary[i] = real * a - imaginary * b, real * b + imaginary * a
            turn = 0.5 * (copysign(1, imaginary) - copysign(1, product.imaginary[i]))
            product.turns[i] += 0.5 * (turn + fabs(turn))
    (<Lanes*> running)[0] = product


cdef void add_fractions "add_fractions"(int count, const double* values, const double* loads, const void* at,
                                        void* out) noexcept nogil:
    """Set the `Lanes` to Σ b/(1 + z·μ), at the `Points`."""
    cdef Points z = (<const Points*> at)[0]
    cdef Lanes total
    cdef double a, b, scale
    cdef int k, i
    memset(&total, 0, sizeof(Lanes))
    for k in range(count):
        for i in range(z.lanes):
            a, b = 1 + z.real[i] * values[k], z.imaginary[i] * values[k]
            scale = loads[k] / (a * a + b * b)
            total.real[i] += scale * a
            total.imaginary[i] -= scale * b
    (<Lanes*> out)[0] = total


cdef void log_products(const Rung* rung, const Points* points, double complex* out) noexcept nogil:
    """out[i·RUNGS] = Σ log(1 + z_i·μ)."""
    cdef Lanes product
    cdef double size
    cdef int done = 0, run, i
    for i in range(points.lanes):
        product.real[i], product.imaginary[i], product.turns[i], out[i * RUNGS] = 1, 0, 0, 0
    while done < rung.count:
        run = max(<int> (BITS / log2(2 + points.largest * rung.values[done])), 1)
        run = min(run, rung.count - done, <int> LONGEST_RUN)
        multiply_factors(run, rung.values + done, points, &product)
        done += run
        if done == rung.count:
            break
        for i in range(points.lanes):
            size = fabs(product.real[i]) + fabs(product.imaginary[i])
            product.real[i], product.imaginary[i] = product.real[i] / size, product.imaginary[i] / size
            out[i * RUNGS] += log(size)
    for i in range(points.lanes):
        out[i * RUNGS] += (complex_log(make(product.real[i], product.imaginary[i]))
                           + make(0, 2 * M_PI * product.turns[i]))


cdef inline double complex log1p_over(double complex w) noexcept nogil:
    """log(1 + w)/w. A small w takes the series of 2·artanh(w/(2 + w)), which is quicker than a logarithm."""
    if norm(w) > SERIES_RADIUS * SERIES_RADIUS:
        return complex_log1p(w) * reciprocal(w)
    cdef double complex inverse = reciprocal(2 + w), square = (w * inverse) * (w * inverse), total = 1.0 / 15
    cdef int k
    for k in range(13, 0, -2):
        total = total * square + 1.0 / k
    return 2 * inverse * total


cdef void rung_terms(const Spectrum* spectrum, int r, const Points* points, double complex* determinants,
                     double complex* means) noexcept nogil:
    """The two brackets of spectrum.pxd at one rung, every RUNGS entries."""
    cdef const Rung* rung = &spectrum.rung[r]
    cdef double tail = tail_value(spectrum, r)
    cdef Lanes fractions
    cdef double complex z
    cdef int i
    log_products(rung, points, determinants)
    add_fractions(rung.count if rung.loads != NULL else 0, rung.values, rung.loads, points, &fractions)
    for i in range(points.lanes):
        z = make(points.real[i], points.imaginary[i])
        determinants[i * RUNGS] += spectrum.tails.first[r] * z * log1p_over(z * tail)
        means[i * RUNGS] = z * make(fractions.real[i] + rung.missed, fractions.imaginary[i])


cdef double complex limit_of_rungs(const Spectrum* spectrum, double size, const double complex* determinants,
                                   const double complex* means, double* error) noexcept nogil:
    """(m/2)·determinant + mean, where |z| = size."""
    cdef double complex determinant = determinants[0], mean = means[0], change
    cdef double spread, determinant_error = 0, mean_error = 0
    if not is_finite_sum(spectrum):
        change = extrapolate_complex(&spectrum.determinant, determinants, &determinant_error, &spread)
        if trust_logdet(&spectrum.tails, size, spectrum.edge, spread, &determinant_error):
            determinant += change
        determinant_error += size * (spectrum.defect + 2 * ROUNDING * largest_value(spectrum))
        determinant_error += 0.5 * size * (size * spectrum.tails.square_error)
    if not is_finite_sum(spectrum) and spectrum.rung[0].loads != NULL:
        change = extrapolate_complex(&spectrum.mean, means, &mean_error, &spread)
        if trust_mean(size * spectrum.edge, size * spectrum.rung[0].missed, spread, &mean_error):
            mean += change
        mean_error += min(size * spectrum.defect, 1.0) * modulus(mean)
    error[0] = 0.5 * spectrum.columns * (determinant_error + ROUNDING) + mean_error + DBL_EPSILON * modulus(mean)
    return 0.5 * spectrum.columns * determinant + mean


cdef void spectrum_log_laplace(const Spectrum* spectrum, int count, const double complex* z,
                               double complex* values, double* errors) noexcept nogil:
    cdef double complex determinants[LAPLACE_BLOCK * RUNGS]
    cdef double complex means[LAPLACE_BLOCK * RUNGS]
    cdef Points points
    cdef int r, i
    points.lanes, points.largest = count, 0
    for i in range(count):
        points.real[i], points.imaginary[i] = z[i].real, fabs(z[i].imag)
        points.largest = max(points.largest, modulus(z[i]))
    for r in range(spectrum.rungs):
        rung_terms(spectrum, r, &points, determinants + r, means + r)
    for i in range(count):
        values[i] = -limit_of_rungs(spectrum, modulus(z[i]), determinants + i * RUNGS, means + i * RUNGS,
                                    errors + i)
        if z[i].imag < 0:
            values[i] = values[i].conjugate()
