# The probability that a diagonal form is on one side of a level, from its transform:
#     P(±(q − level) > 0) = (1/2πi) ∫ E exp(s·(q − level)) ds/(±s),   up a line whose real part has that sign.
# Several measures can share one contour. The errors of their quadratures then cancel in a price, as they do.
from context cimport Context
from diagonal_form cimport DiagonalForm

cdef enum:
    MAX_CONTOUR_NODES = 256

cdef struct FormContour:
    double level
    int side
    double centre, scale  # where it crosses the real axis, and its size there
    double mean, width    # of the tilted form that it was laid for
    int ready             # nodes that have been computed
    double complex* nodes
    double complex* steps

cdef struct ContourSum:
    int count
    double complex* terms  # the caller's room for MAX_CONTOUR_NODES; their real parts sum to the probability
    double probability
    double halved          # the change on dropping every other node, which about squares the relative error
    double error           # of rounding and of stopping

# Allocate it in scratch memory.
cdef extern int contour_open(Context* ctx, FormContour* contour, double level, int side) noexcept nogil
# Lay it through the saddle point of this form.
cdef extern void contour_lay(FormContour* contour, const DiagonalForm* form) noexcept nogil
# Whether it also passes near the saddle point of another form, whose values must be no larger.
cdef extern bint contour_suits(const FormContour* contour, const DiagonalForm* form) noexcept nogil
cdef extern void contour_sum(FormContour* contour, const DiagonalForm* form, ContourSum* out) noexcept nogil
