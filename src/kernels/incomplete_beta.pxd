# B(z) = ∫₀ᶻ x^(a−1) (1−x)^(b−1) dx, for a in (½, 3/2) and b in (−2, 1). Both hypergeometric kernels and
# covariances reduce to it.

cdef enum:
    BETA_TERMS = 48  # both series run in powers of at most ½

cdef struct Beta:
    double a, b
    double low[BETA_TERMS]
    double high[BETA_TERMS]
    double half_powers[3]
    double constant

cdef extern void beta_prepare(Beta* beta, double a, double b) noexcept nogil
# out[i] = y^weight·B(z), given both z and y = 1 − z. With b + weight ≥ 0 it is finite at y = 0.
cdef extern void beta_values(const Beta* beta, double weight, Py_ssize_t n, const double* z, const double* y,
                             double* out) noexcept nogil
