from complex_ldl cimport ldl_log_det2
from complex_math cimport norm
from lanes cimport (
    LANES, lane_value, lanes_add, lanes_all, lanes_multiply, lanes_reciprocal, lanes_subtract, set_lane,
)

cdef extern from *:
    """
    #include "lanes.h"
    VW_CLONES static void add_series(const Lanes *, Lanes *);
    VW_CLONES static void add_rows(const void *, int, int, Lanes *);
    """

cdef enum:
    LONG_SERIES = 12
    SHORT_SERIES = 4

# Derived: the |x|² under which each series for log(1 + x) − x reaches rounding.
cdef const double LONG_BELOW = 0.14
cdef const double SHORT_BELOW = 1e-3


cdef inline double largest_norm(const Lanes* x) noexcept nogil:
    cdef double largest = 0
    cdef int lane
    for lane in range(LANES):
        largest = max(largest, norm(lane_value(x, lane)))
    return largest


cdef void add_series "add_series"(const Lanes* x, Lanes* total) noexcept nogil:
    """total += log(1 + x) − x, from log(1 + x) = 2·artanh(x/(2 + x))."""
    cdef Lanes y = lanes_multiply(x[0], lanes_reciprocal(lanes_add(lanes_all(2, 0), x[0])))
    cdef Lanes square = lanes_multiply(y, y), series = lanes_all(0, 0)
    cdef int k
    if largest_norm(x) > SHORT_BELOW:
        for k in range(LONG_SERIES, SHORT_SERIES, -1):
            series = lanes_multiply(square, lanes_add(series, lanes_all(2.0 / (2 * k + 1), 0)))
    for k in range(SHORT_SERIES, 0, -1):
        series = lanes_multiply(square, lanes_add(series, lanes_all(2.0 / (2 * k + 1), 0)))
    total[0] = lanes_add(total[0], lanes_multiply(y, lanes_subtract(series, x[0])))


cdef void add_rows "add_rows"(const void* pointer, int first, int end, Lanes* total) noexcept nogil:
    cdef const ComplexFactor* factor = <const ComplexFactor*> pointer
    cdef Lanes gathered = lanes_all(0, 0)  # the product of the pivots so far, less 1
    cdef Lanes cross, pair, joined
    cdef int k, lane
    for k in range(first, end, 2):
        cross = lanes_multiply(factor.excess[k], factor.excess[k + 1])
        pair = lanes_add(lanes_add(factor.excess[k], factor.excess[k + 1]), cross)
        if largest_norm(&pair) > LONG_BELOW:
            for lane in range(LANES):
                set_lane(total, lane, lane_value(total, lane) + ldl_log_det2(factor, lane, k, k + 2))
            continue
        cross = lanes_subtract(cross, lanes_add(factor.shortfall[k], factor.shortfall[k + 1]))
        total[0] = lanes_add(total[0], cross)
        cross = lanes_multiply(gathered, pair)
        joined = lanes_add(lanes_add(gathered, pair), cross)
        if largest_norm(&joined) > LONG_BELOW:
            add_series(&gathered, total)
            gathered = pair
        else:
            total[0] = lanes_add(total[0], cross)
            gathered = joined
    add_series(&gathered, total)


cdef void add_log_det2(const ComplexFactor* factor, int first, int end, Lanes* total) noexcept nogil:
    add_rows(factor, first, end, total)
