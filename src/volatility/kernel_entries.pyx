from libc.math cimport fabs
from libc.string cimport memmove

from context cimport INVALID, allocate, doubles, fail
from curve cimport curve_scale
from dynamics cimport BY_DEGREES, BY_KAPPA, BY_NU, BY_RHO, BY_THETA, BY_X0, Dynamics, Nudge
from kernel_parameters cimport is_overall_scale, parameter_at, parameter_count
from linalg cimport rescale
from nudge cimport nudge_open

cdef const double LEAST_UNIT = 0.05  # a convention: the unit of a parameter that is near 0


cdef int kernel_entries_open(Context* ctx, int count, const Py_ssize_t* indices, Problem* problem,
                             KernelEntries* entries) noexcept nogil:
    cdef Nudge* nudges = <Nudge*> allocate(ctx, &ctx.scratch, count * sizeof(Nudge))
    cdef int i
    entries.count, entries.scales, problem.nudges = count, doubles(ctx, count), nudges
    for i in range(count):
        if not 0 <= indices[i] < parameter_count(problem.model.kernel):
            fail(ctx, INVALID, "the kernel has no such parameter")
        if ctx.status:
            break
        entries.scales[i] = 0
        if is_overall_scale(problem.model.kernel, indices[i]):
            parameter_at(problem.model.kernel, indices[i], entries.scales + i)
        if entries.scales[i] == 0:
            nudge_open(ctx, problem, indices[i], nudges + problem.nudge_count)
            problem.nudge_count += 1
    return ctx.status


cdef void insert_scale_slopes(const Problem* problem, const KernelEntries* entries,
                              double complex* slopes) noexcept nogil:
    cdef const Dynamics* model = &problem.model
    cdef double complex* in_kernel = slopes + <int> OWN_SLOPES
    cdef int nudge = problem.nudge_count, i
    cdef double complex in_logarithm = (model.theta * slopes[<int> BY_THETA] + model.kappa * slopes[<int> BY_KAPPA]
                                        + model.nu * slopes[<int> BY_NU])
    memmove(in_kernel + entries.count, in_kernel + nudge, problem.knots * sizeof(double complex))
    for i in range(entries.count - 1, -1, -1):
        if entries.scales[i] == 0:
            nudge -= 1
            in_kernel[i] = in_kernel[nudge]
        else:
            in_kernel[i] = in_logarithm * (1 / entries.scales[i])


cdef double own_unit(double value) noexcept nogil:
    return max(fabs(value), LEAST_UNIT)


cdef void fill_units(const Problem* problem, const KernelEntries* entries, double* units) noexcept nogil:
    cdef const Dynamics* model = &problem.model
    cdef int nudge = 0, i
    units[<int> BY_X0], units[<int> BY_DEGREES] = curve_scale(model.x0), model.degrees
    units[<int> BY_THETA], units[<int> BY_KAPPA] = model.theta, model.kappa
    units[<int> BY_NU], units[<int> BY_RHO] = model.nu, model.rho
    for i in range(OWN_SLOPES):
        units[i] = own_unit(units[i])
    for i in range(entries.count):
        units[OWN_SLOPES + i] = fabs(entries.scales[i])
        if entries.scales[i] == 0:
            units[OWN_SLOPES + i], nudge = problem.nudges[nudge].unit, nudge + 1
    for i in range(problem.knots):
        units[OWN_SLOPES + entries.count + i] = units[<int> BY_X0]
    rescale(wanted_slopes(problem, entries), 1 / problem.slack, units)
