/* QUAD complex numbers that arithmetic treats as one, each in its own lane. These are in C because they must be
 * inlined into functions that VW_CLONES compiles for another processor, which Cython has no way to ask for. */
#ifndef VWISHART_LANES_H
#define VWISHART_LANES_H

#include "simd.h"

#ifdef __GNUC__
#define VW_INLINE static inline __attribute__((always_inline))
#else
#define VW_INLINE static inline
#endif

typedef struct {
    quad real, imag;
} Lanes;

VW_INLINE Lanes lanes_all(double real, double imag) { return (Lanes) {real - quad_zero(), imag - quad_zero()}; }

VW_INLINE Lanes lanes_add(Lanes a, Lanes b) { return (Lanes) {a.real + b.real, a.imag + b.imag}; }

VW_INLINE Lanes lanes_subtract(Lanes a, Lanes b) { return (Lanes) {a.real - b.real, a.imag - b.imag}; }

VW_INLINE Lanes lanes_scale(double x, Lanes a) { return (Lanes) {x * a.real, x * a.imag}; }

VW_INLINE Lanes lanes_multiply(Lanes a, Lanes b) {
    return (Lanes) {a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real};
}

VW_INLINE Lanes lanes_add_scaled(Lanes sum, double x, Lanes a) {
    return (Lanes) {sum.real + x * a.real, sum.imag + x * a.imag};
}

VW_INLINE Lanes lanes_add_product(Lanes sum, Lanes a, Lanes b) {
    return (Lanes) {sum.real + a.real * b.real - a.imag * b.imag, sum.imag + a.real * b.imag + a.imag * b.real};
}

VW_INLINE Lanes lanes_subtract_product(Lanes sum, Lanes a, Lanes b) {
    return (Lanes) {sum.real - a.real * b.real + a.imag * b.imag, sum.imag - a.real * b.imag - a.imag * b.real};
}

VW_INLINE Lanes lanes_reciprocal(Lanes a) {
    quad scale = 1.0 / (a.real * a.real + a.imag * a.imag);
    return (Lanes) {a.real * scale, -a.imag * scale};
}

#endif
