# Cython takes a quad for a double, and so passes its arithmetic on to the C compiler. See simd.h.
cdef extern from "simd.h" nogil:
    enum: QUAD
    ctypedef double quad
    quad quad_zero()
    quad quad_load(const double* source)
    void quad_store(double* target, quad value)
    quad quad_negative_part(quad)  # min(x, 0), of a variable
