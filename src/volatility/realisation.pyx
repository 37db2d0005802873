# The closed form gives its own slopes in x0, θ and the degrees. The others are differences of a value that is
# smooth to rounding, since the exponentials are held fixed or move smoothly.
from libc.math cimport INFINITY, fabs

from approximation cimport approximate
from complex_math cimport modulus
from complex_modes cimport modal_transform
from complex_poles cimport poles_of
from complex_riccati cimport complex_riccati
from complex_roots cimport Spectrum
from context cimport Mark, doubles, mark, release
from curve cimport LEGENDRE_CURVE, Curve, curve_basis_size
from dynamics cimport (
    BY_DEGREES, BY_KAPPA, BY_NU, BY_RHO, BY_THETA, BY_X0, OWN_SLOPES, Nudge, exponent_of, kernel_at,
    kernel_count,
)
from kernel cimport StateSpace, Variation
from kernel_parameters cimport any_number, kernel_copy
from kernel_variation cimport kernel_variation
from linalg cimport copy
from nudge cimport nudge_stencil
from riccati cimport missing_variance
from state_space cimport state_space
from stencil cimport Stencil, Variable
from weight cimport Weight

# One node, at parameters that are moved one at a time.
cdef struct Trial:
    Problem problem
    Node node
    const Pieces* pieces
    Solver solver
    Spectrum spectrum
    double* phase
    double error  # the largest in a slope so far, times its parameter's unit


cdef int realise(Context* ctx, const Problem* problem, Target target, Realisation* realisations) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Realisation* realisation
    cdef const Kernel* finite
    cdef StateSpace system
    cdef int i
    for i in range(kernel_count(problem)):
        realisation = realisations + i
        realisation.original = kernel_at(problem, i)
        realisation.T, realisation.missing, realisation.missing_error = -1, 0, 0
        realisation.cancellation = 0
        finite = approximate(ctx, realisation.original, target.span, target.weight, target.factors)
        if (ctx.status or state_space(ctx, finite, &system)
                or poles_of(ctx, &system, target.span, &realisation.poles)):
            break
        realisation.finite = finite if finite == realisation.original else kernel_copy(ctx, &ctx.kept, finite)
        release(ctx, start)
    return ctx.status


cdef int measure_cancellation(Context* ctx, const Problem* problem, Realisation* realisation) noexcept nogil:
    """Exponentials that stand in for a kernel can cancel where it does not."""
    cdef Variation variation = problem.variation
    if realisation.cancellation == 0:
        if realisation.finite != realisation.original:
            kernel_variation(ctx, realisation.finite, 0, problem.horizon, &variation)
        realisation.cancellation = variation.cancellation
    return ctx.status


cdef int solve(Context* ctx, Trial* trial, Realisation* realisation, Node* node) noexcept nogil:
    """The variance that the exponentials miss is at the shortest scales, and so acts as a constant."""
    cdef const Problem* problem = &trial.problem
    cdef Mark start = mark(ctx)
    cdef double complex share = exponent_of(&problem.model, node).a * problem.model.nu ** 2
    cdef double one = 1
    cdef StateSpace system
    cdef Weight weight
    cdef bint needed = problem.model.degrees != 0 and realisation.finite != realisation.original
    if needed and realisation.T != problem.T:
        weight.dim, weight.rank, weight.root = 1, 1, &one
        if missing_variance(ctx, realisation.original, realisation.finite, &weight, problem.T,
                            &realisation.missing, &realisation.missing_error):
            return ctx.status
        realisation.T = problem.T
    if trial.solver == IN_CLOSED_FORM:
        trial.spectrum.warm &= trial.spectrum.count == realisation.poles.count
        modal_transform(ctx, problem, &realisation.poles, trial.pieces, &trial.spectrum, trial.phase, node)
    elif not (measure_cancellation(ctx, problem, realisation) or state_space(ctx, realisation.finite, &system)):
        complex_riccati(ctx, problem, &system, realisation.cancellation, node)
    release(ctx, start)
    if node.value.real < INFINITY:
        node.value += problem.model.degrees * realisation.missing * share
        node.error += problem.model.degrees * realisation.missing_error * modulus(share)
        if node.slopes != NULL and trial.solver == IN_CLOSED_FORM:
            node.slopes[<int> BY_DEGREES] += realisation.missing * share
    return ctx.status


cdef double complex value_of(Context* ctx, Trial* trial, Realisation* realisation) noexcept nogil:
    """The value at the trial's parameters."""
    if solve(ctx, trial, realisation, &trial.node) or not trial.node.value.real < INFINITY:
        trial.node.error = INFINITY
    trial.error = max(trial.error, trial.node.error)
    return trial.node.value


cdef double complex whole_difference(Context* ctx, Trial* trial, Realisation* realisation,
                                     double* parameter) noexcept nogil:
    """The central difference in one of the trial's parameters, with a step of 1."""
    cdef double middle = parameter[0]
    parameter[0] = middle + 1
    cdef double complex change = value_of(ctx, trial, realisation)
    parameter[0] = middle - 1
    change -= value_of(ctx, trial, realisation)
    parameter[0] = middle
    return 0.5 * change


cdef double complex own_slope(Context* ctx, Trial* trial, Realisation* realisation, double complex centre,
                              double* parameter, double scale) noexcept nogil:
    """In one of the trial's parameters, at whose present value the transform is `centre`."""
    cdef double middle = parameter[0]
    cdef Stencil stencil = nudge_stencil(&trial.problem, Variable(value=middle, scale=scale, domain=any_number()))
    cdef double complex slope = 0, roughness = 0, change
    cdef int i
    for i in range(stencil.count):
        parameter[0] = stencil.points[i]
        change = value_of(ctx, trial, realisation) - centre
        slope, roughness = slope + stencil.weights[i] * change, roughness + stencil.roughness[i] * change
    parameter[0], trial.error = middle, max(trial.error, scale * modulus(roughness))
    return slope


cdef double complex kernel_slope(Context* ctx, Trial* trial, Realisation* copies, double complex centre,
                                 const Nudge* nudge) noexcept nogil:
    cdef double complex slope = 0, roughness = 0, change
    cdef int i
    for i in range(trial.problem.copies):
        change = value_of(ctx, trial, copies + i) - centre
        slope, roughness = slope + nudge.weights[i] * change, roughness + nudge.roughness[i] * change
    trial.error = max(trial.error, nudge.unit * modulus(roughness))
    return slope


cdef int add_polynomial_slopes(Context* ctx, Trial* trial, Realisation* realisation,
                               double complex* slopes) noexcept nogil:
    """The value is at most quadratic in x0, θ and the degrees, so differences with whole steps are exact."""
    cdef Mark start = mark(ctx)
    cdef const Curve* given = trial.problem.model.x0
    cdef Curve x0 = given[0]
    cdef Py_ssize_t count = curve_basis_size(given), i
    cdef double* values = doubles(ctx, count)
    cdef int side, stride = given.terms if given.kind == LEGENDRE_CURVE else 1
    if ctx.status:
        return ctx.status
    slopes[<int> BY_THETA] = whole_difference(ctx, trial, realisation, &trial.problem.model.theta)
    slopes[<int> BY_DEGREES] = whole_difference(ctx, trial, realisation, &trial.problem.model.degrees)
    x0.values, trial.problem.model.x0, slopes[<int> BY_X0] = values, &x0, 0
    for side in range(-1, 2, 2):
        for i in range(count):
            values[i] = given.values[i] + (side if i % stride == 0 else 0)
        slopes[<int> BY_X0] += 0.5 * side * value_of(ctx, trial, realisation)
    copy(count, given.values, values)
    for i in range(trial.problem.knots):
        slopes[OWN_SLOPES + trial.problem.nudge_count + i] = whole_difference(ctx, trial, realisation, values + i)
    trial.problem.model.x0 = given
    release(ctx, start)
    return ctx.status


cdef double response_time(const Realisation* realisation, double T) noexcept nogil:
    cdef const Poles* poles = &realisation.poles
    cdef double total = 0
    cdef int i
    for i in range(poles.count):
        total += modulus(poles.weights[i]) / (fabs(poles.rates[i].real) + 1 / T)
    return total / poles.cancellation ** 0.5 if total > 0 else T


cdef int realised_transform(Context* ctx, const Problem* problem, Realisation* realisations,
                            const Pieces* pieces, Solver solver, double* phase, Node* node) noexcept nogil:
    cdef Trial trial
    cdef double unit
    cdef int i
    trial.problem, trial.pieces, trial.solver, trial.error = problem[0], pieces, solver, 0
    trial.spectrum.warm, trial.spectrum.count, trial.phase = False, 0, phase
    solve(ctx, &trial, realisations, node)
    if ctx.status or node.slopes == NULL or not node.error + node.value.real < INFINITY:
        return ctx.status

    trial.node = node[0]
    trial.node.slopes = NULL
    if solver == BY_DOUBLING:
        add_polynomial_slopes(ctx, &trial, realisations, node.slopes)
    unit = problem.model.nu + 1 / response_time(realisations, problem.T)
    node.slopes[<int> BY_KAPPA] = own_slope(ctx, &trial, realisations, node.value, &trial.problem.model.kappa,
                                            unit + fabs(problem.model.kappa))
    node.slopes[<int> BY_NU] = own_slope(ctx, &trial, realisations, node.value, &trial.problem.model.nu,
                                         problem.model.nu + unit / (1 + modulus(node.u)))
    node.slopes[<int> BY_RHO] = problem.model.nu * node.u * node.slopes[<int> BY_KAPPA]
    for i in range(problem.nudge_count):
        node.slopes[OWN_SLOPES + i] = kernel_slope(ctx, &trial, realisations + 1 + problem.copies * i, node.value,
                                                   problem.nudges + i)
    node.error = max(node.error, trial.error / problem.slack)
    return ctx.status
