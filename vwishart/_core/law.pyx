"""The law of the integral. Answers come as values, errors and the errors that are allowed."""

from libc.stdint cimport uint64_t

from context cimport Context, allocate, interrupted
from law cimport LAW_RTOL, Answer, Law, law_open
from law_contracts cimport Contract, Underlying, answer_contracts
from law_questions cimport (
    CALL_PRICE, CDF, CUMULANT, ISF, MOMENT, PDF, PPF, PUT_PRICE, ROOT_CALL_PRICE, ROOT_PUT_PRICE, SF, Question,
    law_answer, law_laplace,
)
from variates cimport DRAW_TOLERANCE, Variates, variates_draw, variates_plan

from vwishart._core.base cimport Call, CurveHandle, KernelHandle

import numpy as np

RTOL, DRAW_RTOL = LAW_RTOL, DRAW_TOLERANCE

# Each question, and the name of its argument.
cdef dict QUESTIONS = {
    "pdf": (PDF, "x"),
    "cdf": (CDF, "x"),
    "sf": (SF, "x"),
    "ppf": (PPF, "p"),
    "isf": (ISF, "p"),
    "call": (CALL_PRICE, "strike"),
    "put": (PUT_PRICE, "strike"),
    "volatility call": (ROOT_CALL_PRICE, "strike"),
    "volatility put": (ROOT_PUT_PRICE, "strike"),
    "moment": (MOMENT, "q"),
    "cumulant": (CUMULANT, "order"),
}

cdef enum:
    POLL_EVERY = 256  # points; one that builds a spectrum looks for an interrupt by itself


cdef inline void store(const Answer* answer, double* out, Py_ssize_t stride) noexcept nogil:
    out[0], out[stride], out[2 * stride] = answer.value, answer.error, answer.allowed


cdef check_weight(KernelHandle kernel, const double[:, ::1] w):
    if w.shape[0] != kernel.kernel.dim or w.shape[1] != kernel.kernel.dim:
        raise ValueError("w does not match the kernel")


cdef class LawHandle:
    """It builds spectra as it goes, so it takes one thread at a time, except in `draw`. A failure spends it."""
    cdef Call owner
    cdef Law law
    cdef Variates variates
    cdef bint planned
    cdef object owned

    def __cinit__(self):
        self.owner = Call()

    @staticmethod
    def of_integral(KernelHandle kernel, const double[:, ::1] w, double t, double T, CurveHandle curve,
                    double offset):
        cdef LawHandle self = LawHandle()
        check_weight(kernel, w)
        self.owned = kernel, w, curve
        with nogil:
            law_open(&self.owner.ctx, &self.law, &kernel.kernel, NULL, &w[0, 0], t, T, &curve.curve, offset,
                     LAW_RTOL)
        self.owner.check()
        return self

    def query(self, str name, const double[::1] x):
        result = np.empty((3, x.shape[0]))
        cdef double[:, ::1] out = result
        cdef Context* ctx = &self.owner.ctx
        cdef Question question = QUESTIONS[name][0]
        cdef Answer answer
        cdef Py_ssize_t i
        self.owner.name("x", QUESTIONS[name][1])
        with nogil:
            for i in range(x.shape[0]):
                if (question == MOMENT or i % POLL_EVERY == 0) and interrupted(ctx):
                    break
                if law_answer(ctx, &self.law, question, x[i], &answer):
                    break
                store(&answer, &out[0, i], x.shape[0])
        self.owner.check()
        return result

    def laplace(self, const double complex[::1] z):
        """The answers for the real parts, and then the imaginary parts."""
        result = np.empty((4, z.shape[0]))
        cdef double[:, ::1] out = result
        cdef Answer answer
        cdef Py_ssize_t i
        with nogil:
            for i in range(z.shape[0]):
                if interrupted(&self.owner.ctx) or law_laplace(&self.owner.ctx, &self.law, z[i], &answer):
                    break
                store(&answer, &out[0, i], z.shape[0])
                out[3, i] = answer.imaginary
        self.owner.check()
        return result

    def plan_draws(self):
        """Returns the relative error of the draws' variance."""
        if not self.planned:
            with nogil:
                variates_plan(&self.owner.ctx, &self.law, &self.variates)
            self.owner.check()
            self.planned = True
        return self.variates.error

    def draw(self, uint64_t seed, uint64_t first, double[::1] out):
        if not self.planned:
            raise ValueError("the draws are not planned")
        with nogil:
            variates_draw(&self.variates, seed, first, out.shape[0], &out[0])


def contracts(KernelHandle kernel, const double[:, ::1] w, double t, CurveHandle curve, str name,
              const double[:, ::1] terms):
    """Answers of shape (3, contracts × scenarios). Each row of `terms` is T, scale, offset and the argument."""
    cdef Call call = Call()
    cdef Py_ssize_t size = terms.shape[0] * curve.curve.batch, i
    result = np.empty((3, size))
    cdef double[:, ::1] out = result
    check_weight(kernel, w)
    if terms.shape[1] * sizeof(double) != sizeof(Contract):
        raise ValueError("a contract has four terms")
    cdef Underlying underlying = Underlying(&kernel.kernel, NULL, &w[0, 0], t, &curve.curve)
    cdef Question question = QUESTIONS[name][0]
    cdef Answer* answers = <Answer*> allocate(&call.ctx, &call.ctx.scratch, size * sizeof(Answer))
    call.name("x", QUESTIONS[name][1])
    with nogil:
        answer_contracts(&call.ctx, &underlying, question, terms.shape[0], <const Contract*> &terms[0, 0], answers)
    call.check()
    for i in range(size):
        store(answers + i, &out[0, i], size)
    return result
