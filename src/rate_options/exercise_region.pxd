# The value of an option on several bonds that are moved by several normals.
#
# It is first exercised where one quadratic form, a weighted sum of the q_i, is under a level. That is exact for
# one payment. For more it is a lower bound, which the weights make tight to second order.
# exercise_gap.pxd adds the rest.
from context cimport Context
from diagonal_form cimport DiagonalForm
from exercise cimport Exercise

cdef struct QuadraticRegion:
    double* weights
    double* square
    double* linear
    double level
    DiagonalForm form  # under the expiry's forward measure

# Choose the region, in scratch memory, and value the option on it.
cdef extern int exercise_on_region(Context* ctx, Exercise* exercise, QuadraticRegion* region) noexcept nogil
