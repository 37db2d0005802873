from libc.string cimport memset

from context cimport INVALID, TOO_LARGE, fail, fail_with, kept_doubles
from gauss cimport gauss_unit
from interface cimport keep, need
from nystrom cimport MAX_NODES
from transform cimport AUTOMATIC, NYSTROM, RICCATI


cdef int read_method(Context* ctx, const vw_method* given, Method* method) noexcept nogil:
    memset(method, 0, sizeof(Method))
    method.kind, method.rtol, method.restore = AUTOMATIC, 1e-8, True
    if ctx.status or given == NULL:
        return ctx.status
    if given.size < sizeof(vw_method) or not AUTOMATIC <= given.kind <= RICCATI:
        return fail(ctx, INVALID, "method must start from VW_METHOD_INIT and have a known kind")
    method.kind, method.rtol = given.kind, given.rtol
    method.count = given.count if given.kind in (NYSTROM, RICCATI) else 0
    if method.count < (given.kind == NYSTROM):
        return fail_with(ctx, INVALID, "method's count is too small: %g", method.count, 0, 0)
    if given.kind != NYSTROM:
        return ctx.status
    if method.count > MAX_NODES:
        return fail_with(ctx, TOO_LARGE, "method's count is limited to %g, got %g", MAX_NODES, method.count, 0)
    if given.nodes == NULL:
        method.nodes, method.weights = kept_doubles(ctx, method.count), kept_doubles(ctx, method.count)
        if not ctx.status:
            gauss_unit(method.count, <double*> method.nodes, <double*> method.weights)
    elif not need(ctx, given.weights, "method's weights"):
        method.nodes, method.weights = keep(ctx, given.nodes, method.count), keep(ctx, given.weights, method.count)
    return ctx.status
