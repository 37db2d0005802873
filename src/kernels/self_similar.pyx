# C is homogeneous of degree 2H, so it is fixed by its edge c(u) = C(1, u). Euler's identity, integrated by
# parts against e_j(s)·e_k(u), is a triangular Lyapunov equation that fills the matrix in O(size²):
#     (2H + 2 + j + k)·M_jk = v_j·(b_k − Σ_{i<j} v_i·M_ik) + v_k·(b_j − Σ_{i<k} v_i·M_ji),
# with v_k = e_k(1) and b_k = ⟨c, e_k⟩. For Riemann–Liouville the edge solves
#     (1 − u)·c′ + 2H·c = u^(α−1)/Γ(α)²,
# which gives its coefficients and all its integrals without any quadrature.
from legendre cimport end_value, power_moments
from special cimport reciprocal_gamma

cdef extern from *:
    """
    VW_CLONES static void fill_lyapunov(int, double, const double *, const double *, double *, double *,
                                        double *);
    """


cdef void edge_coefficients(const Kernel* kernel, int size, const double* v, double* b) noexcept nogil:
    cdef double H = kernel.hurst, earlier = 0, sign = 1, factor
    cdef int k
    if kernel.homogeneity == STATIONARY_INCREMENTS:
        power_moments(size, 2 * H, b)
        for k in range(0, size, 2):
            b[k] = 0
        b[0] = 0.5
        return
    power_moments(size, H - 0.5, b)
    factor = reciprocal_gamma(H + 0.5) ** 2
    for k in range(size):
        b[k] = (factor * b[k] - sign * v[k] * earlier) * (1 / (1 + 2 * H + k))
        earlier += sign * v[k] * b[k]
        sign = -sign


cdef void fill_lyapunov "fill_lyapunov"(int size, double H, const double* v, const double* b, double* down,
                                        double* across, double* out) noexcept nogil:
    """Sweep the antidiagonals j + k = n, whose entries share a divisor and do not depend on each other.

    `down[k]` and `across[j]` are the two brackets of the equation.
    """
    cdef int n, j, k, first
    cdef double inverse, entry
    for k in range(size):
        down[k] = across[k] = b[k]
    for n in range(2 * size - 1):
        inverse = 1 / (2 * H + 2 + n)
        first = n // 2 + 1
        for j in range(first, min(n, size - 1) + 1):
            k = n - j
            entry = (v[j] * down[k] + v[k] * across[j]) * inverse
            out[<Py_ssize_t> j * size + k] = entry
            down[k] -= v[j] * entry
            across[j] -= v[k] * entry
        if n % 2 == 0:
            j = n // 2
            entry = 2 * v[j] * across[j] * inverse
            out[<Py_ssize_t> j * size + j] = entry
            down[j] = across[j] - v[j] * entry


cdef void self_similar_matrix(const Kernel* kernel, int size, double* out, double* work) noexcept nogil:
    cdef int k
    for k in range(size):
        work[k] = end_value(k)
    edge_coefficients(kernel, size, work, work + size)
    fill_lyapunov(size, kernel.hurst, work, work + size, work + 2 * size, work + 3 * size, out)


cdef double self_similar_trace(const Kernel* kernel) noexcept nogil:
    cdef double H = kernel.hurst
    if kernel.homogeneity == STATIONARY_INCREMENTS:
        return 1 / (2 * H + 1)
    return reciprocal_gamma(H + 0.5) ** 2 / (2 * H * (2 * H + 1))


cdef inline double euler_beta(double a, double b) noexcept nogil:
    return reciprocal_gamma(a + b) / (reciprocal_gamma(a) * reciprocal_gamma(b))


cdef double left_moment(const Kernel* kernel, double power) noexcept nogil:
    """∫ c(u)·u^power du."""
    cdef double H = kernel.hurst, alpha = H + 0.5, total = 0, term = 1
    cdef int n
    if kernel.homogeneity == STATIONARY_INCREMENTS:
        return 0.5 * (1 / (power + 1) + 1 / (power + 2 * H + 1) - euler_beta(power + 1, 2 * H + 1))
    # c's power series for 24 terms; its remainder telescopes into a series that falls like 1/binomial.
    for n in range(24):
        total += term / (n + alpha + power + 1)
        term *= (n + 1 - alpha) / (n + 1 + alpha)
    for n in range(24):
        total += term / (2 * alpha + n)
        term *= (n - power) / (n + 25 + alpha)
    return total * reciprocal_gamma(alpha) ** 2 / alpha


cdef double right_moment(const Kernel* kernel, double power) noexcept nogil:
    """∫ c(u)·(1 − u)^power du."""
    cdef double H = kernel.hurst
    if kernel.homogeneity == STATIONARY_INCREMENTS:
        return 0.5 * (1 / (power + 1) - 1 / (power + 2 * H + 1) + euler_beta(power + 1, 2 * H + 1))
    return euler_beta(H + 0.5, power + 1) * reciprocal_gamma(H + 0.5) ** 2 / (power + 1 + 2 * H)


cdef double self_similar_overlap(const Kernel* a, const Kernel* b) noexcept nogil:
    cdef double degree = 2 * (a.hurst + b.hurst), edges
    if a.homogeneity == STATIONARY_INCREMENTS:
        a, b = b, a
    if a == b and a.homogeneity == STATIONARY_INCREMENTS:
        edges = 0.25 + 0.5 * (1 / (degree + 1) - euler_beta(2 * a.hurst + 1, 2 * a.hurst + 1))
    elif b.homogeneity == STATIONARY_INCREMENTS:
        edges = 0.5 * (left_moment(a, 0) + left_moment(a, 2 * b.hurst) - right_moment(a, 2 * b.hurst))
    else:
        edges = left_moment(a, b.hurst - 0.5) * reciprocal_gamma(b.hurst + 0.5) ** 2
        edges += edges if a == b else left_moment(b, a.hurst - 0.5) * reciprocal_gamma(a.hurst + 0.5) ** 2
        edges /= 1 + degree
    return 2 * edges / (degree + 2)
