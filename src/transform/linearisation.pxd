# How log L responds to any small change in the projected problem, at each rung of the ladder, from one
# factorisation. With z = (I + A)⁻¹·b, the log determinant moves by tr((I + A)⁻¹·δA) and the mean term by 2·zᵀ·δb −
# zᵀ·δA·z.
from context cimport Context
from curve cimport Curve
from curve_basis cimport CurveBasis
from differences cimport Slope
from factorisation cimport Factorisation, Tails
from ladder cimport RUNGS
from projection cimport Projection
from weight cimport Weight

# The projected problem, or its derivative, as one vector: these scalars, then b by columns, then all of A.
cdef enum:
    STATE_TRACE = 0
    STATE_SQUARE = 1  # NaN if tr A² is not known
    STATE_MISSED = 2  # the squared norm of the curve that b misses
    STATE_EDGE = 3
    STATE_SCALARS = 4

cdef struct Linearisation:
    Projection* projection
    const Weight* weight
    const Curve* curve   # of one scenario
    double T
    double* state
    Py_ssize_t length    # of a state
    CurveBasis basis
    Factorisation factorisation
    Tails tails
    double value, error  # of log L
    double rounding, defect  # what those errors in a state can do to log L
    double* inverses[RUNGS]  # the lower triangle of (I + A)⁻¹ − I on each rung's terms
    double* solutions        # rungs × columns × unknowns: z, and 0 past the rung's terms

# Factorise at this size in scratch memory, and find the value. `factorisation.lower` is NULL if that breaks down.
cdef extern int linearisation_open(Context* ctx, Linearisation* linear, int size, double rtol) noexcept nogil
# Make ready for the two routines that give slopes.
cdef extern int linearisation_invert(Context* ctx, Linearisation* linear) noexcept nogil
# The state of a neighbouring problem, at the same size.
cdef extern int neighbour_state(Context* ctx, const Linearisation* linear, Projection* projection,
                                const Weight* weight, double T, double* state) noexcept nogil
# The derivative of log L for a derivative of the state. `moves_orders` says that the kernel's exponents change
# too.
cdef extern int state_slope(Context* ctx, const Linearisation* linear, const double* tangent, bint moves_orders,
                            Slope* slope) noexcept nogil
# The derivatives in each of the curve's values, in their order. Those outside the interval are left alone.
cdef extern int curve_slopes(Context* ctx, const Linearisation* linear, double* values,
                             double* errors) noexcept nogil
