# Up to x = 1 the power series, which loses under two digits there. Beyond, f is the inverse Laplace transform of
# 1/(s^α + x) at time 1. The trapezoidal rule inverts that on a hyperbola that opens just wide enough to enclose
# the poles at arg s = ±π/α.
from libc.math cimport M_PI, acosh, atan2, cos, exp, log, sin

from complex_math cimport make, reciprocal
from special cimport reciprocal_gamma

cdef extern from *:
    """
    #include "simd.h"
    VW_CLONES static void lay_contour(void *, double);
    VW_CLONES static void invert_tile(const void *, int, const double *, double *);
    VW_CLONES static void sum_tile(int, const double *, int, const double *, double *);
    """

cdef enum:
    MAX_NODES = 144  # α = 3/2 takes 137
    MAX_TERMS = 44   # α = ½ takes 41
    TILE = 32

cdef const double LOG_ACCURACY = 41.0  # the rule's step and its end each cost exp(−this)
cdef const double VERTEX = 1.5         # the hyperbola's scale, which keeps exp(s) near 1 on it
cdef const double STRIP_SHARE = 0.93   # of the angle between the imaginary axis and the poles
cdef const double NEGLIGIBLE = 1e-18

cdef struct Contour:
    int size
    # Real parts, then imaginary parts.
    double logarithm[2][MAX_NODES]  # log s
    double power[2][MAX_NODES]      # s^α
    double weight[2][MAX_NODES]

cdef struct Series:
    int size
    double alpha
    double coefficient[MAX_TERMS]


cdef void lay_contour "lay_contour"(void* target, double alpha) noexcept nogil:
    """Each loop has one call to the C library, so that it vectorises."""
    cdef Contour* contour = <Contour*> target
    cdef double angle = 0.5 * (min(M_PI / alpha, M_PI) - 0.5 * M_PI)
    cdef double h = 2 * M_PI * STRIP_SHARE * angle / LOG_ACCURACY, across = VERTEX * sin(angle)
    cdef double up = VERTEX * cos(angle), cosh_u, sinh_u
    cdef double growth[MAX_NODES]
    cdef double real[MAX_NODES]
    cdef double imaginary[MAX_NODES]
    cdef double size[MAX_NODES]
    cdef double cosine[MAX_NODES]
    cdef double sine[MAX_NODES]
    cdef int n = min(<int> (acosh((VERTEX + LOG_ACCURACY) / across) / h) + 1, <int> MAX_NODES), j
    contour.size = n
    for j in range(n):
        growth[j] = exp((j + 0.5) * h)
    for j in range(n):
        real[j] = VERTEX - across * 0.5 * (growth[j] + 1 / growth[j])
        imaginary[j] = up * 0.5 * (growth[j] - 1 / growth[j])
    for j in range(n):
        contour.logarithm[0][j] = 0.5 * log(real[j] * real[j] + imaginary[j] * imaginary[j])
    for j in range(n):
        contour.logarithm[1][j] = atan2(imaginary[j], real[j])
    for j in range(n):
        size[j] = exp(alpha * contour.logarithm[0][j])
    for j in range(n):
        contour.power[0][j] = size[j] * cos(alpha * contour.logarithm[1][j])
    for j in range(n):
        contour.power[1][j] = size[j] * sin(alpha * contour.logarithm[1][j])
    for j in range(n):
        size[j] = h / M_PI * exp(real[j])
    for j in range(n):
        cosine[j] = size[j] * cos(imaginary[j])
    for j in range(n):
        sine[j] = size[j] * sin(imaginary[j])
    for j in range(n):  # exp(s)·s′/i
        cosh_u, sinh_u = 0.5 * (growth[j] + 1 / growth[j]), 0.5 * (growth[j] - 1 / growth[j])
        contour.weight[0][j] = cosine[j] * up * cosh_u - sine[j] * across * sinh_u
        contour.weight[1][j] = sine[j] * up * cosh_u + cosine[j] * across * sinh_u


cdef void invert_tile "invert_tile"(const void* given, int n, const double* x, double* out) noexcept nogil:
    # 1/x inverts to 0, and taking it out keeps the digits of the x⁻² tail.
    cdef const Contour* contour = <const Contour*> given
    cdef double total[TILE]
    cdef double real, imaginary, first, second, moved
    cdef int i, j
    for i in range(n):
        total[i] = 0
    for j in range(contour.size):
        real, imaginary = contour.power[0][j], contour.power[1][j]
        first = contour.weight[1][j] * imaginary - contour.weight[0][j] * real
        second = -(contour.weight[0][j] * imaginary + contour.weight[1][j] * real) * imaginary
        for i in range(n):
            moved = real + x[i]
            total[i] += (first * moved + second) / (moved * moved + imaginary * imaginary)
    for i in range(n):
        out[i] = total[i] / x[i]


cdef void sum_tile "sum_tile"(int terms, const double* coefficient, int n, const double* x,
                              double* out) noexcept nogil:
    cdef double total[TILE]
    cdef int i, k
    for i in range(n):
        total[i] = 0
    for k in range(terms - 1, -1, -1):
        for i in range(n):
            total[i] = coefficient[k] - total[i] * x[i]
    for i in range(n):
        out[i] = total[i]


cdef int terms_for(Series* series, double x) noexcept nogil:
    """How many terms the series needs up to this x. Coefficients are made as they are first needed."""
    cdef double power = 1
    cdef int k
    for k in range(MAX_TERMS):
        if k == series.size:
            series.coefficient[k] = reciprocal_gamma((k + 1) * series.alpha)
            series.size += 1
        if power * series.coefficient[k] < NEGLIGIBLE:
            return k
        power *= x
    return MAX_TERMS


cdef void mittag_values(double alpha, Py_ssize_t n, const double* x, double* out) noexcept nogil:
    cdef Contour contour
    cdef Series series
    cdef double small[TILE]
    cdef double large[TILE]
    cdef double largest
    cdef Py_ssize_t first, i
    cdef int smalls, larges
    contour.size, series.size, series.alpha = 0, 0, alpha
    for first from 0 <= first < n by TILE:
        smalls, larges, largest = 0, 0, 0
        for i in range(first, min(first + TILE, n)):
            if x[i] <= 1:
                small[smalls], largest = x[i], max(largest, x[i])
                smalls += 1
            else:
                large[larges] = x[i]
                larges += 1
        if smalls:
            sum_tile(terms_for(&series, largest), series.coefficient, smalls, small, small)
        if larges:
            if contour.size == 0:
                lay_contour(&contour, alpha)
            invert_tile(&contour, larges, large, large)
        smalls = larges = 0
        for i in range(first, min(first + TILE, n)):
            if x[i] <= 1:
                out[i] = small[smalls]
                smalls += 1
            else:
                out[i] = large[larges]
                larges += 1


cdef void mittag_slopes(double alpha, Py_ssize_t n, const double* x, double* in_alpha,
                        double* in_x) noexcept nogil:
    cdef Contour contour
    cdef double complex power, inverse, term
    cdef Py_ssize_t i
    cdef int j
    lay_contour(&contour, alpha)
    for i in range(n):
        in_alpha[i] = in_x[i] = 0
        for j in range(contour.size):
            power = make(contour.power[0][j], contour.power[1][j])
            inverse = reciprocal(power + x[i])
            term = make(contour.weight[0][j], contour.weight[1][j]) * inverse * inverse
            in_alpha[i] -= (term * power * make(contour.logarithm[0][j], contour.logarithm[1][j])).real
            if x[i] > 1:  # without the 1/x², which inverts to 0
                in_x[i] += (term * power * (power + 2 * x[i])).real / (x[i] * x[i])
            else:
                in_x[i] -= term.real
