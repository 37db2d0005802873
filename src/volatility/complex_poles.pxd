# A scalar kernel with finitely many states as k(τ) = Σ c_i·exp(−x_i·τ), with complex weights c and rates x.
from context cimport Context
from kernel cimport StateSpace

cdef enum:
    MAX_POLES = 128

cdef struct Poles:
    int count                # 0 if there is no such form: a pole is double, or there are too many
    double complex* rates    # ascending in modulus, and distinct
    double complex* weights  # none is 0
    double complex* mirror   # 2·x_i·k̂(x_i), where k̂(s) = Σ c_i/(s + x_i)
    double cancellation      # the squared size of the terms ÷ that of k
    bint monotone            # the rates are real and at least 0, and the weights have one sign

# In kept memory. `span` is the length over which sizes are compared.
cdef extern int poles_of(Context* ctx, const StateSpace* system, double span, Poles* poles) noexcept nogil
