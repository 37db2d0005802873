# The forward measure of a mixture of exponentials, from ever better approximations with finitely many states.
from context cimport Context
from curve cimport Curve
from resolvent cimport Resolvent
from weight cimport Weight

cdef enum:
    MOST_FILTER_FACTORS = 64  # a convention: past it, the resolvent is the cheaper route

# As `forward_moments`, at ascending T of which the last is after t.
cdef extern int moments_by_mixture(Context* ctx, const Resolvent* resolvent, const Curve* curve,
                                   const Weight* probe, double tolerance, Py_ssize_t count, const double* T,
                                   double* values, double* errors) noexcept nogil
