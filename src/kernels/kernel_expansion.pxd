# A kernel's behaviour on the diagonal, which is its symbol at large frequencies.
from context cimport Context
from kernel cimport Expansion, Kernel

# The terms of order under `below`, in scratch memory. `expansion.complete` says how far they are in fact known.
# Terms whose coefficient is 0 are left out.
cdef extern int kernel_expansion(Context* ctx, const Kernel* kernel, double below,
                                 Expansion* expansion) noexcept nogil
# out (n × dim × dim) = ∫ k(τ)·exp(−iξτ) dτ at frequencies ξ > 0, continued analytically where k does not decay.
# That is exact if `kernel.closed_symbol`. Otherwise it is the sum of the terms of the expansion that have the
# leading order, and 0 if those are not known.
cdef extern int kernel_symbol(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* frequencies,
                              double complex* out) noexcept nogil

# For the `expand` operations: add factor·coefficient (dim × dim) at this order, if that is under `complete`.
cdef extern void add_term(Expansion* expansion, int dim, double order, double factor,
                          const double* coefficient) noexcept nogil


cdef inline void add_scalar_term(Expansion* expansion, double order, double coefficient) noexcept nogil:
    add_term(expansion, 1, order, 1, &coefficient)
