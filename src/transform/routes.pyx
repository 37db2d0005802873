from libc.math cimport fabs, isnan

from approximation cimport count_states, markov_class
from context cimport NUMERICAL, Mark, doubles, forget_failure, mark, out_of_room, release
from curve cimport LINEAR_CURVE
from curve_basis cimport pieces_within
from galerkin cimport galerkin_transform, galerkin_workspace
from kernel cimport FINITE_STATE, NO_STATE, Factors, Variation, kernel_factors
from kernel_variation cimport kernel_variation
from ladder cimport standard_size
from linalg cimport clear
from modal cimport modal_open, modal_solve, modal_workspace, one_span
from projection cimport MAX_UNKNOWNS, projection_open
from riccati cimport RiccatiOptions, riccati_transform, riccati_workspace
from self_similar cimport is_self_similar
from state_space cimport MAX_STATES
from tolerance cimport worst_excess
from transform cimport GALERKIN, RICCATI
from weight cimport weight_root

cdef enum Route:
    MODAL = 0
    FINER_MODAL = 1
    SMALL_GALERKIN = 2
    MEDIUM_GALERKIN = 3
    FULL_GALERKIN = 4
    SCATTERING = 5

# These are conventions, from where one route gets cheaper than another. Every result has its own error estimate.
cdef enum:
    MOST_ROUTES = 6
    SMALL_TERMS = 64        # as dear as the modes of a mixture
    KINKED_TERMS = 48       # the fewest worth trying on a curve of several pieces
    FEW_KINKS = 8
    UNKNOWNS_PER_STATE = 6  # a projection with so many is as dear as refining the factors in scattering form
    MEDIUM_UNKNOWNS = 768   # for a rank of 1, at most; and for each further rank:
    MEDIUM_PER_RANK = 256
    FEW_STATES = 96         # in scattering form, as dear as a projection
    FEW_MODES = 256
    MANY_COLUMNS = 32       # over all scenarios: from here the routes that multiply matrices win
    TYPICAL_FACTORS = 48    # for each mixture
    PLANNED_FACTORS = 32    # what a fixed workspace has room for
    PLANNED_MODES = 80
cdef const double MANY_RADIANS = 60.0
cdef const double FINER = 1e-3        # the tolerance that a second modal rule aims at, as a share of the first's
cdef const double OVERSIZED = 0.02    # a result with less excess than this could have had fewer terms

cdef struct Itinerary:
    int count
    Route routes[MOST_ROUTES]

cdef struct Case:
    Weight weight
    double T, rtol
    int size  # the terms that Galerkin has come to


cdef void router_open(Router* router, const Kernel* kernel, const Method* method, const Curve* curve,
                      double t, Projection* projection) noexcept nogil:
    router.kernel, router.method, router.curve, router.t, router.latest = kernel, method, curve, t, t
    router.projection, router.projected, router.size, router.modal = projection, False, 0, NULL


cdef inline void add_route(Itinerary* itinerary, Route route) noexcept nogil:
    itinerary.routes[itinerary.count] = route
    itinerary.count += 1


cdef int pieces_until(const Router* router, double T) noexcept nogil:
    cdef int first, last
    pieces_within(router.curve, router.t, T, &first, &last)
    return last - first + 1


cdef bint projects_cheaply(Context* ctx, const Router* router, double T) noexcept nogil:
    """Whether a few terms are likely to do: the covariance is in closed form, and the curve has no jump."""
    cdef int pieces = pieces_until(router, T)
    cdef Mark start = mark(ctx)
    cdef Factors factors
    if pieces > 1 and (router.curve.kind != LINEAR_CURVE or pieces > FEW_KINKS):
        return False
    if kernel_factors(ctx, router.kernel, &factors):
        return False
    cdef bint similar = is_self_similar(factors.blocks[0], router.t)
    release(ctx, start)
    return similar


cdef void finite_itinerary(const Router* router, Itinerary* itinerary) noexcept nogil:
    cdef double states = count_states(router.kernel, 0)
    cdef bint modal_first = router.curve.batch * router.curve.columns < MANY_COLUMNS and states <= FEW_MODES
    if modal_first:
        add_route(itinerary, MODAL)
    if states > FEW_STATES:
        add_route(itinerary, MEDIUM_GALERKIN)
        if not modal_first:
            add_route(itinerary, MODAL)
    if states <= MAX_STATES:
        add_route(itinerary, SCATTERING)
    add_route(itinerary, FULL_GALERKIN)


cdef bint oscillates_fast(Context* ctx, const Router* router, double T) noexcept nogil:
    """Whether a projection would need hundreds of terms, for what is two more states."""
    cdef Mark start = mark(ctx)
    cdef Variation variation
    if kernel_variation(ctx, router.kernel, router.t, T, &variation):
        return False
    release(ctx, start)
    return variation.frequency * min(T - router.t, variation.ringing) > MANY_RADIANS


cdef void mixture_itinerary(Context* ctx, const Router* router, double T, Itinerary* itinerary) noexcept nogil:
    cdef double states = count_states(router.kernel, TYPICAL_FACTORS)
    cdef bint many = router.curve.batch * router.curve.columns >= MANY_COLUMNS
    cdef bint project_first = many or (router.projected and router.projection.frozen)
    if states <= FEW_STATES + TYPICAL_FACTORS // 2 and oscillates_fast(ctx, router, T):
        add_route(itinerary, SCATTERING)
        add_route(itinerary, FULL_GALERKIN)
        return
    if project_first:
        add_route(itinerary, MEDIUM_GALERKIN)
    elif router.modal == NULL and projects_cheaply(ctx, router, T):
        add_route(itinerary, SMALL_GALERKIN)
    add_route(itinerary, MODAL)
    add_route(itinerary, FINER_MODAL)
    if not project_first:
        add_route(itinerary, MEDIUM_GALERKIN)
    if states <= MAX_STATES // 2:
        add_route(itinerary, SCATTERING)
    add_route(itinerary, FULL_GALERKIN)


cdef void plan_itinerary(Context* ctx, const Router* router, double T, Itinerary* itinerary) noexcept nogil:
    cdef int markov = markov_class(router.kernel)
    itinerary.count = 0
    if router.method.kind == GALERKIN or markov == NO_STATE:
        add_route(itinerary, FULL_GALERKIN)
    elif router.method.kind == RICCATI:
        if markov == FINITE_STATE and count_states(router.kernel, 0) > FEW_STATES:
            add_route(itinerary, MODAL)
        add_route(itinerary, SCATTERING)
    elif markov == FINITE_STATE:
        finite_itinerary(router, itinerary)
    else:
        mixture_itinerary(ctx, router, T, itinerary)


cdef bint by_galerkin(Context* ctx, Router* router, Case* case, int limit, double* values,
                      double* errors) noexcept nogil:
    if not router.projected:
        if projection_open(ctx, router.projection, router.kernel, router.t):
            return False
        router.projected, router.projection.latest = True, router.latest
    if galerkin_transform(ctx, router.projection, &case.weight, case.T, router.curve, case.rtol, limit, values,
                          errors, &case.size):
        return False
    # Neighbouring cases need much the same size, so the next starts here, or one size lower.
    router.size = case.size
    if worst_excess(case.rtol, router.curve.batch, values, errors) < OVERSIZED:
        router.size = standard_size(0.6 * case.size)
    case.size = standard_size(case.size + 1)
    return True


cdef bint by_modes(Context* ctx, const Router* router, const Case* case, double rtol, double* values,
                   double* errors) noexcept nogil:
    cdef ModalSolver solver
    return (modal_open(ctx, &solver, router.kernel, &case.weight, one_span(router.t, case.T), rtol)
            and modal_solve(ctx, &solver, case.T, router.curve, values, errors))


cdef bint by_scattering(Context* ctx, const Router* router, const Case* case, double* values,
                        double* errors) noexcept nogil:
    cdef RiccatiOptions options
    cdef int used
    options.rtol, options.factors, options.restore = case.rtol, 0, True
    if router.method.kind == RICCATI:
        options.factors, options.restore = router.method.count, router.method.restore
    return not riccati_transform(ctx, router.kernel, options, &case.weight, router.t, case.T, router.curve, values,
                                 errors, &used)


cdef int medium_limit(const Router* router, int rank) noexcept nogil:
    cdef double most = MEDIUM_UNKNOWNS + MEDIUM_PER_RANK * (rank - 1)
    if router.curve.batch * router.curve.columns >= MANY_COLUMNS:
        return <int> most
    return <int> min(UNKNOWNS_PER_STATE * count_states(router.kernel, TYPICAL_FACTORS), most)


cdef bint take_route(Context* ctx, Router* router, Case* case, Route route, double* values,
                     double* errors) noexcept nogil:
    """False if the route fails, or does not suit the kernel."""
    cdef int rank = case.weight.rank
    if route == MODAL and router.modal != NULL:
        return modal_solve(ctx, router.modal, case.T, router.curve, values, errors)
    if route == MODAL:
        return by_modes(ctx, router, case, case.rtol, values, errors)
    if route == FINER_MODAL:
        return by_modes(ctx, router, case, FINER * case.rtol, values, errors)
    if route == SCATTERING:
        return by_scattering(ctx, router, case, values, errors)
    if route == SMALL_GALERKIN:
        return by_galerkin(ctx, router, case, SMALL_TERMS * rank, values, errors)
    if route == MEDIUM_GALERKIN:
        return by_galerkin(ctx, router, case, medium_limit(router, rank), values, errors)
    return by_galerkin(ctx, router, case, MAX_UNKNOWNS, values, errors)


cdef bint is_settled(Route route, double rtol, Py_ssize_t n, const double* values,
                     const double* errors) noexcept nogil:
    """The modes' rounding is absolute. Where that shows in a tiny result, the other routes keep more digits."""
    cdef Py_ssize_t i
    if route in (MODAL, FINER_MODAL):
        for i in range(n):
            if errors[i] > rtol * fabs(values[i]):
                return False
    return worst_excess(rtol, n, values, errors) <= 1


cdef int best_route(Context* ctx, Router* router, Case* case, double* values, double* errors) noexcept nogil:
    """Keep each scenario's best result, until all meet the tolerance."""
    cdef Py_ssize_t batch = router.curve.batch, i
    cdef Itinerary itinerary
    cdef double* trial = doubles(ctx, 2 * batch)
    cdef Mark start = mark(ctx)
    cdef bint found = False
    cdef int attempt
    plan_itinerary(ctx, router, case.T, &itinerary)
    for attempt in range(itinerary.count):
        if ctx.status:
            break
        if take_route(ctx, router, case, itinerary.routes[attempt], trial, trial + batch):
            for i in range(batch):
                if not found or trial[batch + i] < errors[i] or isnan(errors[i]):
                    values[i], errors[i] = trial[i], trial[batch + i]
            found = True
        elif found or attempt + 1 < itinerary.count:
            if not out_of_room(ctx) and ctx.status == NUMERICAL:
                forget_failure(ctx)
        release(ctx, start)
        if found and is_settled(itinerary.routes[attempt], case.rtol, batch, values, errors):
            break
    return ctx.status


cdef int route_case(Context* ctx, Router* router, const double* w, double T, double rtol, double* values,
                    double* errors) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Case case
    case.T, case.rtol, case.size = T, rtol, router.size
    if case.size == 0 and pieces_until(router, T) > 1:
        case.size = KINKED_TERMS
    if weight_root(ctx, router.kernel.dim, w, &case.weight):
        return ctx.status
    if case.weight.rank == 0 or T == router.t:
        clear(router.curve.batch, values)
        clear(router.curve.batch, errors)
    else:
        best_route(ctx, router, &case, values, errors)
    release(ctx, start)
    return ctx.status


cdef int share_modes(Context* ctx, Router* router, const double* w, Spans spans, double rtol,
                     ModalSolver* solver) noexcept nogil:
    cdef double T = spans.t + spans.longest
    cdef Itinerary itinerary
    cdef Weight weight
    # On a kinked curve a small projection is worth one try, but not one for each horizon.
    router.modal = solver if pieces_until(router, T) > 1 else NULL
    plan_itinerary(ctx, router, T, &itinerary)
    router.modal = NULL
    if itinerary.routes[0] != MODAL or weight_root(ctx, router.kernel.dim, w, &weight) or weight.rank == 0:
        return ctx.status
    if modal_open(ctx, solver, router.kernel, &weight, spans, rtol):
        router.modal = solver
    out_of_room(ctx)
    return ctx.status


cdef double route_workspace(const Kernel* kernel, const Method* method, const Curve* curve,
                            double size) noexcept nogil:
    cdef double largest = 0, states = count_states(kernel, PLANNED_MODES)
    cdef int markov = markov_class(kernel)
    if method.kind == RICCATI:
        largest = riccati_workspace(kernel, curve, max(method.count, 2 * PLANNED_FACTORS))
    else:
        largest = galerkin_workspace(curve, size)
    if method.kind != GALERKIN and markov != NO_STATE:
        largest = max(largest, 2 * modal_workspace(curve, min(states / kernel.dim, FEW_MODES)))
        if markov == FINITE_STATE or kernel.dim == 1:
            largest = max(largest, riccati_workspace(kernel, curve, PLANNED_FACTORS))
    return largest + 2 * curve.batch + 4 * kernel.dim * (kernel.dim + 8)
