"""Members of `CovarianceModel`: the joint transform of the log prices and their covariation."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks
from vwishart._core import assets as core
from vwishart._types import Array, ComplexArray
from vwishart.models.volatility.joint_inputs import core_model, same_labels

if TYPE_CHECKING:
    from vwishart.models.volatility.covariance import CovarianceModel

CONTROL_TOLERANCE = 1e-7  # of a control variate's mean, far under any simulation's error


def _exponents(u: ArrayLike, d: int) -> ComplexArray:
    values = _checks.complex_array("u", u)
    if d == 1 and values.shape[-1:] != (1,):
        return values[..., None]
    if values.shape[-1:] != (d,):
        raise ValueError(f"u must have shape (…, {d}), got shape {values.shape}")
    return values


def _weights(w: ArrayLike, d: int) -> ComplexArray:
    values = _checks.complex_array("w", w)
    if values.ndim == 0 or (d == 1 and values.shape[-2:] != (1, 1)):
        return np.asarray(values[..., None, None] * np.eye(d))
    if values.shape[-2:] != (d, d):
        raise ValueError(f"w must be a number or have shape (…, {d}, {d}), got shape {values.shape}")
    return values


def _same_labels(d: int, u: ArrayLike, w: Any, T: ArrayLike) -> None:
    if d > 1 and hasattr(w, "columns") and w.shape == (d, d):
        same_labels(d, {"u": u, "w": w.iloc[:, 0], "w.T": w.iloc[0]}, T=T)
    else:
        same_labels(d, {"u": u}, w=w, T=T)


def joint_transform(
    self: CovarianceModel, u: ArrayLike, w: ArrayLike, T: ArrayLike, *, rtol: float | None = None
) -> complex | ComplexArray:
    """Return E exp(uᵀ·log(S_T/F) + ∫₀ᵀ tr(w·XXᵀ) ds).

    Parameters
    ----------
    u : array_like of complex, shape (…, d)
        The exponents of the assets. Their real parts are at least 0 and sum to at most 1, where no moment can
        explode. When d = 1 the last axis may be left out.
    w : complex or array_like of complex, shape (…, d, d)
        The weight on the realised covariation, with a negative semidefinite real part. A number means that
        multiple of the identity.
    T : array_like
        The expiry in years. It broadcasts with the leading axes of `u` and `w`.
    rtol : float, optional
        The absolute error allowed in the transform, whose modulus is at most 1. The default is 1e-8.

    Returns
    -------
    complex or numpy.ndarray
        The transform, in the broadcast shape.

    Raises
    ------
    ValueError
        If `u` or `w` is outside its domain, or a shape does not fit.

    Warns
    -----
    AccuracyWarning
        If the estimated error is above `rtol`.

    Examples
    --------
    >>> import vwishart as vw
    >>> kernel = [[0.15, 0.03], [0.05, 0.12]] @ vw.RiemannLiouville(0.1)
    >>> X = vw.VolterraWishart(kernel, [[0.2, 0.02], [0.1, 0.18]])
    >>> value = vw.CovarianceModel(X, leverage=[-0.6, -0.4]).joint_transform([0.3 + 2j, 0.4 - 1j], 0, 1)
    >>> round(value.real, 6), round(value.imag, 6)
    (0.825745, 0.007654)
    """
    d = self.X.d
    _same_labels(d, u, w, T)
    exponents, weights, ends = _exponents(u, d), _weights(w, d), _checks.time("T", T)
    tolerance = _accuracy.DEFAULT_RTOL if rtol is None else _checks.fraction("rtol", rtol)
    shape = _checks.common_shape(u=exponents.shape[:-1], w=weights.shape[:-2], T=ends.shape)
    ends = np.broadcast_to(ends, shape).ravel()
    order = np.argsort(ends, kind="stable")
    ordered_weights = None
    if weights.any():
        _checks.check_size("w", *shape, d, d)
        ordered_weights = np.broadcast_to(weights, (*shape, d, d)).reshape(-1, d, d).take(order, axis=0)
    ordered = np.broadcast_to(exponents, (*shape, d)).reshape(-1, d).take(order, axis=0)
    found, errors = core.transform(core_model(self, ends), ordered, ordered_weights, ends[order], tolerance)
    _accuracy.check("the transform", 1.0, errors, tolerance)
    values = found[np.argsort(order)].reshape(shape)
    return values if shape else complex(values)


def geometric_exchange(
    self: CovarianceModel, T: float, long: ArrayLike, short: ArrayLike, ratios: ArrayLike
) -> tuple[Array, Array]:
    """E (Π (S_T/F)^long − ratio·Π (S_T/F)^short)⁺ for each positive ratio, and its errors.

    Both lists of exponents are at least 0 and sum to at most 1.
    """
    bought, sold, strikes = _checks.flat(long), _checks.flat(short), _checks.positive("ratios", ratios)
    model = core_model(self, np.array(T))
    values, errors = core.geometric(model, bought, sold, T, _checks.flat(strikes), CONTROL_TOLERANCE)
    return values.reshape(strikes.shape), errors.reshape(strikes.shape)
