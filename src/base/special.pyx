from libc.math cimport cos, exp, pow

cdef extern from *:
    """
    #include "simd.h"
    VW_CLONES void powers(Py_ssize_t, double, double, const double *, double *);
    VW_CLONES void exp_log_powers(Py_ssize_t, double, double, const double *, double *);
    VW_CLONES void logarithms(Py_ssize_t, const double *, double *);
    VW_CLONES void decays(Py_ssize_t, double, double, const double *, double *);
    VW_CLONES void cosines(Py_ssize_t, double, double, const double *, double *);
    /* The Chebyshev interpolant of 1/Gamma(3/2 + y) on [-1/2, 1/2], by falling powers. It errs by 5e-19. */
    static const double RECIPROCAL_GAMMA[16] = {
        1.6830710938973937e-08, -9.002261834603835e-08, 5.80540732549556e-08, 2.1565577829270528e-06,
        -1.3896829354060864e-05, 2.5355130539175535e-05, 0.00015235762354157663, -0.001110730245918119,
        0.002120731442396242, 0.006612897826273515, -0.042155169368530074, 0.050966860247723254,
        0.1751020260439345, -0.5266544355255447, -0.0411745264452831, 1.1283791670955126};
    """
    const double RECIPROCAL_GAMMA[16]

cdef const double GAMMA_OVERFLOW = 172.0
cdef const double LOG_UNDERFLOW = -707.0  # below it the vector exp falls back on a slow scalar one
cdef const double STIRLING_START = 16.0   # derived: from here six terms of Stirling's series err by under 2e-18


cdef double reciprocal_gamma(double x) noexcept nogil:
    cdef double above = 1, below = 1, total = 0
    cdef int k
    if x >= GAMMA_OVERFLOW:
        return 0
    if x < 1:
        above, x = x, x + 1
    while x > 2:
        x -= 1
        below *= x
    for k in range(16):
        total = total * (x - 1.5) + RECIPROCAL_GAMMA[k]
    return above * total / below


cdef double digamma(double x) noexcept nogil:
    cdef double skipped = 0, y, series
    while x < STIRLING_START:
        skipped += 1 / x
        x += 1
    y = 1 / (x * x)
    series = 1.0 / 240 - y * (1.0 / 132 - y * (691.0 / 32760))
    series = y * (1.0 / 12 - y * (1.0 / 120 - y * (1.0 / 252 - y * series)))
    return log(x) - 0.5 / x - series - skipped


cdef void powers(Py_ssize_t n, double factor, double power, const double* x, double* out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = x[i]
    for i in range(n):
        out[i] = factor * pow(out[i], power)


cdef void logarithms(Py_ssize_t n, const double* x, double* out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = x[i]
    for i in range(n):
        out[i] = log(out[i])


cdef void exp_log_powers(Py_ssize_t n, double factor, double power, const double* x, double* out) noexcept nogil:
    cdef Py_ssize_t i
    if power == 0:  # also at x = 0
        for i in range(n):
            out[i] = factor
        return
    logarithms(n, x, out)
    for i in range(n):
        out[i] = factor * exp(power * out[i])


cdef void decays(Py_ssize_t n, double factor, double rate, const double* x, double* out) noexcept nogil:
    cdef double smallest = 1.01 * exp(LOG_UNDERFLOW)
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = max(-rate * x[i], LOG_UNDERFLOW)
    for i in range(n):
        out[i] = exp(out[i])
    for i in range(n):
        out[i] = factor * out[i] if out[i] > smallest else 0


cdef void cosines(Py_ssize_t n, double frequency, double phase, const double* x, double* out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = frequency * x[i] + phase
    for i in range(n):
        out[i] = cos(out[i])
