# How the error of a level falls with its size, from the kernel's behaviour on the diagonal and at the origin.
from context cimport Context
from dynamics cimport Problem
from kernel cimport Kernel
from legendre_level cimport Level
from szego cimport Symbol

# K ≈ coefficient·τ^(order−1)/Γ(order) on the diagonal. The coefficient is 0 if it is not known.
cdef struct Leading:
    double coefficient, order
    double gap  # from that order to the next one's, or to where the expansion is no longer known

cdef extern int leading_term(Context* ctx, const Kernel* kernel, Leading* leading) noexcept nogil
cdef extern bint symbol_holds(const Problem* problem, int size) noexcept nogil
# The kernel's leading symbol on [0, T], which is 0 if it is not known or does not hold by this size.
cdef extern int leading_symbol(Context* ctx, const Problem* problem, int size, Symbol* symbol) noexcept nogil
# Whether the next term is at least as much smaller as the next order in K is.
cdef extern bint is_whole_symbol(const Leading* leading) noexcept nogil
cdef extern void build_ladders(const Problem* problem, const Leading* leading, Level* level) noexcept nogil
cdef extern int build_window(Context* ctx, const Problem* problem, Level* level) noexcept nogil
