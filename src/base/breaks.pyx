# Each round samples a bracket evenly, and keeps the two cells around its largest second difference. As the step h
# shrinks, that difference stays at a jump, falls as h at a kink, and falls as h² where the function is smooth.
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, pow

from context cimport Mark, doubles, interrupted, mark, release
from time_function cimport VALUES_PER_CALL, function_values, function_width

cdef enum:
    # Cells in a round. A few brackets take more, since the number of calls is then what costs.
    MANY_CELLS = 64
    FEW_CELLS = 16
    FEW_BRACKETS = 8
    MAX_ROUNDS = 24  # Derived: 72 bits at FEW_CELLS, so only a singularity at time 0 gets this far.

cdef const double SMOOTH_POWER = 1.5  # Derived: half way between a kink's power and a smooth function's.


cdef inline double grid_time(const Bracket* bracket, int j, int cells) noexcept nogil:
    if j == cells:
        return bracket.high
    return bracket.low + (bracket.high - bracket.low) * j / cells


cdef void narrow(Bracket* bracket, int cells, Py_ssize_t width, const double* values) noexcept nogil:
    """One round, from the values on the bracket's grid."""
    cdef double largest = 0, bend
    cdef Py_ssize_t c
    cdef int at = 1, j
    for j in range(1, cells):
        for c in range(j * width, (j + 1) * width):
            bend = fabs(values[c - width] - 2 * values[c] + values[c + width])
            if bend > largest:
                largest, at = bend, j
    if largest <= bracket.bend * pow(2.0 / cells, SMOOTH_POWER):
        # What looked like a break for a round or more is a kink that has sunk into rounding, or a steep front.
        bracket.verdict = BREAK_FOUND if bracket.rounds > 1 else NO_BREAK
        bracket.high = grid_time(bracket, cells // 2, cells)
        return
    bracket.low, bracket.high = grid_time(bracket, at - 1, cells), grid_time(bracket, at + 1, cells)
    bracket.bend, bracket.rounds = largest, bracket.rounds + 1
    if bracket.high - bracket.low <= 2 * DBL_EPSILON * fabs(bracket.high):
        bracket.verdict = BREAK_FOUND
    elif bracket.rounds == MAX_ROUNDS:
        bracket.verdict = NO_BREAK


cdef int locate_together(Context* ctx, const TimeFunction* function, Py_ssize_t count, Bracket* brackets,
                         int cells) noexcept nogil:
    cdef Py_ssize_t width = function_width(function), n, i
    cdef Mark start = mark(ctx)
    cdef double* times = doubles(ctx, count * (cells + 1))
    cdef double* values = doubles(ctx, count * (cells + 1) * width)
    cdef int j
    while not interrupted(ctx):
        n = 0
        for i in range(count):
            if brackets[i].verdict == SEARCHING:
                for j in range(cells + 1):
                    times[n + j] = grid_time(brackets + i, j, cells)
                n += cells + 1
        if n == 0 or function_values(ctx, function, n, times, values):
            break
        n = 0
        for i in range(count):
            if brackets[i].verdict == SEARCHING:
                narrow(brackets + i, cells, width, values + n * width)
                n += cells + 1
    release(ctx, start)
    return ctx.status


cdef int locate_breaks(Context* ctx, const TimeFunction* function, Py_ssize_t count,
                       Bracket* brackets) noexcept nogil:
    cdef int cells = MANY_CELLS if count <= FEW_BRACKETS else FEW_CELLS
    cdef Py_ssize_t together = max(VALUES_PER_CALL // ((cells + 1) * function_width(function)), 1), i
    for i in range(count):
        brackets[i].verdict, brackets[i].rounds, brackets[i].bend = SEARCHING, 0, 0
    i = 0
    while i < count and not locate_together(ctx, function, min(together, count - i), brackets + i, cells):
        i += together
    return ctx.status
