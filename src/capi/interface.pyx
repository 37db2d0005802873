from libc.stdio cimport snprintf
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset, strcpy

from context cimport (
    INVALID, TOO_LARGE, UNSUPPORTED, allocate, context_close, context_open, doubles, fail, fail_with,
    kept_doubles,
)
from curve cimport LINEAR_CURVE, constant_curve
from gauss cimport gauss_unit
from kernel cimport EXPONENTIALS
from linalg cimport all_finite, copy
from nystrom cimport MAX_NODES
from transform cimport AUTOMATIC, MAX_COLUMNS, NYSTROM, RICCATI

cdef extern from "linked_lapack.h" nogil:
    const char* VW_VERSION
    const double* VW_ZEROS
    bint fill_linked_lapack(void* table)


cdef public const char* vw_version() noexcept nogil:
    return VW_VERSION


cdef public const char* vw_status_message(int status) noexcept nogil:
    if status == VW_OK:
        return "success"
    if status == VW_INACCURATE:
        return "a result may miss its tolerance"
    if status == -1:
        return "an argument is invalid"
    if status == -2:
        return "a size is past its limit"
    if status == -3:
        return "out of memory, or the workspace is too small"
    if status == -4:
        return "the method does not support this kernel, or there is no LAPACK"
    if status == -5:
        return "a callback failed"
    if status == -6:
        return "a result overflows, or a factorisation broke down"
    return "unknown status"


cdef public int vw_context_create(const vw_lapack* lapack, vw_context** context) noexcept nogil:
    cdef Lapack table
    cdef void** routines = <void**> &table
    cdef size_t i
    if context == NULL:
        return VW_ERROR_ARGUMENT
    context[0] = NULL
    if lapack == NULL:
        if not fill_linked_lapack(&table):
            return -UNSUPPORTED
    elif lapack.size < sizeof(vw_lapack):
        return VW_ERROR_ARGUMENT
    else:  # the routines follow the size, in the table's order
        memcpy(&table, &lapack.size + 1, sizeof(Lapack))
    for i in range(sizeof(Lapack) // sizeof(void*)):
        if routines[i] == NULL:
            return VW_ERROR_ARGUMENT
    cdef Caller* caller = <Caller*> calloc(1, sizeof(Caller))
    if caller == NULL:
        return VW_ERROR_MEMORY
    caller.lapack, context[0] = table, <vw_context*> caller
    return VW_OK


cdef public const char* vw_context_message(const vw_context* context) noexcept nogil:
    return <const char*> "" if context == NULL else &(<const Caller*> context).message[0]


cdef public void vw_context_destroy(vw_context* context) noexcept nogil:
    free(context)


cdef Context* enter(Entry* entry, vw_context* context) noexcept nogil:
    entry.caller, entry.inaccurate = <Caller*> context, False
    context_open(&entry.ctx, &entry.lapack if context == NULL else &entry.caller.lapack)
    if context == NULL and not fill_linked_lapack(&entry.lapack):
        fail(&entry.ctx, UNSUPPORTED, "the library was built without LAPACK")
    return &entry.ctx


cdef int leave(Entry* entry) noexcept nogil:
    cdef int status = -entry.ctx.status if entry.ctx.status else VW_INACCURATE if entry.inaccurate else VW_OK
    context_close(&entry.ctx)
    if entry.caller != NULL:
        strcpy(entry.caller.message, vw_status_message(status) if status > 0 else &entry.ctx.message[0])
    return status


cdef void hand_over(Entry* entry, Context* memory) noexcept nogil:
    memory[0] = entry.ctx
    context_open(&entry.ctx, entry.ctx.lapack)


cdef int complain(Context* ctx, int status, const char* name, const char* problem) noexcept nogil:
    cdef char message[128]
    snprintf(message, sizeof(message), "%s %s", name, problem)
    return fail(ctx, status, message)


cdef int need(Context* ctx, const void* pointer, const char* name) noexcept nogil:
    return complain(ctx, INVALID, name, "must not be NULL") if pointer == NULL else ctx.status


cdef int need_array(Context* ctx, const void* pointer, Py_ssize_t count, const char* name) noexcept nogil:
    if count < 0:
        return complain(ctx, INVALID, name, "must have a count of at least 0")
    if count > MAX_COUNT:
        return complain(ctx, TOO_LARGE, name, "is limited to a count of 2^30")
    return need(ctx, pointer, name) if count else ctx.status


cdef const Kernel* read_kernel(Context* ctx, const vw_kernel* kernel) noexcept nogil:
    if need(ctx, kernel, "kernel"):
        return NULL
    return (<const OwnedKernel*> kernel).root


cdef int read_curve_sizes(Context* ctx, const vw_curve* given, int rows, Curve* curve) noexcept nogil:
    curve[0] = constant_curve(rows, 1, VW_ZEROS)
    if ctx.status or given == NULL:
        return ctx.status
    if given.size < sizeof(vw_curve):
        return fail(ctx, INVALID, "a curve must start from VW_CURVE_INIT")
    if given.scenarios < 0 or given.knots < 1 or given.columns < 1:
        return fail(ctx, INVALID, "a curve needs at least 0 scenarios, 1 knot and 1 column")
    if (given.columns > MAX_COLUMNS
            or max(<double> given.scenarios, 1.0) * given.knots * given.columns * rows > MAX_COUNT):
        return fail(ctx, TOO_LARGE, "a curve is limited to 2^20 columns and 2^30 values")
    curve.columns, curve.batch, curve.values = given.columns, given.scenarios, given.values
    if given.knots > 1:
        curve.kind, curve.pieces, curve.terms, curve.knots = LINEAR_CURVE, given.knots - 1, 2, given.times
    return ctx.status


cdef int read_curve(Context* ctx, const vw_curve* given, int rows, double t, bint single,
                    Curve* curve) noexcept nogil:
    cdef Py_ssize_t count, i
    if given == NULL and t > 0:
        fail(ctx, INVALID, "forward is required when t > 0")
    if read_curve_sizes(ctx, given, rows, curve) or given == NULL:
        return ctx.status
    count = given.scenarios * given.knots * rows * given.columns
    if need_array(ctx, given.values, count, "a curve's values") or (
            given.knots > 1 and need(ctx, given.times, "a curve's times")):
        return ctx.status
    if single and curve.batch != 1:
        return fail_with(ctx, INVALID, "the curve must have one scenario here, got %g", curve.batch, 0, 0)
    if not all_finite(count, given.values) or (given.knots > 1 and not all_finite(given.knots, given.times)):
        return fail(ctx, INVALID, "a curve's times and values must be finite")
    for i in range(1, given.knots):
        if given.times[i] <= given.times[i - 1]:
            return fail(ctx, INVALID, "a curve's times must increase strictly")
    return ctx.status


cdef double* keep(Context* ctx, const double* values, Py_ssize_t count) noexcept nogil:
    cdef double* result = kept_doubles(ctx, count)
    if result != NULL and count:
        copy(count, values, result)
    return result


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


cdef double* errors_or_scratch(Context* ctx, double* errors, Py_ssize_t count,
                               Py_ssize_t each) noexcept nogil:
    if ctx.status:
        return NULL
    if count * each > MAX_COUNT:
        fail(ctx, TOO_LARGE, "a result is limited to 2^30 values")
    return errors if errors != NULL else doubles(ctx, count * each)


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
