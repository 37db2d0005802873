"""Options on bonds and swaps, on a notional of 1."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from vwishart import _checks
from vwishart._types import Array, Result
from vwishart.curves import CurveLike
from vwishart.models.rates import contracts
from vwishart.models.rates.schedules import at_least

if TYPE_CHECKING:
    from vwishart.models.rates.short_rate import QuadraticShortRate


def _bond_terms(t: float, **arguments: ArrayLike) -> list[Array]:
    """The strike, expiry and maturity of an option on a bond, and any other arguments, broadcast."""
    _checks.same_labels(**arguments)
    arrays = {name: _checks.array(name, value) for name, value in arguments.items()}
    strikes, expiries, maturities, *others = _checks.broadcast(**arrays)
    expiries = at_least("expiry", expiries, t, f"t = {t}")
    maturities = at_least("maturity", maturities, expiries, "the expiry")
    return [_checks.positive("strike", strikes), expiries, maturities, *others]


def bond_option(
    self: QuadraticShortRate,
    strike: ArrayLike,
    expiry: ArrayLike,
    maturity: ArrayLike,
    kind: str = "call",
    *,
    t: float = 0.0,
    forward: CurveLike | None = None,
) -> Result:
    """Price a European option on the zero-coupon bond that pays 1 at `maturity`.

    Parameters
    ----------
    strike : array_like
        The bond's price on exercise.
    expiry, maturity : array_like
        Of the option and of the bond, in years from time 0. They broadcast with the strike.
    kind : {"call", "put"}, default "call"
        The right to buy or to sell.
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
        Unless t ≤ expiry ≤ maturity and the strike is positive.

    Warns
    -----
    AccuracyWarning
        If the error may exceed both 1e-6 of the price and 1e-9.

    Examples
    --------
    >>> import vwishart as vw
    >>> X = vw.VolterraWishart(vw.Exponential(0.1, scale=0.03), g0=0.15)
    >>> model = vw.QuadraticShortRate(X, Q=1.0).fit([1, 10], [0.965, 0.705])
    >>> round(model.bond_option(0.9, expiry=2.0, maturity=5.0), 6)
    0.010289
    """
    t, curve = self._state(t, forward)
    strikes, expiries, maturities = _bond_terms(t, strike=strike, expiry=expiry, maturity=maturity)
    dates = np.stack([expiries, maturities], axis=-1)
    options = contracts.on_rows("bond option", not _checks.is_call(kind), strikes, dates)
    return contracts.prices(self, options, t, curve)


def coupon_bond_option(
    self: QuadraticShortRate,
    strike: ArrayLike,
    expiry: ArrayLike,
    maturity: ArrayLike,
    coupon: ArrayLike,
    kind: str = "call",
    *,
    frequency: ArrayLike = 1,
    t: float = 0.0,
    forward: CurveLike | None = None,
) -> Result:
    """Price a European option on a bond of face value 1 that pays coupons.

    The first coupon accrues from the expiry, as in `coupon_bond` seen from that time.

    Parameters
    ----------
    strike : array_like
        The bond's price on exercise.
    expiry, maturity : array_like
        Of the option and of the bond, in years from time 0.
    coupon : array_like
        The bond's yearly rate, such as 0.04. These four broadcast.
    kind : {"call", "put"}, default "call"
        The right to buy or to sell.
    frequency : array_like, default 1
        Coupons a year. They count back from the maturity, so any short period comes first.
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
        Unless t ≤ expiry < maturity and the strike is positive.

    Warns
    -----
    AccuracyWarning
        If the error may exceed both 1e-6 of the price and 1e-9.

    Examples
    --------
    >>> import vwishart as vw
    >>> X = vw.VolterraWishart(vw.Exponential(0.1, scale=0.03), g0=0.15)
    >>> model = vw.QuadraticShortRate(X, Q=1.0).fit([1, 10], [0.965, 0.705])
    >>> round(model.coupon_bond_option(1.0, expiry=2.0, maturity=7.0, coupon=0.04), 6)
    0.027622
    """
    t, curve = self._state(t, forward)
    strikes, expiries, maturities, coupons, frequencies = _bond_terms(
        t, strike=strike, expiry=expiry, maturity=maturity, coupon=coupon, frequency=frequency
    )
    _checks.require("maturity", maturities, maturities > expiries, "after the expiry")
    put = not _checks.is_call(kind)
    options = contracts.on_regular_dates("bond option", put, strikes, expiries, maturities, frequencies)
    return contracts.prices(self, options._replace(coupons=_checks.flat(coupons)), t, curve)


def swaption_price(
    self: QuadraticShortRate,
    strike: ArrayLike,
    expiry: ArrayLike,
    tenor: ArrayLike,
    kind: str = "payer",
    *,
    frequency: ArrayLike = 1,
    t: float = 0.0,
    forward: CurveLike | None = None,
) -> Result:
    """Price European swaptions, with no simulation.

    Parameters
    ----------
    strike : array_like
        The fixed rate, such as 0.03.
    expiry : array_like
        When the option expires and the swap starts, in years from time 0.
    tenor : array_like
        The swap's length in years. Strikes, expiries and tenors broadcast, and share their work.
    kind : {"payer", "receiver"}, default "payer"
        Whether the holder would pay or receive the fixed rate.
    frequency : array_like, default 1
        Fixed payments a year. They count back from the end, so any short period comes first.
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
        If an expiry is before t, or a tenor is not positive.

    Warns
    -----
    AccuracyWarning
        If the error may exceed both 1e-6 of the price and 1e-9.

    Examples
    --------
    >>> import vwishart as vw
    >>> X = vw.VolterraWishart(vw.Exponential(0.1, scale=0.03), g0=0.15)
    >>> model = vw.QuadraticShortRate(X, Q=1.0).fit([1, 10], [0.965, 0.705])
    >>> round(model.swaption_price(0.035, expiry=5.0, tenor=10.0), 6)
    0.030085
    >>> model.swaption_price([[[0.03]], [[0.04]]], [[1], [2], [5]], [2, 5, 10, 20]).shape
    (2, 3, 4)
    """
    t, curve = self._state(t, forward)
    return contracts.prices(self, contracts.swaptions(strike, expiry, tenor, kind, frequency, t), t, curve)


def swaption_vol(
    self: QuadraticShortRate,
    strike: ArrayLike,
    expiry: ArrayLike,
    tenor: ArrayLike,
    *,
    frequency: ArrayLike = 1,
    t: float = 0.0,
    forward: CurveLike | None = None,
) -> Result:
    """Return the normal (Bachelier) volatilities of European swaptions.

    A payer and a receiver have the same one.

    Parameters
    ----------
    strike : array_like
        The fixed rate, such as 0.03.
    expiry : array_like
        When the option expires and the swap starts, in years from time 0.
    tenor : array_like
        The swap's length in years. Strikes, expiries and tenors broadcast, and share their work.
    frequency : array_like, default 1
        Fixed payments a year. They count back from the end, so any short period comes first.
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
        If an expiry is not after t, or a tenor is not positive.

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
    >>> round(model.swaption_vol(0.035, expiry=5.0, tenor=10.0), 6)
    0.00456
    """
    t, curve = self._state(t, forward)
    options = contracts.swaptions(strike, expiry, tenor, "payer", frequency, t)
    return contracts.volatilities(self, options, t, curve)
