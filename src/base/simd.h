/* VW_CLONES on a function's prototype compiles it for AVX2 + FMA as well, chosen at load time.
 * Loops in such a function may call glibc's vector exp, log, pow, sin and cos. Those round
 * differently from the scalar ones, so fix block boundaries wherever results must repeat. */
#ifndef VWISHART_SIMD_H
#define VWISHART_SIMD_H

#include <math.h>

#ifdef VW_SIMD
#define VW_CLONES __attribute__((target_clones("arch=x86-64-v3", "default")))
__attribute__((simd("notinbranch"))) double exp(double);
__attribute__((simd("notinbranch"))) double log(double);
__attribute__((simd("notinbranch"))) double pow(double, double);
__attribute__((simd("notinbranch"))) double sin(double);
__attribute__((simd("notinbranch"))) double cos(double);
#else
#define VW_CLONES
#endif

#endif
