# The orthonormal Legendre polynomials e_k on [0, 1].
from libc.math cimport sqrt

from context cimport Context

# out[i·count + k] = e_k(x_i), for k < count.
cdef extern void legendre_values(int count, Py_ssize_t n, const double* x, double* out) noexcept nogil
# out[k·stride + c] += Σ_i values[i·columns + c]·e_k(x_i), for k < count. The values carry the weights.
cdef extern int legendre_moments(Context* ctx, int count, Py_ssize_t n, const double* x, int columns,
                                 const double* values, double* out, Py_ssize_t stride) noexcept nogil
# out[k] = ∫ x^power e_k(x) dx.
cdef extern void power_moments(int count, double power, double* out) noexcept nogil


cdef inline double end_value(Py_ssize_t k) noexcept nogil:
    """e_k(1)."""
    return sqrt(2 * k + 1.0)


cdef inline double integration_coefficient(Py_ssize_t k) noexcept nogil:
    """a_k, where e_k integrates from 0 to a_k·e_(k+1) − a_(k−1)·e_(k−1), and e_0 to a_0·e_1 + e_0/2."""
    return 0.5 / sqrt((2 * k + 1.0) * (2 * k + 3))


cdef inline double jacobi_coefficient(Py_ssize_t k) noexcept nogil:
    """b_k, where (2x − 1)·e_k = b_(k+1)·e_(k+1) + b_k·e_(k−1)."""
    return k / sqrt(4.0 * k * k - 1) if k > 0 else 0
