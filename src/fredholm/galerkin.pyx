from libc.math cimport INFINITY, pow

from context cimport NUMERICAL, Mark, fail, interrupted, mark, out_of_room, release
from curve_basis cimport curve_is_zero
from factorisation cimport Factorisation, Operator, factorisation_workspace, factorise, operator_build
from ladder cimport standard_size
from mean cimport add_mean_terms, mean_workspace
from projection cimport CONDITIONED_BROWNIAN, MEAN_TERM, projection_ladder, projection_reach, resonant_size
from tolerance cimport worst_excess
from weight cimport weight_size

# Conventions, which only set the speed.
cdef enum:
    FIRST_WITH_SQUARE = 24  # terms, where tr C² is known
    FIRST_WITHOUT = 32
    POLL_SIZE = 128
cdef const double ASSUMED_ORDER = 8.0     # the power of the size at which an extrapolated error is taken to fall
cdef const double LARGEST_GROWTH = 4.0
cdef const double PAST_RESONANCE = 1.6
cdef const double STALLED_SHARE = 0.9

# Derived: no eigenvalue of A is negative by more than its defect, so I + A is then positive.
cdef const double FACTORABLE_DEFECT = 0.5

cdef struct GalerkinJob:
    Projection* projection
    const Weight* weight
    const Curve* curve
    double T, rtol
    double* values
    double* errors
    double defect                # of the last size
    bint stalled                 # that defect is most of the error, and more terms did not halve it
    double logdet, logdet_error  # the best so far: rounding grows with the size, so it may be a smaller size's


cdef int first_size(const Projection* projection) noexcept nogil:
    if projection.overlaps != NULL or projection.blocks.assembly == CONDITIONED_BROWNIAN:
        return FIRST_WITH_SQUARE
    return FIRST_WITHOUT


cdef int largest_size(const Projection* projection, int rank, int limit) noexcept nogil:
    cdef int size = standard_size(0), most = min(projection.largest, limit // max(rank, 1))
    while standard_size(size + 1) <= most:
        size = standard_size(size + 1)
    return size


cdef int next_size(int size, double excess, int largest) noexcept nogil:
    cdef double growth = min(pow(excess, 1 / ASSUMED_ORDER), LARGEST_GROWTH)
    return min(standard_size(max(size * growth, size + 1.0)), largest)


cdef int next_resolving_size(const Projection* projection, int size, double excess,
                             int largest) noexcept nogil:
    cdef int resolving = standard_size(PAST_RESONANCE * resonant_size(projection))
    if resolving > largest:
        return next_size(size, excess, largest)
    return max(next_size(size, excess, largest), resolving)


cdef int factorable_size(Context* ctx, Projection* projection, const Weight* weight, double T, int size,
                         int largest) noexcept nogil:
    while projection.kernel.covariance_only and size < largest and not projection_reach(ctx, projection, T, size):
        if 2 * weight_size(weight) * projection.blocks.defect <= FACTORABLE_DEFECT:
            break
        size = min(standard_size(2 * size), largest)
    return size


cdef bint solve_at_size(Context* ctx, GalerkinJob* job, int size, bint last, double* excess) noexcept nogil:
    """False if that fails, or the factorisation breaks down. Unless it is the last, it stops at the first miss."""
    cdef Projection* projection = job.projection
    cdef Py_ssize_t done = job.curve.batch, i
    cdef Operator operator
    cdef Factorisation factorisation
    if (projection_reach(ctx, projection, job.T, size)
            or operator_build(ctx, projection, job.weight, size, &operator)
            or factorise(ctx, projection, &operator, job.rtol, &factorisation) or factorisation.lower == NULL):
        return False
    if job.logdet_error == INFINITY or factorisation.error < job.logdet_error:
        job.logdet, job.logdet_error = factorisation.logdet, factorisation.error
    for i in range(job.curve.batch):
        job.values[i] = -0.5 * job.curve.columns * job.logdet
        job.errors[i] = 0.5 * job.curve.columns * job.logdet_error
    if not curve_is_zero(job.curve):
        add_mean_terms(ctx, &factorisation, projection_ladder(projection, MEAN_TERM, size), job.weight, job.curve,
                       projection.t, job.T, 0 if last else job.rtol, job.values, job.errors, &done)
    excess[0] = worst_excess(job.rtol, done, job.values, job.errors)
    job.stalled = (operator.defect > 0.5 * job.defect
                   and job.curve.columns * operator.defect > STALLED_SHARE * 2 * job.errors[done - 1])
    job.defect = operator.defect
    return not ctx.status


cdef int galerkin_transform(Context* ctx, Projection* projection, const Weight* weight, double T,
                            const Curve* curve, double rtol, int limit, double* values, double* errors,
                            int* size) noexcept nogil:
    cdef int largest = largest_size(projection, weight.rank, limit), solved = 0
    cdef double excess
    cdef bint succeeded
    cdef Mark start = mark(ctx)
    cdef GalerkinJob job
    job.projection, job.weight, job.curve, job.T, job.rtol = projection, weight, curve, T, rtol
    job.values, job.errors, job.logdet, job.logdet_error = values, errors, 0, INFINITY
    job.defect = INFINITY
    size[0] = min(max(size[0], first_size(projection)), largest)
    size[0] = factorable_size(ctx, projection, weight, T, size[0], largest)
    while True:
        succeeded = solve_at_size(ctx, &job, size[0], size[0] == largest, &excess)
        release(ctx, start)
        if succeeded:
            if excess <= 1 or size[0] == largest or (size[0] >= POLL_SIZE and interrupted(ctx)):
                return ctx.status
            if job.stalled and curve.batch == 1:
                return ctx.status
            solved, size[0] = size[0], next_resolving_size(projection, size[0], excess, largest)
        elif 0 < solved < size[0] and (not ctx.status or out_of_room(ctx)):
            size[0] = largest = solved  # settle for the last size that worked
        else:
            return fail(ctx, NUMERICAL, "{w} times the covariance is too large for double precision")


cdef double galerkin_workspace(const Curve* curve, double size) noexcept nogil:
    return factorisation_workspace(size, curve.rows) + mean_workspace(curve, size)
