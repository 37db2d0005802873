# A near-linear scheme for a scalar convolution kernel on n uniform steps. Each step's noise is kept along two
# directions, the constant and the kernel's own singular first step, and two FFT convolutions sum them.
from context cimport Context
from kernel cimport Kernel
from normals cimport Stream
from route cimport Drawn, Route

# `error` receives the largest share of a variance on the grid that is left out. That share is also the
# squared relative distance to the exact process driven by the same Brownian motion.
cdef extern int hybrid_plan(Context* ctx, Route* route, const Kernel* kernel, int n, double step,
                            double* error) noexcept nogil
cdef extern void hybrid_draw(const Route* route, int n, Stream* stream, double* work, Drawn out) noexcept nogil
