from libc.stdio cimport snprintf
from libc.stdlib cimport free, malloc
from libc.string cimport memset

cdef extern from *:
    """
    /* Under AddressSanitizer every allocation is its own block, so that overruns are seen. */
    #ifdef __SANITIZE_ADDRESS__
    #define VW_CHUNK 0
    #else
    #define VW_CHUNK 32768
    #endif
    """
    const size_t VW_CHUNK

cdef enum:
    ALIGNMENT = 64


cdef void context_open(Context* ctx, const Lapack* lapack) noexcept nogil:
    memset(ctx, 0, sizeof(Context))
    ctx.lapack = lapack


cdef void unwind(Arena* arena, Chunk* to) noexcept nogil:
    cdef Chunk* chunk
    while arena.top != to and not arena.fixed:
        chunk = arena.top
        arena.top = chunk.previous
        free(chunk)


cdef void context_close(Context* ctx) noexcept nogil:
    unwind(&ctx.scratch, NULL)
    unwind(&ctx.kept, NULL)


cdef void fix(Arena* arena, char* buffer, size_t size) noexcept nogil:
    cdef size_t skip = (ALIGNMENT - (<size_t> buffer) % ALIGNMENT) % ALIGNMENT
    arena.fixed = True
    if size >= skip + sizeof(Chunk):
        arena.top = <Chunk*> (buffer + skip)
        arena.top.previous, arena.top.size, arena.top.used = NULL, size - skip, sizeof(Chunk)


cdef void context_use_buffer(Context* ctx, void* buffer, size_t size, size_t kept) noexcept nogil:
    kept = min(kept, size)
    fix(&ctx.kept, <char*> buffer, kept)
    fix(&ctx.scratch, <char*> buffer + kept if buffer != NULL else NULL, size - kept)


cdef int fail_with(Context* ctx, int status, const char* message, double a, double b,
                   double c) noexcept nogil:
    if ctx.status == OK:
        ctx.status = status
        snprintf(ctx.message, sizeof(ctx.message), message, a, b, c)
    return ctx.status


cdef inline size_t aligned_offset(Chunk* chunk) noexcept nogil:
    return chunk.used + (ALIGNMENT - (<size_t> chunk + chunk.used) % ALIGNMENT) % ALIGNMENT


cdef void* allocate(Context* ctx, Arena* arena, size_t size) noexcept nogil:
    cdef Chunk* chunk = arena.top
    cdef size_t total, offset
    if ctx.status:
        return NULL
    if size > (<size_t> -1) // 4:
        fail(ctx, NO_MEMORY, "the problem does not fit in memory")
        return NULL
    if chunk == NULL or aligned_offset(chunk) + size > chunk.size:
        if arena.fixed:
            fail(ctx, NO_MEMORY, "the workspace is too small")
            return NULL
        # glibc gives its heap back, at a page fault for every page, once 128 kB are free or twice the largest
        # block it has seen. So small calls stay under the first bound, and others raise the second.
        if arena == &ctx.kept:
            total = VW_CHUNK if chunk else VW_CHUNK // 8
        else:
            total = 16 * VW_CHUNK if chunk else VW_CHUNK
        total = max(total, size + sizeof(Chunk) + ALIGNMENT)
        chunk = <Chunk*> malloc(total)
        if chunk == NULL:
            fail_with(ctx, NO_MEMORY, "could not allocate %g bytes", total, 0, 0)
            return NULL
        chunk.previous, chunk.size, chunk.used = arena.top, total, sizeof(Chunk)
        arena.top = chunk
    offset = aligned_offset(chunk)
    chunk.used = offset + size
    return <char*> chunk + offset


cdef double* zeros(Context* ctx, Py_ssize_t count) noexcept nogil:
    cdef double* block = doubles(ctx, count)
    if block != NULL:
        memset(block, 0, count * sizeof(double))
    return block


cdef void release_to(Arena* arena, Mark to) noexcept nogil:
    unwind(arena, to.top)
    if to.top != NULL:
        to.top.used = to.used
