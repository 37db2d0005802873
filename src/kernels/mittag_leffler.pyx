# E_{α,α}(−x) is the inverse Laplace transform of 1/(s^α + x) at time 1. The trapezoidal rule inverts it on a
# hyperbola that opens just wide enough to enclose the poles at arg s = ±π/α.
from libc.math cimport INFINITY, M_PI, acosh, atan2, cos, cosh, exp, hypot, pow, sin, sinh

from context cimport INVALID, fail_with
from fractional cimport riemann_liouville
from kernel cimport MITTAG_LEFFLER, kernel_add_order

cdef enum:
    MAX_NODES = 144  # α = 3/2 takes 137

cdef struct Contour:
    int size
    double power[2][MAX_NODES]   # s^α, real and imaginary parts
    double weight[2][MAX_NODES]


cdef void lay_contour(Contour* contour, double alpha) noexcept nogil:
    cdef double angle = 0.5 * (min(M_PI / alpha, M_PI) - 0.5 * M_PI), mu = 1.5
    cdef double h = 2 * M_PI * 0.93 * angle / 41, u, real, imaginary, size, turn, slope_real, slope_imaginary
    cdef int j
    contour.size = min(<int> (acosh((1 + 41 / mu) / sin(angle)) / h) + 1, <int> MAX_NODES)
    for j in range(contour.size):
        u = (j + 0.5) * h
        real, imaginary = mu * (1 - sin(angle) * cosh(u)), mu * cos(angle) * sinh(u)
        size, turn = pow(hypot(real, imaginary), alpha), alpha * atan2(imaginary, real)
        contour.power[0][j], contour.power[1][j] = size * cos(turn), size * sin(turn)
        size = h / M_PI * exp(real)
        slope_real, slope_imaginary = mu * cos(angle) * cosh(u), mu * sin(angle) * sinh(u)  # s′/i
        contour.weight[0][j] = size * (cos(imaginary) * slope_real - sin(imaginary) * slope_imaginary)
        contour.weight[1][j] = size * (sin(imaginary) * slope_real + cos(imaginary) * slope_imaginary)


cdef double invert(const Contour* contour, double x) noexcept nogil:
    cdef double total = 0, real, imaginary, first, second
    cdef int j
    for j in range(contour.size):
        real, imaginary = contour.power[0][j] + x, contour.power[1][j]
        first, second = contour.weight[0][j], contour.weight[1][j]
        if x > 1:  # 1/x inverts to 0, and taking it out keeps the digits of the x⁻² tail
            first, second = ((second * imaginary - first * contour.power[0][j]) / x,
                             -(first * imaginary + second * contour.power[0][j]) / x)
        total += (first * real + second * imaginary) / (real * real + imaginary * imaginary)
    return total


cdef int values(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s, const double* lag,
                double* out) noexcept nogil:
    cdef Contour contour
    cdef double alpha = kernel.hurst + 0.5
    cdef Py_ssize_t i
    lay_contour(&contour, alpha)
    for i in range(n):
        if alpha == 1:
            out[i] = kernel.scale * exp(-kernel.rate * lag[i])
        else:
            out[i] = (kernel.scale * pow(lag[i], kernel.hurst - 0.5)
                      * invert(&contour, kernel.rate * pow(lag[i], alpha)))
    return ctx.status


cdef int mittag_leffler(Context* ctx, Kernel* kernel, double hurst, double rate,
                        double scale) noexcept nogil:
    cdef int j
    if riemann_liouville(ctx, kernel, hurst, scale) or rate == 0 or scale == 0:
        return ctx.status
    if not 0 < rate < INFINITY:
        return fail_with(ctx, INVALID, "rate must be finite and at least 0, got %g", rate, 0, 0)
    kernel.kind, kernel.rate, kernel.evaluate, kernel.covariance = MITTAG_LEFFLER, rate, values, NULL
    for j in range(2, 7):
        kernel_add_order(kernel, j * (hurst + 0.5))
    return ctx.status
