# A parameter enters through its product with u, so the third derivative grows at most as |u|³. Only the points at
# which that counts most are evaluated twice.
from libc.math cimport INFINITY, fabs, sqrt

from cluster_sum cimport cluster_sum
from complex_math cimport modulus

# Chosen for cost alone: the truncation is measured again at the new step.
cdef const double REMEASURED = 4.0       # the growth of the exposure from one measurement to the next
cdef const double HARMLESS_EXCESS = 0.1
cdef const double AIMED_EXCESS = 0.02
cdef const double MOST_SHORTENING = 32.0  # at a time: a step that is far too long says little of the right one
cdef const double LEAST_STEP = 1e-6       # under which a parameter's own rounding is 1e-7 of the step

# The relative gap between the two differences up to which the truncation is taken to grow as the step's square.
# Beyond it the whole gap counts. An empirical safety factor, which the search for misses checks.
cdef const double ASYMPTOTIC = 1e-3
# Over a step so long that the transform has levelled off, a difference falls as 1/step, and may be any small share
# of the derivative. This share of it at the longer step is the sign of that. A convention, between 1/LONGER and 1.
cdef const double LEVELLED = 0.7


cdef double cubed_size(const Difference* difference, const Argument* at) noexcept nogil:
    cdef double size = 1
    cdef int i
    for i in range(difference.near.terms.cluster.assets):
        size = max(size, modulus(at.u[i]))
    return size * size * size


cdef inline bint is_finite(const Node* node) noexcept nogil:
    return node.value.real + node.error < INFINITY


cdef inline double levelled_error(double near, double far, double noise) noexcept nogil:
    return MOST_SHORTENING * max(LEVELLED * fabs(near) - fabs(far) - noise, 0.0)


cdef int measure_truncation(Context* ctx, Difference* difference, const Argument* at,
                            const Node* node) noexcept nogil:
    cdef Node far = node[0]
    if cluster_sum(ctx, &difference.far, 1, at, &far):
        return ctx.status
    cdef double noise = far.error + node.error
    cdef double truncation = max(modulus(far.value - node.value) - noise, 0.0)
    if truncation < ASYMPTOTIC * modulus(node.value):
        truncation /= LONGER * LONGER - 1
    if not is_finite(&far):  # the moment explodes within the longer step
        truncation = modulus(node.value)
    else:
        truncation = max(truncation, levelled_error(node.value.real, far.value.real, noise),
                         levelled_error(node.value.imag, far.value.imag, noise))
    difference.truncation = truncation / cubed_size(difference, at)
    difference.exposure = cubed_size(difference, at) / max(node.tolerance, node.error)
    return ctx.status


cdef int difference_evaluate(Context* ctx, Difference* difference, int count, const Argument* points,
                             Node* nodes) noexcept nogil:
    cdef double largest = REMEASURED * difference.exposure, exposure, truncation
    cdef int probe = -1, i
    if cluster_sum(ctx, &difference.near, count, points, nodes) or difference.is_exact:
        return ctx.status
    for i in range(count):
        exposure = cubed_size(difference, points + i) / max(nodes[i].tolerance, nodes[i].error)
        if not is_finite(nodes + i):  # as the model's own transform is, so the step is to blame
            difference.excess = INFINITY
        elif exposure > largest and cubed_size(difference, points + i) > 1:
            probe, largest = i, exposure
    if probe >= 0 and measure_truncation(ctx, difference, points + probe, nodes + probe):
        return ctx.status
    for i in range(count):
        truncation = difference.truncation * cubed_size(difference, points + i)
        if truncation > nodes[i].error:  # or else a shorter step would add more rounding than it removes
            difference.excess = max(difference.excess, truncation / max(nodes[i].tolerance, nodes[i].error))
        nodes[i].error += truncation
    return ctx.status


cdef double better_step(const Difference* difference) noexcept nogil:
    if not difference.excess > HARMLESS_EXCESS:
        return difference.step
    return max(difference.step / min(sqrt(difference.excess / AIMED_EXCESS), MOST_SHORTENING), LEAST_STEP)
