from libc.stdint cimport uint64_t

cdef extern from *:
    """
    #include <stdint.h>
    #include <string.h>
    static inline double from_bits(uint64_t bits) { double x; memcpy(&x, &bits, 8); return x; }
    static inline uint64_t to_bits(double x) { uint64_t bits; memcpy(&bits, &x, 8); return bits; }
    """
    double from_bits(uint64_t bits) noexcept nogil
    uint64_t to_bits(double x) noexcept nogil
