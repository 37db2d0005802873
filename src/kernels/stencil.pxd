# A first derivative as a weighted sum of nearby values. Every difference in the core takes its points from here.
from kernel cimport Domain

cdef enum:
    MAX_POINTS = 6

cdef struct Variable:
    double value
    double scale   # about the change that alters the function by its own size
    Domain domain  # where the function is smooth and may be asked for

# The variable's own value is never among the points. If it is used, its weight is minus the sum of the others.
cdef struct Stencil:
    int count
    double points[MAX_POINTS]
    double weights[MAX_POINTS]
    double checks[MAX_POINTS]  # those less the weights of the next lower order, or 0 if there is none
    # The highest difference that the points and the centre allow, scaled so that noise in the values gives it the
    # size that it gives the derivative. It exceeds the truncation too. Two points are too few, and have zeros.
    double roughness[MAX_POINTS]
    double gain                # the sum of the weights' sizes

# Of the order `count`, which is even: exact for a polynomial of that degree, whatever the step.
cdef extern Stencil central_stencil(double centre, double step, int count) noexcept nogil
# Whether the domain has room for that, at about this step.
cdef extern bint fits_both_sides(Variable variable, double step, int count) noexcept nogil
# Central if it fits, and otherwise on the side that has more room. The step becomes a power of two.
# `with_centre` lets one side use the variable's own value too, and so keep the order. A kernel may take another
# form there, with another error of discretisation.
cdef extern Stencil fitting_stencil(Variable variable, double step, int count, bint with_centre) noexcept nogil
