# E (1 − eᵗ·h(s)⁺)⁺, where h is the sum or the larger of first·eˢ and second. With one leg as the numeraire, that
# is every option on three legs: a spread, a basket of two, or the best of two. Given s it is a plain put.
from context cimport Context
from plane cimport Frame

cdef enum Combination:
    OF_SUM = 0
    OF_MAXIMUM = 1
    OF_MINIMUM = 2

cdef struct PlanePut:
    Combination on  # the sum or the maximum
    double first, second  # positive, except that `second` may be negative in a sum

# With y the frame's inner coordinate, and each times the density of s:
#     mass = P(y < level | s),   moment = E[exp(y − level); y < level | s].
# Both are layers × n.
ctypedef int (*Slicer)(Context* ctx, const void* law, int n, const double* s, const double* level, double* mass,
                       double* moment) noexcept nogil

cdef struct SlicedLaw:
    const Frame* frame
    int layers
    Slicer slicer
    const void* law

# `values` and `errors` get the put in each layer, and then −∂/∂log first and −∂/∂log second, which are refined
# only if `with_legs`. The errors are those of the quadrature over s.
cdef extern int plane_put(Context* ctx, const SlicedLaw* law, PlanePut put, double tolerance, bint with_legs,
                          double* values, double* errors) noexcept nogil
