# Quadrature on [0, 1] for integrands with power singularities or boundary layers at the ends.
from context cimport Context

cdef enum:
    PANEL_DEGREE = 48

cdef struct Rule:
    int size
    double* nodes
    double* rest  # 1 − nodes, to full relative accuracy
    double* weights

# What the integrand does at one end, at a distance x from it.
cdef struct End:
    double power   # it is O(x^(power − 1)), and exactly that power below 1e-150
    double layers  # the width of the narrowest boundary layer to resolve

# A rule, in scratch memory, for such an integrand times a polynomial of the given degree.
# `density` multiplies the number of nodes: 1 is good to rounding, and a second value gives a check.
cdef extern int graded_rule(Context* ctx, int degree, End left, End right, double density,
                            Rule* rule) noexcept nogil
# The same where the integrand breaks at the ascending points `cuts`, and between them is also times a polynomial
# of degree PANEL_DEGREE. Cuts that are not inside (0, 1) are ignored.
cdef extern int split_rule(Context* ctx, int degree, End left, End right, int count, const double* cuts,
                           double density, Rule* rule) noexcept nogil


cdef inline End rule_end(double power, double layers) noexcept nogil:
    cdef End end
    end.power, end.layers = power, layers
    return end


cdef inline End smooth_end() noexcept nogil:
    return rule_end(1, 1)
