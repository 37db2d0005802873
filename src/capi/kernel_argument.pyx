from interface cimport need
from kernel_parameters cimport kernel_copy


cdef const Kernel* read_kernel(Context* ctx, const vw_kernel* kernel) noexcept nogil:
    if need(ctx, kernel, "kernel"):
        return NULL
    return (<const OwnedKernel*> kernel).root


cdef const Kernel* keep_kernel(Context* ctx, const Kernel* kernel) noexcept nogil:
    return kernel_copy(ctx, &ctx.kept, kernel)
