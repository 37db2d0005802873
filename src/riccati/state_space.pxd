# A kernel with finitely many states: dY = −rate·Y dt + noise dW and X = g + output·Y, so that
# k(τ) = output·exp(−rate·τ)·noise. For a sum of exponentials, Y stacks the terms of the sum, as in the paper.
from context cimport Context
from kernel cimport Kernel

cdef enum:
    MAX_STATES = 1024

cdef struct StateSpace:
    int states, dim
    double* rate    # states × states
    double* noise   # states × dim
    double* output  # dim × states

# Build it in scratch memory, for a kernel whose class is FINITE_STATE.
cdef extern int state_space(Context* ctx, const Kernel* kernel, StateSpace* system) noexcept nogil
