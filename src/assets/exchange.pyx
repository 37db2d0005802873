from libc.math cimport INFINITY, exp

from assets_model cimport Argument
from complex_math cimport modulus
from context cimport INVALID, Mark, allocate, doubles, fail, fail_with, integers, mark, release, zeros
from european cimport CALL, CALL_DELTA, IMPLIED_VOLATILITY, PUT_DELTA, european_quotes
from joint cimport (
    SLOPE_LOSS, joint_evaluate, joint_open, joint_remeasure, joint_shorten_steps, joint_slopes, run_end,
)
from linalg cimport clear, rescale
from marginal cimport Marginal, Node, node_open
from surface cimport check_contracts

cdef const double MEAN_SHARE = 0.01  # of the tolerance, for the means of two geometric baskets
# The inversion counts a derivative's error in full while the derivative of log φ(½), over the loss, is under half
# of log φ(½) itself. Beyond that it settles for a relative error, which is not what is promised here.
cdef const double STEEPEST = 0.5
cdef const double STEEP_MARGIN = 2.0  # on the loss, for the lines of the wings. Chosen for cost alone.

# The points origin + z·(end − origin), and the logarithms of the transform at z = 0 and 1.
cdef struct Line:
    Joint* joint
    double T
    const double* origin
    const double* end
    double at_origin, at_end
    bint is_fixed  # the ratio of the two products is not random
    double loss       # the error allowed in a derivative, over that in its value
    double steepness  # the largest derivative of log φ(½) that has been seen, over log φ(½)


cdef void note_steepness(Line* line, const Node* node) noexcept nogil:
    cdef int i
    if node.slopes == NULL or node.u != 0.5:
        return
    for i in range(line.joint.slopes):
        line.steepness = max(line.steepness, modulus(node.slopes[i]) / modulus(node.value))


cdef int line_moments(Context* ctx, void* model, int count, Node* nodes) noexcept nogil:
    cdef Line* line = <Line*> model
    cdef int assets = line.joint.assets, i, a
    cdef Mark start = mark(ctx)
    cdef double complex* u = <double complex*> doubles(ctx, 2 * count * assets)
    cdef Argument* points = <Argument*> allocate(ctx, &ctx.scratch, count * sizeof(Argument))
    cdef double* slope_errors = doubles(ctx, count)
    if ctx.status:
        return ctx.status
    for i in range(count):
        points[i] = Argument(u=u + i * assets, w=NULL, T=line.T)
        for a in range(assets):
            u[i * assets + a] = line.origin[a] + nodes[i].u * (line.end[a] - line.origin[a])
    if nodes.u.imag == 0:  # the origin of a new line
        joint_remeasure(line.joint)
    if (joint_evaluate(ctx, line.joint, count, points, nodes)
            or joint_slopes(ctx, line.joint, count, points, nodes, line.loss, slope_errors)):
        return ctx.status
    for i in range(count):
        nodes[i].value -= line.at_origin + nodes[i].u * (line.at_end - line.at_origin)
        if nodes[i].value != 0:  # or else the ratio is not random, and the inversion must see that it is not
            nodes[i].error = max(nodes[i].error, slope_errors[i] / line.loss)
            note_steepness(line, nodes + i)
    release(ctx, start)
    return ctx.status


cdef int fixed_moments(Context* ctx, void* model, int count, Node* nodes) noexcept nogil:
    cdef int i
    for i in range(count):
        nodes[i].value, nodes[i].error = 0, 0
        if nodes[i].slopes != NULL:
            clear(2 * (<const Line*> model).joint.slopes, <double*> nodes[i].slopes)
    return ctx.status


cdef bint has_fixed_cross(const Joint* joint) noexcept nogil:
    """A variance of exactly 0 has to be seen in the model, since the transform has errors."""
    cdef int i
    for i in range(joint.sum.count):
        if not joint.sum.terms[i].cluster.has_twins:
            return False
    return True


cdef bint any_miss(Py_ssize_t count, Results results) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        if not results.excess[i] <= 1:
            return True
    return False


cdef int line_quotes(Context* ctx, Line* line, Quote quote, Contracts contracts, double tolerance,
                     Results results) noexcept nogil:
    """With derivatives, to the line's loss times the tolerance, unless the quote is a delta."""
    cdef Marginal marginal = Marginal(evaluate=line_moments, model=line, T=line.T, slopes=0, units=NULL,
                                      closed_form=False)
    cdef double* units
    cdef int i
    if line.is_fixed:
        marginal.evaluate = fixed_moments
    if line.joint.slopes > 0 and quote != CALL_DELTA and quote != PUT_DELTA:
        units = doubles(ctx, line.joint.slopes)
        if ctx.status:
            return ctx.status
        for i in range(line.joint.slopes):
            units[i] = 1 / line.loss
        marginal.slopes, marginal.units = line.joint.slopes, units
    return european_quotes(ctx, &marginal, quote, contracts, tolerance, results)


cdef int steep_quotes(Context* ctx, Line* line, Quote quote, Contracts contracts, double tolerance,
                      Results results) noexcept nogil:
    """Derivatives that are large beside their values, as on two close assets, need those values to more digits."""
    if line_quotes(ctx, line, quote, contracts, tolerance, results):
        return ctx.status
    cdef double understatement = line.steepness / (STEEPEST * SLOPE_LOSS)
    if not 1 < understatement < INFINITY:
        return ctx.status
    rescale(contracts.count, understatement, results.errors)
    rescale(contracts.count, understatement, results.excess)
    if not any_miss(contracts.count, results):
        return ctx.status
    cdef double tightening = STEEP_MARGIN * understatement
    line.loss *= tightening
    if not line_quotes(ctx, line, quote, contracts, tolerance / tightening, results):
        rescale(contracts.count, tightening, results.errors)
    return ctx.status


cdef int ratio_quotes(Context* ctx, Joint* joint, int asset, int per, double T, Quote quote, Contracts contracts,
                      double tolerance, Results results) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double* ends = zeros(ctx, 2 * joint.assets)
    if ctx.status:
        return ctx.status
    cdef Line line = Line(joint=joint, T=T, origin=ends, end=ends + joint.assets, at_origin=0, at_end=0,
                          is_fixed=per != CASH and has_fixed_cross(joint), loss=SLOPE_LOSS, steepness=0)
    ends[joint.assets + asset] = 1
    if per != CASH:
        ends[per] = 1
    steep_quotes(ctx, &line, quote, contracts, tolerance, results)
    release(ctx, start)
    return ctx.status


cdef int ratio_volatilities(Context* ctx, const Assets* model, int asset, int per, Moves moves,
                            Contracts contracts, const double* T, double tolerance,
                            Results results) noexcept nogil:
    cdef int[2] chosen = [asset, per]
    cdef Py_ssize_t first = 0, end
    cdef double horizon
    cdef Contracts run
    cdef Results found
    cdef Joint joint
    if asset == per:
        return fail_with(ctx, INVALID, "asset and per must differ, got %g for both", asset, 0, 0)
    if check_contracts(ctx, contracts, T, tolerance, &horizon):
        return ctx.status
    joint_open(ctx, &joint, model, 1 if per == CASH else 2, chosen, moves, contracts.count, T)
    while first < contracts.count and not ctx.status:
        end = run_end(contracts.count, T, first)
        run = Contracts(count=end - first, strike=contracts.strike + first, forward=contracts.forward + first)
        found = Results(values=results.values + first, errors=results.errors + first,
                        excess=results.excess + first, slopes=results.slopes + first * moves.count)
        while not ratio_quotes(ctx, &joint, 0, CASH if per == CASH else 1, T[first], IMPLIED_VOLATILITY, run,
                               tolerance, found):
            if not (any_miss(run.count, found) and joint_shorten_steps(ctx, &joint)):
                break
        first = end
    return ctx.status


cdef int geometric_exchange(Context* ctx, const Assets* model, const double* bought, const double* sold, double T,
                            Py_ssize_t count, const double* ratios, double tolerance, double* values,
                            double* errors) noexcept nogil:
    cdef int d = model.kernel.dim, assets = 0, a
    cdef int* chosen = integers(ctx, d)
    cdef double* ends = doubles(ctx, 2 * d)
    cdef double* strikes = doubles(ctx, 3 * count)
    cdef double* forwards = strikes + count
    cdef Node means[2]
    cdef Py_ssize_t i
    cdef Joint joint
    if ctx.status:
        return ctx.status
    for a in range(d):
        if bought[a] != 0 or sold[a] != 0:
            chosen[assets], ends[assets], ends[d + assets] = a, sold[a], bought[a]
            assets += 1
    if assets == 0:
        return fail(ctx, INVALID, "some exponent must not be 0")
    cdef Line line = Line(joint=&joint, T=T, origin=ends, end=ends + d, at_origin=0, at_end=0, is_fixed=False,
                          loss=SLOPE_LOSS, steepness=0)
    for a in range(2):
        node_open(means + a, a, 0, MEAN_SHARE * tolerance)
    if (joint_open(ctx, &joint, model, assets, chosen, Moves(count=0, moves=NULL), 1, &T)
            or line_moments(ctx, &line, 2, means)):
        return ctx.status
    line.at_origin, line.at_end = means[0].value.real, means[1].value.real
    for i in range(count):
        strikes[i], forwards[i] = ratios[i] * exp(line.at_origin), exp(line.at_end)
    if line_quotes(ctx, &line, CALL, Contracts(count=count, strike=strikes, forward=forwards), tolerance,
                   Results(values=values, errors=errors, excess=strikes + 2 * count, slopes=NULL)):
        return ctx.status
    for i in range(count):
        errors[i] += strikes[i] * means[0].error + forwards[i] * means[1].error
    return ctx.status
