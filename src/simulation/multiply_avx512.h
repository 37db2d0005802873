/* `multiply_lanes` where one register holds a whole row. Each sum takes its terms in the same order as with AVX2,
 * so the bits agree. */
#ifndef VWISHART_MULTIPLY_AVX512_H
#define VWISHART_MULTIPLY_AVX512_H

#ifdef VW_SIMD
#include <immintrin.h>
#include <stddef.h>

/* The rows of one or two fours. Two keep eight sums under way, which covers the latency of an addition. */
__attribute__((target("avx512f"), always_inline)) static inline void
multiply_fours(int fours, int rows, ptrdiff_t columns, const double *packed, const double *x, double *out)
{
    __m512d sums[8];
#pragma GCC unroll 8
    for (int i = 0; i < 4 * fours; i++)
        sums[i] = _mm512_setzero_pd();
    for (ptrdiff_t j = 0; j < columns; j++) {
        __m512d row = _mm512_loadu_pd(x + 8 * j);
#pragma GCC unroll 8
        for (int i = 0; i < 4 * fours; i++)
            sums[i] = _mm512_fmadd_pd(_mm512_set1_pd(packed[(i / 4 * columns + j) * 4 + i % 4]), row, sums[i]);
    }
#pragma GCC unroll 8
    for (int i = 0; i < 4 * fours; i++)
        if (i < rows)
            _mm512_storeu_pd(out + 8 * i, _mm512_add_pd(_mm512_loadu_pd(out + 8 * i), sums[i]));
}

__attribute__((target("avx512f"))) static void multiply_whole_rows(int rows, ptrdiff_t columns, const double *packed,
                                                                   const double *x, double *out)
{
    for (; rows > 4; rows -= 8, packed += 8 * columns, out += 64)
        multiply_fours(2, rows, columns, packed, x, out);
    if (rows > 0)
        multiply_fours(1, rows, columns, packed, x, out);
}

/* False if the processor lacks AVX-512. */
#define multiply_avx512(...) (__builtin_cpu_supports("avx512f") && (multiply_whole_rows(__VA_ARGS__), 1))
#else
#define multiply_avx512(...) 0
#endif

#endif
