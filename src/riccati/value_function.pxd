# The paper's (Θ, Λ, Γ), stepped backwards from T: log L = Θ + 2·tr(Λᵀ·Y) + tr(Yᵀ·Γ·Y).
from context cimport Context
from curve cimport Curve
from scattering cimport Interval
from state_space cimport StateSpace
from weight cimport Weight

cdef struct ValueFunction:
    const StateSpace* system
    const Weight* weight
    const Curve* curve
    double time
    double phi        # the part of Θ that does not depend on the curve
    double* quadratic  # −2Γ
    double* linear     # −2Λᵀ: a row for each column of each scenario
    double* constant   # −2(Θ − φ), for each such column
    double magnitude   # the largest term that went into `constant`, for its rounding error
    Interval interval  # the last step, reused while the length stays the same
    double length

# Start at T, in scratch memory.
cdef extern int value_open(Context* ctx, ValueFunction* value, const StateSpace* system, const Weight* weight,
                           const Curve* curve, double T) noexcept nogil
cdef extern int value_step_to(Context* ctx, ValueFunction* value, double t) noexcept nogil
# Make `value.interval` the step of this length for Y and the curve's states, unless it is already.
cdef extern int value_solve_step(Context* ctx, ValueFunction* value, double length) noexcept nogil
# The states of one column of the curve at the start of a step, from the result of `taylor_basis`.
cdef extern void value_curve_states(const ValueFunction* value, const double* taylor, Py_ssize_t first,
                                    Py_ssize_t column, double* out) noexcept nogil
# out[k·terms + j] is the coefficient of ((s − low)/(high − low))^j in the piece's basis function k.
# Returns the index of the first of those functions.
cdef extern Py_ssize_t taylor_basis(const Curve* curve, int piece, double low, double high,
                                    double* out) noexcept nogil
cdef extern double value_theta(const ValueFunction* value, Py_ssize_t scenario) noexcept nogil
# In doubles, for opening and stepping.
cdef extern double value_workspace(const Curve* curve, double states) noexcept nogil
