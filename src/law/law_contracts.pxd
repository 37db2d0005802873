# One question on the laws of many contracts on realised variance, under each scenario of a curve.
from context cimport Context
from curve cimport Curve
from kernel cimport Kernel
from law cimport Answer
from law_questions cimport Question
from projection cimport Projection

# The variable offset + scale·∫ₜᵀ tr(w·X·Xᵀ) ds, and the question's argument. Neighbours that differ only in x
# share their work.
cdef struct Contract:
    double T, scale, offset, x

cdef struct Underlying:
    const Kernel* kernel
    const Projection* shared  # frozen at the contracts' one T, or NULL
    const double* w
    double t
    const Curve* curve

# `answers` is count × scenarios.
cdef extern int answer_contracts(Context* ctx, const Underlying* underlying, Question question, Py_ssize_t count,
                                 const Contract* contracts, Answer* answers) noexcept nogil
