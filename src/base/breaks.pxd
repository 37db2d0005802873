# Locating the jumps and kinks of a function of time, to rounding.
from context cimport Context
from time_function cimport TimeFunction

cdef enum Verdict:
    SEARCHING
    BREAK_FOUND  # at `high`
    NO_BREAK

# A short interval that holds at most one break.
cdef struct Bracket:
    double low, high
    Verdict verdict
    int rounds
    double bend  # the largest second difference of the last round

# Narrow each bracket, whose ends are set, until it has a verdict.
cdef extern int locate_breaks(Context* ctx, const TimeFunction* function, Py_ssize_t count,
                              Bracket* brackets) noexcept nogil
