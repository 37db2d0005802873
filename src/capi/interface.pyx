from libc.stdio cimport snprintf
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, strcpy

from context cimport (
    HOST_ERROR, INVALID, NO_MEMORY, NUMERICAL, TOO_LARGE, UNSUPPORTED, context_close, context_open, doubles, fail,
    kept_doubles,
)
from linalg cimport copy

cdef extern from "linked_lapack.h" nogil:
    const char* VW_VERSION
    bint fill_linked_lapack(void* table)


cdef public const char* vw_version() noexcept nogil:
    return VW_VERSION


cdef public const char* vw_status_message(int status) noexcept nogil:
    if status == VW_OK:
        return "success"
    if status == VW_INACCURATE:
        return "a result may miss its tolerance"
    if status == -INVALID:
        return "an argument is invalid"
    if status == -TOO_LARGE:
        return "a size is past its limit"
    if status == -NO_MEMORY:
        return "out of memory, or the workspace is too small"
    if status == -UNSUPPORTED:
        return "the method does not support this kernel, or there is no LAPACK"
    if status == -HOST_ERROR:
        return "a callback failed"
    if status == -NUMERICAL:
        return "a result overflows, or a factorisation broke down"
    if status == VW_ERROR_CANCELLED:
        return "the call was cancelled"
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


cdef public int vw_context_set_cancel(vw_context* context, vw_cancel_function cancelled,
                                      void* user) noexcept nogil:
    cdef Caller* caller = <Caller*> context
    if caller == NULL:
        return VW_ERROR_ARGUMENT
    caller.cancelled, caller.user = cancelled, user
    return VW_OK


cdef int ask_to_cancel(void* host) noexcept nogil:
    cdef Entry* entry = <Entry*> host
    entry.cancelled = entry.caller.cancelled(entry.caller.user) != 0
    return entry.cancelled


cdef Context* enter(Entry* entry, vw_context* context) noexcept nogil:
    cdef Context* ctx = &entry.ctx
    entry.caller, entry.inaccurate, entry.cancelled = <Caller*> context, False, False
    if context == NULL:
        context_open(ctx, &entry.lapack)
        if not fill_linked_lapack(&entry.lapack):
            fail(ctx, UNSUPPORTED, "the library was built without LAPACK")
        return ctx
    context_open(ctx, &entry.caller.lapack)
    if entry.caller.cancelled != NULL:
        ctx.poll, ctx.host = ask_to_cancel, entry
    return ctx


cdef int leave(Entry* entry) noexcept nogil:
    cdef int status = -entry.ctx.status  # the public errors are the core's, negated
    cdef const char* message = entry.ctx.message
    if entry.cancelled:
        status, message = VW_ERROR_CANCELLED, vw_status_message(VW_ERROR_CANCELLED)
    elif status == VW_OK and entry.inaccurate:
        status, message = VW_INACCURATE, vw_status_message(VW_INACCURATE)
    elif status == VW_OK:
        message = ""
    if entry.caller != NULL:
        strcpy(entry.caller.message, message)
    context_close(&entry.ctx)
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


cdef double* keep(Context* ctx, const double* values, Py_ssize_t count) noexcept nogil:
    cdef double* result = kept_doubles(ctx, count)
    if result != NULL and count:
        copy(count, values, result)
    return result


cdef double* errors_or_scratch(Context* ctx, double* errors, Py_ssize_t count,
                               Py_ssize_t each) noexcept nogil:
    if ctx.status:
        return NULL
    if count * each > MAX_COUNT:
        fail(ctx, TOO_LARGE, "a result is limited to 2^30 values")
    return errors if errors != NULL else doubles(ctx, count * each)
