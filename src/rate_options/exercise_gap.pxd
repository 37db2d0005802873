# What exercising on a quadratic region loses: the mean of |S| where that region and the exact one differ.
# They differ in thin slivers, which are integrated along lines that cross the boundary. The lines are spread by
# shifted lattice rules. The gap is of the order of the tolerance or less, so a digit or two of it is enough.
from context cimport Context
from exercise cimport Exercise
from exercise_region cimport QuadraticRegion

# Set the gap, add its error, and correct the probabilities and moments. Lines are added until `tolerance` is met.
cdef extern int add_exercise_gap(Context* ctx, Exercise* exercise, const QuadraticRegion* region,
                                 double tolerance) noexcept nogil
