# What can be asked of a law.
from context cimport Context
from law cimport Answer, Law

# In the order of the C interface's vw_law_question.
cdef enum Question:
    PDF
    CDF
    SF
    PPF
    ISF
    CALL_PRICE       # E(V − x)₊
    PUT_PRICE
    ROOT_CALL_PRICE  # E(√V − x)₊
    ROOT_PUT_PRICE
    MOMENT           # E V^x
    CUMULANT
    QUESTIONS        # their number

# Fails unless the question takes this argument, which the message names {x}.
cdef extern int check_question(Context* ctx, Question question, double x) noexcept nogil
cdef extern int law_answer(Context* ctx, Law* law, Question question, double x, Answer* answer) noexcept nogil
# E exp(−zV), which is infinite from the point of explosion on.
cdef extern int law_laplace(Context* ctx, Law* law, double complex z, Answer* answer) noexcept nogil
