from context cimport INVALID, fail, zeros
from curve_argument cimport read_curve
from interface cimport need
from kernel_argument cimport read_kernel


cdef int read_assets(Context* ctx, const vw_assets* given, Assets* model, Curve* g0) noexcept nogil:
    if need(ctx, given, "model"):
        return ctx.status
    if given.size < sizeof(vw_assets):
        return fail(ctx, INVALID, "model must start from VW_ASSETS_INIT")
    if given.leverage != NULL and given.rho != NULL:
        return fail(ctx, INVALID, "give rho or leverage, not both")
    model[0] = Assets(kernel=read_kernel(ctx, given.kernel), g0=g0, leverage=given.leverage, rho=given.rho)
    if ctx.status or read_curve(ctx, given.g0, model.kernel.dim, 0, True, g0):
        return ctx.status
    if given.leverage == NULL and given.rho == NULL:
        model.leverage = zeros(ctx, model.kernel.dim)
    return ctx.status
