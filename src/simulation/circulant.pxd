# fBm at the times k·step, k = 1…n, by circulant embedding of its increments.
from context cimport Context
from kernel cimport Kernel
from route cimport Drawn, Route, Source

cdef extern int circulant_plan(Context* ctx, Route* route, const Kernel* kernel, int n,
                               double step) noexcept nogil
cdef extern void circulant_draw(const Route* route, int n, Source* source, double* work,
                                Drawn out) noexcept nogil
cdef extern void circulant_transpose(const Route* route, int n, Drawn weights, double* work,
                                     double* normals) noexcept nogil
