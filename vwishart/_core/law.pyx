"""The law of the integral. Errors are 0 where the tolerance is met."""

from libc.stdint cimport uint64_t

from context cimport OK, Mark, interrupted, mark, release
from law cimport (
    ABOVE, BELOW, CALL, DENSITY, PUT, Law, law_cumulant, law_laplace, law_open, law_open_exact, law_query,
)
from power_moment cimport power_moment
from variates cimport Variates, variates_draw, variates_plan

from vwishart._core.base cimport Call, CurveHandle, KernelHandle

import numpy as np

cdef enum:
    POWER = -1
    CUMULANT = -2

QUERIES = {
    "pdf": DENSITY, "cdf": BELOW, "sf": ABOVE, "put": PUT, "call": CALL, "moment": POWER, "cumulant": CUMULANT,
}


cdef class LawHandle:
    """It builds spectra as it goes, so the caller lets in one thread at a time, except to `draw`."""
    cdef Call owner
    cdef Law law
    cdef Variates variates
    cdef bint planned
    cdef Mark empty
    cdef object owned

    def __cinit__(self):
        self.owner = Call()
        self.empty = mark(&self.owner.ctx)

    cdef int check(self) except -1:
        """Raise a failure, such as Ctrl-C, and stay usable."""
        try:
            return self.owner.check()
        finally:
            release(&self.owner.ctx, self.empty)
            self.owner.ctx.status = OK

    @staticmethod
    def of_integral(KernelHandle kernel, const double[:, ::1] w, double t, double T, CurveHandle curve,
                    double offset, double rtol):
        cdef LawHandle self = LawHandle()
        if w.shape[0] != kernel.kernel.dim or w.shape[1] != kernel.kernel.dim:
            raise ValueError("w does not match the kernel")
        self.owned = kernel, w, curve
        with nogil:
            law_open(&self.owner.ctx, &self.law, &kernel.kernel, NULL, &w[0, 0], t, T, &curve.curve, offset,
                     rtol)
        self.check()
        return self

    @staticmethod
    def of_terms(double[::1] values, double[::1] loads, int columns, double rtol):
        """A finite sum, with μ (descending) and b as in spectrum.pxd."""
        cdef LawHandle self = LawHandle()
        self.owned = values, loads
        law_open_exact(&self.owner.ctx, &self.law, columns, min(values.shape[0], loads.shape[0]), &values[0],
                       &loads[0], 0, rtol)
        self.check()
        return self

    def query(self, str name, const double[::1] x):
        value_array, error_array = np.empty((2, x.shape[0]))
        cdef double[::1] values = value_array, errors = error_array
        cdef int kind = QUERIES[name]
        cdef Py_ssize_t i
        if kind == POWER and self.law.kernel == NULL:
            raise ValueError("moments need a kernel")
        with nogil:
            for i in range(x.shape[0]):
                if kind == POWER:
                    power_moment(&self.owner.ctx, &self.law, x[i], &values[i], &errors[i])
                elif kind == CUMULANT:
                    law_cumulant(&self.owner.ctx, &self.law, <int> x[i], &values[i], &errors[i])
                else:
                    law_query(&self.owner.ctx, &self.law, kind, x[i], &values[i], &errors[i])
                if interrupted(&self.owner.ctx):
                    break
        self.check()
        return value_array, error_array

    def laplace(self, const double complex[::1] z):
        value_array, error_array = np.empty(z.shape[0], complex), np.empty(z.shape[0])
        cdef double complex[::1] values = value_array
        cdef double[::1] errors = error_array
        cdef Py_ssize_t i
        with nogil:
            for i in range(z.shape[0]):
                if (law_laplace(&self.owner.ctx, &self.law, z[i], &values[i], &errors[i])
                        or interrupted(&self.owner.ctx)):
                    break
        self.check()
        return value_array, error_array

    def plan_draws(self):
        """Returns the relative error of the draws' variance."""
        if not self.planned:
            with nogil:
                variates_plan(&self.owner.ctx, &self.law, &self.variates)
            self.check()
            self.planned = True
        return self.variates.error

    def draw(self, uint64_t seed, uint64_t first, double[::1] out):
        if not self.planned:
            raise ValueError("the draws are not planned")
        with nogil:
            variates_draw(&self.variates, seed, first, out.shape[0], &out[0])
