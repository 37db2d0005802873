# Schöbel and Zhu's closed form, for the kernel scale·exp(−rate·τ) and a constant x0.
# With `degrees` it is Heston's.
from context cimport Context
from dynamics cimport Problem
from marginal cimport Node

cdef struct OneState:
    double scale, rate
    double* slopes  # of those two, in each of the problem's nudges

# For a kernel that has one state, as its nudged copies have too. It takes kept memory.
cdef extern int one_state_open(Context* ctx, const Problem* problem, OneState* state) noexcept nogil
cdef extern void one_state_transform(const Problem* problem, const OneState* state, Node* node) noexcept nogil
