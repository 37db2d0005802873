# A near-linear scheme for a scalar convolution kernel on equal steps. Each step's noise is kept along a few
# directions, and an FFT convolution for each sums them. Two are usual: the constant, and the kernel's own singular
# first step. A kernel that turns within a step takes as many as it needs.
from context cimport Context
from kernel cimport Kernel
from route cimport Drawn, Grid, Route, Source

# What the scheme leaves out of the variances on the grid.
cdef struct Loss:
    double share  # the largest, which is also the squared relative distance to the exact path of the same noise
    double mean   # their average

# `error` is raised to that of quadrature, as in covariance.pxd.
cdef extern int hybrid_plan(Context* ctx, Route* route, const Kernel* kernel, const Grid* grid, Loss* loss,
                            double* error) noexcept nogil
cdef extern void hybrid_draw(const Route* route, int n, Source* source, double* work, Drawn out) noexcept nogil
cdef extern void hybrid_transpose(const Route* route, int n, Drawn weights, double* work,
                                  double* normals) noexcept nogil
