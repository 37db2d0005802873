"""Bonds and the rates that follow from them."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _accuracy, _checks
from vwishart._core.rates import TOLERANCES
from vwishart._types import Array, Result
from vwishart.curves import BoundCurve, CurveLike
from vwishart.methods import Method, method_handle
from vwishart.models.rates.schedules import at_least, regular_schedules, schedule
from vwishart.models.rates.shift import Shift

if TYPE_CHECKING:
    from vwishart.models.rates.short_rate import QuadraticShortRate

LARGEST_LOG = math.log(sys.float_info.max)


def arranged(values: Array, curve: BoundCurve, dates: Array) -> Array:
    """From the core's dates × scenarios to the scenarios' axes, followed by the dates'."""
    return values.T.reshape(curve.batch + dates.shape)


class Bonds(NamedTuple):
    """Prices whose accuracy is yet to be checked. The scenarios' axes come before the dates'."""

    values: Array
    log_errors: Array
    log_scales: Array
    rtol: float

    @property
    def errors(self) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(self.values * np.expm1(self.log_errors))

    def check(self, result_errors: Callable[[], ArrayLike] | None = None) -> None:
        """Warn if log P misses its tolerance. `result_errors` gives those of what is made from the bonds."""
        _accuracy.check(
            "the logarithm of a bond's price",
            self.log_scales,
            self.log_errors,
            self.rtol,
            result_errors=lambda: self.errors if result_errors is None else _accuracy.largest(result_errors()),
        )


def check_overflow(logs: Array, dates: Array) -> None:
    if logs.max(initial=0.0) > LARGEST_LOG:
        date = np.broadcast_to(dates, logs.shape)[logs > LARGEST_LOG].min()
        raise ValueError(f"the bond that matures at {date:g} overflows: the shift is too far under 0")


def _rates_at(model: QuadraticShortRate, dates: Array, t: float, curve: BoundCurve, gain: float) -> Array:
    bound = model._bind(t, curve, dates, Shift(*model._shift.fitted))
    values, errors, scales = bound.forward_rates(_checks.flat(dates))
    tolerance = TOLERANCES["forward rate"]
    _accuracy.check("the forward rate", scales, errors, tolerance, result_errors=lambda: gain * errors)
    return arranged(values, curve, dates) + model._shift.curve_values(dates)


def _with_short_rate(
    model: QuadraticShortRate, rates: Array, dates: Array, t: float, curve: BoundCurve, gain: float = 1.0
) -> Array:
    """Put in the short rate at T = t. A function's value there is exact only if it is asked for by itself."""
    now = dates == t
    if not now.any():
        return rates
    return np.where(now, _rates_at(model, np.full((1,) * dates.ndim, t), t, curve, gain), rates)


def instantaneous_rates(
    model: QuadraticShortRate, dates: Array, t: float, curve: BoundCurve, gain: float = 1.0
) -> Array:
    """Forward rates at checked dates. The caller multiplies them by at most `gain`, and so does a warning."""
    rates = _rates_at(model, dates, t, curve, gain)
    return rates if curve.fixed is not None else _with_short_rate(model, rates, dates, t, curve, gain)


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


class _Legs:
    """Regular schedules from `starts` to `ends`, which have one shape. `dates` are their distinct dates."""

    def __init__(self, starts: Array, ends: Array, frequency: float, curve: BoundCurve) -> None:
        places, dates = regular_schedules(starts, ends, np.full(ends.shape, _checks.real("frequency", frequency)))
        _checks.check_size("the payments of all the scenarios", *curve.batch, len(dates))
        self.dates = dates if ends.size == 1 else np.unique(dates)
        self._positions = self.dates.searchsorted(dates)
        self._firsts, self._lasts, self._shape = places[:-1], places[1:] - 1, curve.batch + ends.shape
        self._accruals = np.empty(len(dates))
        self._accruals[1:] = dates[1:] - dates[:-1]
        self._accruals[self._firsts] = 0

    def sums(self, bonds: Array) -> tuple[Array, Array, Array]:
        """From bonds at `dates`, or their errors: that at each start, that at each end, and each annuity."""
        listed = bonds[..., self._positions]
        first, last = listed[..., self._firsts], listed[..., self._lasts]
        annuity = np.add.reduceat(listed * self._accruals, self._firsts, axis=-1)
        return first.reshape(self._shape), last.reshape(self._shape), annuity.reshape(self._shape)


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
    rates, ends, (t, curve) = _checks.array("coupon", coupon), _checks.array("T", T), self._state(t, forward)
    shape = _checks.common_shape(coupon=rates.shape, T=ends.shape)
    ends = ends.reshape((1,) * (len(shape) - ends.ndim) + ends.shape)
    legs = _Legs(np.full(ends.shape, t), ends, frequency, curve)
    bonds = self._estimate_bonds(legs.dates, t, curve, method)

    def value(of_bonds: Array, coupons: Array) -> Array:
        _, last, annuity = legs.sums(of_bonds)
        return last + coupons * annuity

    bonds.check(lambda: value(bonds.errors, np.abs(rates)))
    return _checks.unwrap(value(bonds.values, rates))


def swap_rate(
    self: QuadraticShortRate,
    T: ArrayLike,
    *,
    start: ArrayLike | None = None,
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
    start : array_like, optional
        Their starts, which are t by default. They broadcast with `T`.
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
        The yearly fixed rates that make the swaps worth 0.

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
    _checks.same_labels(T=T, start=start)
    ends = _checks.array("T", T)
    if start is None:
        starts = np.full(ends.shape, t)
    else:
        starts = at_least("start", _checks.array("start", start), t, f"t = {t}")
        ends, starts = _checks.broadcast(T=ends, start=starts)
    legs = _Legs(starts, ends, frequency, curve)
    bonds = self._estimate_bonds(legs.dates, t, curve, method)
    first, last, annuity = legs.sums(bonds.values)
    if annuity.min(initial=1.0) < sys.float_info.min:
        raise ValueError("the swap's annuity underflows: the rates are too high for T, in double precision")
    rates = (first - last) / annuity

    def rate_errors() -> Array:
        in_first, in_last, in_annuity = legs.sums(bonds.errors)
        return np.asarray((in_first + in_last + np.abs(rates) * in_annuity) / annuity)

    bonds.check(rate_errors)
    return _checks.unwrap(rates)


def swap_payments(strikes: Array, dates: Array) -> Array:
    """The zero-coupon bonds that make up a payer swap, of shape (*strikes.shape, dates)."""
    _checks.check_size("the dates of all the strikes", strikes.size, len(dates))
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
    times = self._dates(schedule("dates", dates, t, 2), t, curve, "dates")
    bonds, payments = self._estimate_bonds(times, t, curve), swap_payments(strikes, times)
    bonds.check(lambda: np.tensordot(bonds.errors, np.abs(payments), (-1, -1)))
    return _checks.unwrap(np.tensordot(bonds.values, payments, (-1, -1)))
