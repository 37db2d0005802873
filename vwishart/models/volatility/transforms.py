"""The transform of a one-asset model's log price and integrated variance."""

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks
from vwishart._core import volatility as core
from vwishart._types import Array, ComplexArray
from vwishart.methods import Method
from vwishart.models.volatility._factors import OneAsset, core_factors, core_method


def _transform(
    model: OneAsset, u: ComplexArray, w: ComplexArray, T: ArrayLike, method: Method | None, real_part: str
) -> complex | ComplexArray:
    ends, handle = _checks.time("T", T), core_method(method)
    shape = _checks.common_shape(u=u.shape, w=w.shape, T=ends.shape)
    u, w, ends = (
        np.broadcast_to(u, shape).ravel(),
        np.broadcast_to(w, shape).ravel(),
        np.broadcast_to(ends, shape).ravel(),
    )
    order = np.lexsort((np.abs(w), np.abs(u), ends))
    factors, u, w, ends = core_factors(model, ends), u[order], w[order], ends[order]
    found, errors = core.transform(factors, handle, u, w, ends, real_part)

    def absolute_errors() -> Array:
        """The core's are shares of the moment at the real parts, where that exceeds 1."""
        moments = core.transform(factors, handle, u.real + 0j, w.real + 0j, ends, real_part)[0]
        return errors * np.maximum(moments.real, 1)

    _accuracy.check("the transform", 1.0, errors, handle.rtol, result_errors=absolute_errors)
    values = np.empty_like(found)
    values[order] = found
    return values.reshape(shape) if shape else complex(values[0])


def joint_transform(
    self: OneAsset, u: ArrayLike, w: ArrayLike, T: ArrayLike, *, method: Method | None = None
) -> complex | ComplexArray:
    """Compute E exp(u·log(S_T/F) + w∫₀ᵀ variance ds).

    Parameters
    ----------
    u : array_like of complex
        The power of the price over its forward. Any is accepted whose moment is finite.
    w : array_like of complex
        The weight on the integrated variance. It broadcasts with `u` and `T`.
    T : array_like
        Expiries, in years.
    method : Galerkin or Riccati, optional
        The representation to use, and with its `rtol` the tolerance, which is otherwise 1e-8. That bounds the
        absolute error, times the moment at the real parts of `u` and `w` where that exceeds 1.

    Returns
    -------
    complex or ndarray of complex
        The transform, in the broadcast shape.

    Raises
    ------
    ValueError
        If the moment at the real parts is infinite. It never is for 0 ≤ Re u ≤ 1 and Re w ≤ 0.

    Warns
    -----
    AccuracyWarning
        If the tolerance may be missed.

    Examples
    --------
    >>> import vwishart as vw
    >>> model = vw.SteinStein(vw.RiemannLiouville(0.1), 0.15, 0.1, -0.5, 0.2, -0.7)
    >>> round(model.joint_transform(2, 0, 1.0).real, 6)
    1.079151
    """
    _checks.same_labels(u=u, w=w, T=T)
    return _transform(self, _checks.complex_array("u", u), _checks.complex_array("w", w), T, method, "Re u")


def characteristic_function(
    self: OneAsset, u: ArrayLike, T: ArrayLike, *, method: Method | None = None
) -> complex | ComplexArray:
    """Compute E exp(iu·log(S_T/F)).

    Parameters
    ----------
    u : array_like of complex
        Real frequencies, or complex ones for which E S^(−Im u) is finite.
    T : array_like
        Expiries, in years. They broadcast with `u`.
    method : Galerkin or Riccati, optional
        As for `joint_transform`.

    Returns
    -------
    complex or ndarray of complex
        The characteristic function, in the broadcast shape.

    Raises
    ------
    ValueError
        If that moment is infinite. It never is for −1 ≤ Im u ≤ 0.

    Warns
    -----
    AccuracyWarning
        If the tolerance may be missed.
    """
    _checks.same_labels(u=u, T=T)
    return _transform(
        self, np.asarray(1j * _checks.complex_array("u", u)), np.zeros((), complex), T, method, "-Im u"
    )
