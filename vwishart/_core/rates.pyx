"""The term structure of the quadratic short rate. Estimates come as one array: values, errors and scales."""

from cpython.mem cimport PyMem_Calloc, PyMem_Free

from rate_model cimport log_bonds
from shift cimport Estimates, estimates, market_rates, shift_integrals
from shift cimport pillar_loadings as fill_pillar_loadings

from vwishart._core.base cimport Call, CurveHandle, KernelHandle
from vwishart._core.transform cimport MethodHandle

import numpy as np


cdef Estimates estimates_in(double[:, :, ::1] array) noexcept:
    return estimates(&array[0, 0, 0], &array[1, 0, 0], &array[2, 0, 0])


cdef const double* weight_for(KernelHandle kernel, const double[:, ::1] Q) except NULL:
    if Q.shape[0] != kernel.kernel.dim or Q.shape[1] != kernel.kernel.dim:
        raise ValueError("Q does not match the kernel")
    return &Q[0, 0]


def market_curve(const double[::1] maturities, const double[::1] discount_factors):
    """The step curve of forward rates that reprices these bonds."""
    cdef int pillars = min(maturities.shape[0], discount_factors.shape[0])
    start_array, rate_array = np.empty((2, pillars))
    cdef double[::1] starts = start_array, rates = rate_array
    cdef Call call = Call()
    market_rates(&call.ctx, pillars, &maturities[0], &discount_factors[0], &starts[0], &rates[0])
    call.check()
    return CurveHandle.steps(start_array, rate_array.reshape(1, pillars, 1, 1))


def pillar_loadings(const double[::1] maturities, double t, const double[::1] T):
    """∂ log P(t, T)/∂(zero rates), of shape (dates, pillars)."""
    result = np.empty((T.shape[0], maturities.shape[0]))
    cdef double[:, ::1] out = result
    fill_pillar_loadings(maturities.shape[0], &maturities[0], t, T.shape[0], &T[0], &out[0, 0])
    return result


cdef class ShiftHandle:
    """A sum of scalar curves and of fits, each of which is (kernel, Q, mean, market)."""

    def __cinit__(self, list curves, list fits):
        cdef int i
        self.owned = curves, fits
        self.curves = <Curve*> PyMem_Calloc(len(curves), sizeof(Curve))
        self.fits = <Fit*> PyMem_Calloc(len(fits), sizeof(Fit))
        if self.curves == NULL or self.fits == NULL:
            raise MemoryError
        for i, curve in enumerate(curves):
            self.curves[i] = (<CurveHandle?> curve).curve
        for i, (kernel, Q, mean, market) in enumerate(fits):
            self.fits[i].kernel, self.fits[i].Q = &(<KernelHandle?> kernel).kernel, weight_for(kernel, Q)
            self.fits[i].mean, self.fits[i].market = &(<CurveHandle?> mean).curve, &(<CurveHandle?> market).curve
        self.shift.curve_count, self.shift.curves = len(curves), self.curves
        self.shift.fit_count, self.shift.fits = len(fits), self.fits

    def __dealloc__(self):
        PyMem_Free(self.curves)
        PyMem_Free(self.fits)

    def integrals(self, MethodHandle method, double t, const double[::1] T):
        """∫ξ from t, of shape (3, dates)."""
        result = np.empty((3, T.shape[0], 1))
        cdef Estimates out = estimates_in(result)
        cdef Call call = Call()
        with nogil:
            shift_integrals(&call.ctx, &self.shift, &method.method, t, T.shape[0], &T[0], out)
        call.check()
        return result[..., 0]


cdef class RateHandle:
    """A short rate model, as it is seen from time t. Results have the shape (3, dates, scenarios)."""

    def __init__(self, KernelHandle kernel, Q, double t, CurveHandle forward, ShiftHandle shift):
        self.owned = kernel, Q, forward, shift
        self.model.kernel, self.model.Q, self.model.t = &kernel.kernel, weight_for(kernel, Q), t
        self.model.forward, self.model.shift = &forward.curve, shift.shift

    def log_bonds(self, MethodHandle method, const double[::1] T):
        result = np.empty((3, T.shape[0], self.model.forward.batch))
        cdef Estimates out = estimates_in(result)
        cdef Call call = Call()
        with nogil:
            log_bonds(&call.ctx, &self.model, &method.method, T.shape[0], &T[0], out)
        call.check()
        return result
