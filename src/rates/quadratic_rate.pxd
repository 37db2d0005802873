# The rate tr(XᵀQX) alone, seen from time t. It splits into the mean's rate tr(gᵀQg), which has all the kinks and
# jumps of the curve g, and a random part, which is smoother. Results are dates × scenarios.
from context cimport Context
from curve cimport MAX_TERMS, Curve
from kernel cimport Kernel
from projection cimport Projection
from weight cimport Weight

cdef struct QuadraticRate:
    const Kernel* kernel
    const double* Q
    double t
    const Curve* curve
    Weight weight
    Projection projection  # which its transforms share
    double nodes[MAX_TERMS]  # a Gauss rule that is exact for the square of a piece of the curve
    double weights[MAX_TERMS]

# In scratch memory. It must not be moved.
cdef extern int quadratic_open(Context* ctx, QuadraticRate* rate, const Kernel* kernel, const double* Q, double t,
                               const Curve* curve) noexcept nogil
# tr(gᵀQg).
cdef extern void mean_rates(const QuadraticRate* rate, Py_ssize_t count, const double* times,
                            double* out) noexcept nogil
# Its integral from `start` to each of the ascending times, which is exact.
cdef extern void mean_rate_integrals(const QuadraticRate* rate, double start, Py_ssize_t count,
                                     const double* times, double* out) noexcept nogil
# −log L(t, T) less the integral of the mean's rate, at ascending T, with errors within `rtol` of log L.
cdef extern int random_exponents(Context* ctx, QuadraticRate* rate, double rtol, Py_ssize_t count, const double* T,
                                 double* values, double* errors) noexcept nogil
