from conditioning cimport Conditioned
from context cimport Context
from curve cimport Curve
from resolver cimport Span

# The conditional mean of one history as a curve of few pieces, in kept memory. `g0` is one d × m scenario.
# `relative_error` is as in resolver.pxd.
cdef extern int conditional_curve(Context* ctx, const Conditioned* conditioned, const Curve* g0, Span span,
                                  Curve* curve, double* covariance_error, double* relative_error) noexcept nogil
