"""How the yield curve moves."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _checks, _transform
from vwishart._types import Array, Result
from vwishart.curves import CurveLike
from vwishart.models.rates import forward_measure

if TYPE_CHECKING:
    from vwishart.models.rates.short_rate import QuadraticShortRate


class PrincipalComponents(NamedTuple):
    """`variances` descend, `components[..., k, :]` has unit length, and `explained` sums to 1."""

    variances: Array
    components: Array
    explained: Array


def _yield_loadings(self: QuadraticShortRate, tenors: ArrayLike, t: float, forward: CurveLike | None) -> Array:
    """d yield/dW, of shape (…, tenors, d·m)."""
    spans, (t, curve) = _checks.positive("tenors", tenors), self._state(t, forward)
    ends = _transform.horizons(self.X._handle, t, t + spans.ravel())
    exposures = forward_measure.exposures(self.X, curve, self.Q, t, ends)
    return -2 * exposures.reshape(*curve.batch, *spans.shape, self.X.d * self.X.m) / spans[..., None]


def yield_covariance(
    self: QuadraticShortRate, tenors: ArrayLike, *, t: float = 0.0, forward: CurveLike | None = None
) -> Array:
    """d⟨y(τ₁), y(τ₂)⟩/dt for each pair of tenors, to a relative error of 1e-5."""
    spans = _checks.vector("tenors", tenors)
    _checks.check_size("the covariance of tenors", len(spans), len(spans))
    loadings = _yield_loadings(self, spans, t, forward)
    return loadings @ loadings.swapaxes(-1, -2)


def yield_variance(
    self: QuadraticShortRate, tenors: ArrayLike, *, t: float = 0.0, forward: CurveLike | None = None
) -> Result:
    """The term structure of the instantaneous variance of yields."""
    return _checks.unwrap(np.sum(_yield_loadings(self, tenors, t, forward) ** 2, axis=-1))


def principal_components(
    self: QuadraticShortRate, tenors: ArrayLike, *, t: float = 0.0, forward: CurveLike | None = None
) -> PrincipalComponents:
    """Those of `yield_covariance`. There are at most d·m, and each has its largest entry positive."""
    loadings = _yield_loadings(self, _checks.vector("tenors", tenors), t, forward)
    _, sizes, vectors = np.linalg.svd(loadings.swapaxes(-1, -2), full_matrices=False)
    if vectors.size:
        vectors *= np.sign(np.take_along_axis(vectors, np.abs(vectors).argmax(-1)[..., None], -1))
    total = np.sum(sizes**2, axis=-1, keepdims=True)
    return PrincipalComponents(sizes**2, vectors, sizes**2 / np.where(total > 0, total, 1))


def autocorrelation(series: ArrayLike, lags: int) -> Array:
    """The sample autocorrelation along the last axis, at the lags 0 … `lags`."""
    values = np.atleast_1d(_checks.array("series", series))
    n = values.shape[-1]
    lags = _checks.integer("lags", lags, 0, n - 1)
    if (values == values[..., :1]).all(axis=-1).any():
        raise ValueError("series must vary, got a constant one")
    power = np.abs(np.fft.rfft(values - values.mean(axis=-1, keepdims=True), 2 * n)) ** 2
    products = np.fft.irfft(power)[..., : lags + 1]
    return np.asarray(products / products[..., :1])
