# A kernel with finitely many states, by their exact transition from each time to the next.
from context cimport Context
from kernel cimport Kernel
from route cimport Drawn, Grid, Route, Source

cdef extern int recursion_plan(Context* ctx, Route* route, const Kernel* kernel, const Grid* grid) noexcept nogil
cdef extern void recursion_draw(const Route* route, int n, Source* source, double* work,
                                Drawn out) noexcept nogil
cdef extern void recursion_transpose(const Route* route, int n, Drawn weights, double* work,
                                     double* normals) noexcept nogil
