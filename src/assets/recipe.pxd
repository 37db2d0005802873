# An option on two assets as a sum of parts that are each bounded by one leg, so that no moment beyond the first is
# needed. The legs are the two assets and cash, each with an amount: its forward times its weight, or the strike.
from plane_put cimport Combination, PlanePut

cdef enum:
    LEGS = 3
    CASH_LEG = 2
    NO_LEG = -1

cdef struct Recipe:
    double amount[LEGS]          # at least 0
    double linear[LEGS]          # multiples of each leg,
    double exchange[LEGS][LEGS]  # of E (leg i − leg j)⁺,
    int numeraire                # and, unless this is NO_LEG, of E (that leg − the others, combined)⁺
    bint subtracts               # the last of those others is subtracted from the first, down to 0
    double plane
    Combination on

# For a maximum or a minimum both amounts must be positive. For a sum they have any sign, or are 0.
cdef extern Recipe recipe_for(Combination on, bint is_call, double first, double second,
                              double strike) noexcept nogil


cdef inline int first_other(int leg) noexcept nogil:
    return 1 if leg == 0 else 0


cdef inline int second_other(int leg) noexcept nogil:
    return 1 if leg == CASH_LEG else CASH_LEG


cdef inline PlanePut put_of(const Recipe* recipe) noexcept nogil:
    """The last part, over the numeraire's amount."""
    cdef int leg = recipe.numeraire
    cdef double second = recipe.amount[second_other(leg)] / recipe.amount[leg]
    return PlanePut(on=recipe.on, first=recipe.amount[first_other(leg)] / recipe.amount[leg],
                    second=-second if recipe.subtracts else second)


cdef inline double put_scale(const Recipe* recipe) noexcept nogil:
    """What multiplies the error of that part: the most that it changes for a unit move in a logarithm."""
    return recipe.amount[recipe.numeraire] + (recipe.amount[CASH_LEG] if recipe.subtracts else 0)


cdef inline double larger_forward(const Recipe* recipe) noexcept nogil:
    return max(recipe.amount[0], recipe.amount[1])
