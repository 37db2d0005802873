from libc.math cimport INFINITY

from context cimport INVALID, Mark, allocate, doubles, fail, kept_doubles, mark, out_of_room, release
from contour cimport contour_workspace
from curve cimport curve_check_span
from curve_basis cimport CurveBasis, basis_project, project_scenarios
from factorisation cimport Operator, operator_build
from galerkin cimport largest_size
from inversion cimport inversion_open
from kernel cimport check_times
from ladder cimport RUNGS, standard_size
from linalg cimport copy, dot
from power_moment cimport moment_workspace
from projection cimport projection_open, projection_reach
from same_time cimport not_after, not_before
from spectrum cimport is_finite_sum, spectrum_build, spectrum_workspace
from weight cimport weight_root

cdef enum:
    FIRST_SIZE = 32
    MEAN_SIZE = 16          # the mean is exact at any size, since what the projection misses is put back
    MAX_SIZE = 1024
    LAST_RESORT = 768       # a size past this is only for an answer that would otherwise be missed
    MAX_EIGENVALUES = 1536  # nine eigenvalue problems of about this size take several seconds

cdef const double NO_NOISE = 1e-32  # Derived: a variance under ε² of the mean leaves no trace in a double.
cdef const double PROGRESS = 0.7    # A convention: refinement that leaves more of the error than this has stalled.
cdef const double FAR_OFF = 1e3     # Empirical: one level seldom gains this much, so the next is skipped.


cdef int level_size(const Law* law, int level) noexcept nogil:
    """32, 48, 64, 96, …: each level costs about three times the last."""
    cdef int size = FIRST_SIZE
    for _ in range(level):
        size = standard_size(size + 1)
    return min(size, largest_size(&law.projection, law.weight.rank, MAX_EIGENVALUES), <int> MAX_SIZE)


cdef int mean_at(Context* ctx, Law* law, int level) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Py_ssize_t m = law.curve.columns
    cdef double* rows = doubles(ctx, m * MEAN_SIZE * law.weight.rank)
    cdef double missed = 0
    cdef Operator operator
    cdef CurveBasis basis
    if not (ctx.status or projection_reach(ctx, &law.projection, law.T, level_size(law, level))
            or operator_build(ctx, &law.projection, &law.weight, MEAN_SIZE, &operator)
            or basis_project(ctx, law.curve, law.t, law.T, MEAN_SIZE, &basis)
            or project_scenarios(ctx, law.curve, &basis, &law.weight, 0, 1, rows, &missed)):
        law.mean = law.offset + 0.5 * m * operator.trace + dot(m * operator.unknowns, rows, rows) + missed
        law.mean_error = 0.5 * m * operator.defect
        law.constant = operator.trace <= NO_NOISE * law.mean
    release(ctx, start)
    return ctx.status


cdef int find_mean(Context* ctx, Law* law) noexcept nogil:
    """A larger projection has a finer quadrature, which a user's kernel may need."""
    cdef double previous = INFINITY
    cdef int level
    for level in range(law.levels):
        if mean_at(ctx, law, level) or law.mean_error <= law.rtol * law.mean:
            break
        if law.mean_error > PROGRESS * previous:
            break
        previous = law.mean_error
    return ctx.status


cdef void start_as_constant(Law* law, double offset, double rtol) noexcept nogil:
    cdef int level
    law.offset, law.mean, law.mean_error, law.rtol, law.constant, law.levels = offset, offset, 0, rtol, True, 1
    for level in range(LEVELS):
        law.inversions[level] = NULL


cdef int keep_weight(Context* ctx, Law* law) noexcept nogil:
    cdef int d = law.kernel.dim
    cdef Mark start = mark(ctx)
    cdef double* root = kept_doubles(ctx, d * d)
    if not (ctx.status or weight_root(ctx, d, law.w, &law.weight)):
        copy(law.weight.rank * d, law.weight.root, root)
        law.weight.root = root
    release(ctx, start)
    return ctx.status


cdef int law_open(Context* ctx, Law* law, const Kernel* kernel, const Projection* shared, const double* w,
                  double t, double T, const Curve* curve, double offset, double rtol) noexcept nogil:
    start_as_constant(law, offset, rtol)
    t = not_after(t, kernel.horizon)
    T = not_before(not_after(T, kernel.horizon), t)
    law.kernel, law.curve, law.w, law.t, law.T = kernel, curve, w, t, T
    if curve.batch != 1 or curve.rows != kernel.dim:
        return fail(ctx, INVALID, "{the curve} must be one scenario with as many rows as the kernel")
    if not 0 <= offset < INFINITY:
        return fail(ctx, INVALID, "{offset} must be finite and at least 0")
    if check_times(ctx, kernel, t, T) or curve_check_span(ctx, curve, t, T) or keep_weight(ctx, law):
        return ctx.status
    if shared != NULL:
        law.projection = shared[0]
    elif projection_open(ctx, &law.projection, kernel, t):
        return ctx.status
    while law.levels < LEVELS and level_size(law, law.levels) > level_size(law, law.levels - 1):
        law.levels += 1
    if law.weight.rank and T > t:
        find_mean(ctx, law)
    return ctx.status


cdef Inversion* law_level(Context* ctx, Law* law, int level) noexcept nogil:
    cdef Inversion* inversion = law.inversions[level]
    if inversion != NULL:
        return inversion
    inversion = <Inversion*> allocate(ctx, &ctx.kept, sizeof(Inversion))
    if ctx.status or spectrum_build(ctx, &inversion.spectrum, &law.projection, &law.weight, law.T, law.curve,
                                    level_size(law, level)):
        return NULL
    inversion_open(inversion)
    law.inversions[level] = inversion
    return inversion


cdef int following_level(const Law* law, int level, const Answer* answer) noexcept nogil:
    cdef bint can_skip = level + 2 < law.levels and level_size(law, level + 2) <= LAST_RESORT
    if can_skip and answer.error > FAR_OFF * answer.wanted:
        return level + 2
    return level + 1


cdef int law_refine(Context* ctx, Law* law, Attempt attempt, const void* job, Answer* best) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double last_error = INFINITY, error_before_last = INFINITY
    cdef Inversion* inversion
    cdef Answer answer
    cdef int level = 0
    while level < law.levels:
        inversion = law_level(ctx, law, level)
        if inversion != NULL:
            answer = attempt(ctx, law, inversion, job)
        if ctx.status:
            if level > 0:
                out_of_room(ctx)
            break
        # A missed answer may have no correct digit, and then its error is no better known.
        if level == 0 or is_missed(best) or answer.error < best.error:
            best[0] = answer
        if best.error <= best.wanted or is_finite_sum(&inversion.spectrum):
            break
        if answer.error > PROGRESS * error_before_last and not is_missed(best):
            break
        error_before_last, last_error = last_error, answer.error
        level = following_level(law, level, &answer)
        if level_size(law, level) > LAST_RESORT and not is_missed(best):
            break
    release(ctx, start)
    return ctx.status


cdef double law_workspace(const Kernel* kernel, const Curve* curve, int terms, bint spectra) noexcept nogil:
    cdef Curve scenario = curve[0]
    scenario.batch = 1
    cdef double d = kernel.dim, size = min(terms, <int> MAX_SIZE) if spectra else MEAN_SIZE
    cdef double scratch = max(moment_workspace(kernel, &scenario, terms),
                              spectrum_workspace(&scenario, size) + contour_workspace())
    if not spectra:
        return 8 * d * d + scratch
    # The sizes of the levels sum to under four times the last.
    return 8 * d * d + scratch + LEVELS * sizeof(Inversion) / sizeof(double) + 4 * 2 * RUNGS * size * d
