# Pieces are split until each fits. For an unknown function a first pass stops at half the spacing of its probes.
# What does not fit by then holds a jump or a kink, which is located, and a second pass starts from those breaks.
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt

from breaks cimport BREAK_FOUND, Bracket, locate_breaks
from context cimport Mark, allocate, doubles, interrupted, kept_doubles, mark, release
from curve cimport LEGENDRE_CURVE
from linalg cimport copy
from piece_fit cimport (
    PIECE_NODES, Piece, PieceRule, Probes, piece_distance, piece_fit, piece_rule, piece_tail, piece_times,
    piece_trim,
)
from time_function cimport VALUES_PER_CALL, function_values, function_width

cdef enum:
    PROBES_PER_YEAR = 384  # more than one a day
    MIN_PROBES = 1024
    MAX_PROBES = 131072
    SPARE_PIECES = 4096    # beyond one for each knot and four for each probe; a function that needs more is noise

cdef const double FUNCTION_RTOL = 1e-13  # Derived: a few hundred roundings, which is what a fit can reach.
# Pieces are cut, and probes placed, off centre, so that neither falls on a round date at which a function breaks.
cdef const double CUT = 0.4817
cdef const double PROBE_OFFSET = 0.382
# Derived: a distance at one point can be ten times a coefficient, as e_k reaches 6 and several terms are missed.
cdef const double DISTANCE_WEIGHT = 0.1
cdef const double TRIMMED_SHARE = 0.02   # Derived: sixteen terms of this size stay under a third of the tolerance.
cdef const double NARROWEST_ULPS = 64    # Derived: the nodes of a narrower piece coincide.
cdef const double NARROWEST_SHARE = 1e-30  # of the span, next to time 0
# A bracket overlaps its neighbours by this share, because a kink at its very end hardly bends it.
cdef const double OVERLAP = 0.25

cdef enum State:
    UNFITTED
    FITTED
    GIVEN_UP

cdef struct Link:
    Piece piece
    State state
    int terms
    double misfit  # the piece's part in the mean of |error| over an interval
    Link* next

cdef struct Resolver:
    const TimeFunction* function
    Span span
    Allowance allowance
    double size       # of the function, as far as it has been seen
    double narrowest  # no piece this narrow is split
    Py_ssize_t count, most
    Link* first
    Probes probes
    PieceRule rule


cdef Link* new_link(Context* ctx, Resolver* resolver, double low, double high, Link* following) noexcept nogil:
    cdef Py_ssize_t width = function_width(resolver.function)
    cdef Link* link = <Link*> allocate(ctx, &ctx.scratch, sizeof(Link))
    cdef double* coefficients = doubles(ctx, PIECE_NODES * width)
    if ctx.status:
        return NULL
    link.piece.low, link.piece.high, link.piece.width, link.piece.coefficients = low, high, width, coefficients
    link.state, link.next = UNFITTED, following
    resolver.count += 1
    return link


cdef bint can_split(const Resolver* resolver, const Piece* piece) noexcept nogil:
    cdef double narrowest = max(resolver.narrowest, NARROWEST_ULPS * DBL_EPSILON * fabs(piece.high))
    return piece.high - piece.low > narrowest and resolver.count < resolver.most


cdef int judge(Context* ctx, Resolver* resolver, Link* link, const double* values) noexcept nogil:
    """Fit a piece to its values, and accept it, split it or give it up."""
    cdef Piece* piece = &link.piece
    cdef Span span = resolver.span
    cdef double length = piece.high - piece.low, cut = piece.low + CUT * length
    cdef double share = length / max(piece.high - span.start, span.shortest)
    # A singularity counts in the size only as it would in a mean square, and not by its value at an end.
    cdef double weight = sqrt(length / (span.end - span.start))
    cdef Py_ssize_t i
    for i in range(piece.width, (PIECE_NODES - 1) * piece.width):
        resolver.size = max(resolver.size, weight * fabs(values[i]))
    cdef double allowed = resolver.allowance.rtol * resolver.size + share * resolver.allowance.noise

    piece_fit(ctx, &resolver.rule, piece, values)
    link.misfit = share * piece_tail(piece)
    if link.misfit <= allowed:
        link.misfit = max(link.misfit, share * DISTANCE_WEIGHT * piece_distance(piece, &resolver.probes))
    if link.misfit > allowed and can_split(resolver, piece):
        link.next = new_link(ctx, resolver, cut, piece.high, link.next)
        piece.high = cut
    else:
        link.state = FITTED if link.misfit <= allowed else GIVEN_UP
        link.terms = piece_trim(piece, TRIMMED_SHARE * allowed / share)
    return ctx.status


cdef int refine(Context* ctx, Resolver* resolver, Py_ssize_t count, const double* knots) noexcept nogil:
    """Start from the pieces between the knots, and sweep over them until none is unfitted."""
    cdef Py_ssize_t width = function_width(resolver.function), n, i
    cdef Py_ssize_t together = max(VALUES_PER_CALL // (PIECE_NODES * width), 1)
    cdef Link** batch = <Link**> allocate(ctx, &ctx.scratch, together * sizeof(void*))
    cdef double* times = doubles(ctx, together * PIECE_NODES)
    cdef double* values = doubles(ctx, together * PIECE_NODES * width)
    cdef double high = resolver.span.end
    cdef Link* link = NULL
    cdef Py_ssize_t before = 0
    resolver.count, resolver.most = 0, SPARE_PIECES + count + 4 * resolver.probes.count
    for i in range(count - 1, -1, -1):
        link, high = new_link(ctx, resolver, knots[i], high, link), knots[i]
    resolver.first = new_link(ctx, resolver, resolver.span.start, high, link)

    while resolver.count > before and not ctx.status:
        before, link = resolver.count, resolver.first
        while link != NULL:
            n = 0
            while link != NULL and n < together:
                if link.state == UNFITTED:
                    piece_times(&resolver.rule, &link.piece, times + n * PIECE_NODES)
                    batch[n], n = link, n + 1
                link = link.next
            if n == 0:
                break
            if interrupted(ctx) or function_values(ctx, resolver.function, n * PIECE_NODES, times, values):
                return ctx.status
            for i in range(n):
                judge(ctx, resolver, batch[i], values + i * PIECE_NODES * width)
            if ctx.status:
                return ctx.status
    return ctx.status


cdef int collect(Context* ctx, const Resolver* resolver, Curve* curve, double* relative_error) noexcept nogil:
    cdef Py_ssize_t width = function_width(resolver.function), i
    cdef const Link* link = resolver.first
    cdef int terms = 1
    relative_error[0] = 0
    while link != NULL:
        terms = max(terms, link.terms)
        if link.state == GIVEN_UP:
            relative_error[0] += link.misfit / max(resolver.size, link.misfit)
        link = link.next
    cdef double* knots = kept_doubles(ctx, resolver.count + 1)
    cdef double* values = kept_doubles(ctx, resolver.count * terms * width)
    if ctx.status:
        return ctx.status
    link = resolver.first
    for i in range(resolver.count):
        knots[i] = link.piece.low
        copy(terms * width, link.piece.coefficients, values + i * terms * width)
        link = link.next
    knots[resolver.count] = resolver.span.end
    curve.kind, curve.pieces, curve.terms, curve.batch = LEGENDRE_CURVE, resolver.count, terms, 1
    curve.rows, curve.columns = resolver.function.rows, resolver.function.columns
    curve.knots, curve.values = knots, values
    return ctx.status


cdef int resolver_open(Context* ctx, Resolver* resolver, const TimeFunction* function, Span span,
                       Allowance allowance) noexcept nogil:
    resolver.function, resolver.span, resolver.allowance = function, span, allowance
    resolver.size = allowance.size
    resolver.narrowest, resolver.probes.count = NARROWEST_SHARE * (span.end - span.start), 0
    return piece_rule(ctx, &resolver.rule)


cdef int resolve_between(Context* ctx, const TimeFunction* function, Span span, Py_ssize_t count,
                         const double* knots, Allowance allowance, Curve* curve,
                         double* relative_error) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Resolver resolver
    if not (resolver_open(ctx, &resolver, function, span, allowance) or refine(ctx, &resolver, count, knots)):
        collect(ctx, &resolver, curve, relative_error)
    release(ctx, start)
    return ctx.status


cdef int probe(Context* ctx, Resolver* resolver) noexcept nogil:
    cdef Probes* probes = &resolver.probes
    cdef double length = resolver.span.end - resolver.span.start
    cdef Py_ssize_t width = function_width(resolver.function), i
    probes.count = max(<Py_ssize_t> min(PROBES_PER_YEAR * length, <double> MAX_PROBES), <Py_ssize_t> MIN_PROBES)
    probes.step = length / probes.count
    probes.first = resolver.span.start + PROBE_OFFSET * probes.step
    probes.values = doubles(ctx, probes.count * width)
    cdef Mark start = mark(ctx)
    cdef double* times = doubles(ctx, probes.count)
    if ctx.status:
        return ctx.status
    for i in range(probes.count):
        times[i] = probes.first + i * probes.step
    if not function_values(ctx, resolver.function, probes.count, times, probes.values):
        for i in range(probes.count * width):
            resolver.size = max(resolver.size, fabs(probes.values[i]))
    release(ctx, start)
    return ctx.status


cdef Py_ssize_t count_given_up(const Resolver* resolver) noexcept nogil:
    cdef const Link* link = resolver.first
    cdef Py_ssize_t count = 0
    while link != NULL:
        if link.state == GIVEN_UP:
            count += 1
        link = link.next
    return count


cdef Py_ssize_t find_breaks(Context* ctx, const Resolver* resolver, Py_ssize_t suspects,
                            double* breaks) noexcept nogil:
    """The increasing times of the breaks in the pieces that were given up. Returns their number."""
    cdef Bracket* brackets = <Bracket*> allocate(ctx, &ctx.scratch, suspects * sizeof(Bracket))
    cdef const Piece** pieces = <const Piece**> allocate(ctx, &ctx.scratch, suspects * sizeof(void*))
    cdef Span span = resolver.span
    # No break is taken this near an end: there a singularity looks like one, and the function may be infinite.
    cdef double margin = NARROWEST_ULPS * DBL_EPSILON * span.end, reach, time
    cdef Link* link = resolver.first
    cdef Py_ssize_t count = 0, i
    if ctx.status:
        return 0
    for i in range(suspects):
        while link.state != GIVEN_UP:
            link = link.next
        reach = OVERLAP * (link.piece.high - link.piece.low)
        brackets[i].low = max(link.piece.low - reach, span.start + min(0.5 * margin, reach))
        brackets[i].high = min(link.piece.high + reach, span.end - min(0.5 * margin, reach))
        pieces[i], link = &link.piece, link.next
    if locate_breaks(ctx, resolver.function, suspects, brackets):
        return 0
    for i in range(suspects):
        time = brackets[i].high
        if (brackets[i].verdict == BREAK_FOUND and pieces[i].low < time <= pieces[i].high
                and span.start + margin < time < span.end - margin):
            breaks[count], count = time, count + 1
    return count


cdef int survey_and_refine(Context* ctx, Resolver* resolver) noexcept nogil:
    cdef double narrowest = resolver.narrowest
    if probe(ctx, resolver):
        return ctx.status
    resolver.narrowest = 0.5 * resolver.probes.step
    if refine(ctx, resolver, 0, NULL):
        return ctx.status
    cdef Py_ssize_t suspects = count_given_up(resolver)
    if suspects == 0:
        return ctx.status
    cdef double* breaks = doubles(ctx, suspects)
    cdef Py_ssize_t count = find_breaks(ctx, resolver, suspects, breaks)
    resolver.narrowest = narrowest
    return ctx.status or refine(ctx, resolver, count, breaks)


cdef int resolve_function(Context* ctx, const TimeFunction* function, Span span, Curve* curve,
                          double* relative_error) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Resolver resolver
    if not (resolver_open(ctx, &resolver, function, span, Allowance(FUNCTION_RTOL, 0, 0))
            or survey_and_refine(ctx, &resolver)):
        collect(ctx, &resolver, curve, relative_error)
    release(ctx, start)
    return ctx.status
