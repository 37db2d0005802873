# LANES complex numbers that arithmetic treats as one, so that several problems of one shape are solved at once.
# A function that loops over them should be declared VW_CLONES.
from complex_math cimport make

cdef extern from "lanes.h" nogil:
    enum: LANES "QUAD"
    ctypedef struct Lanes:
        pass
    Lanes lanes_all(double real, double imaginary)
    Lanes lanes_add(Lanes a, Lanes b)
    Lanes lanes_subtract(Lanes a, Lanes b)
    Lanes lanes_scale(double x, Lanes a)
    Lanes lanes_multiply(Lanes a, Lanes b)
    Lanes lanes_add_scaled(Lanes total, double x, Lanes a)       # total + x·a
    Lanes lanes_add_product(Lanes total, Lanes a, Lanes b)       # total + a·b
    Lanes lanes_subtract_product(Lanes total, Lanes a, Lanes b)  # total − a·b
    Lanes lanes_reciprocal(Lanes a)


cdef inline double complex lane_value(const Lanes* lanes, int lane) noexcept nogil:
    return make((<const double*> lanes)[lane], (<const double*> lanes)[LANES + lane])


cdef inline void set_lane(Lanes* lanes, int lane, double complex value) noexcept nogil:
    (<double*> lanes)[lane] = value.real
    (<double*> lanes)[LANES + lane] = value.imag
