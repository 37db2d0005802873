/* In a file that includes this, VW_CLONES also compiles for AVX-512 from GCC 12 on. It suits loops whose lanes
 * are independent and that call no library: they round exactly as they do with AVX2. */
#include "simd.h"

#if defined(VW_SIMD) && !defined(VW_SPELLED_CLONES)
#undef VW_CLONES
#define VW_CLONES __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#endif
