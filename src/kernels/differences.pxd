# The derivative of something smooth in one variable, from four of its values, with the step chosen by its error.
from context cimport Context
from stencil cimport Stencil, Variable

cdef struct Slope:
    double value, error
    double step_error  # the part of the error that is the differences' own

# What one stencil gives. All are in the units of the derivative.
cdef struct Reading:
    double value
    double check  # the value less that of the next lower order
    double noise  # what the samples' own errors can add
    double other  # the error that no step changes

ctypedef int (*StencilReader)(Context* ctx, void* job, const Stencil* stencil, Reading* reading) noexcept nogil

# To `rtol` of the derivative or of `floor`, whichever is larger, if any step can. The variable's own value is
# never among the points, since a kernel may take another form there.
cdef extern int differentiate(Context* ctx, StencilReader reader, void* job, Variable variable, double rtol,
                              double floor, Slope* slope) noexcept nogil
