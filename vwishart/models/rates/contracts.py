"""Options on rates as the core takes them, from a user's arguments, and the core's quotes for them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vwishart import _accuracy, _checks
from vwishart._core import rate_options as core
from vwishart._core.rates import check_payments
from vwishart._types import Array, Result
from vwishart.curves import BoundCurve
from vwishart.models.rates.schedules import at_least, regular_schedules

if TYPE_CHECKING:
    from vwishart.models.rates.short_rate import QuadraticShortRate


class Contracts(NamedTuple):
    """Flat arrays, with the meanings of rate_contract.pxd. Contract i has dates[starts[i]:starts[i + 1]]."""

    shape: tuple[int, ...]
    products: NDArray[np.intp]
    put: bool
    strikes: Array
    coupons: Array
    accrued: Array
    starts: NDArray[np.intp]
    dates: Array


class Wanted(NamedTuple):
    """The derivatives to take, as in option_setting.pxd."""

    kernel_entries: Sequence[int] = ()
    weight: bool = False
    curve: bool = False
    checked: bool = False  # the derivatives are refined to a tolerance of their own


class Quoted(NamedTuple):
    """The arrays of option_quotes.pxd, each with the scenario on its first axis."""

    values: Array
    errors: Array
    states: NDArray[np.intc]
    slopes: Array
    derivatives: Array
    excess: Array
    slope_errors: Array
    derivative_errors: Array


def _contracts(product: str, put: bool, strikes: Array, starts: NDArray[np.intp], dates: Array) -> Contracts:
    products, zeros = np.full(strikes.size, core.PRODUCTS[product], np.intp), np.zeros(strikes.size)
    return Contracts(strikes.shape, products, put, _checks.flat(strikes), zeros, zeros, starts, dates)


def on_rows(product: str, put: bool, strikes: Array, dates: Array) -> Contracts:
    """Contracts whose schedules lie along the last axis of `dates`. Its other axes broadcast to the strikes'."""
    length = dates.shape[-1]
    check_payments(strikes.size * (length - 1))
    rows = np.broadcast_to(dates, (*strikes.shape, length))
    starts = length * np.arange(strikes.size + 1, dtype=np.intp)
    return _contracts(product, put, strikes, starts, _checks.flat(rows))


def on_regular_dates(
    product: str, put: bool, strikes: Array, expiries: Array, ends: Array, frequency: ArrayLike
) -> Contracts:
    """Contracts whose payments count back from their ends. The three arrays have one shape."""
    frequencies = np.broadcast_to(_checks.positive("frequency", frequency), strikes.shape)
    return _contracts(product, put, strikes, *regular_schedules(expiries, ends, frequencies))


def one_flag(name: str, value: ArrayLike) -> bool:
    """A list of flags would count as true, whatever it held."""
    if isinstance(value, bool):
        return value
    if np.size(value) != 1:
        raise TypeError(f"{name} must be True or False for the whole call, got {np.size(value)} values")
    return bool(np.ravel(value)[0])


def is_payer(kind: str) -> bool:
    return _checks.choice("kind", kind, "payer", "receiver") == "payer"


def swaptions(
    strike: ArrayLike, expiry: ArrayLike, tenor: ArrayLike, kind: str, frequency: ArrayLike, t: float
) -> Contracts:
    payer = is_payer(kind)
    _checks.same_labels(strike=strike, expiry=expiry, tenor=tenor, frequency=frequency)
    strikes, expiries, tenors, frequencies = _checks.broadcast(
        strike=_checks.array("strike", strike),
        expiry=at_least("expiry", _checks.array("expiry", expiry), t, f"t = {t}"),
        tenor=_checks.positive("tenor", tenor),
        frequency=_checks.array("frequency", frequency),
    )
    ends = expiries + tenors
    _checks.require("tenor", tenors, ends > expiries, "more than the rounding of the expiry")
    return on_regular_dates("swaption", payer, strikes, expiries, ends, frequencies)


def _accrued(accrued: ArrayLike | None, compounded: bool) -> Array:
    if accrued is None:
        return np.array(0.0)
    if not compounded:
        raise ValueError("accrued is for a compounded rate; pass compounded=True as well")
    return _checks.array("accrued", accrued)


def _period_starts(name: str, starts: Array, t: float, compounded: bool, accrued: ArrayLike | None) -> Array:
    """A compounded period may have begun, if the caller says what it has earned."""
    if not compounded:
        return at_least(name, starts, t, f"t = {t}")
    if accrued is None:
        return at_least(name, starts, t, f"t = {t}, unless accrued gives the interest since then")
    return starts


def _caps(put: bool, compounded: bool, rates: Array, dates: Array, accrued: Array) -> Contracts:
    growth = 1 + rates * np.diff(dates).max(axis=-1)
    _checks.require("strike", rates, growth > 0, "above −1/(end − start)")
    contracts = on_rows("compounded cap" if compounded else "cap", put, rates, dates)
    return contracts._replace(accrued=_checks.flat(accrued))


def caplets(
    strike: ArrayLike,
    start: ArrayLike,
    end: ArrayLike,
    t: float,
    *,
    floor: bool,
    compounded: bool,
    accrued: ArrayLike | None,
) -> Contracts:
    compounded = one_flag("compounded", compounded)
    _checks.same_labels(strike=strike, start=start, end=end, accrued=accrued)
    rates, starts, ends, earned = _checks.broadcast(
        strike=_checks.array("strike", strike),
        start=_period_starts("start", _checks.array("start", start), t, compounded, accrued),
        end=_checks.array("end", end),
        accrued=_accrued(accrued, compounded),
    )
    ends = at_least("end", at_least("end", ends, starts, "start"), t, f"t = {t}")
    return _caps(not floor, compounded, rates, np.stack([starts, ends], axis=-1), earned)


def caps(
    strike: ArrayLike, dates: ArrayLike, t: float, *, floor: bool, compounded: bool, accrued: ArrayLike | None
) -> Contracts:
    compounded = one_flag("compounded", compounded)
    _checks.same_labels(strike=strike, accrued=accrued)
    rates, earned = _checks.broadcast(
        strike=_checks.array("strike", strike), accrued=_accrued(accrued, compounded)
    )
    times = _checks.increasing("dates", dates)
    if len(times) < 2:
        raise ValueError(f"dates must have at least 2 entries, got {len(times)}")
    first = _period_starts("dates", times[:1], t, compounded, accrued)
    later = at_least("dates after the first", times[1:], t, f"t = {t}")
    return _caps(not floor, compounded, rates, np.concatenate([first, later]), earned)


def quote(
    model: QuadraticShortRate,
    contracts: Contracts,
    t: float,
    curve: BoundCurve,
    *,
    volatility: bool = False,
    slack: float = 1.0,
    wanted: Wanted | None = None,
) -> Quoted:
    """Prices or normal volatilities, to `slack` times the usual tolerance, with no warning."""
    _checks.check_size("the dates of all the scenarios", *curve.batch, len(contracts.dates))
    ends = np.maximum(contracts.dates[contracts.starts[1:] - 1], t)
    handle = model._bind(t, curve, model._dates(ends, t, curve, "the last payment date"))
    entries, weight, in_curve, checked = wanted or Wanted()
    values, errors, states, slopes, derivatives, excess, slope_errors, derivative_errors = core.quote(
        handle, contracts, volatility, slack, np.array(entries, np.intp), weight, in_curve, checked
    )
    shape = (int(np.prod(curve.batch)), len(contracts.strikes))
    return Quoted(
        values.reshape(shape),
        errors.reshape(shape),
        states.reshape(shape),
        slopes.reshape(shape[0], len(contracts.dates)),
        derivatives.reshape(*shape, derivatives.shape[1]),
        excess.reshape(shape),
        slope_errors.reshape(shape[0], len(contracts.dates)),
        derivative_errors.reshape(*shape, derivatives.shape[1]),
    )


def prices(model: QuadraticShortRate, contracts: Contracts, t: float, curve: BoundCurve) -> Result:
    quoted = quote(model, contracts, t, curve)
    _accuracy.check("the option's price", quoted.values, quoted.errors, core.RTOL, core.FLOOR)
    return _checks.unwrap(quoted.values.reshape(curve.batch + contracts.shape))


def _strikes_named(contracts: Contracts, chosen: NDArray[np.bool_]) -> str:
    strike = np.broadcast_to(contracts.strikes, chosen.shape)[chosen][0]
    others = int(chosen.sum()) - 1
    return f"strike = {strike:g}" + (f" and {others} more" if others else "")


def volatilities(model: QuadraticShortRate, contracts: Contracts, t: float, curve: BoundCurve) -> Result:
    quoted = quote(model, contracts, t, curve, volatility=True)
    beyond, tiny = quoted.states == core.STATES["out of reach"], quoted.states == core.STATES["too small"]
    if beyond.any():
        _accuracy.warn(
            f"at {_strikes_named(contracts, beyond)} the option is worth its intrinsic value, so its volatility "
            "is 0: the strike is below the least rate that the model can reach, or the rate is not random",
            _accuracy.largest(quoted.errors[beyond]),
        )
    if tiny.any():
        _accuracy.warn(
            f"at {_strikes_named(contracts, tiny)} the option's time value is too small for double precision, so "
            f"its volatility is NaN: {_accuracy.stated(math.inf)}",
            math.inf,
        )
    _accuracy.check("the normal volatility", quoted.values[~tiny], quoted.errors[~tiny], core.VOL_RTOL, 0.0)
    return _checks.unwrap(quoted.values.reshape(curve.batch + contracts.shape))
