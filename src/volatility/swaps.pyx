from libc.math cimport INFINITY, fabs, pow

from complex_math cimport make
from context cimport INVALID, fail_with
from marginal cimport Node, node_open
from power_moment cimport moment_from_transform
from stein_stein cimport engine_transform

cdef enum:
    MAX_RESCALINGS = 60
    STEPS = 3  # imaginary steps, each half of the one before

# The longest imaginary step, times the scale of V. Two extrapolations leave about its sixth power.
cdef const double STEP = 0.02
cdef const double ROUGHLY = 1e-2   # the relative tolerance on a transform that only finds that scale
cdef const double UNUSABLE = 0.1   # an error from which the step is taken to be far too long

cdef struct Job:
    Engine* engine
    double T, offset, mean


cdef double find_scale(Context* ctx, Engine* engine, double T) noexcept nogil:
    """About E V, or Var V ÷ E V if that is larger: the cumulants grow by about this factor each."""
    cdef double scale = 1, step, found
    cdef Node node
    for _ in range(MAX_RESCALINGS):
        step = STEP / scale
        node_open(&node, 0, make(0, step), ROUGHLY * STEP * STEP)
        if engine_transform(ctx, engine, T, 1, &node):
            break
        if not node.error < UNUSABLE:
            scale *= 16
            continue
        if node.value.imag <= 0:
            return 0 if node.error == 0 else scale
        found = max(node.value.imag, -2 * (node.value.real + node.error) / node.value.imag) / step
        if 0.5 < found / scale < 1.5:
            return found
        scale = found
    return scale


cdef int mean_by_steps(Context* ctx, Engine* engine, double T, double rtol, double* mean,
                       double* error) noexcept nogil:
    """The transform's slope at 0, from imaginary steps, whose errors are even in the step."""
    cdef double scale = find_scale(ctx, engine, T), step = STEP / scale, size = scale
    cdef double slopes[STEPS]
    cdef double coarse, fine
    cdef Node nodes[STEPS]
    cdef int i
    mean[0] = error[0] = 0
    if ctx.status or scale == 0:
        return ctx.status
    for _ in range(2):  # again if the mean is so far under the scale that it needs more digits
        for i in range(STEPS):
            node_open(nodes + i, 0, make(0, step / 2 ** i), 0.2 * rtol * size * step / 2 ** i)
        if engine_transform(ctx, engine, T, STEPS, nodes):
            return ctx.status
        for i in range(STEPS):
            slopes[i] = nodes[i].value.imag / nodes[i].w.imag
        coarse, fine = (4 * slopes[1] - slopes[0]) / 3, (4 * slopes[2] - slopes[1]) / 3
        mean[0] = (16 * fine - coarse) / 15
        error[0] = fabs(mean[0] - fine)
        error[0] += (nodes[0].error + 40 * nodes[1].error + 256 * nodes[2].error) / (45 * step)
        if error[0] <= rtol * mean[0] or not 0 < mean[0] < 0.5 * size:
            break
        size = mean[0]
    mean[0] = max(mean[0], 0.0)
    return ctx.status


cdef int variance_mean(Context* ctx, Engine* engine, double T, double rtol, double* mean,
                       double* error) noexcept nogil:
    """Factor by factor, since one with little mean and a heavy tail would not show in the scale of the sum."""
    cdef Engine alone = engine[0]
    cdef double part, part_error
    cdef int i
    mean[0] = error[0] = 0
    for i in range(engine.count):
        alone.count, alone.factors = 1, engine.factors + i
        if mean_by_steps(ctx, &alone, T, rtol, &part, &part_error):
            break
        mean[0] += part
        error[0] += part_error
    return ctx.status


cdef int laplace_at(Context* ctx, void* data, double z, double rtol, double* value,
                    double* error) noexcept nogil:
    cdef Job* job = <Job*> data
    cdef Node node
    node_open(&node, 0, -z, rtol * min(z * job.mean, 1.0))
    node.level, node.floor = 0, 1
    engine_transform(ctx, job.engine, job.T, 1, &node)
    value[0], error[0] = node.value.real - z * job.offset, node.error
    return ctx.status


cdef int variance_moment(Context* ctx, Engine* engine, double q, double T, double offset, double rtol,
                         double* value, double* error) noexcept nogil:
    cdef double mean, mean_error
    cdef Job job
    if not -1000 <= q <= 1:
        return fail_with(ctx, INVALID, "q must be in [-1000, 1], got %g", q, 0, 0)
    if variance_mean(ctx, engine, T, 0.3 * rtol, &mean, &mean_error):
        return ctx.status
    job.engine, job.T, job.offset, job.mean = engine, T, offset, mean + offset
    value[0], error[0] = pow(job.mean, q), 0
    if mean > 0 and q != 0 and q != 1:
        moment_from_transform(ctx, laplace_at, &job, job.mean, q, rtol, value, error)
    if mean_error > 0 and q != 0:
        error[0] += fabs(q) * value[0] * mean_error / job.mean if job.mean > 0 else INFINITY
    return ctx.status
