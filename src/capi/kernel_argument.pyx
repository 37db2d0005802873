from context cimport allocate
from interface cimport keep, need
from kernel cimport EXPONENTIALS


cdef const Kernel* read_kernel(Context* ctx, const vw_kernel* kernel) noexcept nogil:
    if need(ctx, kernel, "kernel"):
        return NULL
    return (<const OwnedKernel*> kernel).root


cdef const Kernel* keep_kernel(Context* ctx, const Kernel* kernel) noexcept nogil:
    cdef Kernel* result = <Kernel*> allocate(ctx, &ctx.kept, sizeof(Kernel))
    cdef int i
    if ctx.status:
        return NULL
    result[0] = kernel[0]
    cdef Py_ssize_t size = kernel.dim * kernel.dim
    cdef bint listed = kernel.kind == EXPONENTIALS
    if kernel.matrix != NULL:
        result.matrix = keep(ctx, kernel.matrix, size * kernel.count if listed else size)
    if kernel.rates != NULL:
        result.rates = keep(ctx, kernel.rates, kernel.count if listed else size)
    if kernel.parts != NULL:
        result.parts = <const Kernel**> allocate(ctx, &ctx.kept, kernel.count * sizeof(void*))
        for i in range(0 if ctx.status else kernel.count):
            result.parts[i] = keep_kernel(ctx, kernel.parts[i])
    return result
