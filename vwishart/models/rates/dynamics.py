"""How the yield curve moves."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks
from vwishart._core.rates import TOLERANCES
from vwishart._types import Array, Result
from vwishart.curves import CurveLike
from vwishart.models.rates.shift import Shift

if TYPE_CHECKING:
    from vwishart.models.rates.short_rate import QuadraticShortRate


class PrincipalComponents(NamedTuple):
    """The principal components of the moves of yields, from `QuadraticShortRate.principal_components`.

    Parameters
    ----------
    variances : ndarray, shape (…, k)
        For each year, descending.
    components : ndarray, shape (…, k, tenors)
        Each has unit length, and its largest entry is positive.
    explained : ndarray, shape (…, k)
        The shares of the total variance, which sum to 1.

    Examples
    --------
    >>> import vwishart as vw
    >>> model = vw.QuadraticShortRate(vw.VolterraWishart(vw.RiemannLiouville(0.1, 0.03), 0.15), Q=1.0)
    >>> model.principal_components([1, 5, 10]).components.round(3).tolist()
    [[0.837, 0.437, 0.329]]
    """

    variances: Array
    components: Array
    explained: Array


def _yield_loadings(
    model: QuadraticShortRate,
    tenors: ArrayLike,
    t: float,
    forward: CurveLike | None,
    result_errors: Callable[[Array, Array], ArrayLike],
) -> Array:
    """∂yield/∂W, of shape (…, tenors, d·m). `result_errors` takes them and their errors to the caller's errors."""
    spans, (t, curve) = _checks.positive("tenors", tenors), model._state(t, forward)
    bound = model._bind(t, curve, model._dates(t + spans, t, curve, "t + tenors"), Shift())
    *found, excess = bound.yield_loadings(_checks.flat(spans))
    values, errors = (part.swapaxes(0, 1).reshape(*curve.batch, *spans.shape, part.shape[-1]) for part in found)
    tolerance = 2 * TOLERANCES["loading"]
    _accuracy.check(
        "the yield covariance",
        1.0,
        excess * tolerance,
        tolerance,
        result_errors=lambda: _accuracy.largest(result_errors(values, errors)),
    )
    return values


def _product_error(loadings: Array, errors: Array, axes: int | tuple[int, int] = -1) -> Array:
    """A bound on the error of a product of two loadings, from their lengths along these axes."""
    length, error = (np.linalg.vector_norm(part, axis=axes).max(initial=0.0) for part in (loadings, errors))
    return np.asarray(error * (2 * length + error))


def _component_error(loadings: Array, errors: Array) -> float:
    """Weyl's bound for the variances, and Wedin's for the components, which turn by the error over a gap."""
    sizes = np.linalg.svdvals(loadings)
    gaps = -np.diff(sizes, append=0.0).max(axis=-1)
    turn = _accuracy.largest(2 * np.linalg.matrix_norm(errors) / gaps)
    return max(float(_product_error(loadings, errors, (-2, -1))), min(turn, 2.0))


def yield_covariance(
    self: QuadraticShortRate, tenors: ArrayLike, *, t: float = 0.0, forward: CurveLike | None = None
) -> Array:
    """Return the instantaneous covariance of yields, to a relative error of 1e-5.

    Parameters
    ----------
    tenors : array_like, shape (n,)
        Positive times to maturity, in years.
    t : float, default 0
        Today, in years.
    forward : float, array_like, Curve or callable, optional
        The conditional mean g_t of X, which is required when t > 0. The axes of a batch come first in the result.

    Returns
    -------
    ndarray, shape (n, n)
        The matrix d⟨y(τ₁), y(τ₂)⟩/dt, whose rank is at most d·m.

    Raises
    ------
    ValueError
        If t is 0 and the kernel is infinite there, as that of fractional Brownian motion is.

    Warns
    -----
    AccuracyWarning
        If a result may miss its tolerance.
    """
    spans = _checks.vector("tenors", tenors)
    _checks.check_size("the covariance of tenors", len(spans), len(spans))
    loadings = _yield_loadings(self, spans, t, forward, _product_error)
    covariance: Array = loadings @ loadings.swapaxes(-1, -2)
    return covariance


def yield_variance(
    self: QuadraticShortRate, tenors: ArrayLike, *, t: float = 0.0, forward: CurveLike | None = None
) -> Result:
    """Return the instantaneous variance of yields, which is the diagonal of `yield_covariance`.

    Parameters
    ----------
    tenors : array_like
        Positive times to maturity, in years.
    t : float, default 0
        Today, in years.
    forward : float, array_like, Curve or callable, optional
        The conditional mean g_t of X, which is required when t > 0. The axes of a batch come first in the result.

    Returns
    -------
    float or ndarray
        The variance for each year, with the shape of `tenors`.

    Warns
    -----
    AccuracyWarning
        If a result may miss its tolerance.
    """
    return _checks.unwrap(np.sum(_yield_loadings(self, tenors, t, forward, _product_error) ** 2, axis=-1))


def principal_components(
    self: QuadraticShortRate, tenors: ArrayLike, *, t: float = 0.0, forward: CurveLike | None = None
) -> PrincipalComponents:
    """Return the principal components of `yield_covariance`.

    Parameters
    ----------
    tenors : array_like, shape (n,)
        Positive times to maturity, in years.
    t : float, default 0
        Today, in years.
    forward : float, array_like, Curve or callable, optional
        The conditional mean g_t of X, which is required when t > 0. The axes of a batch come first in the result.

    Returns
    -------
    PrincipalComponents
        There are at most d·m of them.

    Warns
    -----
    AccuracyWarning
        If a result may miss its tolerance.
    """
    loadings = _yield_loadings(self, _checks.vector("tenors", tenors), t, forward, _component_error)
    _, sizes, vectors = np.linalg.svd(loadings.swapaxes(-1, -2), full_matrices=False)
    if vectors.size:
        vectors *= np.sign(np.take_along_axis(vectors, np.abs(vectors).argmax(-1)[..., None], -1))
    total = np.sum(sizes**2, axis=-1, keepdims=True)
    return PrincipalComponents(sizes**2, vectors, sizes**2 / np.where(total > 0, total, 1))


def autocorrelation(series: ArrayLike, lags: int) -> Array:
    """Return the sample autocorrelation along the last axis.

    Parameters
    ----------
    series : array_like, shape (…, n)
        Equally spaced observations.
    lags : int
        The last lag, in steps, which is under n.

    Returns
    -------
    ndarray, shape (…, lags + 1)
        At the lags 0 … `lags`.

    Raises
    ------
    ValueError
        If a series is constant.

    Examples
    --------
    >>> import vwishart as vw
    >>> vw.autocorrelation([1, -1, 1, -1], lags=2).round(6).tolist()
    [1.0, -0.75, 0.5]
    """
    values = np.atleast_1d(_checks.array("series", series))
    n = values.shape[-1]
    lags = _checks.integer("lags", lags, 0, n - 1)
    if (values == values[..., :1]).all(axis=-1).any():
        raise ValueError("series must vary, got a constant one")
    power = np.abs(np.fft.rfft(values - values.mean(axis=-1, keepdims=True), 2 * n)) ** 2
    products = np.fft.irfft(power)[..., : lags + 1]
    return np.asarray(products / products[..., :1])
