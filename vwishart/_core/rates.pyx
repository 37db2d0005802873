"""The term structure of the quadratic short rate. Estimates come as one array: values, errors and scales."""

from cpython.mem cimport PyMem_Calloc, PyMem_Free

from credit cimport SPREAD_FLOOR, Protection, QuotedSwaps, defaultable_bonds, par_cds_spreads
from default_density cimport Hazard
from default_legs cimport DEFAULT_LEG_TOLERANCE
from forward_rates cimport FORWARD_RATE_TOLERANCE
from hazard_fit cimport FittedHazard, fit_hazard
from linalg cimport copy
from rate_model cimport LOADING_TOLERANCE, bond_yields, log_bonds, model_forward_rates, yield_loadings
from schedule cimport check_payments_in_all, payment_count, payment_date
from shift cimport Estimates, estimates, market_rates, shift_integrals, shift_values
from shift cimport pillar_loadings as fill_pillar_loadings

from vwishart._core.base cimport Call, CurveHandle, KernelHandle
from vwishart._core.transform cimport MethodHandle

import numpy as np

TOLERANCES = {
    "forward rate": FORWARD_RATE_TOLERANCE,
    "loading": LOADING_TOLERANCE,
    "leg": DEFAULT_LEG_TOLERANCE,
    "spread floor": SPREAD_FLOOR,
}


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


def pillar_loadings(const double[::1] maturities, const double[::1] discount_factors, double t,
                    const double[::1] T):
    """∂ log P(t, T)/∂(discount factors), of shape (dates, pillars)."""
    cdef int pillars = min(maturities.shape[0], discount_factors.shape[0])
    result = np.empty((T.shape[0], pillars))
    cdef double[:, ::1] out = result
    fill_pillar_loadings(pillars, &maturities[0], &discount_factors[0], t, T.shape[0], &T[0], &out[0, 0])
    return result


def regular_schedules(const double[::1] starts, const double[::1] ends, const double[::1] frequencies):
    """Schedules laid end to end, each a start and then its payments. First come their places, and their total."""
    cdef Py_ssize_t schedules = min(starts.shape[0], ends.shape[0], frequencies.shape[0]), i
    place_array = np.zeros(schedules + 1, np.intp)
    cdef Py_ssize_t[::1] places = place_array
    cdef Call call = Call()
    cdef int count, k
    for i in range(schedules):
        places[i + 1] = places[i] + 1 + payment_count(&call.ctx, starts[i], ends[i], frequencies[i])
    check_payments_in_all(&call.ctx, places[schedules] - schedules)
    call.check()
    date_array = np.empty(places[schedules])
    cdef double[::1] dates = date_array
    for i in range(schedules):
        count, dates[places[i]] = places[i + 1] - places[i] - 1, starts[i]
        for k in range(count):
            dates[places[i] + 1 + k] = payment_date(ends[i], frequencies[i], count, k)
    return place_array, date_array


def check_payments(double total):
    """Raise if the contracts of one call have too many payments between them."""
    cdef Call call = Call()
    check_payments_in_all(&call.ctx, total)
    call.check()


cdef object copied(Py_ssize_t count, const double* values):
    result = np.empty(count)
    cdef double[::1] out = result
    copy(count, values, &out[0])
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

    def values(self, const double[::1] dates):
        """ξ, of shape (3, dates)."""
        result = np.empty((3, dates.shape[0], 1))
        cdef Estimates out = estimates_in(result)
        cdef Call call = Call()
        with nogil:
            shift_values(&call.ctx, &self.shift, dates.shape[0], &dates[0], out)
        call.check()
        return result[..., 0]


cdef class HazardHandle:
    """A default intensity on a process with this kernel."""
    cdef Hazard hazard
    cdef KernelHandle kernel
    cdef object owned

    def __init__(self, KernelHandle kernel, Q, ShiftHandle shift):
        self.kernel, self.owned = kernel, (Q, shift)
        self.hazard = Hazard(Q=weight_for(kernel, Q), shift=shift.shift)


cdef Hazard hazard_of(HazardHandle intensity, RateHandle rate) except *:
    if &intensity.kernel.kernel != rate.model.kernel:
        raise ValueError("the spread must be on the short rate's own process")
    return intensity.hazard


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

    def yields(self, MethodHandle method, const double[::1] T):
        result = np.empty((3, T.shape[0], self.model.forward.batch))
        cdef Estimates out = estimates_in(result)
        cdef Call call = Call()
        with nogil:
            bond_yields(&call.ctx, &self.model, &method.method, T.shape[0], &T[0], out)
        call.check()
        return result

    def forward_rates(self, const double[::1] T):
        result = np.empty((3, T.shape[0], self.model.forward.batch))
        cdef Estimates out = estimates_in(result)
        cdef Call call = Call()
        with nogil:
            model_forward_rates(&call.ctx, &self.model, FORWARD_RATE_TOLERANCE, T.shape[0], &T[0], out)
        call.check()
        return result

    def yield_loadings(self, const double[::1] tenors):
        """∂yield/∂W of shape (tenors, scenarios, d·m), its errors, and the largest error ÷ the tolerance."""
        cdef const Curve* curve = self.model.forward
        result = np.empty((2, tenors.shape[0], curve.batch, curve.rows * curve.columns))
        cdef double[:, :, :, ::1] out = result
        cdef Call call = Call()
        cdef double excess
        with nogil:
            yield_loadings(&call.ctx, &self.model, tenors.shape[0], &tenors[0], &out[0, 0, 0, 0], &out[1, 0, 0, 0],
                           &excess)
        call.check()
        return result[0], result[1], excess

    def defaultable_bonds(self, HazardHandle intensity, MethodHandle method, double recovery, const double[::1] T):
        """In place of the scales are the errors that the tolerances allow."""
        result = np.empty((3, T.shape[0], self.model.forward.batch))
        cdef Estimates out = estimates_in(result)
        cdef Hazard hazard = hazard_of(intensity, self)
        cdef Call call = Call()
        with nogil:
            defaultable_bonds(&call.ctx, &self.model, &hazard, &method.method, recovery, T.shape[0], &T[0], out)
        call.check()
        return result

    def cds_spreads(self, HazardHandle intensity, Protection terms, const double[::1] T):
        """Values and errors."""
        result = np.empty((3, T.shape[0], self.model.forward.batch))
        cdef Estimates out = estimates_in(result)
        cdef Hazard hazard = hazard_of(intensity, self)
        cdef Call call = Call()
        with nogil:
            par_cds_spreads(&call.ctx, &self.model, &hazard, terms, T.shape[0], &T[0], out)
        call.check()
        return result[:2]

    def fit_hazard(self, HazardHandle intensity, Protection terms, const double[::1] T, const double[::1] quotes):
        """The fields of `FittedHazard` after its count, for a shift in place of the intensity's own."""
        cdef QuotedSwaps swaps = QuotedSwaps(terms, min(T.shape[0], quotes.shape[0]), &T[0], &quotes[0])
        cdef Hazard hazard = hazard_of(intensity, self)
        cdef FittedHazard fit
        cdef Call call = Call()
        call.name("quotes", "cds_spreads")
        with nogil:
            fit_hazard(&call.ctx, &self.model, hazard.Q, &swaps, &fit)
        call.check()
        return (copied(fit.count, fit.starts), copied(fit.count, fit.levels),
                copied(swaps.count, fit.spread_errors), copied(swaps.count, fit.level_errors), fit.negative_at)
