# The power-law kernels.
from context cimport Context
from kernel cimport Kernel

cdef extern int riemann_liouville(Context* ctx, Kernel* kernel, double hurst, double scale) noexcept nogil
cdef extern int tempered_fractional(Context* ctx, Kernel* kernel, double hurst, double rate,
                                    double scale) noexcept nogil
cdef extern int shifted_fractional(Context* ctx, Kernel* kernel, double hurst, double shift,
                                   double scale) noexcept nogil
cdef extern int fractional_brownian(Context* ctx, Kernel* kernel, double hurst, double scale) noexcept nogil
# out = factor·x^power, vectorised. `out` may be `x`.
cdef extern void powers(Py_ssize_t n, double factor, double power, const double* x, double* out) noexcept nogil
