# The loops are branch-free, with their own logarithm and sine, so that they vectorise.
from libc.math cimport M_LN2, M_PI, sqrt

cimport context

cdef extern from *:
    """
    #include <string.h>
    VW_CLONES static void philox_rounds(uint64_t, uint64_t, uint32_t, uint32_t, uint32_t *);
    VW_CLONES static void box_muller(const uint32_t *, double *);
    static inline double from_bits(uint64_t bits) { double x; memcpy(&x, &bits, 8); return x; }
    static inline uint64_t to_bits(double x) { uint64_t bits; memcpy(&bits, &x, 8); return bits; }
    """
    double from_bits(uint64_t bits) noexcept nogil
    uint64_t to_bits(double x) noexcept nogil

cdef enum:
    PAIRS = 64


cdef void rounds "philox_rounds"(uint64_t key, uint64_t group, uint32_t channel, uint32_t position,
                                 uint32_t* words) noexcept nogil:
    cdef uint32_t a[PAIRS]
    cdef uint32_t b[PAIRS]
    cdef uint32_t c[PAIRS]
    cdef uint32_t d[PAIRS]
    cdef uint32_t low = <uint32_t> key, high = <uint32_t> (key >> 32), first, third
    cdef int i, _round
    for i in range(PAIRS):
        a[i], b[i], c[i], d[i] = position + i, channel, <uint32_t> group, <uint32_t> (group >> 32)
    for _round in range(10):
        for i in range(PAIRS):
            first, third = a[i], c[i]
            a[i] = <uint32_t> ((<uint64_t> third * 0xCD9E8D57U) >> 32) ^ b[i] ^ low
            c[i] = <uint32_t> ((<uint64_t> first * 0xD2511F53U) >> 32) ^ d[i] ^ high
            b[i], d[i] = third * 0xCD9E8D57U, first * 0xD2511F53U
        low += 0x9E3779B9U
        high += 0xBB67AE85U
    for i in range(PAIRS):
        words[i], words[PAIRS + i], words[2 * PAIRS + i], words[3 * PAIRS + i] = a[i], b[i], c[i], d[i]


cdef void philox_tile(Stream* stream, uint32_t* words) noexcept nogil:
    rounds(stream.key, stream.group, stream.channel, stream.position, words)
    stream.position += PAIRS


cdef inline double uniform(uint64_t bits) noexcept nogil:
    """(k + ½)/2⁵² for the top 52 bits k, so never 0 or 1."""
    return from_bits(0x3FF0000000000000ULL | (bits >> 12)) - (1 - 1.1102230246251565e-16)


cdef inline uint64_t joined(const uint32_t* words, int i) noexcept nogil:
    return (<uint64_t> words[i] << 32) | words[PAIRS + i]


cdef void box_muller "box_muller"(const uint32_t* words, double* out) noexcept nogil:
    cdef double radius[PAIRS]
    cdef double exponent, mantissa, s, x, x2, x4, sine, cosine
    cdef uint64_t bits, shifted, swap
    cdef int i
    for i in range(PAIRS):
        # u = 2^exponent·mantissa with the mantissa in [√½, √2), whose logarithm is 2·artanh s.
        bits = to_bits(uniform(joined(words, i)))
        shifted = (bits + 0x00095F619980C433ULL) >> 52
        exponent = from_bits(0x4330000000000000ULL | shifted) - (4503599627370496.0 + 1023)
        mantissa = from_bits(bits - (shifted << 52) + 0x3FF0000000000000ULL)
        s = (mantissa - 1) / (mantissa + 1)
        x = s * s
        x2 = x * x
        x4 = x2 * x2
        radius[i] = -2 * M_LN2 * exponent - 4 * s * (
            ((1 + x * (1.0 / 3)) + x2 * (1.0 / 5 + x * (1.0 / 7)))
            + x4 * (((1.0 / 9 + x * (1.0 / 11)) + x2 * (1.0 / 13 + x * (1.0 / 15)))
                    + x4 * (1.0 / 17 + x * (1.0 / 19))))
    for i in range(PAIRS):
        # An angle in (−π/4, π/4); two spare bits reflect it onto the whole circle.
        bits = joined(words + 2 * PAIRS, i)
        s = (uniform(bits) - 0.5) * (0.5 * M_PI)
        x = s * s
        x2 = x * x
        x4 = x2 * x2
        sine = s * (((1 - x * (1.0 / 6)) + x2 * (1.0 / 120 - x * (1.0 / 5040)))
                    + x4 * ((1.0 / 362880 - x * (1.0 / 39916800))
                            + x2 * (1 / 6227020800.0 - x * (1 / 1307674368000.0))))
        cosine = (((1 - x * 0.5) + x2 * (1.0 / 24 - x * (1.0 / 720)))
                  + x4 * ((1.0 / 40320 - x * (1.0 / 3628800))
                          + x2 * (1.0 / 479001600 - x * (1 / 87178291200.0))))
        shifted = to_bits(cosine) ^ (bits << 63)
        swap = (shifted ^ to_bits(sine)) & (0 - ((bits >> 1) & 1))
        s = sqrt(radius[i])
        out[i], out[PAIRS + i] = s * from_bits(shifted ^ swap), s * from_bits(to_bits(sine) ^ swap)


cdef void draw_normals(Stream* stream, Py_ssize_t count, double* out) noexcept nogil:
    cdef uint32_t words[4 * PAIRS]
    cdef Py_ssize_t tile
    for tile in range((count + DRAWS - 1) // DRAWS):
        philox_tile(stream, words)
        box_muller(words, out + tile * DRAWS)


cdef void draw_uniforms(Stream* stream, Py_ssize_t count, double* out) noexcept nogil:
    cdef uint32_t words[4 * PAIRS]
    cdef Py_ssize_t tile
    cdef int i
    for tile in range((count + DRAWS - 1) // DRAWS):
        philox_tile(stream, words)
        for i in range(PAIRS):
            out[tile * DRAWS + i] = uniform(joined(words, i))
            out[tile * DRAWS + PAIRS + i] = uniform(joined(words + 2 * PAIRS, i))
