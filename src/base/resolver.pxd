# A function of time as a curve of polynomial pieces, in kept memory.
from context cimport Context
from curve cimport Curve
from time_function cimport TimeFunction

cdef extern from *:
    # The `relative_error` beyond which callers report it: a hundredth of the default tolerance of a result.
    const double RESOLVER_TOLERANCE "1e-10"

# A curve serves each interval that begins at `start`, is at least `shortest` long, and ends by `end` > `start`.
cdef struct Span:
    double start, end, shortest

# What one piece may add to the mean of |error| over an interval.
cdef struct Allowance:
    double rtol   # of the function's size
    double size   # at least this
    double noise  # the absolute error of its values

# For a function of which nothing is known. It sees every feature that lasts a day or a thousandth of the span,
# over up to 340 years, and puts a knot at each jump and kink. `relative_error` is for pieces it gave up on.
cdef extern int resolve_function(Context* ctx, const TimeFunction* function, Span span, Curve* curve,
                                 double* relative_error) noexcept nogil
# For a function that has no narrow feature between the increasing `knots`, which lie inside the span.
cdef extern int resolve_between(Context* ctx, const TimeFunction* function, Span span, Py_ssize_t count,
                                const double* knots, Allowance allowance, Curve* curve,
                                double* relative_error) noexcept nogil
