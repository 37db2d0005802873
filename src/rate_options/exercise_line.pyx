from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, copysign, fabs, log, sqrt

from bond_forms cimport BondForms
from context cimport Mark, doubles, mark, release, zeros
from exercise cimport exercise_sign, linearise_exercise
from normal_tail cimport normal_above, normal_density

cdef enum:
    MAX_STEPS = 200

# Derived: the steps converge quadratically, so the last leaves a root good to 1e-7, and a price to its square.
cdef const double EXACT_CLOSENESS = 3e-4
# Derived: a tail whose square exceeds the other's by this is under its rounding.
cdef const double NEGLIGIBLE_TAIL = 76


cdef inline double within_reach(const BondLine* line, double u) noexcept nogil:
    return min(max(u, -line.reach), line.reach)


cdef RootPair parabola_roots(double height, double slope, double curvature) noexcept nogil:
    if not curvature > 0:  # by rounding
        curvature = 0
    cdef double discriminant = slope * slope + 4 * curvature * height, half, near, far
    cdef RootPair roots
    roots.empty = discriminant <= 0 and height <= 0
    if roots.empty:
        roots.low = roots.high = 0.5 * slope / curvature if curvature > 0 else 0
    elif discriminant <= 0:
        roots.low, roots.high = -INFINITY, INFINITY
    else:
        half = 0.5 * (slope + copysign(sqrt(discriminant), slope))
        near, far = -height / half, half / curvature
        roots.low, roots.high = min(near, far), max(near, far)
    return roots


cdef RootPair local_roots(const Exercise* exercise, BondLine* line, double u) noexcept nogil:
    """Those of the parabola that touches log(positive terms ÷ negative terms) at u."""
    cdef double slope = 0, curvature = 0
    cdef int i
    line_exponents(line, exercise.forms.count, u)
    cdef double height = linearise_exercise(exercise, line.q, line.weights)
    for i in range(exercise.forms.count):
        slope -= 2 * line.weights[i] * (line.linears[i] + u * line.squares[i])
        curvature += line.weights[i] * line.squares[i]
    cdef RootPair roots = parabola_roots(height, slope, curvature)
    roots.low, roots.high = within_reach(line, u + roots.low), within_reach(line, u + roots.high)
    return roots


cdef bint settle_root(const Exercise* exercise, BondLine* line, bint upper, double closeness,
                      RootPair* roots) noexcept nogil:
    """Follow one root. `roots` ends as those of the last parabola."""
    cdef double u, following = within_reach(line, roots.high if upper else roots.low)
    for _ in range(MAX_STEPS):
        u = following
        roots[0] = local_roots(exercise, line, u)
        following = roots.high if upper else roots.low
        if fabs(following - u) <= closeness:
            return True
    return False


cdef bint line_roots(const Exercise* exercise, BondLine* line, double closeness, RootPair* roots) noexcept nogil:
    cdef bint upper_is_nearer = fabs(roots.high) <= fabs(roots.low)
    if not settle_root(exercise, line, upper_is_nearer, closeness, roots):
        return False
    cdef RootPair other = roots[0]
    cdef double near = roots.high if upper_is_nearer else roots.low
    cdef double far = roots.low if upper_is_nearer else roots.high
    if roots.empty or 0.5 * (near * near - far * far) < 2 * log(closeness):
        return True
    if not settle_root(exercise, line, not upper_is_nearer, closeness, &other):
        return False
    if upper_is_nearer:
        roots.low = min(other.low, near)
    else:
        roots.high = max(other.high, near)
    return True


cdef double two_tails(double a, double b, double sign) noexcept nogil:
    """The tail beyond the smaller of a and b, plus `sign` times that beyond the larger."""
    cdef double near = min(a, b), far = max(a, b)
    if far > 0 and far * far - max(near, 0.0) ** 2 > NEGLIGIBLE_TAIL:
        return normal_above(near)
    return normal_above(near) + sign * normal_above(far)


cdef double normal_between(double low, double high) noexcept nogil:
    return two_tails(low, high, -1) if low + high > 0 else two_tails(-high, -low, -1)


cdef double standard_root(double u, double mean, double spread) noexcept nogil:
    return min(max((u - mean) / spread, -FARTHEST_ROOT), FARTHEST_ROOT)


cdef int exercise_on_line(Context* ctx, Exercise* exercise) noexcept nogil:
    cdef const BondForms* forms = exercise.forms
    cdef double sign = exercise_sign(exercise), low, high, at_low, at_high, spread, size = 0
    cdef Mark start = mark(ctx)
    cdef BondLine line
    cdef int i
    line.constants, line.linears, line.squares = zeros(ctx, forms.count), forms.linears, forms.squares
    line.q, line.weights = doubles(ctx, forms.count), doubles(ctx, forms.count)
    if ctx.status:
        return ctx.status
    # A bond that varies enough has its own measure far from that of the expiry, and a root between them matters.
    line.reach = FARTHEST_ROOT
    for i in range(forms.count):
        line.reach = max(line.reach, FARTHEST_ROOT + fabs(forms.means[i]))
    cdef RootPair roots = local_roots(exercise, &line, 0)
    if not line_roots(exercise, &line, EXACT_CLOSENESS, &roots):
        exercise.error = INFINITY
    exercise.reachable = not roots.empty
    for i in range(forms.count):
        spread = forms.spreads[i]
        low = standard_root(roots.low, forms.means[i], spread)
        high = standard_root(roots.high, forms.means[i], spread)
        if exercise.inside:
            exercise.probabilities[i] = normal_between(low, high)
        else:
            exercise.probabilities[i] = two_tails(-low, high, 1)
        exercise.value += sign * exercise.values[i] * exercise.probabilities[i]
        size += fabs(exercise.values[i]) * exercise.probabilities[i]
        if exercise.firsts != NULL:
            at_low, at_high = sign * normal_density(low), sign * normal_density(high)
            exercise.firsts[i] = spread * (at_low - at_high)
            exercise.seconds[i] = (spread * spread * (low * at_low - high * at_high)
                                   + 2 * forms.means[i] * exercise.firsts[i])
    # Rounding in a root moves the logarithm of a tail by the root's square times as much.
    exercise.error += 4 * DBL_EPSILON * (1 + min(roots.low ** 2, roots.high ** 2)) * size
    release(ctx, start)
    return ctx.status
