"""The mean of a process given a history."""

from conditional_curve cimport conditional_curve
from conditioning cimport (
    CONDITIONING_TOLERANCE, Conditioned, History, add_conditional_shift, condition, conditioning_error,
    extrapolation_error, extrapolation_error_between,
)
from resolver cimport Span

from vwishart._core.base cimport Call, CurveHandle, KernelHandle

TOLERANCE = CONDITIONING_TOLERANCE


cdef class HistoryHandle:
    """It never changes. Its methods return the relative errors of the covariances and of extrapolating."""
    cdef Call owner
    cdef KernelHandle kernel
    cdef Conditioned conditioned

    def __cinit__(self, KernelHandle kernel, const double[::1] times, const double[:, :, :, ::1] values,
                  const double[:, :, ::1] g0):
        """`values` is batch × times × d × m, and `g0` the unconditional mean at the times."""
        cdef History history = History(times.shape[0], &times[0], values.shape[0], values.shape[3],
                                       &values[0, 0, 0, 0])
        if (values.shape[1] != times.shape[0] or values.shape[2] != kernel.kernel.dim
                or g0.size != values.shape[1] * values.shape[2] * values.shape[3]):
            raise ValueError("the values do not match the times or the kernel")
        self.owner, self.kernel = Call(), kernel
        with nogil:
            condition(&self.owner.ctx, &self.conditioned, &kernel.kernel, history, &g0[0, 0, 0])
        self.owner.check()

    @property
    def covariance_error(self):
        return self.conditioned.covariance_error

    @property
    def size(self):
        return self.conditioned.size

    def relative_error(self, double covariance_error):
        return conditioning_error(&self.conditioned, covariance_error)

    def add_shift(self, const double[::1] s, double[:, :, :, ::1] out):
        cdef Call call = Call()
        cdef double covariance_error = 0, extrapolated
        if (out.shape[0] != self.conditioned.history.batch or out.shape[1] != s.shape[0]
                or out.shape[2] != self.kernel.kernel.dim or out.shape[3] != self.conditioned.history.columns):
            raise ValueError("the result does not match the history")
        with nogil:
            add_conditional_shift(&call.ctx, &self.conditioned, s.shape[0], &s[0], &out[0, 0, 0, 0],
                                  &covariance_error)
            extrapolated = extrapolation_error(&call.ctx, &self.conditioned, s.shape[0], &s[0])
        call.check()
        return covariance_error, extrapolated

    def curve(self, CurveHandle g0, double start, double end, double shortest):
        """The curve comes first, and the resolver's relative error last."""
        cdef CurveHandle handle = CurveHandle.__new__(CurveHandle)
        cdef Call call = Call()
        cdef double covariance_error = 0, relative_error = 0, extrapolated
        if (self.conditioned.history.batch != 1 or g0.curve.rows != self.kernel.kernel.dim
                or g0.curve.columns != self.conditioned.history.columns):
            raise ValueError("the curve does not match the history")
        with nogil:
            conditional_curve(&call.ctx, &self.conditioned, &g0.curve, Span(start, end, shortest), &handle.curve,
                              &covariance_error, &relative_error)
            extrapolated = extrapolation_error_between(&call.ctx, &self.conditioned, start, end)
        call.check()
        handle.owned = call
        return handle, covariance_error, extrapolated, relative_error
