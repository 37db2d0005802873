from curve cimport Curve
from rate_model cimport RateModel
from shift cimport Fit, Shift


cdef class ShiftHandle:
    cdef Shift shift
    cdef Curve* curves
    cdef Fit* fits
    cdef object owned


cdef class RateHandle:
    cdef RateModel model
    cdef object owned
