"""Bonds and the rates that follow from them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _checks, _transform
from vwishart._types import Array, Result
from vwishart.curves import BoundCurve, CurveLike
from vwishart.methods import Method
from vwishart.models.rates import forward_measure
from vwishart.models.rates.schedules import regular_dates, schedule

if TYPE_CHECKING:
    from vwishart.models.rates.short_rate import QuadraticShortRate


def _forward_rates(self: QuadraticShortRate, ends: Array, t: float, curve: BoundCurve) -> Array:
    rates = forward_measure.expected_rates(self.X, curve, self.Q, [self.Q], t, ends.ravel())
    return rates.reshape(curve.batch + ends.shape) + self._shift(ends)


def bond(
    self: QuadraticShortRate,
    T: ArrayLike,
    *,
    t: float = 0.0,
    forward: CurveLike | None = None,
    method: Method | None = None,
) -> Result:
    """The price at t of zero-coupon bonds that pay 1 at the times T."""
    return _checks.unwrap(self._bonds(_checks.array("T", T), *self._state(t, forward), method))


def yields(
    self: QuadraticShortRate,
    T: ArrayLike,
    *,
    t: float = 0.0,
    forward: CurveLike | None = None,
    method: Method | None = None,
) -> Result:
    """Continuously compounded yields to the times T. At T = t it is the short rate."""
    ends, (t, curve) = _checks.array("T", T), self._state(t, forward)
    result = np.asarray(-self._log_bonds(ends, t, curve, method) / np.where(ends > t, ends - t, 1))
    if (ends == t).any():
        short = _forward_rates(self, np.full((1,) * ends.ndim, t), t, curve)
        result = np.where(ends > t, result, short)
    return _checks.unwrap(result)


def forward_rates(
    self: QuadraticShortRate, T: ArrayLike, *, t: float = 0.0, forward: CurveLike | None = None
) -> Result:
    """Instantaneous forward rates, −∂ log P(t, T)/∂T, to a relative error of 1e-6."""
    t, curve = self._state(t, forward)
    return _checks.unwrap(_forward_rates(self, _transform.horizons(self.X._handle, t, T), t, curve))


def _legs(
    self: QuadraticShortRate,
    T: ArrayLike,
    start: float,
    frequency: float,
    t: float,
    curve: BoundCurve,
    method: Method | None,
) -> tuple[Array, Array, Array]:
    """For each T: the bond at the start, the bond at T, and the annuity."""
    ends = _checks.array("T", T)
    schedules = [regular_dates(start, end, frequency) for end in ends.flat]
    dates = np.unique(np.concatenate([[start], *schedules]))
    bonds = self._bonds(dates, t, curve, method)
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
    """A bond of face value 1 that pays the yearly rate `coupon`, accruing from t, `frequency` times a year."""
    rates, ends = _checks.broadcast(coupon=_checks.array("coupon", coupon), T=_checks.array("T", T))
    t, curve = self._state(t, forward)
    _, last, annuity = _legs(self, ends, t, frequency, t, curve, method)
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
    """The par rate of swaps from `start`, which is t by default, to T."""
    t, curve = self._state(t, forward)
    start = t if start is None else float(schedule("start", [start], t, 1)[0])
    first, last, annuity = _legs(self, T, start, frequency, t, curve, method)
    return _checks.unwrap((first - last) / annuity)


def swap(
    self: QuadraticShortRate,
    strike: ArrayLike,
    dates: ArrayLike,
    *,
    t: float = 0.0,
    forward: CurveLike | None = None,
) -> Result:
    """The value of paying the fixed rate `strike` over the periods between `dates`, on a notional of 1."""
    rates, (t, curve) = _checks.array("strike", strike), self._state(t, forward)
    times = schedule("dates", dates, t, 2)
    bonds = self._bonds(times, t, curve).reshape(*curve.batch, *(1,) * rates.ndim, -1)
    return _checks.unwrap(bonds[..., 0] - bonds[..., -1] - rates * (bonds[..., 1:] @ np.diff(times)))
