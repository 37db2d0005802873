# The loops are branch-free, with their own logarithm and sine, so that they vectorise.
from libc.math cimport M_LN2, M_PI, sqrt

from float_bits cimport from_bits, to_bits

cdef extern from *:
    """
    #include "widest_clones.h"
    VW_CLONES static void box_muller(const uint64_t *, double *);
    """

cdef extern from "philox_simd.h":
    bint philox_simd(int width, uint64_t key, uint64_t group, uint32_t channel, uint32_t position, int count,
                     uint64_t* words) noexcept nogil

cdef enum:
    PAIRS = 64
    WIDEST = 8  # words in a vector


cdef void philox_portable(const Stream* stream, uint64_t* words) noexcept nogil:
    cdef uint32_t a, b, c, d, low, high
    cdef uint64_t first, second
    cdef int i, _round
    for i in range(PAIRS):
        a, b, c, d = stream.position + i, stream.channel, <uint32_t> stream.group, stream.group >> 32
        low, high = <uint32_t> stream.key, stream.key >> 32
        for _round in range(10):
            first, second = <uint64_t> a * 0xD2511F53U, <uint64_t> c * 0xCD9E8D57U
            a, b, c, d = (second >> 32) ^ b ^ low, <uint32_t> second, (first >> 32) ^ d ^ high, <uint32_t> first
            low, high = low + 0x9E3779B9U, high + 0xBB67AE85U
        words[i], words[PAIRS + i] = (<uint64_t> a << 32) | b, (<uint64_t> c << 32) | d


cdef void philox_words(const Stream* stream, int width, uint64_t* words) noexcept nogil:
    if not philox_simd(width, stream.key, stream.group, stream.channel, stream.position, PAIRS, words):
        philox_portable(stream, words)


cdef inline void philox_tile(Stream* stream, uint64_t* words) noexcept nogil:
    philox_words(stream, WIDEST, words)
    stream.position += PAIRS


cdef inline double uniform(uint64_t bits) noexcept nogil:
    """(k + ½)/2⁵² for the top 52 bits k, so never 0 or 1."""
    return from_bits(0x3FF0000000000000ULL | (bits >> 12)) - (1 - 1.1102230246251565e-16)


cdef void box_muller "box_muller"(const uint64_t* words, double* out) noexcept nogil:
    cdef double radius[PAIRS]
    cdef double exponent, mantissa, s, x, x2, x4, sine, cosine
    cdef uint64_t bits, shifted, swap
    cdef int i
    for i in range(PAIRS):
        # u = 2^exponent·mantissa with the mantissa in [√½, √2), whose logarithm is 2·artanh s.
        bits = to_bits(uniform(words[i]))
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
        bits = words[PAIRS + i]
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
    cdef uint64_t words[DRAWS]
    cdef Py_ssize_t tile
    for tile in range((count + DRAWS - 1) // DRAWS):
        philox_tile(stream, words)
        box_muller(words, out + tile * DRAWS)


cdef void draw_uniforms(Stream* stream, Py_ssize_t count, double* out) noexcept nogil:
    cdef uint64_t words[DRAWS]
    cdef Py_ssize_t tile
    cdef int i
    for tile in range((count + DRAWS - 1) // DRAWS):
        philox_tile(stream, words)
        for i in range(DRAWS):
            out[tile * DRAWS + i] = uniform(words[i])
