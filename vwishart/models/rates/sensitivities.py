"""Derivatives of bonds and swaps in the model's parameters, and in the curve that it was fitted to."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _checks
from vwishart._types import Array, Result
from vwishart.curves import BoundCurve, Curve, CurveLike
from vwishart.models.rates.curve import instantaneous_rates, swap_payments
from vwishart.models.rates.schedules import schedule
from vwishart.models.rates.shift import FittedShift, Shift

if TYPE_CHECKING:
    from vwishart.models.rates.short_rate import QuadraticShortRate


def _transform_gradients(
    model: QuadraticShortRate, Q: Array, dates: Array, t: float, forward: CurveLike | None
) -> dict[str, Array]:
    """Those of log L with the weight Q, by the model's names for them."""
    found = model.X.sensitivities(Q if model.X.d > 1 else float(Q[0, 0]), dates, t=t, forward=forward)
    gradients = {model._name_of(0, name): np.asarray(found[name]) for name in model.X.parameters}
    if "forward" in found:
        gradients["forward"] = np.asarray(found["forward"])
    return gradients | {"Q": np.asarray(found["w"])}


def _shift_gradient(shift: float | Curve, t: float, dates: Array) -> Array:
    """That of −∫ shift, which is linear in its values."""
    if not isinstance(shift, Curve):
        return np.reshape(t - dates, dates.shape + np.shape(shift))
    units = np.eye(shift.values.size).reshape(-1, *shift.values.shape)
    integrals = np.stack([Shift(shift._with_values(unit)).integral(t, dates) for unit in units], axis=-1)
    return -integrals.reshape(dates.shape + shift.values.shape)


def _take_away_fit(
    model: QuadraticShortRate, fit: FittedShift, t: float, dates: Array, gradients: dict[str, Array]
) -> None:
    """A fit follows the parameters, and adds log L(0, t) − log L(0, T) to log P."""
    both = _transform_gradients(model, fit.Q, np.append(dates, t), 0.0, None)
    if not np.array_equal(fit.Q, model.Q):
        del both["Q"]
    for name, gradient in both.items():
        change = (gradient[:-1] - gradient[-1]).reshape(dates.shape + gradient.shape[1:])
        gradients[name] = gradients[name] - change


def _log_bond_gradients(
    model: QuadraticShortRate, dates: Array, t: float, curve: BoundCurve, forward: CurveLike | None
) -> dict[str, Array]:
    """∂ log P for each parameter, and for the discount factors of a fit."""
    shape, parameters = curve.batch + dates.shape, model.parameters
    gradients = {
        name: np.zeros(shape + np.shape(value.values if isinstance(value, Curve) else value))
        for name, value in parameters.items()
    }
    fits = [fit for fit in model._shift.fitted if fit.X == model.X]
    if t == 0 and forward is None and fits and np.array_equal(fits[0].Q, model.Q):
        fits.pop(0)  # It takes away just what the model's own transform adds.
    else:
        for name, gradient in _transform_gradients(model, model.Q, dates, t, forward).items():
            gradients[name] = gradient
    for fit in fits:
        _take_away_fit(model, fit, t, dates, gradients)
    if "shift" in parameters:
        gradients["shift"] += _shift_gradient(parameters["shift"], t, dates)
    if model._shift.fitted:
        loadings = model._pillar_loadings(t, dates)
        loadings = loadings.reshape(*dates.shape, loadings.shape[-1])
        gradients["discount_factors"] = np.broadcast_to(loadings, curve.batch + loadings.shape)
    return gradients


def _bond_gradients(
    model: QuadraticShortRate, dates: Array, t: float, curve: BoundCurve, forward: CurveLike | None
) -> tuple[Array, dict[str, Array]]:
    bonds = model._bonds(dates, t, curve)
    return bonds, {
        name: gradient * bonds.reshape(bonds.shape + (1,) * (gradient.ndim - bonds.ndim))
        for name, gradient in _log_bond_gradients(model, dates, t, curve, forward).items()
    }


def sensitivities(
    self: QuadraticShortRate, T: ArrayLike, *, t: float = 0.0, forward: CurveLike | None = None
) -> dict[str, Result]:
    """Return the derivatives of zero-coupon bond prices.

    They are those of `replace`, so a model from `fit` keeps repricing its curve as a parameter moves. Its bonds at
    t = 0 then depend on the discount factors alone.

    Parameters
    ----------
    T : array_like
        Maturities, as absolute times in years.
    t : float, default 0
        Today, in years.
    forward : float, array_like, Curve or callable, optional
        The conditional mean g_t of X, which is required when t > 0. The axes of a batch come first in the result.

    Returns
    -------
    dict
        ∂P/∂p for each name in `parameters` and for "T". A model from `fit` also has "discount_factors", the risk
        to each of its distinct pillars in order of maturity. Each has the shape of `bond(T)`, followed by the
        parameter's; a `Curve` has one derivative for each of its values. A given `forward` is held fixed as the
        others move, and has its own key unless it is a function.

    Raises
    ------
    ValueError
        If a date is before t, or beyond the kernel or a curve.

    Warns
    -----
    AccuracyWarning
        If a result may miss its tolerance.

    Examples
    --------
    >>> import vwishart as vw
    >>> model = vw.QuadraticShortRate(vw.VolterraWishart(vw.RiemannLiouville(0.1, 0.03), 0.15), Q=1.0)
    >>> round(model.sensitivities(10.0)["g0"], 4)
    -2.3034
    >>> model.fit([1, 3], [0.96, 0.89]).sensitivities(2.0)["discount_factors"].round(4).tolist()
    [0.4814, 0.5193]
    """
    t, curve = self._state(t, forward)
    dates = self._dates(T, t, curve)
    bonds, gradients = _bond_gradients(self, dates, t, curve, forward)
    gradients["T"] = -bonds * instantaneous_rates(self, dates, t, curve)
    return {name: _checks.unwrap(gradient) for name, gradient in gradients.items()}


def swap_sensitivities(
    self: QuadraticShortRate,
    strike: ArrayLike,
    dates: ArrayLike,
    *,
    t: float = 0.0,
    forward: CurveLike | None = None,
) -> dict[str, Result]:
    """Return the derivatives of the value of `swap`.

    Parameters
    ----------
    strike : array_like
        The yearly fixed rate.
    dates : array_like, shape (n,)
        The start and then the payment dates, increasing from t on, in years.
    t : float, default 0
        Today, in years.
    forward : float, array_like, Curve or callable, optional
        The conditional mean g_t of X, which is required when t > 0. The axes of a batch come first in the result.

    Returns
    -------
    dict
        As in `sensitivities`, without "T". Each has the shape of `swap`'s result, followed by the parameter's.

    Raises
    ------
    ValueError
        If a date is before t, or beyond the kernel or a curve.

    Warns
    -----
    AccuracyWarning
        If a result may miss its tolerance.
    """
    strikes, (t, curve) = _checks.array("strike", strike), self._state(t, forward)
    times = self._dates(schedule("dates", dates, t, 2), t, curve)
    payments = swap_payments(strikes, times).reshape(-1, len(times))
    result = {}
    for name, gradient in _bond_gradients(self, times, t, curve, forward)[1].items():
        own = gradient.shape[len(curve.batch) + 1 :]
        summed = payments @ gradient.reshape(*curve.batch, len(times), math.prod(own))
        result[name] = _checks.unwrap(summed.reshape(curve.batch + strikes.shape + own))
    return result
