/* VW_CLONES on a function's prototype compiles it for AVX2 + FMA as well, chosen at load time.
 * Loops in such a function may call glibc's vector exp, log, pow, sin and cos. Those round
 * differently from the scalar ones, so fix block boundaries wherever results must repeat. */
#ifndef VWISHART_SIMD_H
#define VWISHART_SIMD_H

#include <math.h>

#if defined(VW_SIMD) && defined(VW_SPELLED_CLONES)
/* src/clones.py writes out the dispatch. */
#define VW_CLONES
#define VW_BODY static inline __attribute__((always_inline))
#define VW_WIDE static __attribute__((target("avx2,fma")))
#define VW_IS_WIDE (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
#elif defined(VW_SIMD)
#define VW_CLONES __attribute__((target_clones("arch=x86-64-v3", "default")))
#else
#define VW_CLONES
#endif

/* Clang gets these from -fveclib. */
#if defined(VW_SIMD) && !defined(__clang__)
__attribute__((simd("notinbranch"))) double exp(double);
__attribute__((simd("notinbranch"))) double log(double);
__attribute__((simd("notinbranch"))) double pow(double, double);
__attribute__((simd("notinbranch"))) double sin(double);
__attribute__((simd("notinbranch"))) double cos(double);
#endif

/* QUAD doubles that arithmetic treats as one. Loops step through four numbers by QUAD, so they also work
 * where the compiler has no vector types. Auto-vectorisers pick the wrong loop in such register tiles. */
#if defined(__GNUC__) && !defined(VW_NO_VECTOR_TYPES)
#define QUAD 4
typedef double quad __attribute__((vector_size(32), aligned(8), may_alias));
#define quad_zero() ((quad) {0, 0, 0, 0})
typedef long long quad_bits __attribute__((vector_size(32)));
#define quad_negative_part(x) ((quad) ((quad_bits) (x) & (quad_bits) ((x) < quad_zero())))
#else
#define QUAD 1
typedef double quad;
#define quad_zero() 0.0
#define quad_negative_part(x) ((x) < 0 ? (x) : 0.0)
#endif
#define quad_load(from) (*(const quad *) (from))
#define quad_store(to, value) (*(quad *) (to) = (value))

#endif
