from libc.math cimport fabs, pow

from complex_math cimport make
from context cimport INVALID, fail_with
from power_moment cimport moment_from_transform
from stein_stein cimport engine_check_time, joint_transform

cdef struct Job:
    Engine* engine
    double T, offset, mean

# The imaginary step, over the mean. Extrapolation leaves an error of about its fourth power.
cdef const double STEP = 8e-3


cdef int transform_at(Context* ctx, void* data, double z, double rtol, double* value,
                      double* error) noexcept nogil:
    cdef Job* job = <Job*> data
    cdef double complex logarithm
    joint_transform(ctx, job.engine, 0, -z, job.T, rtol * min(z * job.mean, 1.0), 1, &logarithm, error)
    value[0] = logarithm.real - z * job.offset
    return ctx.status


cdef int variance_moment(Context* ctx, Engine* engine, double q, double T, double offset, double rtol,
                         double* value, double* error) noexcept nogil:
    cdef double complex logarithm
    cdef double mean = 1, mean_error = 0, step
    cdef Job job
    cdef int attempt
    if not -1000 <= q <= 1:
        return fail_with(ctx, INVALID, "q must be in [-1000, 1], got %g", q, 0, 0)
    engine.hint = 0
    # The mean is the transform's slope at 0, by imaginary steps that are first rescaled to its size.
    for _ in range(0 if engine_check_time(ctx, engine, T) else 60):
        step = STEP / mean
        if joint_transform(ctx, engine, 0, make(0, step), T, 1e-2 * STEP, 0, &logarithm, &mean_error):
            return ctx.status
        mean = logarithm.imag / step if mean_error < 0.1 else 16 * mean
        if mean <= 0 or fabs(logarithm.imag - STEP) < 0.2 * STEP:
            break
    if mean > 0 and not ctx.status:
        step, mean, mean_error = STEP / mean, 0, 0
        for attempt in range(2):
            joint_transform(ctx, engine, 0, make(0, step / (1 + attempt)), T, 0.05 * rtol * STEP, 0, &logarithm,
                            error)
            mean += (8 if attempt else -1) * logarithm.imag / (3 * step)
            mean_error += (8 if attempt else 1) * error[0] / (3 * step)
    job.engine, job.T, job.offset, job.mean = engine, T, offset, max(mean, 0.0) + offset
    value[0], error[0] = pow(job.mean, q), 0
    if not ctx.status and mean > 0 and q != 0 and q != 1:
        moment_from_transform(ctx, transform_at, &job, job.mean, q, rtol, value, error)
    error[0] += fabs(q) * value[0] * mean_error / job.mean if mean > 0 else 0
    return ctx.status
