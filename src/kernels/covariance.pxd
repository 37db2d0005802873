# C_t(s, u) = ∫ K(s, r)·K(u, r)ᵀ dr over [t, min(s, u)], for any kernel.
# `error` receives an estimate of the largest absolute error, relative to the largest entry. It tells when a
# user's function was not resolved, or when a kernel's terms cancel.
from context cimport Context
from graded cimport End, Rule, rule_end
from kernel cimport Kernel, Variation

cdef enum:
    USUAL_NODES = 200  # about as many as a rule for two kernels has, if they do not oscillate
    VALUES_PER_POLL = 8192

cdef extern from *:
    const double COVARIANCE_TOLERANCE "1e-9"  # the `error` beyond which callers report it
    const double OTHER_DENSITY "1.37"         # of a rule that checks another, with which it shares no node

# out (n × dim × dim) = C_t(s_i, u_i).
cdef extern int covariance_values(Context* ctx, const Kernel* kernel, double t, Py_ssize_t n, const double* s,
                                  const double* u, double* out, double* error) noexcept nogil
# The absolute error in a variance from taking K(time + τ, time) to be one power of τ under the kernel's floor.
cdef extern int variance_under_floor(Context* ctx, const Kernel* kernel, double time, double* error) noexcept nogil

# Shared with covariance_grid.pyx:
# out[(i, a), (j, b)] = √weight_j·K(times_i, r_j)[a, b], at the rule's nodes r_j in [low, high].
cdef extern int weighted_rows(Context* ctx, const Kernel* kernel, int rows, const double* times, double low,
                              double high, const Rule* rule, double* out, Py_ssize_t stride) noexcept nogil
# A rule for products of K(times_i, r) and a polynomial, over r in [low, high]. The times ascend from `high` on.
cdef extern int cell_rule(Context* ctx, const Kernel* kernel, const Variation* variation, int rows,
                          const double* times, double low, double high, int degree, double density,
                          Rule* rule) noexcept nogil
# Pairs with t < s_i ≤ u_i, whatever closed form there is.
cdef extern int by_quadrature(Context* ctx, const Kernel* kernel, const Variation* variation, double t,
                              Py_ssize_t n, const double* s, const double* u, double density,
                              double* out) noexcept nogil
# Whether to use the closed covariance up to T. If so, `error` is raised to its rounding. If not, `variation` is
# set for a quadrature.
cdef extern bint choose_closed(Context* ctx, const Kernel* kernel, double t, double T, Variation* variation,
                               double* error) noexcept nogil
# Raise `error` to that error at `time`, relative to the largest of the values.
cdef extern int add_floor_error(Context* ctx, const Kernel* kernel, double time, Py_ssize_t n,
                                const double* values, Py_ssize_t stride, double* error) noexcept nogil
# max |x − y| over max |x|.
cdef extern double relative_gap(Py_ssize_t n, const double* x, const double* y) noexcept nogil
# out (d × d) += mix·block·mixᵀ, for `size` columns of the mixing matrix.
cdef extern void add_mixed(int d, const double* mix, int size, const double* block, Py_ssize_t block_stride,
                           double* out, Py_ssize_t stride) noexcept nogil


cdef inline End square_end(const Kernel* kernel, double layers) noexcept nogil:
    """How K·Kᵀ behaves at lag 0."""
    return rule_end(1 if kernel.order[0] == 1 else 2 * kernel.hurst, layers)


cdef inline End start_end(const Kernel* kernel, double t, double span) noexcept nogil:
    """How K(·, r)·K(·, r)ᵀ behaves at the start of [t, t + span]."""
    if kernel.convolution:
        return rule_end(1, 1)
    return rule_end(kernel.origin, 1e-4) if t == 0 else rule_end(1, min(t / span, 1.0))
