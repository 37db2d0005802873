from libc.math cimport floor
from libc.stdio cimport snprintf
from libc.stdlib cimport free, malloc, strtod, strtol
from libc.string cimport memset, strchr, strcmp, strcspn, strlen, strncmp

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
    MESSAGE_NUMBERS = 3  # that `fail_with` takes
    USUAL_DIGITS = 6     # those of a plain %g
    ALL_DIGITS = 17      # which tell any two doubles apart
    NUMBER_LENGTH = 32

cdef const double LARGEST_COUNT = 1e15  # whole numbers up to here are exact, and are shown in full


cdef void context_open(Context* ctx, const Lapack* lapack) noexcept nogil:
    memset(ctx, 0, sizeof(Context))
    ctx.lapack = lapack


cdef void unwind(Arena* arena, Chunk* to) noexcept nogil:
    cdef Chunk* chunk
    while arena.top != to:
        chunk = arena.top
        arena.top = chunk.previous
        free(chunk)


cdef void context_close(Context* ctx) noexcept nogil:
    unwind(&ctx.scratch, NULL)
    unwind(&ctx.kept, NULL)


cdef void context_use_buffer(Context* ctx, void* buffer, size_t size) noexcept nogil:
    cdef size_t skip = (ALIGNMENT - (<size_t> buffer) % ALIGNMENT) % ALIGNMENT
    ctx.on_buffer = True
    if buffer != NULL and size >= skip:
        ctx.buffer, ctx.buffer_size = <char*> buffer + skip, (size - skip) // ALIGNMENT * ALIGNMENT


cdef void name_argument(Context* ctx, const char* core, const char* caller) noexcept nogil:
    cdef int i = 0
    while i < ctx.alias_count and strcmp(ctx.aliases[i].core, core) != 0:
        i += 1
    if i < MAX_ALIASES:
        ctx.aliases[i].core, ctx.aliases[i].caller = core, caller
        ctx.alias_count = max(ctx.alias_count, i + 1)


cdef void append(Context* ctx, const char* text, size_t length) noexcept nogil:
    cdef size_t used = strlen(ctx.message)
    snprintf(ctx.message + used, sizeof(ctx.message) - used, "%.*s", <int> length, text)


cdef void append_name(Context* ctx, const char* core, size_t length) noexcept nogil:
    cdef int i
    for i in range(ctx.alias_count):
        if strlen(ctx.aliases[i].core) == length and strncmp(ctx.aliases[i].core, core, length) == 0:
            append(ctx, ctx.aliases[i].caller, strlen(ctx.aliases[i].caller))
            return
    append(ctx, core, length)


cdef double as_printed(double number, int digits) noexcept nogil:
    cdef char text[NUMBER_LENGTH]
    snprintf(text, sizeof(text), "%.*g", digits, number)
    return strtod(text, NULL)


cdef bint look_alike(double number, double other, int digits) noexcept nogil:
    return fabs(number) != fabs(other) and as_printed(fabs(number), digits) == as_printed(fabs(other), digits)


cdef bint is_mistakable(double number, int digits, const char* message, const double* numbers) noexcept nogil:
    """Whether it would print like another of the numbers, or like one that is written in the message."""
    cdef char* rest = <char*> message
    cdef int i
    for i in range(MESSAGE_NUMBERS):
        if look_alike(number, numbers[i], digits):
            return True
    while rest[0]:
        if not c"0" <= rest[0] <= c"9":
            rest += 1
        elif look_alike(number, strtod(rest, &rest), digits):
            return True
    return False


cdef void append_number(Context* ctx, double number, int digits, const char* message,
                        const double* numbers) noexcept nogil:
    cdef char text[NUMBER_LENGTH]
    cdef bint is_count = number == floor(number) and fabs(number) <= LARGEST_COUNT
    if is_count and as_printed(number, digits) != number:
        digits = ALL_DIGITS
    while digits < ALL_DIGITS and is_mistakable(number, digits, message, numbers):
        digits += 1
    snprintf(text, sizeof(text), "%.*g", digits, number)
    append(ctx, text, strlen(text))


cdef int fail_with(Context* ctx, int status, const char* message, double a, double b,
                   double c) noexcept nogil:
    """Each %g gets as many digits as tell it from the message's other numbers. A count is exact."""
    cdef double numbers[MESSAGE_NUMBERS]
    cdef const char* rest = message
    cdef const char* closing
    cdef size_t plain
    cdef int shown = 0, digits
    if ctx.status:
        return ctx.status
    ctx.status, ctx.message[0] = status, 0
    numbers[0], numbers[1], numbers[2] = a, b, c
    while True:
        plain = strcspn(rest, "{%")
        append(ctx, rest, plain)
        rest += plain
        closing = strchr(rest, c"}" if rest[0] == c"{" else c"g")
        if closing == NULL:
            break
        if rest[0] == c"{":
            append_name(ctx, rest + 1, closing - rest - 1)
        elif shown < MESSAGE_NUMBERS:
            digits = <int> strtol(rest + 2, NULL, 10) if rest[1] == c"." else USUAL_DIGITS
            append_number(ctx, numbers[shown], digits, message, numbers)
            shown += 1
        rest = closing + 1
    append(ctx, rest, strlen(rest))
    return status


cdef inline bint fuse_blows(Py_ssize_t* fuse) noexcept nogil:
    if fuse == NULL or fuse[0] == 0:
        return False
    fuse[0] -= 1
    return fuse[0] == 0


cdef inline size_t aligned_offset(Chunk* chunk) noexcept nogil:
    return chunk.used + (ALIGNMENT - (<size_t> chunk + chunk.used) % ALIGNMENT) % ALIGNMENT


cdef void* from_buffer(Context* ctx, const Arena* arena, size_t rounded) noexcept nogil:
    if ctx.buffer == NULL or ctx.scratch.held + ctx.kept.held + rounded > ctx.buffer_size:
        fail(ctx, NO_MEMORY, "the workspace is too small")
        return NULL
    if arena == &ctx.kept:
        return ctx.buffer + (ctx.buffer_size - arena.held - rounded)
    return ctx.buffer + arena.held


cdef void* from_heap(Context* ctx, Arena* arena, size_t size) noexcept nogil:
    cdef Chunk* chunk = arena.top
    cdef size_t total, offset
    if chunk == NULL or aligned_offset(chunk) + size > chunk.size:
        # glibc gives its heap back, at a page fault for every page, once 128 kB are free or twice the largest
        # block it has seen. So small calls stay under the first bound, and others raise the second. Pages that
        # are never touched cost nothing.
        if arena == &ctx.kept:
            total = VW_CHUNK if chunk else VW_CHUNK // 8
        else:
            total = 128 * VW_CHUNK if chunk else VW_CHUNK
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


cdef void* allocate(Context* ctx, Arena* arena, size_t size) noexcept nogil:
    cdef size_t rounded = (size + ALIGNMENT - 1) // ALIGNMENT * ALIGNMENT
    if ctx.status:
        return NULL
    if size > (<size_t> -1) // 4 or fuse_blows(ctx.allocation_fuse):
        fail(ctx, NO_MEMORY, "the problem does not fit in memory")
        return NULL
    cdef void* block = from_buffer(ctx, arena, rounded) if ctx.on_buffer else from_heap(ctx, arena, size)
    if block != NULL:
        arena.held += rounded
    return block


cdef double* zeros(Context* ctx, Py_ssize_t count) noexcept nogil:
    cdef double* block = doubles(ctx, count)
    if block != NULL:
        memset(block, 0, count * sizeof(double))
    return block


cdef void release_to(Arena* arena, Mark to) noexcept nogil:
    unwind(arena, to.top)
    arena.held = to.held
    if to.top != NULL:
        to.top.used = to.used
