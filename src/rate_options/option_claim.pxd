# One right to exercise, at one expiry, on payments that are worth given amounts today. Every contract is a sum of
# these. Claims that can share a system of bonds are valued together.
from bond_system cimport Directions
from context cimport Context
from curve cimport Curve
from lag_mesh cimport MeshSetting

cdef extern from *:
    # The tolerance of a price is the larger of these, relative and on a notional of 1.
    const double OPTION_RTOL "1e-6"
    const double OPTION_FLOOR "1e-9"
    const double NORMAL_VOL_RTOL "1e-5"
    # Of a derivative, or of the time value for each unit of its parameter.
    const double DERIVATIVE_RTOL "1e-3"

cdef struct Claim:
    double expiry
    bint compounded        # the last payment is discounted along the path of r, and not by a bond
    Py_ssize_t scenario
    int count              # of payments; the first is at the expiry
    const double* dates    # the first is not read
    double* values
    bint inside            # the payments are worth at most 0 in all, so the call is out of the money
    double net_value       # their sum, and
    bint unchecked         # whether the first level skipped the claim; see strike_probes.pxd
    # What the last level found:
    bint reachable
    double bound, gap      # their sum is the time value
    double change          # in `bound` from the level before, and whatever else a finer mesh would reduce
    double error           # the rest
    double* probabilities  # of exercising the option that is out of the money, under each payment's measure
    double* derivatives    # of the time value, with today's values held
    double derivative_error  # of those two, as derivative_change.pxd measures it, if the setting checks them
    bint damped            # discounting leaves X a memory shorter than the dates
    bint exhausted         # the next level is too large

# Sort claims into the order that `value_claims` takes.
cdef extern void sort_claims(Py_ssize_t count, Claim** claims) noexcept nogil
# Value them at the setting's level. The first level only serves to check the second, so it finds only `bound`,
# unless derivatives are checked.
cdef extern int value_claims(Context* ctx, const MeshSetting* setting, const Directions* directions,
                             const Curve* curve, Py_ssize_t count, Claim** claims) noexcept nogil


cdef inline double time_value_aim(double time_value) noexcept nogil:
    """The error in a time value that suits the call, the put and their volatility alike."""
    return max(OPTION_RTOL * time_value, min(OPTION_FLOOR, NORMAL_VOL_RTOL * time_value))


cdef inline int order_of(double a, double b) noexcept nogil:
    """As `qsort` wants it."""
    if a < b:
        return -1
    return a > b
