/* Philox4x32-10 on 64-bit lanes, whose upper halves may hold anything. Compilers do not find the one-instruction
 * 32 x 32 -> 64 multiplication from portable code, which makes it three times slower. */
#ifndef VWISHART_PHILOX_SIMD_H
#define VWISHART_PHILOX_SIMD_H

#include <stdint.h>

#ifdef VW_SIMD
#include <immintrin.h>

/* One body for both widths. V(op) is the intrinsic of that width, SI the name of its whole register. */
#define PHILOX_LANES(Vector, WIDTH, V, SI, splat, join)                                                       \
    enum { WAYS = 2 }; /* independent vectors, to cover the multiplier's latency */                           \
    static const uint64_t steps[8] = {0, 1, 2, 3, 4, 5, 6, 7};                                                \
    const Vector first_factor = splat(0xD2511F53), second_factor = splat(0xCD9E8D57);                         \
    Vector low[10], high[10];                                                                                 \
    for (uint32_t round = 0; round < 10; round++) {                                                           \
        low[round] = splat((uint32_t) key + round * 0x9E3779B9u);                                             \
        high[round] = splat((uint32_t) (key >> 32) + round * 0xBB67AE85u);                                    \
    }                                                                                                         \
    for (int i = 0; i < count; i += WIDTH * WAYS) {                                                           \
        Vector a[WAYS], b[WAYS], c[WAYS], d[WAYS];                                                            \
        for (int k = 0; k < WAYS; k++) {                                                                      \
            a[k] = V(add_epi64)(splat(position + i + WIDTH * k), SI(loadu)((const Vector *) steps));          \
            b[k] = splat(channel);                                                                            \
            c[k] = splat((uint32_t) group);                                                                   \
            d[k] = splat((uint32_t) (group >> 32));                                                           \
        }                                                                                                     \
        _Pragma("GCC unroll 10") for (int round = 0; round < 10; round++)                                     \
            for (int k = 0; k < WAYS; k++) {                                                                  \
                Vector first = V(mul_epu32)(a[k], first_factor), second = V(mul_epu32)(c[k], second_factor);  \
                a[k] = V(shuffle_epi32)(second, 0xB1) ^ (b[k] ^ low[round]);                                  \
                c[k] = V(shuffle_epi32)(first, 0xB1) ^ (d[k] ^ high[round]);                                  \
                b[k] = second;                                                                                \
                d[k] = first;                                                                                 \
            }                                                                                                 \
        for (int k = 0; k < WAYS; k++) {                                                                      \
            SI(storeu)((Vector *) (words + i + WIDTH * k), join(b[k], V(slli_epi64)(a[k], 32)));              \
            SI(storeu)((Vector *) (words + count + i + WIDTH * k), join(d[k], V(slli_epi64)(c[k], 32)));      \
        }                                                                                                     \
    }

#define V256(op) _mm256_##op
#define SI256(op) _mm256_##op##_si256
#define JOIN256(lower, upper) _mm256_blend_epi32(lower, upper, 0xAA)
#define V512(op) _mm512_##op
#define SI512(op) _mm512_##op##_si512
#define JOIN512(lower, upper) _mm512_mask_blend_epi32(0xAAAA, lower, upper)

__attribute__((target("avx2"))) static void philox_avx2(uint64_t key, uint64_t group, uint32_t channel,
                                                        uint32_t position, int count, uint64_t *words)
{
    PHILOX_LANES(__m256i, 4, V256, SI256, _mm256_set1_epi64x, JOIN256)
}

__attribute__((target("avx512f"))) static void philox_avx512(uint64_t key, uint64_t group, uint32_t channel,
                                                             uint32_t position, int count, uint64_t *words)
{
    PHILOX_LANES(__m512i, 8, V512, SI512, _mm512_set1_epi64, JOIN512)
}

/* In vectors of at most `width` words. False if the processor has none. `count` is a multiple of 16. */
static inline int philox_simd(int width, uint64_t key, uint64_t group, uint32_t channel, uint32_t position,
                              int count, uint64_t *words)
{
    if (width >= 8 && __builtin_cpu_supports("avx512f"))
        philox_avx512(key, group, channel, position, count, words);
    else if (width >= 4 && __builtin_cpu_supports("avx2"))
        philox_avx2(key, group, channel, position, count, words);
    else
        return 0;
    return 1;
}
#else
#define philox_simd(...) 0
#endif

#endif
