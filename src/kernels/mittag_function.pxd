# The Mittag-Leffler function f(α, x) = E_{α,α}(−x), for ½ < α < 3/2 and x ≥ 0.

# out = f. It may be `x`.
cdef extern void mittag_values(double alpha, Py_ssize_t n, const double* x, double* out) noexcept nogil
# ∂f/∂α and ∂f/∂x.
cdef extern void mittag_slopes(double alpha, Py_ssize_t n, const double* x, double* in_alpha,
                               double* in_x) noexcept nogil
