# The forward rates −∂ log L/∂T of a quadratic rate, which are its means under each date's forward measure.
from context cimport Context
from quadratic_rate cimport QuadraticRate

cdef extern from *:
    const double FORWARD_RATE_TOLERANCE "1e-6"  # a convention, which the manual states

# values and errors (count × scenarios), at dates in any order. `tolerance` is relative.
cdef extern int quadratic_forward_rates(Context* ctx, QuadraticRate* rate, double tolerance, Py_ssize_t count,
                                        const double* T, double* values, double* errors) noexcept nogil
