/* Philox4x32-10 on 64-bit lanes, whose upper halves may hold anything. Compilers do not find the one-instruction
 * 32 x 32 -> 64 multiplication from portable code, which makes it three times slower. */
#ifndef VWISHART_PHILOX_AVX2_H
#define VWISHART_PHILOX_AVX2_H

#include <stdint.h>

#ifdef VW_SIMD
#include <immintrin.h>

__attribute__((target("avx2"))) static void philox_lanes(uint64_t key, uint64_t group, uint32_t channel,
                                                         uint32_t position, int count, uint64_t *words)
{
    enum { WAYS = 2 }; /* independent vectors, to cover the multiplier's latency */
    const __m256i first_factor = _mm256_set1_epi64x(0xD2511F53), second_factor = _mm256_set1_epi64x(0xCD9E8D57);
    __m256i low[10], high[10];
    for (uint32_t round = 0; round < 10; round++) {
        low[round] = _mm256_set1_epi64x((uint32_t) key + round * 0x9E3779B9u);
        high[round] = _mm256_set1_epi64x((uint32_t) (key >> 32) + round * 0xBB67AE85u);
    }
    for (int i = 0; i < count; i += 4 * WAYS) {
        __m256i a[WAYS], b[WAYS], c[WAYS], d[WAYS];
        for (int k = 0; k < WAYS; k++) {
            a[k] = _mm256_add_epi64(_mm256_set1_epi64x(position + i + 4 * k), _mm256_set_epi64x(3, 2, 1, 0));
            b[k] = _mm256_set1_epi64x(channel);
            c[k] = _mm256_set1_epi64x((uint32_t) group);
            d[k] = _mm256_set1_epi64x((uint32_t) (group >> 32));
        }
#pragma GCC unroll 10
        for (int round = 0; round < 10; round++)
            for (int k = 0; k < WAYS; k++) {
                __m256i first = _mm256_mul_epu32(a[k], first_factor);
                __m256i second = _mm256_mul_epu32(c[k], second_factor);
                a[k] = _mm256_shuffle_epi32(second, 0xB1) ^ (b[k] ^ low[round]);
                c[k] = _mm256_shuffle_epi32(first, 0xB1) ^ (d[k] ^ high[round]);
                b[k] = second;
                d[k] = first;
            }
        for (int k = 0; k < WAYS; k++) {
            _mm256_storeu_si256((__m256i *) (words + i + 4 * k),
                                _mm256_blend_epi32(b[k], _mm256_slli_epi64(a[k], 32), 0xAA));
            _mm256_storeu_si256((__m256i *) (words + count + i + 4 * k),
                                _mm256_blend_epi32(d[k], _mm256_slli_epi64(c[k], 32), 0xAA));
        }
    }
}

/* False if the processor lacks AVX2. `count` is a multiple of 16. */
#define philox_avx2(...) (__builtin_cpu_supports("avx2") && (philox_lanes(__VA_ARGS__), 1))
#else
#define philox_avx2(...) 0
#endif

#endif
