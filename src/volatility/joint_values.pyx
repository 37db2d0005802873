from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, exp, expm1, isfinite, log

from by_legendre cimport least_size
from complex_math cimport complex_exp, modulus
from context cimport INVALID, NUMERICAL, fail_with, interrupted
from dynamics cimport is_bounded
from factor_routes cimport MAX_NODES, Factor, factor_transform
from marginal cimport Node, node_open
from stein_stein cimport engine_transform

cdef const double ROUGHLY = 0.05     # the tolerance on a logarithm that only serves as a bound or a scale
cdef const double EASY_SIZE = 64.0   # the terms within which a bound is sought
cdef const double EASING = 0.5       # what the weight is multiplied by until then


cdef double log_bound(Context* ctx, Factor* factor, const Node* node, double T) noexcept nogil:
    """Given X, log S is Gaussian: so the modulus is at most the value at Re u and Re w − (1 − ρ²)·(Im u)²/2.

    That only grows as the weight eases, so it is taken where it is cheap.
    """
    cdef double rho = factor.problem.model.rho, extra = 0.5 * (1 - rho) * (1 + rho) * node.u.imag ** 2
    cdef double own = min(node.w.real, 0.0)
    cdef double weight = own - extra, rest = node.w.real - own
    cdef Node real
    factor.problem.T = T
    node_open(&real, node.u.real, rest + weight, ROUGHLY)
    while weight < -1 and least_size(ctx, &factor.problem, &factor.legendre, &real) > EASY_SIZE:
        weight *= EASING
        real.w = rest + weight
    if ctx.status or factor_transform(ctx, factor, T, 1, &real):
        return INFINITY
    return real.value.real + real.error


cdef double modulus_bound(Context* ctx, Engine* engine, const Node* node, double T) noexcept nogil:
    """As a share of the node's level."""
    cdef double total = -node.level
    cdef int i
    for i in range(engine.count):
        total += log_bound(ctx, engine.factors + i, node, T)
    return exp(total) if total < 0 else 1


cdef bint is_dear(Context* ctx, Engine* engine, const Node* node, double T) noexcept nogil:
    """Whether some factor has only Galerkin, and needs many terms of it."""
    cdef Factor* factor
    cdef int i
    for i in range(engine.count):
        factor = engine.factors + i
        factor.problem.T = T
        if not factor.has_states and least_size(ctx, &factor.problem, &factor.legendre, node) > EASY_SIZE:
            return True
    return False


cdef int open_point(Context* ctx, Engine* engine, Arguments arguments, Py_ssize_t i, double tolerance,
                    Node* node) noexcept nogil:
    """Check that the point's moment is finite, and take its size as the level that errors are relative to."""
    cdef double complex u = arguments.u[i], w = arguments.w[i]
    cdef Node real
    if not isfinite(modulus(u) + modulus(w)):
        return fail_with(ctx, INVALID, "u and w must be finite, got the real parts %g and %g", u.real, w.real, 0)
    node_open(node, u, w, tolerance)
    node.level = 0
    if is_bounded(node):
        return ctx.status
    node_open(&real, u.real, w.real, ROUGHLY)
    if engine_transform(ctx, engine, arguments.T[i], 1, &real):
        return ctx.status
    if real.value.real == INFINITY:
        return fail_with(ctx, INVALID, "the moment is infinite at {Re u} = %g and Re w = %g, for T = %g", u.real,
                         w.real, arguments.T[i])
    if not (real.error < INFINITY and real.value.real < log(DBL_MAX)):
        return fail_with(ctx, NUMERICAL, "the moment at {Re u} = %g and Re w = %g is infinite or overflows, for "
                         "T = %g", u.real, w.real, arguments.T[i])
    node.level = max(real.value.real, 0.0)
    return ctx.status


cdef void report(Context* ctx, Engine* engine, const Node* node, double T, double complex* value,
                 double* error) noexcept nogil:
    """Where a bound on the modulus says more than the estimate does, the value is 0 to within that bound."""
    cdef double bound
    value[0], error[0] = 0, INFINITY
    if node.error < INFINITY and node.value.real < INFINITY:
        value[0] = complex_exp(node.value)
        error[0] = exp(node.value.real + node.error - node.level) * -expm1(-node.error)
    if not error[0] <= node.tolerance:
        bound = modulus_bound(ctx, engine, node, T)
        if not error[0] < bound:
            value[0], error[0] = 0, bound


cdef int joint_values(Context* ctx, Engine* engine, Arguments arguments, double tolerance,
                      double complex* values, double* errors) noexcept nogil:
    cdef Node nodes[MAX_NODES]
    cdef Py_ssize_t places[MAX_NODES]
    cdef Py_ssize_t i
    cdef int filled = 0, j
    cdef double T
    for i in range(arguments.count):
        T = arguments.T[i]
        if open_point(ctx, engine, arguments, i, tolerance, nodes + filled):
            break
        values[i], errors[i] = 0, INFINITY
        if is_dear(ctx, engine, nodes + filled, T):
            errors[i] = modulus_bound(ctx, engine, nodes + filled, T)
        if errors[i] > tolerance:
            places[filled], filled = i, filled + 1
        if filled == MAX_NODES or i + 1 == arguments.count or arguments.T[i + 1] != T:
            if interrupted(ctx) or engine_transform(ctx, engine, T, filled, nodes):
                break
            for j in range(filled):
                report(ctx, engine, nodes + j, T, values + places[j], errors + places[j])
            filled = 0
    return ctx.status
