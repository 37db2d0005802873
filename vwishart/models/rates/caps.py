"""Caps and floors on simple and compounded rates, on a notional of 1."""

from __future__ import annotations

from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from vwishart._types import Result
from vwishart.curves import CurveLike
from vwishart.models.rates import contracts

if TYPE_CHECKING:
    from vwishart.models.rates.short_rate import QuadraticShortRate


def caplet(
    self: QuadraticShortRate,
    strike: ArrayLike,
    start: ArrayLike,
    end: ArrayLike,
    *,
    compounded: bool = False,
    accrued: ArrayLike | None = None,
    t: float = 0.0,
    forward: CurveLike | None = None,
) -> Result:
    """Price the payment of (end − start)·(rate − strike)⁺ at `end`.

    Parameters
    ----------
    strike : array_like
        A yearly rate, such as 0.03.
    start, end : array_like
        Of the period, in years from time 0. They broadcast with the strike.
    compounded : bool, default False
        Whether the rate is the overnight rate compounded over the period, (exp ∫r − 1)/(end − start), and not the
        simple rate that is fixed at its start.
    accrued : array_like, optional
        For a compounded period that began before t: the interest that 1 has earned from its start to t.
    t : float, default 0
        The time of valuation, in years.
    forward : number, array, function or Curve, optional
        The forward curve g_t, or a batch of them. It is required when t > 0.

    Returns
    -------
    float or ndarray
        Prices on a notional of 1, with the axes of a batch of forward curves first.

    Raises
    ------
    ValueError
        If `end` is before `start`, or `start` is before t and `accrued` is not given.

    Warns
    -----
    AccuracyWarning
        If the error may exceed both 1e-6 of the price and 1e-9.

    Examples
    --------
    >>> import vwishart as vw
    >>> X = vw.VolterraWishart(vw.Exponential(0.1, scale=0.03), g0=0.15)
    >>> model = vw.QuadraticShortRate(X, Q=1.0).fit([1, 10], [0.965, 0.705])
    >>> round(model.caplet(0.035, start=1.0, end=1.5, compounded=True), 6)
    0.001799
    """
    t, curve = self._state(t, forward)
    options = contracts.caplets(strike, start, end, t, floor=False, compounded=compounded, accrued=accrued)
    return contracts.prices(self, options, t, curve)


def floorlet(
    self: QuadraticShortRate,
    strike: ArrayLike,
    start: ArrayLike,
    end: ArrayLike,
    *,
    compounded: bool = False,
    accrued: ArrayLike | None = None,
    t: float = 0.0,
    forward: CurveLike | None = None,
) -> Result:
    """Price the payment of (end − start)·(strike − rate)⁺ at `end`.

    Parameters
    ----------
    strike : array_like
        A yearly rate, such as 0.03.
    start, end : array_like
        Of the period, in years from time 0. They broadcast with the strike.
    compounded : bool, default False
        Whether the rate is the overnight rate compounded over the period, (exp ∫r − 1)/(end − start), and not the
        simple rate that is fixed at its start.
    accrued : array_like, optional
        For a compounded period that began before t: the interest that 1 has earned from its start to t.
    t : float, default 0
        The time of valuation, in years.
    forward : number, array, function or Curve, optional
        The forward curve g_t, or a batch of them. It is required when t > 0.

    Returns
    -------
    float or ndarray
        Prices on a notional of 1, with the axes of a batch of forward curves first.

    Raises
    ------
    ValueError
        If `end` is before `start`, or `start` is before t and `accrued` is not given.

    Warns
    -----
    AccuracyWarning
        If the error may exceed both 1e-6 of the price and 1e-9.

    Examples
    --------
    >>> import vwishart as vw
    >>> X = vw.VolterraWishart(vw.Exponential(0.1, scale=0.03), g0=0.15)
    >>> model = vw.QuadraticShortRate(X, Q=1.0).fit([1, 10], [0.965, 0.705])
    >>> round(model.floorlet(0.035, start=1.0, end=1.5), 6)
    0.001565
    """
    t, curve = self._state(t, forward)
    options = contracts.caplets(strike, start, end, t, floor=True, compounded=compounded, accrued=accrued)
    return contracts.prices(self, options, t, curve)


def cap(
    self: QuadraticShortRate,
    strike: ArrayLike,
    dates: ArrayLike,
    *,
    compounded: bool = False,
    accrued: ArrayLike | None = None,
    t: float = 0.0,
    forward: CurveLike | None = None,
) -> Result:
    """Price the caplets on the periods between `dates`.

    Parameters
    ----------
    strike : array_like
        A yearly rate, such as 0.03. The result has its shape.
    dates : array_like, shape (periods + 1,)
        The increasing starts and ends of the periods, in years from time 0.
    compounded : bool, default False
        Whether the rate is the overnight rate compounded over the period, (exp ∫r − 1)/(end − start), and not the
        simple rate that is fixed at its start.
    accrued : array_like, optional
        For a compounded period that began before t: the interest that 1 has earned from its start to t.
    t : float, default 0
        The time of valuation, in years.
    forward : number, array, function or Curve, optional
        The forward curve g_t, or a batch of them. It is required when t > 0.

    Returns
    -------
    float or ndarray
        Prices on a notional of 1, with the axes of a batch of forward curves first.

    Raises
    ------
    ValueError
        If the dates do not increase, or the first is before t and `accrued` is not given.

    Warns
    -----
    AccuracyWarning
        If the error may exceed both 1e-6 of the price and 1e-9.

    Examples
    --------
    >>> import vwishart as vw
    >>> X = vw.VolterraWishart(vw.Exponential(0.1, scale=0.03), g0=0.15)
    >>> model = vw.QuadraticShortRate(X, Q=1.0).fit([1, 10], [0.965, 0.705])
    >>> round(model.cap(0.035, dates=[1, 1.5, 2, 2.5, 3]), 6)
    0.008021
    """
    t, curve = self._state(t, forward)
    options = contracts.caps(strike, dates, t, floor=False, compounded=compounded, accrued=accrued)
    return contracts.prices(self, options, t, curve)


def floor(
    self: QuadraticShortRate,
    strike: ArrayLike,
    dates: ArrayLike,
    *,
    compounded: bool = False,
    accrued: ArrayLike | None = None,
    t: float = 0.0,
    forward: CurveLike | None = None,
) -> Result:
    """Price the floorlets on the periods between `dates`.

    Parameters
    ----------
    strike : array_like
        A yearly rate, such as 0.03. The result has its shape.
    dates : array_like, shape (periods + 1,)
        The increasing starts and ends of the periods, in years from time 0.
    compounded : bool, default False
        Whether the rate is the overnight rate compounded over the period, (exp ∫r − 1)/(end − start), and not the
        simple rate that is fixed at its start.
    accrued : array_like, optional
        For a compounded period that began before t: the interest that 1 has earned from its start to t.
    t : float, default 0
        The time of valuation, in years.
    forward : number, array, function or Curve, optional
        The forward curve g_t, or a batch of them. It is required when t > 0.

    Returns
    -------
    float or ndarray
        Prices on a notional of 1, with the axes of a batch of forward curves first.

    Raises
    ------
    ValueError
        If the dates do not increase, or the first is before t and `accrued` is not given.

    Warns
    -----
    AccuracyWarning
        If the error may exceed both 1e-6 of the price and 1e-9.

    Examples
    --------
    >>> import vwishart as vw
    >>> X = vw.VolterraWishart(vw.Exponential(0.1, scale=0.03), g0=0.15)
    >>> model = vw.QuadraticShortRate(X, Q=1.0).fit([1, 10], [0.965, 0.705])
    >>> round(model.floor(0.035, dates=[1, 1.5, 2, 2.5, 3]), 6)
    0.007676
    """
    t, curve = self._state(t, forward)
    options = contracts.caps(strike, dates, t, floor=True, compounded=compounded, accrued=accrued)
    return contracts.prices(self, options, t, curve)


def cap_vol(
    self: QuadraticShortRate,
    strike: ArrayLike,
    dates: ArrayLike,
    *,
    compounded: bool = False,
    accrued: ArrayLike | None = None,
    t: float = 0.0,
    forward: CurveLike | None = None,
) -> Result:
    """Return the one normal (Bachelier) volatility at which a cap's caplets sum to its price.

    The floor has the same one. A simple rate varies until its period starts. A compounded rate's volatility fades
    linearly over its period, which adds a third of the period to that time.

    Parameters
    ----------
    strike : array_like
        A yearly rate, such as 0.03. The result has its shape.
    dates : array_like, shape (periods + 1,)
        The increasing starts and ends of the periods, in years from time 0.
    compounded : bool, default False
        Whether the rate is the overnight rate compounded over the period, (exp ∫r − 1)/(end − start), and not the
        simple rate that is fixed at its start.
    accrued : array_like, optional
        For a compounded period that began before t: the interest that 1 has earned from its start to t.
    t : float, default 0
        The time of valuation, in years.
    forward : number, array, function or Curve, optional
        The forward curve g_t, or a batch of them. It is required when t > 0.

    Returns
    -------
    float or ndarray
        Volatilities a year, so that 0.008 is 80 basis points, with the axes of a batch of forward curves first.

    Raises
    ------
    ValueError
        If the dates do not increase, or the first is before t and `accrued` is not given, or every rate is
        already fixed.

    Warns
    -----
    AccuracyWarning
        If a strike is below the least rate that the model can reach. The option is then worth its intrinsic
        value, and its volatility is 0. Also if a time value underflows, which gives NaN, or if a volatility may
        have a relative error over 1e-5.

    Examples
    --------
    >>> import vwishart as vw
    >>> X = vw.VolterraWishart(vw.Exponential(0.1, scale=0.03), g0=0.15)
    >>> model = vw.QuadraticShortRate(X, Q=1.0).fit([1, 10], [0.965, 0.705])
    >>> round(model.cap_vol(0.035, dates=[1, 1.5, 2, 2.5, 3]), 6)
    0.008183
    """
    t, curve = self._state(t, forward)
    options = contracts.caps(strike, dates, t, floor=False, compounded=compounded, accrued=accrued)
    return contracts.volatilities(self, options, t, curve)
