from libc.math cimport INFINITY, fabs

from context cimport Mark, mark, release
from curve cimport LINEAR_CURVE
from kernel cimport Expansion
from kernel_expansion cimport kernel_expansion
from ladder cimport Ladder, Powers, ladder_build, ladder_build_for_slopes, powers_add
from mean_window cimport WINDOW_POWERS, window_build
from szego cimport symbol_of

cdef const double DISTINCT_POWERS = 0.25  # a window's powers are this far apart; each also damps its neighbours
# Orders this close count as one, so that nudging one of two equal orders changes the leading term smoothly.
cdef const double SAME_ORDER = 5e-4


cdef int leading_term(Context* ctx, const Kernel* kernel, Leading* leading) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double alpha = kernel.order[0], moment = 0
    cdef Expansion expansion
    cdef int i
    leading.coefficient, leading.order = 0, alpha
    if kernel_expansion(ctx, kernel, alpha + 1, &expansion):
        return ctx.status
    leading.gap = expansion.complete - alpha
    for i in range(expansion.terms):
        if expansion.order[i] > alpha + SAME_ORDER:
            leading.gap = min(leading.gap, expansion.order[i] - alpha)
            break
        leading.coefficient += expansion.coefficients[i]
        moment += expansion.coefficients[i] * (expansion.order[i] - alpha)
    if leading.gap <= 0:
        leading.coefficient = 0
    elif fabs(moment) < SAME_ORDER * fabs(leading.coefficient):
        leading.order += moment / leading.coefficient
    release(ctx, start)
    return ctx.status


cdef bint symbol_holds(const Problem* problem, int size) noexcept nogil:
    """Whether the polynomials beyond the lowest rung are faster than the kernel's own scales."""
    return problem.variation.fastest * problem.T <= size and problem.variation.breaks == 0


cdef int leading_symbol(Context* ctx, const Problem* problem, int size, Symbol* symbol) noexcept nogil:
    cdef Leading leading
    leading_term(ctx, problem.model.kernel, &leading)
    symbol[0] = symbol_of(leading.coefficient if symbol_holds(problem, size) else 0, leading.order, problem.T)
    return ctx.status


cdef bint is_whole_symbol(const Leading* leading) noexcept nogil:
    return leading.coefficient != 0 and leading.gap >= min(leading.order, 1.0) - SAME_ORDER


cdef bint orders_move(const Problem* problem) noexcept nogil:
    cdef const Kernel* kernel = problem.model.kernel
    cdef const Kernel* moved
    cdef int i
    for i in range(problem.nudge_count):
        moved = problem.nudges[i].kernels[1]
        if moved.orders != kernel.orders or moved.order[0] != kernel.order[0]:
            return True
    return False


cdef void build_ladders(const Problem* problem, const Leading* leading, Level* level) noexcept nogil:
    cdef const Kernel* kernel = problem.model.kernel
    cdef void (*build)(Ladder*, int, const Powers*) noexcept nogil
    cdef double alpha = kernel.order[0]
    cdef Powers powers
    cdef int j
    build = ladder_build
    if orders_move(problem):
        build = ladder_build_for_slopes
    powers.seeds = powers.steps = 0
    powers_add(&powers, False, 1)
    for j in range(1, kernel.orders):
        powers_add(&powers, False, kernel.order[j] - alpha)
    powers_add(&powers, True, 2 + 4 * alpha)  # the solution has the power α at the ends
    if level.has_spike:  # what is left of it: its products with itself through K, and with the solution
        powers_add(&powers, True, 2 * kernel.origin + 2 * alpha)
        powers_add(&powers, True, 2)
        powers_add(&powers, True, 2 * kernel.origin + 2)
        powers_add(&powers, False, 2 * alpha)
    else:
        powers_add(&powers, False, alpha)
        if kernel.origin < 1:
            powers_add(&powers, True, 2 * kernel.origin)
            powers_add(&powers, False, 2 * kernel.origin)
    build(&level.mean_ladder, level.size, &powers)
    # The third order in K leaves size^(1 − 3α), of which the symbol's leading term is put back.
    if leading.coefficient == 0:
        powers_add(&powers, True, 3 * alpha - 1)
    else:
        powers_add(&powers, True, 3 * alpha)
        powers_add(&powers, True, 4 * alpha)
        powers_add(&powers, True, 3 * alpha - 1 + min(leading.gap, 1.0))
    build(&level.determinant_ladder, level.size, &powers)


cdef int build_window(Context* ctx, const Problem* problem, Level* level) noexcept nogil:
    """A jump's squared coefficients fall as 1/k², and a kink's as 1/k⁴. Each order in K adds α to that."""
    cdef const Kernel* kernel = problem.model.kernel
    cdef double alpha = kernel.order[0], last = 0
    cdef double seeds[3]
    cdef double powers[WINDOW_POWERS]
    cdef int count = 3 if level.has_spike else 1, i, seed, order, whole
    cdef double power
    seeds[0] = min((3 if problem.model.x0.kind == LINEAR_CURVE else 1) + alpha, 2 + 4 * alpha)
    seeds[1], seeds[2] = 2, 2 * kernel.origin + 2 * alpha
    for i in range(WINDOW_POWERS):
        powers[i] = INFINITY
        for seed in range(count):
            for order in range(WINDOW_POWERS):
                for whole in range(WINDOW_POWERS):
                    power = seeds[seed] + order * alpha + whole
                    if last + DISTINCT_POWERS <= power < powers[i]:
                        powers[i] = power
        last = powers[i]
    return window_build(ctx, level.size, powers, level.window)
