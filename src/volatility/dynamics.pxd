# One factor of the model: X = x0 + ∫K·(θ + κX) ds + ν∫K dW for a scalar kernel, with d⟨B, W⟩ = ρ dt. Its variance
# is X² plus degrees − 1 independent squares with x0 = θ = 0.
# A change of measure turns E exp(u·log(S_T/F) + w∫variance) into E exp(a∫variance) with κ replaced by b. With
# Σ = K·K*, g = x0 + θ·K1 and A = −b(K + K*) + cΣ, its logarithm is
#     a⟨g, (I + A)⁻¹g⟩ − ½·degrees·[log det₂(I + A) + c·tr Σ],
# whose two parts are called the mean's form and the bracket.
from libc.math cimport INFINITY

from curve cimport Curve
from kernel cimport Kernel, Variation
from marginal cimport Node

cdef struct Dynamics:
    const Kernel* kernel
    const Curve* x0
    double theta, kappa, nu, rho, degrees

cdef struct Exponent:
    double complex a  # w + (u² − u)/2
    double complex b  # κ + ρνu
    double complex c  # b² − 2aν², formed so that nothing cancels at |ρ| = 1

# A factor's slopes start with these. Those in the kernel's entries follow, and then those in x0's knots.
cdef enum Slope:
    BY_X0 = 0  # a parallel move of the whole curve
    BY_THETA = 1
    BY_KAPPA = 2
    BY_NU = 3
    BY_RHO = 4
    BY_DEGREES = 5
    OWN_SLOPES = 6

cdef enum:
    MOST_COPIES = 4

# The derivative of anything f in one entry of the kernel is Σ weights[i]·(f(kernels[i]) − f(the kernel)).
cdef struct Nudge:
    const Kernel* kernels[MOST_COPIES]
    double weights[MOST_COPIES]
    double roughness[MOST_COPIES]  # the same sum with these is about its error; see stencil.pxd
    double unit  # a change in the entry that matters; or 0 if no estimate would hold for its slope

# What every route to a factor's transform works from.
cdef struct Problem:
    Dynamics model
    Variation variation
    double horizon  # the longest T that will be asked
    double T
    bint has_slopes
    int nudge_count
    const Nudge* nudges
    int copies    # of the kernel in each nudge, which is also the order of its difference
    int knots     # the slopes in x0's knots: none or all
    double slack  # how many times less accurate than the value a slope times its unit may be


cdef inline Exponent exponent_of(const Dynamics* model, const Node* node) noexcept nogil:
    cdef Exponent point
    cdef double nu = model.nu, rho = model.rho
    cdef double complex u = node.u
    point.a, point.b = node.w + 0.5 * u * (u - 1), model.kappa + rho * nu * u
    point.c = (model.kappa * (model.kappa + 2 * rho * nu * u)
               + nu * nu * (u - 2 * node.w - (1 - rho) * (1 + rho) * u * u))
    return point


cdef inline bint is_real(const Node* node) noexcept nogil:
    return node.u.imag == 0 and node.w.imag == 0


cdef inline bint is_bounded(const Node* node) noexcept nogil:
    """Whether a ≤ 0 at the real parts, so that the transform is at most 1 in modulus."""
    return node.w.real + 0.5 * node.u.real * (node.u.real - 1) <= 0


cdef inline bint may_explode(const Node* node) noexcept nogil:
    return is_real(node) and not is_bounded(node)


cdef inline Node part_of(const Node* node, int parts, double so_far, bint is_last) noexcept nogil:
    """What to ask of one term in a sum of logarithms, after others whose real parts add up to `so_far`."""
    cdef Node part = node[0]
    part.value, part.error, part.tolerance = 0, INFINITY, node.tolerance / parts
    # The terms so far scale what an error does. Those to come can only shrink it, if they are bounded.
    part.level = node.level - so_far if is_last or is_bounded(node) else -INFINITY
    return part


cdef inline int slope_count(const Problem* problem) noexcept nogil:
    return OWN_SLOPES + problem.nudge_count + problem.knots


cdef inline void set_feedback_slopes(const Dynamics* model, Node* node, double complex by_b,
                                     double complex by_c) noexcept nogil:
    """The slopes in κ, ν and ρ, from those in b and c at a fixed a."""
    cdef Exponent point = exponent_of(model, node)
    cdef double complex by_kappa = by_b + 2 * point.b * by_c
    node.slopes[<int> BY_KAPPA] = by_kappa
    node.slopes[<int> BY_NU] = model.rho * node.u * by_kappa - 4 * model.nu * point.a * by_c
    node.slopes[<int> BY_RHO] = model.nu * node.u * by_kappa


cdef inline int kernel_count(const Problem* problem) noexcept nogil:
    """The model's own kernel, and then the copies in each nudge."""
    return 1 + problem.copies * problem.nudge_count


cdef inline const Kernel* kernel_at(const Problem* problem, int index) noexcept nogil:
    if index == 0:
        return problem.model.kernel
    return problem.nudges[(index - 1) // problem.copies].kernels[(index - 1) % problem.copies]
