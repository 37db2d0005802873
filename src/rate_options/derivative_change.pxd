# How far a claim's derivatives have moved since they were noted, as one number in the units of its time value.
from bond_system cimport Directions
from context cimport Context
from option_claim cimport Claim

# The claim's probabilities and derivatives as they stand, in scratch memory.
cdef extern const double* note_derivatives(Context* ctx, const Directions* directions,
                                           const Claim* claim) noexcept nogil
# The time value, times the largest change as a share of its scale. That scale is the derivative itself, or the
# time value for each unit of the parameter if that is larger.
cdef extern double derivative_change(const Directions* directions, const Claim* claim, double time_value,
                                     const double* noted) noexcept nogil
# Turn the claim's `derivative_error` back into absolute errors, and add them to those of its derivatives in each
# log P and in each parameter. They are no better than the time value, whose relative error is given.
cdef extern void add_derivative_errors(const Directions* directions, const Claim* claim, double in_time_value,
                                       double* in_bonds, double* in_parameters) noexcept nogil
