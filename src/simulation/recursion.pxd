# A kernel with finitely many states, by their exact transition from each time to the next.
from context cimport Context
from kernel cimport Kernel
from normals cimport Stream
from route cimport Drawn, Route

cdef extern int recursion_plan(Context* ctx, Route* route, const Kernel* kernel, double t, int n,
                               const double* times, bint increments) noexcept nogil
cdef extern void recursion_draw(const Route* route, int n, Stream* stream, double* work,
                                Drawn out) noexcept nogil
