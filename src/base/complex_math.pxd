# Complex functions from real ones, so that they need no complex.h and keep their digits near 0.
from libc.math cimport atan2, copysign, cos, exp, fabs, hypot, log, log1p, sin, sqrt


cdef inline double complex make(double real, double imaginary) noexcept nogil:
    cdef double complex z
    z.real, z.imag = real, imaginary
    return z


cdef inline double norm(double complex z) noexcept nogil:
    return z.real * z.real + z.imag * z.imag


cdef inline double modulus(double complex z) noexcept nogil:
    cdef double square = norm(z)
    return sqrt(square) if 1e-290 < square < 1e290 else hypot(z.real, z.imag)


cdef inline double complex reciprocal(double complex z) noexcept nogil:
    cdef double scale = 1 / norm(z)
    return make(z.real * scale, -z.imag * scale)


cdef inline double complex complex_sqrt(double complex z) noexcept nogil:
    """The root with a real part of at least 0, for z ≠ 0."""
    cdef double large = sqrt(0.5 * (modulus(z) + fabs(z.real))), small = 0.5 * fabs(z.imag) / large
    return make(large, copysign(small, z.imag)) if z.real >= 0 else make(small, copysign(large, z.imag))


cdef inline double complex complex_exp(double complex z) noexcept nogil:
    cdef double size = exp(z.real)
    return make(size * cos(z.imag), size * sin(z.imag))


cdef inline double complex complex_log(double complex z) noexcept nogil:
    return make(log(modulus(z)), atan2(z.imag, z.real))


cdef inline double complex complex_log1p(double complex z) noexcept nogil:
    if norm(z) > 0.25:
        return complex_log(1 + z)
    return make(0.5 * log1p(2 * z.real + norm(z)), atan2(z.imag, 1 + z.real))
