# Exercise along one line of the normals, where it happens between two roots.
from context cimport Context
from exercise cimport Exercise

# q_i = constants[i] + 2·linears[i]·u + squares[i]·u².
cdef struct BondLine:
    const double* constants
    const double* linears
    const double* squares
    double reach     # roots are kept within this of 0
    double* q        # work space, one number for each bond
    double* weights  # likewise

cdef struct RootPair:
    double low, high
    bint empty  # then both are the point that comes nearest

cdef extern from *:
    # Derived: a normal variable's tail beyond this underflows.
    const double FARTHEST_ROOT "40.0"

# Where height + slope·u − curvature·u² is positive, for a curvature of at least 0.
cdef extern RootPair parabola_roots(double height, double slope, double curvature) noexcept nogil
# Move `roots` from a guess to those of S, until a step is under `closeness`. False if they do not settle.
# A root whose density is under closeness² of the other's is left as the other's parabola gives it.
cdef extern bint line_roots(const Exercise* exercise, BondLine* line, double closeness,
                            RootPair* roots) noexcept nogil
# Value the option in closed form, when there is one normal in all.
cdef extern int exercise_on_line(Context* ctx, Exercise* exercise) noexcept nogil


cdef inline void line_exponents(BondLine* line, int count, double u) noexcept nogil:
    cdef int i
    for i in range(count):
        line.q[i] = line.constants[i] + u * (2 * line.linears[i] + u * line.squares[i])
