from libc.math cimport copysign, fabs
from libc.string cimport memset

from plane_put cimport OF_MAXIMUM, OF_SUM

cdef const double NEGLIGIBLE = 1e-17  # an amount under this share of the largest changes no digit of a price

# A strike up to this share of the first asset is priced with that asset as numeraire whatever its sign, so that a
# row of spreads needs one lattice. Chosen for cost alone.
cdef const double MODEST_STRIKE = 0.5


cdef void add_three_legs(Recipe* recipe, int odd_one, const double* signed_amounts) noexcept nogil:
    """The leg `odd_one` has one sign and the other two the other."""
    cdef int leg
    recipe.numeraire, recipe.plane = odd_one, 1
    if odd_one == 1 and recipe.amount[CASH_LEG] <= MODEST_STRIKE * recipe.amount[0]:
        # (first + cash − second)⁺ = (first − (second − cash)⁺)⁺ + (cash − second)⁺
        recipe.numeraire, recipe.subtracts, recipe.exchange[CASH_LEG][1] = 0, True, 1
    if signed_amounts[recipe.numeraire] < 0:  # x⁺ = x + (−x)⁺
        for leg in range(LEGS):
            recipe.linear[leg] = copysign(1, signed_amounts[leg])


cdef void add_sum(Recipe* recipe, const double* signed_amounts) noexcept nogil:
    """E (Σ legs)⁺, where some legs are bought and some sold."""
    cdef double least = NEGLIGIBLE * max(recipe.amount[0], recipe.amount[1], recipe.amount[CASH_LEG])
    cdef int bought = 0, sold = 0, a_bought = 0, a_sold = 0, leg
    for leg in range(LEGS):
        if signed_amounts[leg] > least:
            bought, a_bought = bought + 1, leg
        elif signed_amounts[leg] < -least:
            sold, a_sold = sold + 1, leg
    if bought + sold == LEGS and bought * sold > 0:
        add_three_legs(recipe, a_bought if bought == 1 else a_sold, signed_amounts)
    elif bought == 1 and sold == 1:
        recipe.exchange[a_bought][a_sold] = 1
    elif sold == 0:
        for leg in range(LEGS):
            recipe.linear[leg] = copysign(1, signed_amounts[leg])


cdef void add_extreme(Recipe* recipe, Combination on, bint is_call, double strike) noexcept nogil:
    """The puts on the maximum and on the minimum sum to those on the two assets; calls follow by parity."""
    if strike > NEGLIGIBLE * larger_forward(recipe):
        recipe.numeraire, recipe.on, recipe.plane = CASH_LEG, OF_MAXIMUM, 1
        if on != OF_MAXIMUM:
            recipe.plane, recipe.exchange[CASH_LEG][0], recipe.exchange[CASH_LEG][1] = -1, 1, 1
    if not is_call:
        return
    recipe.linear[CASH_LEG] = -1 if strike > 0 else 1
    if on == OF_MAXIMUM:
        recipe.linear[1], recipe.exchange[0][1] = 1, 1
    else:
        recipe.linear[0], recipe.exchange[0][1] = 1, -1


cdef Recipe recipe_for(Combination on, bint is_call, double first, double second, double strike) noexcept nogil:
    cdef double sign = 1 if is_call else -1
    cdef double[3] signed_amounts = [sign * first, sign * second, -sign * strike]
    cdef Recipe recipe
    cdef int leg
    memset(&recipe, 0, sizeof(Recipe))
    recipe.numeraire, recipe.on = NO_LEG, OF_SUM
    for leg in range(LEGS):
        recipe.amount[leg] = fabs(signed_amounts[leg])
    if on == OF_SUM:
        add_sum(&recipe, signed_amounts)
    else:
        add_extreme(&recipe, on, is_call, strike)
    return recipe
