"""The forward curve that an observed history implies."""

import math

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks
from vwishart._core.base import CurveHandle
from vwishart._core.history import TOLERANCE, HistoryHandle
from vwishart._gaussian import Gaussian
from vwishart._types import Array, Result
from vwishart.curves import BoundCurve, ComputedCurve, Curve, check_resolved


class ConditionalMean(ComputedCurve):
    """The function s ↦ E[X_s | the observations], to pass as `forward` with `t` set to its `t`.

    `VolterraWishart.forward_curve` makes one. It is good to 1e-6 of the size of the observations, and usually to
    rounding.

    Parameters
    ----------
    process : VolterraWishart or QuadraticGaussian
        The process X.
    times : array_like, shape (n,)
        The strictly increasing times of the observations, in years from 0.
    values : array_like, shape (…, n), (…, n, d) or (…, n, d, m)
        What X was at those times. Axes in front hold a batch of histories; `curve` then gives the batch of
        forward curves.

    Raises
    ------
    ValueError
        If no path of the process passes through the values.

    Warns
    -----
    AccuracyWarning
        If the covariance is inaccurate, or the values are so much rougher than the process that digits are lost.
        Evaluating it also warns where a very smooth process is extrapolated too far.

    Examples
    --------
    >>> import vwishart as vw
    >>> X = vw.VolterraWishart(vw.Exponential(1.0))
    >>> seen = X.forward_curve([0.5, 1.0], [0.3, 0.2])
    >>> seen.t, round(seen(2.0), 6)
    (1.0, 0.073576)
    """

    _fields = ("process", "times", "values")
    process: Gaussian
    times: Array
    values: Array
    _history: HistoryHandle

    def __init__(self, process: Gaussian, times: ArrayLike, values: ArrayLike) -> None:
        source = Curve(times, values)
        observed = _checks.time("times", source.times)
        given = BoundCurve("values", source, process.d, process.m)
        history = HistoryHandle(
            process._handle, observed, given.knot_values(), process._mean.single().at(observed)[0]
        )
        self.__dict__.update(process=process, times=observed, values=source.values, _history=history)
        self.__dict__.update(_batch=given.batch, _shape=(process.d, process.m))
        self._check(history.covariance_error, 0.0, history.size)

    def _check(self, covariance_error: float, extrapolation_error: float, size: float = math.inf) -> None:
        """`size` is that of the observations if the result is the mean itself, and not something made from it."""
        relative_error = self._history.relative_error(covariance_error) + extrapolation_error
        if covariance_error != 0:
            _accuracy.check_covariance(covariance_error, size * max(relative_error / covariance_error, 1.0))
        if not relative_error <= TOLERANCE:
            cause = "the values are far rougher than a path of the process"
            if 2 * extrapolation_error > relative_error:
                cause = "the process is too smooth to be extrapolated so far from so many values"
            message = f"the conditional mean has an estimated relative error of {relative_error:.2g}: {cause}"
            _accuracy.warn_of_ingredient(message, relative_error, size)

    @property
    def t(self) -> float:
        """The time of the last observation, in years."""
        return float(self.times[-1])

    def _at(self, times: Array, size: float = math.inf) -> Array:
        _checks.check_size("the forward curves", *self._batch, len(times), *self._shape)
        g0 = self.process._mean.at(times)
        result = np.repeat(g0, np.prod(self._batch, dtype=int), axis=0)
        self._check(*self._history.add_shift(np.ascontiguousarray(times), result), size)
        return result

    def _on(self, start: float, end: float, shortest: float) -> CurveHandle:
        g0 = self.process._mean.on(start, end, shortest)
        curve, covariance_error, extrapolation_error, relative_error = self._history.curve(
            g0, start, end, shortest
        )
        self._check(covariance_error, extrapolation_error)
        check_resolved("the conditional mean", relative_error)
        return curve

    def __call__(self, s: ArrayLike) -> Result:
        """Evaluate the conditional mean.

        Parameters
        ----------
        s : array_like
            Absolute times of at least 0, in years.

        Returns
        -------
        float or ndarray
            The means: the axes of any batch, those of `s`, and then (d, m) unless both are 1.
        """
        at = _checks.time("s", s)
        values = self._at(_checks.flat(at), self._history.size)
        return _checks.drop_unit_matrix(values.reshape(*self._batch, *at.shape, *self._shape))

    def curve(self, times: ArrayLike) -> Curve:
        """Return the piecewise linear curve through the mean at some times.

        Parameters
        ----------
        times : array_like, shape (k,)
            Strictly increasing absolute times, in years.

        Returns
        -------
        Curve
            It holds one scenario for each history of a batch.
        """
        return Curve(times, self(times), axis=len(self._batch))
