# Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011), and normals from it by Box–Muller.
# Any stretch of any stream can be drawn directly, so results do not depend on how work is divided.
from libc.stdint cimport uint32_t, uint64_t

cdef enum:
    DRAWS = 128  # numbers come in tiles of this many

cdef struct Stream:
    uint64_t key
    uint64_t group     # counter words 2 and 3
    uint32_t channel   # counter word 1
    uint32_t position  # counter word 0

# The output for the next DRAWS/2 counters: all their first two words, joined, then all their last two.
# It is the same whatever `width`, the most words that a vector instruction may take.
cdef extern void philox_words(const Stream* stream, int width, uint64_t* words) noexcept nogil
# Both write whole tiles, so `out` needs room for `count` rounded up to a multiple of DRAWS.
cdef extern void draw_normals(Stream* stream, Py_ssize_t count, double* out) noexcept nogil
cdef extern void draw_uniforms(Stream* stream, Py_ssize_t count, double* out) noexcept nogil


cdef inline Stream open_stream(uint64_t key, uint64_t group, uint32_t channel) noexcept nogil:
    cdef Stream stream
    stream.key, stream.group, stream.channel, stream.position = key, group, channel, 0
    return stream
