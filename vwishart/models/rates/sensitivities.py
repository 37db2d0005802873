"""Derivatives of bonds and swaps in the model's parameters, and in the curve that it was fitted to.

An estimate here stacks three arrays: derivatives, their errors, and the scales that those are judged against.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks, _sensitivities
from vwishart._core.transform import SENSITIVITY_RTOL
from vwishart._types import Array, Result
from vwishart.curves import BoundCurve, Curve, CurveLike
from vwishart.models.rates.curve import Bonds, instantaneous_rates, swap_payments
from vwishart.models.rates.schedules import schedule
from vwishart.models.rates.shift import FittedShift, Shift

if TYPE_CHECKING:
    from vwishart.models.rates.short_rate import QuadraticShortRate


def _transform_gradients(
    model: QuadraticShortRate, Q: Array, dates: Array, t: float, curve: BoundCurve
) -> dict[str, Array]:
    """Estimates of those of log L with the weight Q, by the model's names for them."""
    X = model.X
    weight = Q if X.d > 1 else float(Q[0, 0])
    found = _sensitivities.estimates(X._handle, X._kernel_parameters(), curve, weight, t, dates)
    gradients = {model._name_of(0, name): found[name] for name in X.parameters if name in found}
    if "forward" in found:
        gradients["forward"] = found["forward"]
    return gradients | {"Q": found["w"]}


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
    both = _transform_gradients(model, fit.Q, np.append(dates, t), 0.0, model.X._mean)
    if not np.array_equal(fit.Q, model.Q):
        del both["Q"]
    for name, estimate in both.items():
        at_dates, at_t = estimate[:, :-1], estimate[:, -1:]
        shape = dates.shape + estimate.shape[2:]
        gradients[name][0] -= (at_dates[0] - at_t[0]).reshape(shape)
        gradients[name][1] += (at_dates[1] + at_t[1]).reshape(shape)
        gradients[name][2] += (at_dates[2] + at_t[2]).reshape(shape)


def log_bond_gradients(model: QuadraticShortRate, dates: Array, t: float, curve: BoundCurve) -> dict[str, Array]:
    """Estimates of ∂ log P for each parameter, and for the discount factors of a fit."""
    shape, parameters = (3, *curve.batch, *dates.shape), model.parameters
    gradients = {
        name: np.zeros(shape + np.shape(value.values if isinstance(value, Curve) else value))
        for name, value in parameters.items()
    }
    fits = [fit for fit in model._shift.fitted if fit.X == model.X]
    if t == 0 and curve is model.X._mean and fits and np.array_equal(fits[0].Q, model.Q):
        fits.pop(0)  # It takes away just what the model's own transform adds.
    else:
        gradients |= _transform_gradients(model, model.Q, dates, t, curve)
    for fit in fits:
        _take_away_fit(model, fit, t, dates, gradients)
    if "shift" in parameters:
        gradients["shift"][0] += _shift_gradient(parameters["shift"], t, dates)
    if model._shift.fitted:
        loadings = model._pillar_loadings(t, dates)
        gradients["discount_factors"] = np.zeros((*shape, loadings.shape[-1]))
        gradients["discount_factors"][0] = loadings.reshape(*dates.shape, loadings.shape[-1])
    return gradients


def meets_tolerance(estimate: Array) -> bool:
    return _accuracy.within(estimate[2], estimate[1], SENSITIVITY_RTOL, 0.0)


def _times(of_bonds: Array, gradient: Array) -> Array:
    """The gradient has the parameter's axes after the bonds'."""
    return np.asarray(gradient * of_bonds.reshape(of_bonds.shape + (1,) * (gradient.ndim - of_bonds.ndim)))


def _bond_gradients(
    bonds: Bonds, in_logs: dict[str, Array], combine_errors: Callable[[Array], Array] = np.asarray
) -> dict[str, Array]:
    """∂P from estimates of ∂ log P. `combine_errors` takes its errors to those of the caller's result."""

    def error_in(name: str) -> float:
        values, errors, _ = in_logs[name]
        return _accuracy.largest(
            combine_errors(_times(bonds.values, errors) + _times(bonds.errors, np.abs(values)))
        )

    bonds.check(lambda: max(map(error_in, in_logs)))
    for name, (_, errors, scales) in in_logs.items():
        _accuracy.check(
            f"the derivative in {name}", scales, errors, SENSITIVITY_RTOL, 0.0, partial(error_in, name)
        )
    return {name: _times(bonds.values, estimate[0]) for name, estimate in in_logs.items()}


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
    bonds, in_logs = self._estimate_bonds(dates, t, curve), log_bond_gradients(self, dates, t, curve)
    in_logs["T"] = np.zeros((3, *bonds.values.shape))
    in_logs["T"][0] = -instantaneous_rates(self, dates, t, curve, gain=bonds.values.max(initial=0.0))
    gradients = _bond_gradients(bonds, in_logs)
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
    times = self._dates(schedule("dates", dates, t, 2), t, curve, "dates")
    payments = swap_payments(strikes, times).reshape(-1, len(times))

    def summed(amounts: Array, of_bonds: Array) -> Array:
        own = of_bonds.shape[len(curve.batch) + 1 :]
        total = amounts @ of_bonds.reshape(*curve.batch, len(times), math.prod(own))
        return np.reshape(total, curve.batch + strikes.shape + own)

    bonds, in_logs = self._estimate_bonds(times, t, curve), log_bond_gradients(self, times, t, curve)
    gradients = _bond_gradients(bonds, in_logs, partial(summed, np.abs(payments)))
    return {name: _checks.unwrap(summed(payments, gradient)) for name, gradient in gradients.items()}
