# What one call carries through the core: LAPACK, memory, and the first failure.
from libc.math cimport fabs

cdef extern from "simd.h":
    pass

cdef enum:
    OK = 0
    INVALID = 1       # an argument is wrong
    TOO_LARGE = 2     # a size is past a stated limit
    NO_MEMORY = 3
    UNSUPPORTED = 4   # the method cannot handle this kernel
    HOST_ERROR = 5    # a callback failed, or the host interrupted the call
    NUMERICAL = 6     # overflow, or a factorisation broke down

# The Fortran interfaces, with 32-bit integers.
cdef struct Lapack:
    void (*dgemm)(char*, char*, int*, int*, int*, double*, double*, int*, double*, int*, double*, double*,
                  int*) noexcept nogil
    void (*zgemm)(char*, char*, int*, int*, int*, double complex*, double complex*, int*, double complex*, int*,
                  double complex*, double complex*, int*) noexcept nogil
    void (*dsyrk)(char*, char*, int*, int*, double*, double*, int*, double*, double*, int*) noexcept nogil
    void (*dtrsm)(char*, char*, char*, char*, int*, int*, double*, double*, int*, double*,
                  int*) noexcept nogil
    void (*dtrmm)(char*, char*, char*, char*, int*, int*, double*, double*, int*, double*,
                  int*) noexcept nogil
    void (*dpotrf)(char*, int*, double*, int*, int*) noexcept nogil
    void (*dpstrf)(char*, int*, double*, int*, int*, int*, double*, double*, int*) noexcept nogil
    void (*dgetrf)(int*, int*, double*, int*, int*, int*) noexcept nogil
    void (*dsyevd)(char*, char*, int*, double*, int*, double*, double*, int*, int*, int*,
                   int*) noexcept nogil

cdef struct Chunk:
    Chunk* previous
    size_t size
    size_t used

# A stack of memory. It grows by malloc, unless its context is on a buffer of the caller's.
cdef struct Arena:
    Chunk* top
    size_t held  # bytes in use, each block rounded up to the alignment

cdef struct Mark:
    Chunk* top
    size_t used
    size_t held

cdef enum:
    MAX_ALIASES = 6

# What the caller calls one of the core's arguments.
cdef struct Alias:
    const char* core
    const char* caller

cdef struct Context:
    const Lapack* lapack
    Arena scratch  # given back by `release`
    Arena kept     # lives until `context_close`
    bint on_buffer
    char* buffer   # aligned; scratch grows from its start and kept from its end
    size_t buffer_size
    bint ran_out   # a refinement stopped early because the buffer was full
    int status     # sticky, so several allocations need one check
    void* host
    int (*poll)(void* host) noexcept nogil  # optional; non-zero stops the call
    Py_ssize_t* allocation_fuse  # optional, for tests: the allocation that counts it down to 0 fails
    int alias_count
    Alias aliases[MAX_ALIASES]
    char message[256]

cdef extern void context_open(Context* ctx, const Lapack* lapack) noexcept nogil
cdef extern void context_close(Context* ctx) noexcept nogil
# Take all memory from `buffer`, and never from malloc. Nothing must have been allocated yet.
cdef extern void context_use_buffer(Context* ctx, void* buffer, size_t size) noexcept nogil
# From now on, messages say `caller` for {core}. Both strings must outlive their use.
cdef extern void name_argument(Context* ctx, const char* core, const char* caller) noexcept nogil
# Record the first failure and return its status. `message` may hold up to three %g. An argument's name in braces,
# as in "{w} must be finite", appears as the caller named it, or else as it stands.
cdef extern int fail_with(Context* ctx, int status, const char* message, double a, double b,
                          double c) noexcept nogil
# Aligned to 64 bytes. NULL, with the status set, on failure or after an earlier one.
cdef extern void* allocate(Context* ctx, Arena* arena, size_t size) noexcept nogil
cdef extern double* zeros(Context* ctx, Py_ssize_t count) noexcept nogil
cdef extern void release_to(Arena* arena, Mark to) noexcept nogil


cdef inline int fail(Context* ctx, int status, const char* message) noexcept nogil:
    return fail_with(ctx, status, message, 0, 0, 0)


cdef inline double* doubles(Context* ctx, Py_ssize_t count) noexcept nogil:
    return <double*> allocate(ctx, &ctx.scratch, count * sizeof(double))


cdef inline int* integers(Context* ctx, Py_ssize_t count) noexcept nogil:
    return <int*> allocate(ctx, &ctx.scratch, count * sizeof(int))


cdef inline double* kept_doubles(Context* ctx, Py_ssize_t count) noexcept nogil:
    return <double*> allocate(ctx, &ctx.kept, count * sizeof(double))


cdef inline Mark mark_of(const Arena* arena) noexcept nogil:
    cdef Mark here
    here.top, here.held = arena.top, arena.held
    here.used = arena.top.used if arena.top != NULL else 0
    return here


cdef inline Mark mark(Context* ctx) noexcept nogil:
    return mark_of(&ctx.scratch)


cdef inline void release(Context* ctx, Mark to) noexcept nogil:
    release_to(&ctx.scratch, to)


cdef inline void forget_failure(Context* ctx) noexcept nogil:
    """Go on after a failure that has been reported, or that another route makes good."""
    ctx.status = OK


cdef inline bint out_of_room(Context* ctx) noexcept nogil:
    """Whether the caller's buffer is full. That is then forgotten: keep the best result, with its error."""
    if ctx.status != NO_MEMORY or not ctx.on_buffer:
        return False
    forget_failure(ctx)
    ctx.ran_out = True
    return True


cdef inline int interrupted(Context* ctx) noexcept nogil:
    """Let the host stop a long loop. It may take a lock, so call it about once a millisecond at most."""
    if ctx.poll != NULL and ctx.status == OK and ctx.poll(ctx.host):
        fail(ctx, HOST_ERROR, "interrupted")
    return ctx.status


cdef inline double allowed_error(double rtol, double value) noexcept nogil:
    """What `rtol` means for a logarithm of the transform."""
    return max(rtol * fabs(value), 1e-14)
