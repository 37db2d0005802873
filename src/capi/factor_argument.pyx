from context cimport INVALID, allocate, fail
from curve cimport Curve, curve_basis_size
from curve_argument cimport read_curve
from interface cimport need
from kernel_argument cimport read_kernel
from ranges cimport check_range


cdef int check_factor_ranges(Context* ctx, const Dynamics* model) noexcept nogil:
    return (check_range(ctx, "x0", curve_basis_size(model.x0), model.x0.values)
            or check_range(ctx, "theta", 1, &model.theta) or check_range(ctx, "kappa", 1, &model.kappa)
            or check_range(ctx, "nu", 1, &model.nu))


cdef Dynamics* read_factors(Context* ctx, int n, const vw_factor* given) noexcept nogil:
    """Each factor's size is the step to the next, so that the struct can grow."""
    if n < 1:
        fail(ctx, INVALID, "n must be at least 1")
    if need(ctx, given, "factors"):
        return NULL
    cdef Dynamics* models = <Dynamics*> allocate(ctx, &ctx.scratch, n * sizeof(Dynamics))
    cdef Curve* curves = <Curve*> allocate(ctx, &ctx.scratch, n * sizeof(Curve))
    cdef int i
    for i in range(n):
        if given.size < sizeof(vw_factor):
            fail(ctx, INVALID, "each factor must start from VW_FACTOR_INIT")
        if ctx.status or read_curve(ctx, given.x0, 1, 0, True, curves + i):
            return NULL
        models[i] = Dynamics(kernel=read_kernel(ctx, given.kernel), x0=curves + i, theta=given.theta,
                             kappa=given.kappa, nu=given.nu, rho=given.rho, degrees=given.degrees)
        check_factor_ranges(ctx, models + i)
        given = <const vw_factor*> (<const char*> given + given.size)
    return NULL if ctx.status else models
