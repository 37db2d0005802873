# The resolvent at points.
from context cimport Context
from curve cimport Curve
from resolvent cimport Resolvent

cdef enum:
    POINTWISE = 100  # a convention: these converge more slowly than log L, and are held to this multiple of rtol

# How far the results of one call are from their tolerance.
cdef struct Miss:
    double excess  # the largest error ÷ the tolerance: at most 1 if all meet it
    double error   # the largest absolute error among those that do not

# out (count × d × d) = C_t(s, u) + 2⟨C_t(·, s), Ψ C_t(·, u)⟩: the covariance under the weight exp(−∫ tr(w XXᵀ)).
cdef extern int tilted_covariances(Context* ctx, Resolvent* resolvent, Py_ssize_t count, const double* s,
                                   const double* u, double* out, Miss* miss) noexcept nogil
# out (count × d × d) = ⟨e^(−x(· − t)), Ψ e^(−y(· − t))⟩.
cdef extern int exponential_pairs(Context* ctx, Resolvent* resolvent, Py_ssize_t count, const double* x,
                                  const double* y, double* out, Miss* miss) noexcept nogil
# out (count × scenarios × d × m) = ⟨C_t(·, s), Ψg⟩, or ⟨e^(−x(· − t)), Ψg⟩.
cdef extern int covariances_with_curve(Context* ctx, Resolvent* resolvent, const Curve* curve, Py_ssize_t count,
                                       const double* s, double* out, Miss* miss) noexcept nogil
cdef extern int exponentials_with_curve(Context* ctx, Resolvent* resolvent, const Curve* curve, Py_ssize_t count,
                                        const double* x, double* out, Miss* miss) noexcept nogil
