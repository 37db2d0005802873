"""The forward curve that an observed history implies."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from vwishart import _accuracy, _checks
from vwishart._core import kernels as core
from vwishart._frozen import Frozen
from vwishart._gaussian import Gaussian
from vwishart._types import Array, Result
from vwishart.curves import BoundCurve, Curve

MAX_OBSERVATIONS = 16384  # times × d


def _solve(covariance: Array, residuals: Array, size: float) -> Array:
    """covariance⁻¹·residuals, from a well-conditioned subset of the observations that implies the others."""
    deviations = np.sqrt(np.maximum(np.diag(covariance), 0))
    inverse = np.divide(1, deviations, out=np.zeros_like(deviations), where=deviations > 0)
    factor, pivots, rank, _ = linalg.lapack.dpstrf(covariance * np.outer(inverse, inverse), tol=1e-14, lower=1)
    kept = pivots[:rank] - 1
    loads = np.zeros_like(residuals)
    if rank:
        scale = inverse[kept, None]
        loads[kept] = scale * linalg.cho_solve((factor[:rank, :rank], True), scale * residuals[kept])
    misfit = float(np.abs(covariance @ loads - residuals).max(initial=0))
    if misfit > 1e-5 * max(size, deviations.max()):
        raise ValueError(
            f"values must be a possible path of the process, but miss one by {misfit:.2g}; "
            "at time 0, for instance, X equals g0"
        )
    return loads


class ConditionalMean(Frozen):
    """s ↦ E[X_s | the observations], to pass as `forward` with `t` set to its `t`.

    `values` has shape (n,), (n, d) or (n, d, m). Axes in front hold a batch of histories; `curve` then gives
    the batch of forward curves.
    """

    _fields = ("process", "times", "values")
    process: Gaussian
    times: Array
    values: Array
    _batch: tuple[int, ...]
    _loads: Array

    def __init__(self, process: Gaussian, times: ArrayLike, values: ArrayLike) -> None:
        observed = _checks.non_negative("times", _checks.increasing("times", times))
        _checks.integer("the number of times × d", len(observed) * process.d, 1, MAX_OBSERVATIONS)
        source = Curve(observed, values)
        history = BoundCurve("values", source, process.d, process.m)
        data = history.knot_values()
        residuals = (data - process._mean.single().at(observed)).transpose(1, 2, 0, 3)
        covariance, error = core.covariance_matrix(process._handle, 0.0, observed)
        _accuracy.check_covariance(error)
        size = float(np.abs(data).max(initial=0))
        loads = _solve(covariance, residuals.reshape(len(covariance), -1), size)
        self.__dict__.update(
            process=process, times=source.times, values=source.values, _batch=history.batch, _loads=loads
        )

    @property
    def t(self) -> float:
        """The time of the last observation."""
        return float(self.times[-1])

    def _at(self, s: Array) -> Array:
        X, n = self.process, len(self.times)
        _checks.check_size("the forward curves", *self._batch, len(s), X.d, X.m)
        result = np.empty((len(s), X.d, self._loads.shape[1]))
        step = max(2**18 // (n * X.d**2), 1)
        for first in range(0, len(s), step):
            part = s[first : first + step]
            blocks, error = core.covariances(X._handle, 0.0, np.repeat(part, n), np.tile(self.times, len(part)))
            _accuracy.check_covariance(error)
            rows = blocks.reshape(len(part), n, X.d, X.d).transpose(0, 2, 1, 3).reshape(len(part), X.d, -1)
            result[first : first + step] = rows @ self._loads
        moved = result.reshape(len(s), X.d, math.prod(self._batch), X.m).transpose(2, 0, 1, 3)
        return moved + X._mean.at(s)

    def __call__(self, s: ArrayLike) -> Result:
        """The mean at `s`, with (d, m) appended unless both are 1."""
        at = _checks.non_negative("s", s)
        values = self._at(_checks.flat(at))
        return _checks.drop_unit_matrix(values.reshape(*self._batch, *at.shape, *values.shape[-2:]))

    def curve(self, times: ArrayLike) -> Curve:
        """The piecewise linear curve through the mean at `times`."""
        return Curve(times, self(times), axis=len(self._batch))
