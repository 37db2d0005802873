"""Bonds and the rates that follow from them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks
from vwishart._core.rates import TOLERANCES
from vwishart._types import Array, Result
from vwishart.curves import BoundCurve, CurveLike
from vwishart.methods import Method, method_handle
from vwishart.models.rates.schedules import regular_dates, schedule
from vwishart.models.rates.shift import Shift

if TYPE_CHECKING:
    from vwishart.models.rates.short_rate import QuadraticShortRate


def arranged(values: Array, curve: BoundCurve, dates: Array) -> Array:
    """From the core's dates × scenarios to the scenarios' axes, followed by the dates'."""
    return values.T.reshape(curve.batch + dates.shape)


def _rates_at(model: QuadraticShortRate, dates: Array, t: float, curve: BoundCurve) -> Array:
    bound = model._bind(t, curve, dates, Shift(*model._shift.fitted))
    values, errors, scales = bound.forward_rates(_checks.flat(dates))
    _accuracy.check("the forward rate", scales, errors, TOLERANCES["forward rate"])
    return arranged(values, curve, dates) + model._shift.curve_values(dates)


def _with_short_rate(model: QuadraticShortRate, rates: Array, dates: Array, t: float, curve: BoundCurve) -> Array:
    """Put in the short rate at T = t. A function's value there is exact only if it is asked for by itself."""
    now = dates == t
    if not now.any():
        return rates
    return np.where(now, _rates_at(model, np.full((1,) * dates.ndim, t), t, curve), rates)


def instantaneous_rates(model: QuadraticShortRate, dates: Array, t: float, curve: BoundCurve) -> Array:
    """Forward rates at checked dates."""
    rates = _rates_at(model, dates, t, curve)
    return rates if curve.fixed is not None else _with_short_rate(model, rates, dates, t, curve)


def bond(
    self: QuadraticShortRate,
    T: ArrayLike,
    *,
    t: float = 0.0,
    forward: CurveLike | None = None,
    method: Method | None = None,
) -> Result:
    """Price zero-coupon bonds.

    Parameters
    ----------
    T : array_like
        The times at which they pay 1, in years.
    t : float, default 0
        Today, in years.
    forward : float, array_like, Curve or callable, optional
        The conditional mean g_t of X, which is required when t > 0. The axes of a batch come first in the result.
    method : Galerkin, Riccati or Nystrom, optional
        How the transform is computed. By default it is chosen to meet a relative error of 1e-8 in log P.

    Returns
    -------
    float or ndarray
        P(t, T), with the shape of `T`.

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
    >>> round(model.bond(10.0), 8)
    0.78026506
    """
    return _checks.unwrap(self._bonds(_checks.array("T", T), *self._state(t, forward), method))


def yields(
    self: QuadraticShortRate,
    T: ArrayLike,
    *,
    t: float = 0.0,
    forward: CurveLike | None = None,
    method: Method | None = None,
) -> Result:
    """Return continuously compounded yields.

    Parameters
    ----------
    T : array_like
        Maturities, as absolute times in years. At T = t the yield is the short rate.
    t : float, default 0
        Today, in years.
    forward : float, array_like, Curve or callable, optional
        The conditional mean g_t of X, which is required when t > 0. The axes of a batch come first in the result.
    method : Galerkin, Riccati or Nystrom, optional
        How the transform is computed. By default it is chosen to meet a relative error of 1e-8 in log P.

    Returns
    -------
    float or ndarray
        −log P(t, T)/(T − t), for each year, with the shape of `T`.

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
    >>> model.yields([0, 1, 10]).round(6).tolist()
    [0.0225, 0.024168, 0.024812]
    """
    t, curve = self._state(t, forward)
    dates, handle = self._dates(T, t, curve), method_handle(method)
    values, errors, scales = self._bind(t, curve, dates).yields(handle, _checks.flat(dates))
    _accuracy.check("the yield", scales, errors, handle.rtol)
    return _checks.unwrap(_with_short_rate(self, arranged(values, curve, dates), dates, t, curve))


def forward_rates(
    self: QuadraticShortRate, T: ArrayLike, *, t: float = 0.0, forward: CurveLike | None = None
) -> Result:
    """Return instantaneous forward rates, to a relative error of 1e-6.

    Where a curve jumps, the rate is the one after the jump.

    Parameters
    ----------
    T : array_like
        Absolute times, in years.
    t : float, default 0
        Today, in years.
    forward : float, array_like, Curve or callable, optional
        The conditional mean g_t of X, which is required when t > 0. The axes of a batch come first in the result.

    Returns
    -------
    float or ndarray
        −∂ log P(t, T)/∂T, for each year, with the shape of `T`.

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
    >>> round(model.forward_rates(10.0), 6)
    0.024913
    """
    t, curve = self._state(t, forward)
    return _checks.unwrap(instantaneous_rates(self, self._dates(T, t, curve), t, curve))


def _legs(
    model: QuadraticShortRate,
    ends: Array,
    start: float,
    frequency: float,
    state: tuple[float, BoundCurve],
    method: Method | None,
) -> tuple[Array, Array, Array]:
    """For each end: the bond at the start, the bond at the end, and the annuity."""
    t, curve = state
    schedules = [regular_dates(start, end, frequency) for end in ends.flat]
    dates = np.unique(np.concatenate([[start], *schedules]))
    bonds = model._bonds(dates, t, curve, method)
    annuities = np.empty((*curve.batch, len(schedules)))
    for i, own in enumerate(schedules):
        annuities[..., i] = bonds[..., np.searchsorted(dates, own[1:])] @ np.diff(own)
    first = bonds[..., 0].reshape(curve.batch + (1,) * ends.ndim)
    return first, bonds[..., np.searchsorted(dates, ends)], annuities.reshape(curve.batch + ends.shape)


def coupon_bond(
    self: QuadraticShortRate,
    coupon: ArrayLike,
    T: ArrayLike,
    *,
    frequency: float = 1,
    t: float = 0.0,
    forward: CurveLike | None = None,
    method: Method | None = None,
) -> Result:
    """Price bonds of face value 1 whose coupons accrue from t.

    Parameters
    ----------
    coupon : array_like
        The yearly rate: 0.03 for 3%.
    T : array_like
        Maturities after t, in years. They broadcast with `coupon`.
    frequency : float, default 1
        Payments a year. They are counted back from T, so that any short period comes first.
    t : float, default 0
        Today, in years.
    forward : float, array_like, Curve or callable, optional
        The conditional mean g_t of X, which is required when t > 0. The axes of a batch come first in the result.
    method : Galerkin, Riccati or Nystrom, optional
        How the transform is computed. By default it is chosen to meet a relative error of 1e-8 in log P.

    Returns
    -------
    float or ndarray
        The prices.

    Raises
    ------
    ValueError
        If a date is before t, or beyond the kernel or a curve.

    Warns
    -----
    AccuracyWarning
        If a result may miss its tolerance.
    """
    _checks.same_labels(coupon=coupon, T=T)
    rates, ends = _checks.broadcast(coupon=_checks.array("coupon", coupon), T=_checks.array("T", T))
    t, curve = self._state(t, forward)
    _, last, annuity = _legs(self, ends, t, frequency, (t, curve), method)
    return _checks.unwrap(last + rates * annuity)


def swap_rate(
    self: QuadraticShortRate,
    T: ArrayLike,
    *,
    start: float | None = None,
    frequency: float = 1,
    t: float = 0.0,
    forward: CurveLike | None = None,
    method: Method | None = None,
) -> Result:
    """Return the par rates of swaps.

    Parameters
    ----------
    T : array_like
        Their ends, as absolute times in years.
    start : float, optional
        Their start, which is t by default.
    frequency : float, default 1
        Fixed payments a year. They are counted back from T, so that any short period comes first.
    t : float, default 0
        Today, in years.
    forward : float, array_like, Curve or callable, optional
        The conditional mean g_t of X, which is required when t > 0. The axes of a batch come first in the result.
    method : Galerkin, Riccati or Nystrom, optional
        How the transform is computed. By default it is chosen to meet a relative error of 1e-8 in log P.

    Returns
    -------
    float or ndarray
        The yearly fixed rates that make the swaps worth 0, with the shape of `T`.

    Raises
    ------
    ValueError
        Unless t ≤ `start` < T.

    Warns
    -----
    AccuracyWarning
        If a result may miss its tolerance.
    """
    t, curve = self._state(t, forward)
    start = t if start is None else float(schedule("start", [start], t, 1)[0])
    first, last, annuity = _legs(self, _checks.array("T", T), start, frequency, (t, curve), method)
    return _checks.unwrap((first - last) / annuity)


def swap_payments(strikes: Array, dates: Array) -> Array:
    """The zero-coupon bonds that make up a payer swap, of shape (*strikes.shape, dates)."""
    payments = -strikes[..., None] * np.diff(dates, prepend=dates[0])
    payments[..., 0] += 1
    payments[..., -1] -= 1
    return payments


def swap(
    self: QuadraticShortRate,
    strike: ArrayLike,
    dates: ArrayLike,
    *,
    t: float = 0.0,
    forward: CurveLike | None = None,
) -> Result:
    """Value swaps that pay a fixed rate, on a notional of 1.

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
    float or ndarray
        The value to the payer, with the shape of `strike`.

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
    times = schedule("dates", dates, t, 2)
    return _checks.unwrap(np.tensordot(self._bonds(times, t, curve), swap_payments(strikes, times), (-1, -1)))
